//! Splits an expression into numbers, names and symbols.

use super::Slip;
use crate::error::Error;
use crate::text::stray_character;

pub type Result<T> = std::result::Result<T, Box<Slip>>;

/// Longer symbols come first, so that `<=` is not read as `<`.
const SYMBOLS: &[&str] =
    &["<=", ">=", "==", "!=", "**", "<", ">", "+", "-", "*", "/", "^", "(", ")", ","];

pub struct Tokens<'a> {
    text: &'a str,
    rest: &'a str,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, rest: text.trim_start() }
    }

    /// The next token, which is empty at the end of the text.
    pub fn peek(&self) -> &'a str {
        let rest = self.rest;
        let length = match rest.chars().next() {
            None => 0,
            Some(first) if first.is_ascii_digit() || first == '.' => number_length(rest),
            Some(first) if starts_name(first) => {
                rest.find(|c| !continues_name(c)).unwrap_or(rest.len())
            }
            Some(first) => SYMBOLS
                .iter()
                .find(|symbol| rest.starts_with(**symbol))
                .map_or(first.len_utf8(), |symbol| symbol.len()),
        };
        &rest[..length]
    }

    pub fn advance(&mut self) {
        self.rest = self.rest[self.peek().len()..].trim_start();
    }

    pub fn accept(&mut self, token: &str) -> bool {
        let found = self.peek().eq_ignore_ascii_case(token);
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, token: &str) -> Result<()> {
        if self.accept(token) { Ok(()) } else { Err(self.unexpected(&format!("`{token}`"))) }
    }

    pub fn unexpected(&self, wanted: &str) -> Box<Slip> {
        if let Some((cause, cure)) = self.rest.chars().next().and_then(stray_character) {
            return self.error(&format!("there is {cause}"), cure);
        }
        let cure = match self.peek() {
            "" => return self.error(&format!("expected {wanted}"), "complete the expression"),
            "**" => "write powers with `^`",
            "&" | "|" | "!" => "write `and`, `or` and `not`",
            "=" => "compare with `==`",
            "," => {
                "if that is a decimal comma, write decimals with a point; write vectors as TOML arrays"
            }
            "%" => "write mod(a, b)",
            _ => "the operators are + - * / ^ < <= > >= == != and or not; a product needs its `*`",
        };
        self.error(&format!("expected {wanted} but found `{:.40}`", self.peek()), cure)
    }

    /// An error at the next token.
    pub fn error(&self, message: &str, cure: impl Into<String>) -> Box<Slip> {
        let offset = self.text.len() - self.rest.len();
        let column = self.text[..offset].chars().count() + 1;
        let error =
            Error::input(format!("{message} at character {column} of \"{:.120}\"", self.text));
        Box::new(Slip { error: error.cure(cure), definition: None, offset })
    }
}

pub fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub fn continues_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn number_length(text: &str) -> usize {
    let digits = |text: &str| text.bytes().take_while(|b| b.is_ascii_digit() || *b == b'.').count();
    let mantissa = digits(text);
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) else {
        return mantissa;
    };
    let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    match digits(unsigned) {
        0 => mantissa,
        count => text.len() - unsigned.len() + count,
    }
}
