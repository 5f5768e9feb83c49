//! Text as editors save it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Bytes that are not UTF-8 are taken as Windows-1252, which includes Latin-1.
pub fn decode_narrow(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::from)
}

/// The text without its byte-order mark, as UTF-8 if it was UTF-16 or UTF-32. Without a mark, they
/// show by the zeros in the first character, which is ASCII in every format that is read.
pub fn narrow(bytes: &[u8]) -> Cow<'_, [u8]> {
    let utf32 = |decode: fn([u8; 4]) -> u32| {
        let letters = bytes.as_chunks().0.iter().map(|&unit| char::from_u32(decode(unit)));
        let text: String =
            letters.map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER)).collect();
        text.trim_start_matches('\u{feff}').as_bytes().to_vec().into()
    };
    let (encoding, mark) = match (bytes, Encoding::for_bom(bytes)) {
        ([0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, 1..=255, 0, 0, 0, ..], _) => {
            return utf32(u32::from_le_bytes);
        }
        ([0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, 0, 0, 0, 1..=255, ..], _) => {
            return utf32(u32::from_be_bytes);
        }
        (_, Some(marked)) => marked,
        ([1..=255, 0, 1..=255, 0, ..], _) => (UTF_16LE, 0),
        ([0, 1..=255, 0, 1..=255, ..], _) => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    };
    if encoding == UTF_8 {
        return bytes[mark..].into();
    }
    encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned().into_bytes().into()
}

/// What a word processor puts in place of a plain character: its name, and the cure.
pub fn stray_character(letter: char) -> Option<(&'static str, &'static str)> {
    Some(match letter {
        '“' | '”' | '„' | '‘' | '’' | '‚' | '«' | '»' => {
            ("a curly quote", "type straight quotes, \" or ', in a plain text editor")
        }
        '−' | '–' | '—' => ("a dash in place of a minus sign", "type a plain -"),
        '×' | '·' => ("a sign of multiplication", "type *"),
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\u{3000}' => {
            ("a non-breaking or wide space", "type a plain space")
        }
        '\u{200b}' | '\u{feff}' => ("an invisible character", "delete it, or type the line again"),
        _ => return None,
    })
}
