//! The syntax of OpenFOAM's files: comments, dictionaries, and lists as text or binary.

use std::collections::HashMap;
use std::str::FromStr;

use glam::DVec3;

use crate::error::Result;
use crate::mesh::budget::check_memory;
use crate::mesh::read::scanner::{SAVE_AGAIN, Scanner};
use crate::text::decode_narrow;

/// The first word of each entry's value.
pub type Dictionary = HashMap<String, String>;

pub struct Stream<'a> {
    pub scanner: Scanner<'a>,
    pub class: String,
    /// Such as "LSB;label=32;scalar=64". Not every version writes it.
    architecture: String,
}

impl<'a> Stream<'a> {
    /// Reads the header.
    pub fn open(scanner: Scanner<'a>) -> Result<Self> {
        let mut stream = Self { scanner, class: String::new(), architecture: String::new() };
        stream.expect("FoamFile")?;
        let mut header = stream.dictionary()?;
        stream.class = header.remove("class").unwrap_or_default();
        stream.architecture = header.remove("arch").unwrap_or_default();
        stream.scanner.is_binary = header.get("format").is_some_and(|format| format == "binary");
        Ok(stream)
    }

    /// The next byte that is in no comment.
    fn peek(&mut self) -> Option<u8> {
        loop {
            self.scanner.take_while(|byte| byte.is_ascii_whitespace());
            match self.scanner.rest() {
                [b'/', b'/', ..] => self.scanner.next_line(),
                [b'/', b'*', ..] => self.scanner.skip_past("*/").ok()?,
                rest => return rest.first().copied(),
            }
        }
    }

    fn token(&mut self) -> Option<&'a [u8]> {
        let is_quoted = self.peek()? == b'"';
        let token = self
            .scanner
            .token(|byte| matches!(byte, b'(' | b')' | b'{' | b'}' | b';' | b'"' | b'/'));
        if !is_quoted {
            return token;
        }
        let text = self.scanner.take_while(|byte| byte != b'"');
        self.scanner.bytes(1, "").ok().map(|_| text)
    }

    pub fn word(&mut self, wanted: &str) -> Result<String> {
        let token = self.token().ok_or_else(|| self.scanner.unexpected(None, wanted))?;
        Ok(decode_narrow(token).into_owned())
    }

    fn expect(&mut self, wanted: &str) -> Result<()> {
        match self.token() {
            Some(token) if token == wanted.as_bytes() => Ok(()),
            other => Err(self.scanner.unexpected(other, &format!("`{wanted}`"))),
        }
    }

    fn number<T: FromStr>(&mut self, wanted: &str) -> Result<T> {
        let token = self.token();
        self.scanner.parse(token, wanted)
    }

    pub fn dictionary(&mut self) -> Result<Dictionary> {
        self.expect("{")?;
        let (mut entries, mut words, mut depth) = (Dictionary::new(), Vec::new(), 1);
        while depth > 0 {
            let word = self.word("`}`")?;
            match word.as_str() {
                "{" => depth += 1,
                "}" => {
                    depth -= 1;
                    words.clear();
                }
                ";" => {
                    let mut words = words.drain(..);
                    entries.extend(words.next().zip(words.next()));
                }
                _ if depth == 1 && words.len() < 2 => words.push(word),
                _ => {}
            }
        }
        Ok(entries)
    }

    /// The length that comes before a list, which as text may do without.
    fn length(&mut self) -> Result<Option<usize>> {
        (self.peek() != Some(b'(')).then(|| self.number("the length of a list")).transpose()
    }

    /// Calls `item` for each item of a list.
    pub fn list(&mut self, item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let length = self.length()?;
        self.items(length, item)
    }

    fn items(
        &mut self,
        length: Option<usize>,
        mut item: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.expect("(")?;
        match length {
            Some(length) => (0..self.claim(length)?).try_for_each(|_| item(self))?,
            None => {
                while self.peek() != Some(b')') {
                    item(self)?;
                }
            }
        }
        self.expect(")")
    }

    fn claim(&self, length: usize) -> Result<usize> {
        const BYTES_PER_ITEM: f64 = 48.0;
        self.scanner.claim(length as u64, "items", 1)?;
        // Each face is a list too.
        if length > 1000 {
            check_memory(length as f64 * BYTES_PER_ITEM, &format!("{length} items"))
                .map_err(|error| self.scanner.locate(error))?;
        }
        Ok(length)
    }

    /// The numbers of a binary list, each as its size and its bits. `kind` is "label" or "scalar".
    fn binary(
        &mut self,
        count: usize,
        kind: &str,
    ) -> Result<impl Iterator<Item = (usize, u64)> + use<'a>> {
        let (mut bytes, mut size) = (&[][..], 4);
        if count > 0 || self.peek() == Some(b'(') {
            self.expect("(")?;
            let given = self.architecture.split(';').find_map(|part| part.strip_prefix(kind));
            let ends = |size: usize| {
                let after = self.scanner.rest().get(count * size..);
                matches!(after, Some([b')'] | [b')', b'\n' | b'\r' | b' ' | b')', ..]))
            };
            size = match given {
                Some("=32") => 4,
                Some("=64") => 8,
                _ if ends(4) => 4,
                _ => 8,
            };
            bytes = self.scanner.bytes(count * size, "the rest of a list")?;
            self.expect(")")?;
        }
        let is_big_endian = self.architecture.starts_with("MSB");
        Ok(bytes.chunks_exact(size).map(move |number| {
            let append = |sum: u64, &byte: &u8| sum << 8 | u64::from(byte);
            match is_big_endian {
                true => (size, number.iter().fold(0, append)),
                false => (size, number.iter().rev().fold(0, append)),
            }
        }))
    }

    /// Appends a list of labels, with `u32::MAX` for −1. A list of equal ones, as in `6{0}`, may
    /// be `longest`.
    pub fn labels(&mut self, longest: usize, labels: &mut Vec<u32>) -> Result<()> {
        let narrow = |label: u64| u32::try_from(label).unwrap_or(u32::MAX);
        let label =
            |stream: &mut Self| Ok(narrow(stream.number::<i64>("a label")?.cast_unsigned()));
        match self.length()? {
            Some(length) if self.peek() == Some(b'{') => {
                if length > longest {
                    let message = format!("a list claims {length} equal labels");
                    return Err(self.scanner.error(message).cure(SAVE_AGAIN));
                }
                self.expect("{")?;
                labels.extend(std::iter::repeat_n(label(self)?, length));
                self.expect("}")
            }
            Some(length) if self.scanner.is_binary => {
                labels.extend(
                    self.binary(self.claim(length)?, "label")?.map(|(_, bits)| narrow(bits)),
                );
                Ok(())
            }
            length => self.items(length, |stream| label(stream).map(|label| labels.push(label))),
        }
    }

    pub fn points(&mut self) -> Result<Vec<DVec3>> {
        let mut coordinates = Vec::new();
        match self.length()? {
            Some(length) if self.scanner.is_binary => {
                let numbers = self.binary(3 * self.claim(length)?, "scalar")?;
                coordinates.extend(numbers.map(|(size, bits)| match size {
                    4 => f32::from_bits(bits as u32).into(),
                    _ => f64::from_bits(bits),
                }));
            }
            length => self.items(length, |stream| {
                stream.items(Some(3), |stream| {
                    stream.number("a coordinate").map(|value| coordinates.push(value))
                })
            })?,
        }
        Ok(coordinates.as_chunks().0.iter().copied().map(DVec3::from_array).collect())
    }
}
