//! Reads a mesh file word by word, and knows its line for error messages.

use std::str::FromStr;

use crate::error::{Error, Result};

pub struct Scanner<'a> {
    file: &'a str,
    lines: std::str::Lines<'a>,
    line_number: usize,
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    pub fn new(file: &'a str, text: &'a str) -> Self {
        Self { file, lines: text.trim_start_matches('\u{feff}').lines(), line_number: 0, rest: "" }
    }

    /// The next word, on this line or a later one.
    pub fn word(&mut self) -> Option<&'a str> {
        while self.at_line_end() {
            self.rest = self.lines.next()?;
            self.line_number += 1;
        }
        let rest = self.rest.trim_ascii_start();
        let length = rest.bytes().position(|byte| byte.is_ascii_whitespace()).unwrap_or(rest.len());
        let (word, rest) = rest.split_at(length);
        self.rest = rest;
        Some(word)
    }

    pub fn at_line_end(&self) -> bool {
        self.rest.trim_ascii_start().is_empty()
    }

    pub fn rest_of_line(&mut self) -> &'a str {
        std::mem::take(&mut self.rest).trim()
    }

    pub fn number<T: FromStr>(&mut self, wanted: &str) -> Result<T> {
        let word = self.word();
        word.and_then(|word| word.parse().ok()).ok_or_else(|| self.unexpected(word, wanted))
    }

    /// A count, then that many numbers.
    pub fn list<T: FromStr>(&mut self, wanted: &str) -> Result<Vec<T>> {
        (0..self.number::<usize>("a count")?).map(|_| self.number(wanted)).collect()
    }

    pub fn expect(&mut self, wanted: &str) -> Result<()> {
        match self.word() {
            Some(word) if word == wanted => Ok(()),
            other => Err(self.unexpected(other, wanted)),
        }
    }

    pub fn skip_past(&mut self, end: &str) -> Result<()> {
        while let Some(word) = self.word() {
            if word == end {
                return Ok(());
            }
        }
        Err(self.unexpected(None, end))
    }

    pub fn unexpected(&self, found: Option<&str>, wanted: &str) -> Error {
        let message = match found {
            Some(word) => format!("expected {wanted} but found `{word:.40}`"),
            None => format!("expected {wanted} but the file ends"),
        };
        self.error(message).cure("the file is damaged or cut short: save it again from Gmsh")
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(format_args!("{}:{}", self.file, self.line_number.max(1)))
    }
}
