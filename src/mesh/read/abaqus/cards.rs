//! Splits an Abaqus deck into cards: a keyword, its parameters and its lines of data.

use std::collections::HashMap;
use std::ops::Range;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::mesh::read::file::File;
use crate::mesh::read::scanner::Scanner;
use crate::text::decode_narrow;

/// A file that includes itself reaches the first, and one that does so twice the second.
const MAX_DEPTH: usize = 16;
const MAX_FILES: usize = 1000;

/// A file, and a stretch of it as the bytes that are left at its end and at its start.
type Span = (usize, Range<usize>);

pub struct Card {
    /// In capitals and without blanks, as are the parameters' names.
    pub keyword: String,
    parameters: HashMap<String, String>,
    place: Span,
    data: Vec<Span>,
}

impl Card {
    pub fn get(&self, parameter: &str) -> Option<&str> {
        self.parameters.get(parameter).map(String::as_str)
    }
}

pub struct Deck<'a> {
    main: Scanner<'a>,
    included: Vec<File>,
    pub cards: Vec<Card>,
}

/// A line of data, which knows its place.
pub struct Line<'a> {
    pub scanner: Scanner<'a>,
    text: &'a [u8],
}

impl<'a> Deck<'a> {
    pub fn new(main: Scanner<'a>) -> Result<Self> {
        let mut deck = Self { main, included: Vec::new(), cards: Vec::new() };
        deck.split(0, 0)?;
        Ok(deck)
    }

    /// The main file has the number 0.
    fn file(&self, number: usize) -> Scanner<'_> {
        number
            .checked_sub(1)
            .map_or_else(|| self.main.clone(), |index| self.included[index].scanner())
    }

    fn scanner_at(&self, (file, left): &Span) -> Scanner<'_> {
        let mut scanner = self.file(*file);
        scanner.leave(left.end);
        scanner
    }

    pub fn error(&self, card: &Card, message: String) -> Error {
        self.scanner_at(&card.place).error(message)
    }

    pub fn require<'c>(&self, card: &'c Card, parameter: &str) -> Result<&'c str> {
        card.get(parameter).filter(|value| !value.is_empty()).ok_or_else(|| {
            self.error(card, format!("*{} has no {parameter}", card.keyword))
                .cure(format!("add `, {parameter}=...` to the line"))
        })
    }

    fn split(&mut self, file: usize, depth: usize) -> Result<()> {
        let mut left = self.file(file).rest().len();
        while left > 0 {
            let mut scanner = self.scanner_at(&(file, 0..left));
            while !matches!(scanner.rest().trim_ascii_start(), [] | [b'*', ..]) {
                scanner.word();
                scanner.next_line();
            }
            scanner.take_while(|byte| byte.is_ascii_whitespace());
            let data = (file, scanner.rest().len()..left);
            let card = keyword_line(&mut scanner, file);
            left = scanner.rest().len();
            if let Some(last) = self.cards.last_mut() {
                last.data.push(data);
            }
            let Some(card) = card else { continue };
            let reads_input = ["INCLUDE", "NODE", "ELEMENT"].contains(&card.keyword.as_str());
            let input = card.get("INPUT").filter(|_| reads_input);
            let included = input.map(|name| self.include(&card, name, depth)).transpose()?;
            if card.keyword == "INCLUDE" {
                self.require(&card, "INPUT")?;
            } else {
                self.cards.push(card);
            }
            if let Some(included) = included {
                self.included.push(included);
                self.split(self.included.len(), depth + 1)?;
            }
        }
        Ok(())
    }

    fn include(&self, card: &Card, name: &str, depth: usize) -> Result<File> {
        let scanner = self.scanner_at(&card.place);
        if depth == MAX_DEPTH || self.included.len() == MAX_FILES {
            return Err(scanner
                .error(format!(
                    "more than {MAX_DEPTH} files include each other, or {MAX_FILES} in all"
                ))
                .cure("see that no file includes itself"));
        }
        // Abaqus looks beside the main file, and other programs beside the one that names it.
        let name = name.replace('\\', "/");
        let path = File::find(&self.main.beside(&name)).unwrap_or_else(|| scanner.beside(&name));
        File::load(&path).map_err(|error| scanner.locate(error))
    }

    pub fn lines<'d>(&'d self, card: &'d Card) -> impl Iterator<Item = Line<'d>> {
        card.data.iter().flat_map(|span| {
            let mut scanner = self.scanner_at(span);
            std::iter::from_fn(move || {
                scanner.take_while(|byte| byte.is_ascii_whitespace());
                let left = scanner.rest().len();
                scanner.leave(left);
                (left > span.1.start)
                    .then(|| Line { text: scanner.rest_of_line(), scanner: scanner.clone() })
            })
        })
    }
}

/// `None` for a comment.
fn keyword_line(scanner: &mut Scanner, file: usize) -> Option<Card> {
    let place = (file, 0..scanner.rest().len());
    let mut line =
        scanner.rest_of_line().strip_prefix(b"*").filter(|line| !line.starts_with(b"*"))?.to_vec();
    // After a comma the parameters may go on, but people also leave one before the data.
    while line.ends_with(b",") {
        let mut ahead = scanner.clone();
        ahead.next_line();
        let next = ahead.rest_of_line();
        let is_parameter = next.contains(&b'=') || next.eq_ignore_ascii_case(b"GENERATE");
        if !is_parameter || next.starts_with(b"*") {
            break;
        }
        line.extend(next);
        *scanner = ahead;
    }
    let line = decode_narrow(&line);
    let plain = |name: &str| name.replace(char::is_whitespace, "").to_uppercase();
    let mut is_quoted = false;
    let mut parts = line.split(|letter| {
        is_quoted ^= letter == '"';
        letter == ',' && !is_quoted
    });
    let keyword = plain(parts.next()?);
    let parameters = parts.map(|part| {
        let (name, value) = part.split_once('=').unwrap_or((part, ""));
        (plain(name), value.trim().trim_matches('"').to_owned())
    });
    Some(Card { keyword, parameters: parameters.collect(), place, data: Vec::new() })
}

impl<'a> Line<'a> {
    /// Blank ones too, except after the last comma.
    pub fn fields(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let text = self.text.strip_suffix(b",").unwrap_or(self.text);
        text.split(|&byte| byte == b',').map(<[u8]>::trim_ascii)
    }

    pub fn number<T: FromStr>(&self, field: &[u8], wanted: &str) -> Result<T> {
        self.scanner.parse(Some(field), wanted)
    }

    /// From that field on. Blank and missing ones are zero, and an exponent may be Fortran's `D`.
    pub fn reals<const COUNT: usize>(&self, first: usize) -> Result<[f64; COUNT]> {
        let mut values = [0.0; COUNT];
        let fields = values.iter_mut().zip(self.fields().skip(first));
        for (value, field) in fields.filter(|(_, field)| !field.is_empty()) {
            *value = match field.iter().any(|byte| matches!(byte, b'D' | b'd')) {
                true => self.number(
                    decode_narrow(field).replace(['D', 'd'], "e").as_bytes(),
                    "a coordinate",
                ),
                false => self.number(field, "a coordinate"),
            }?;
        }
        Ok(values)
    }
}
