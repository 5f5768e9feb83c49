//! The brackets and the numbers of a Fluent file.

use super::Reader;
use crate::error::Result;

impl<'a> Reader<'a, '_> {
    pub(super) fn token(&mut self) -> Option<&'a [u8]> {
        self.scanner.token(|byte| matches!(byte, b'(' | b')' | b'"'))
    }

    pub(super) fn expect(&mut self, mark: &str) -> Result<()> {
        match self.token() {
            Some(token) if token == mark.as_bytes() => Ok(()),
            other => Err(self.scanner.unexpected(other, &format!("`{mark}`"))),
        }
    }

    pub(super) fn is_next(&self, mark: u8) -> bool {
        self.scanner.rest().trim_ascii_start().first() == Some(&mark)
    }

    pub(super) fn decimal<T: std::str::FromStr>(&mut self, wanted: &str) -> Result<T> {
        let token = self.token();
        self.scanner.parse(token, wanted)
    }

    pub(super) fn hexadecimal(&mut self, wanted: &str) -> Result<u32> {
        let token = self.token();
        let number =
            token.and_then(|token| u32::from_str_radix(str::from_utf8(token).ok()?, 16).ok());
        number.ok_or_else(|| self.scanner.unexpected(token, wanted))
    }

    pub(super) fn integer(&mut self, wanted: &str) -> Result<u32> {
        match self.real_size {
            Some(_) => self.scanner.raw(wanted).map(u32::from_le_bytes),
            None => self.hexadecimal(wanted),
        }
    }

    pub(super) fn coordinate(&mut self) -> Result<f64> {
        match self.real_size {
            Some(4) => Ok(f32::from_le_bytes(self.scanner.raw("a coordinate")?).into()),
            Some(_) => self.scanner.raw("a coordinate").map(f64::from_le_bytes),
            None => self.decimal("a coordinate"),
        }
    }

    /// A zone of cells of one shape has only a header.
    pub(super) fn has_binary_data(&self) -> bool {
        let mut brackets = self.scanner.rest().iter().filter(|byte| matches!(byte, b'(' | b')'));
        brackets.nth(2) != Some(&b')')
    }

    /// Skips to the end of that many open brackets.
    pub(super) fn close(&mut self, mut depth: usize, has_escapes: bool) -> Result<()> {
        while depth > 0 {
            match self.token() {
                Some(b"(") => depth += 1,
                Some(b")") => depth -= 1,
                Some(b"\"") => loop {
                    let text = self.scanner.take_while(|byte| byte != b'"');
                    self.scanner.bytes(1, "a closing quote")?;
                    let backslashes = text.iter().rev().take_while(|&&byte| byte == b'\\').count();
                    if !has_escapes || backslashes % 2 == 0 {
                        break;
                    }
                },
                Some(_) => {}
                None => return Err(self.scanner.unexpected(None, "`)`")),
            }
        }
        Ok(())
    }

    /// The first five numbers; those that it lacks are zero.
    pub(super) fn header(&mut self) -> Result<[u32; 5]> {
        self.expect("(")?;
        let mut numbers = Vec::new();
        while !self.is_next(b')') {
            numbers.push(self.hexadecimal("a hexadecimal number")?);
        }
        self.expect(")")?;
        Ok(std::array::from_fn(|place| numbers.get(place).copied().unwrap_or(0)))
    }

    /// Opens the list of the items from `first` to `last`, and counts them.
    pub(super) fn open(&mut self, first: u32, last: u32, what: &str) -> Result<usize> {
        self.expect("(")?;
        self.scanner.claim((u64::from(last) + 1).saturating_sub(first.into()), what, 4)
    }

    pub(super) fn close_list(&mut self) -> Result<()> {
        if self.real_size.is_some() && self.is_next(b'E') {
            self.scanner.skip_past("End of Binary Section")?;
        }
        self.expect(")")
    }
}
