//! Parses a case's TOML, and names the likely cause of what is not valid.

use toml::Table;

use crate::text::stray_character;

pub const DECIMAL_COMMA: &str =
    "write decimals with a point, as in 1.4: a comma only separates values";
/// Far more than a case has flags.
const MAX_MENDED_FLAGS: usize = 32;

pub struct Mistake {
    pub offset: usize,
    pub message: String,
    pub cure: String,
}

/// `True` and `FALSE` become lower case in the text, which moves nothing.
pub fn parse(text: &mut str) -> Result<Table, Mistake> {
    let mut mended = 0;
    loop {
        let error: toml::de::Error = match text.parse() {
            Ok(table) => return Ok(table),
            Err(error) => error,
        };
        let span = error.span().unwrap_or_default();
        let is_flag = |word: &&mut str| word.contains(char::is_uppercase) && is_flag(word);
        match text.get_mut(span.clone()).filter(is_flag) {
            Some(word) if mended < MAX_MENDED_FLAGS => word.make_ascii_lowercase(),
            _ => return Err(diagnose(text, span.start, error.message().trim())),
        }
        mended += 1;
    }
}

pub fn is_flag(word: &str) -> bool {
    ["true", "false"].iter().any(|flag| word.eq_ignore_ascii_case(flag))
}

fn diagnose(text: &str, offset: usize, message: &str) -> Mistake {
    let offset = (0..=offset).rev().find(|&offset| text.is_char_boundary(offset)).unwrap_or(0);
    let start = text[..offset].rfind('\n').map_or(0, |newline| newline + 1);
    let line = text[start..].split(['\n', '#']).next().unwrap_or("");
    let mistake = |offset, cause: &str, cure: &str| Mistake {
        offset,
        message: format!("the case is not valid TOML: {cause}"),
        cure: cure.to_owned(),
    };
    let mut strays =
        line.char_indices().filter_map(|(place, letter)| Some((place, stray_character(letter)?)));
    if let Some((place, (cause, cure))) = strays.next() {
        return mistake(start + place, &format!("it has {cause}"), cure);
    }
    // In an array, the parser stops at the comma or at the digits after it, if they are at fault.
    let is_in_array =
        |end: usize| line[..end].matches('[').count() > line[..end].matches(']').count();
    if let Some(comma) = decimal_commas(line)
        .find(|&comma| (offset - start).abs_diff(comma) <= 1 || !is_in_array(comma))
    {
        return mistake(start + comma, "it has a decimal comma", DECIMAL_COMMA);
    }
    let value = text[offset..].trim_start();
    let cure = if line.contains('\\') {
        "a backslash in \"double quotes\" starts an escape: write the path with / or in 'single quotes'"
    } else if message.contains("unquoted key")
        || (line.trim_start().starts_with('[') && !line.contains('='))
    {
        "close a table's name with `]`, and quote a name with spaces or accents: [boundary.\"outer wall\"]"
    } else if value.starts_with('.') || text[..offset].ends_with('.') {
        "a number needs a digit on both sides of its point, as in 0.5 and 1.0"
    } else {
        "write `key = value`, with words and expressions in \"quotes\" and each key once"
    };
    mistake(offset, message, cure)
}

/// The places of the commas that have a digit on both sides.
pub fn decimal_commas(text: &str) -> impl Iterator<Item = usize> {
    let triples = text.as_bytes().windows(3).enumerate();
    triples
        .filter(|(_, triple)| matches!(triple, [b'0'..=b'9', b',', b'0'..=b'9']))
        .map(|(place, _)| place + 1)
}
