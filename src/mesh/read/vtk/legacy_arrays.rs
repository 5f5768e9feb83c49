//! The arrays of the legacy format, of every type, as text or big-endian.

use std::str::FromStr;

use vtkio::model::{ByteOrder, IOBuffer, ScalarType};

use crate::error::Result;
use crate::mesh::budget::check_memory;
use crate::mesh::read::scanner::Scanner;

#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    /// With its size in bytes.
    Number(ScalarType, usize),
    Bit,
    String,
    /// A line of text, in a binary file too.
    Variant,
}

impl Type {
    pub const BYTE: Self = Self::Number(ScalarType::U8, 1);
    pub const INT: Self = Self::Number(ScalarType::I32, 4);
    pub const FLOAT: Self = Self::Number(ScalarType::F32, 4);

    fn named(name: &[u8]) -> Option<Self> {
        use ScalarType::*;
        Some(match &name.to_ascii_lowercase()[..] {
            b"bit" => Self::Bit,
            b"string" | b"utf8_string" => Self::String,
            b"variant" => Self::Variant,
            b"char" | b"signed_char" | b"vtktypeint8" => Self::Number(I8, 1),
            b"unsigned_char" | b"vtktypeuint8" => Self::BYTE,
            b"short" | b"vtktypeint16" => Self::Number(I16, 2),
            b"unsigned_short" | b"vtktypeuint16" => Self::Number(U16, 2),
            b"int" | b"vtkidtype" | b"vtktypeint32" => Self::INT,
            b"unsigned_int" | b"vtktypeuint32" => Self::Number(U32, 4),
            b"long" | b"long_long" | b"vtktypeint64" => Self::Number(I64, 8),
            b"unsigned_long" | b"unsigned_long_long" | b"vtktypeuint64" => Self::Number(U64, 8),
            b"float" | b"vtktypefloat32" => Self::FLOAT,
            b"double" | b"vtktypefloat64" => Self::Number(F64, 8),
            _ => return None,
        })
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Self::Number(scalar, _) if !matches!(scalar, ScalarType::F32 | ScalarType::F64))
    }
}

pub struct Arrays<'a> {
    pub scanner: Scanner<'a>,
}

impl<'a> Arrays<'a> {
    pub fn word(&mut self, wanted: &str) -> Result<&'a [u8]> {
        self.scanner.token(|_| false).ok_or_else(|| self.scanner.unexpected(None, wanted))
    }

    /// Passes the next word if it is that keyword, in any letter case.
    pub fn accept(&mut self, keyword: &str) -> bool {
        let mut ahead = self.scanner.clone();
        let is_next =
            ahead.word().is_some_and(|word| word.eq_ignore_ascii_case(keyword.as_bytes()));
        if is_next {
            self.scanner = ahead;
        }
        is_next
    }

    pub fn data_type(&mut self) -> Result<Type> {
        let name = self.word("a data type")?;
        Type::named(name).ok_or_else(|| self.scanner.unexpected(Some(name), "a data type"))
    }

    pub fn read(&mut self, kind: Type, tuples: usize, components: usize) -> Result<IOBuffer> {
        let Type::Number(scalar, size) = kind else {
            return Err(self.scanner.unexpected(Some(b"bits or text"), "a type of numbers"));
        };
        let count = self.scanner.claim(tuples.saturating_mul(components) as u64, "numbers", 1)?;
        check_memory(16.0 * count as f64, &format!("{count} numbers"))?;
        let values = match scalar {
            _ if count == 0 => IOBuffer::default(),
            _ if self.scanner.is_binary => {
                self.scanner.next_line();
                let bytes = self.scanner.bytes(count * size, "more numbers")?;
                IOBuffer::from_bytes(bytes, scalar, ByteOrder::BigEndian)
                    .map_err(|_| self.scanner.unexpected(None, "more numbers"))?
            }
            ScalarType::F32 => IOBuffer::F32(self.words(count)?),
            ScalarType::F64 => IOBuffer::F64(self.words(count)?),
            ScalarType::U64 => IOBuffer::U64(self.words(count)?),
            _ => IOBuffer::I64(self.words(count)?),
        };
        self.skip_metadata(components);
        Ok(values)
    }

    fn words<T: FromStr>(&mut self, count: usize) -> Result<Vec<T>> {
        (0..count).map(|_| self.scanner.number("a number")).collect()
    }

    pub fn skip(&mut self, kind: Type, tuples: usize, components: usize) -> Result<()> {
        let (count, is_binary) = (tuples.saturating_mul(components), self.scanner.is_binary);
        if is_binary || matches!(kind, Type::String | Type::Variant) {
            self.scanner.next_line();
        }
        match (kind, is_binary) {
            (Type::Number(_, size), true) => self.skip_bytes(count.saturating_mul(size)),
            (Type::Bit, true) => self.skip_bytes(count.div_ceil(8)),
            (Type::Number(..) | Type::Bit, false) => {
                (0..count).try_for_each(|_| self.skip_number())
            }
            (Type::String, true) => (0..count).try_for_each(|_| self.skip_binary_string()),
            (Type::String, false) | (Type::Variant, _) => (0..count).try_for_each(|_| {
                self.scanner.rest_of_line();
                self.skip_bytes(1)
            }),
        }?;
        self.skip_metadata(components);
        Ok(())
    }

    fn skip_bytes(&mut self, count: usize) -> Result<()> {
        self.scanner.bytes(count, "the rest of an array").map(drop)
    }

    /// Each C library has its own spelling of NaN. A keyword must not pass for a number, though.
    fn skip_number(&mut self) -> Result<()> {
        let word = self.word("a number")?;
        let starts =
            |name: &[u8]| word.get(..3).is_some_and(|start| start.eq_ignore_ascii_case(name));
        if word[0].is_ascii_alphabetic() && !starts(b"nan") && !starts(b"inf") {
            return Err(self.scanner.unexpected(Some(word), "a number"));
        }
        Ok(())
    }

    /// The first two bits tell how many bytes hold the length.
    fn skip_binary_string(&mut self) -> Result<()> {
        let [first] = self.scanner.raw("a string")?;
        let more = self.scanner.bytes([7, 3, 1, 0][usize::from(first >> 6)], "a string")?;
        let length =
            more.iter().fold(u64::from(first & 63), |sum, &byte| sum << 8 | u64::from(byte));
        self.skip_bytes(length as usize)
    }

    /// It ends with a blank line, but the names of the components may be blank too.
    fn skip_metadata(&mut self, components: usize) {
        if !self.accept("METADATA") {
            return;
        }
        loop {
            self.scanner.next_line();
            match self.scanner.rest_of_line() {
                [] => return,
                line if line.eq_ignore_ascii_case(b"COMPONENT_NAMES") => {
                    (0..components.min(self.scanner.rest().len()))
                        .for_each(|_| self.scanner.next_line());
                }
                _ => {}
            }
        }
    }
}
