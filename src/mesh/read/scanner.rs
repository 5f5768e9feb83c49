//! Reads a mesh file word by word or number by number, and knows its place for error messages.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use memchr::{memchr, memchr_iter, memmem};

use crate::error::{Error, Result};

pub const SAVE_AGAIN: &str = "the file is damaged or cut short: save or copy it again";

#[derive(Clone)]
pub struct Scanner<'a> {
    file: &'a str,
    bytes: &'a [u8],
    position: usize,
    /// Where the latest word or number starts.
    latest: usize,
    /// Places are then bytes, since lines mean nothing.
    pub is_binary: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(file: &'a str, bytes: &'a [u8]) -> Self {
        Self { file, bytes, position: 0, latest: 0, is_binary: false }
    }

    /// The path of a file that this one names.
    pub fn beside(&self, name: &str) -> PathBuf {
        Path::new(self.file).parent().unwrap_or(Path::new("")).join(name)
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    /// Goes to where that many bytes are left.
    pub fn leave(&mut self, rest: usize) {
        self.position = self.bytes.len().saturating_sub(rest);
        self.latest = self.position;
    }

    pub fn take_while(&mut self, goes_on: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| !goes_on(byte)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    /// The next word, on this line or a later one. A `=` ends a word.
    pub fn word(&mut self) -> Option<&'a [u8]> {
        self.take_while(|byte| byte.is_ascii_whitespace() || byte == b'=');
        let start = self.position;
        let word = self.take_while(|byte| !byte.is_ascii_whitespace() && byte != b'=');
        (!word.is_empty()).then(|| {
            self.latest = start;
            word
        })
    }

    /// The same for a format in which each of those marks is a word, with or without blanks.
    pub fn token(&mut self, is_mark: impl Fn(u8) -> bool) -> Option<&'a [u8]> {
        self.take_while(|byte| byte.is_ascii_whitespace());
        let first = *self.rest().first()?;
        self.latest = self.position;
        match is_mark(first) {
            true => self.bytes(1, "").ok(),
            false => Some(self.take_while(|byte| !byte.is_ascii_whitespace() && !is_mark(byte))),
        }
    }

    /// Passes the next word if it is that one.
    pub fn accept(&mut self, wanted: &str) -> bool {
        let mut ahead = self.clone();
        let is_next = ahead.word() == Some(wanted.as_bytes());
        if is_next {
            *self = ahead;
        }
        is_next
    }

    /// Stops before the line's end.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        self.take_while(|byte| byte != b'\n').trim_ascii()
    }

    pub fn next_line(&mut self) {
        self.position += memchr(b'\n', self.rest()).map_or(self.rest().len(), |length| length + 1);
    }

    pub fn number<T: FromStr>(&mut self, wanted: &str) -> Result<T> {
        let word = self.word();
        self.parse(word, wanted)
    }

    pub fn parse<T: FromStr>(&self, word: Option<&[u8]>, wanted: &str) -> Result<T> {
        let number = word.and_then(|word| std::str::from_utf8(word).ok()?.parse().ok());
        number.ok_or_else(|| self.unexpected(word, wanted))
    }

    /// A short line would otherwise take its last number from the next.
    pub fn number_on_line<T: FromStr>(&mut self, wanted: &str) -> Result<T> {
        self.take_while(|byte| matches!(byte, b' ' | b'\t' | b'\r'));
        if self.rest().starts_with(b"\n") {
            return Err(self
                .error(format!("expected {wanted} but the line ends"))
                .cure(SAVE_AGAIN));
        }
        self.number(wanted)
    }

    pub fn raw<const SIZE: usize>(&mut self, wanted: &str) -> Result<[u8; SIZE]> {
        self.latest = self.position;
        let bytes = *self.rest().first_chunk().ok_or_else(|| self.unexpected(None, wanted))?;
        self.position += SIZE;
        Ok(bytes)
    }

    pub fn bytes(&mut self, count: usize, wanted: &str) -> Result<&'a [u8]> {
        self.latest = self.position;
        let bytes = self.rest().get(..count).ok_or_else(|| self.unexpected(None, wanted))?;
        self.position += count;
        Ok(bytes)
    }

    /// Refuses a header's count unless the rest of the file has that many bytes for each.
    pub fn claim(&self, count: u64, what: &str, least_bytes: usize) -> Result<usize> {
        let room = self.rest().len();
        if count <= (room / least_bytes) as u64 {
            return Ok(count as usize);
        }
        Err(self
            .error(format!("the header claims {count} {what}, but only {room} bytes follow"))
            .cure(SAVE_AGAIN))
    }

    pub fn expect(&mut self, wanted: &str) -> Result<()> {
        match self.word() {
            Some(word) if word == wanted.as_bytes() => Ok(()),
            other => Err(self.unexpected(other, wanted)),
        }
    }

    pub fn skip_past(&mut self, end: &str) -> Result<()> {
        let found = memmem::find(self.rest(), end.as_bytes());
        self.position += found.ok_or_else(|| self.unexpected(None, end))? + end.len();
        Ok(())
    }

    pub fn unexpected(&self, found: Option<&[u8]>, wanted: &str) -> Error {
        let Some(word) = found else {
            return self.error(format!("expected {wanted} but the file ends")).cure(SAVE_AGAIN);
        };
        let word =
            String::from_utf8_lossy(&word[..word.len().min(40)]).replace(char::is_control, "?");
        let has_decimal_comma =
            word.replacen(',', ".", 1).parse::<f64>().is_ok() && word.contains(',');
        self.error(format!("expected {wanted} but found `{word}`")).cure(if has_decimal_comma {
            "that is a decimal comma: save the mesh with decimal points"
        } else {
            SAVE_AGAIN
        })
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.locate(Error::input(message))
    }

    pub fn locate(&self, error: Error) -> Error {
        if self.is_binary {
            return error.at(format_args!("{}, byte {}", self.file, self.latest));
        }
        let line = 1 + memchr_iter(b'\n', &self.bytes[..self.latest]).count();
        error.at(format_args!("{}:{line}", self.file))
    }
}
