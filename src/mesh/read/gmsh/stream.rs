//! The numbers of a Gmsh file, which come in the same order in ASCII and in binary.

use glam::DVec3;

use crate::error::Result;
use crate::mesh::read::scanner::{SAVE_AGAIN, Scanner};

#[derive(Clone, Copy, PartialEq)]
pub enum Version {
    One,
    Two,
    FourZero,
    FourOne,
}

#[derive(Clone)]
pub struct Stream<'a> {
    pub scanner: Scanner<'a>,
    pub version: Version,
    /// Some sections are text in a binary file too.
    pub reads_binary: bool,
    is_big_endian: bool,
    has_short_sizes: bool,
}

impl<'a> Stream<'a> {
    /// Reads the section $MeshFormat, which format 1 lacks.
    pub fn open(mut scanner: Scanner<'a>) -> Result<Self> {
        if scanner.rest().trim_ascii_start().starts_with(b"$NO") {
            return Ok(Self {
                scanner,
                version: Version::One,
                reads_binary: false,
                is_big_endian: false,
                has_short_sizes: false,
            });
        }
        scanner.skip_past("$MeshFormat")?;
        let version = match scanner.number::<f64>("the format's version")? {
            // Format 2 began as 1.4.
            1.4..3.0 => Version::Two,
            4.0 => Version::FourZero,
            4.1 => Version::FourOne,
            other => {
                return Err(scanner
                    .error(format!("Gmsh format {other} cannot be read"))
                    .cure("save it with `gmsh FILE -save -format msh41 -o NEW.msh`"));
            }
        };
        let is_binary = scanner.number::<u8>("0 for ASCII or 1 for binary")? != 0;
        let size: u8 = scanner.number("the size of a number")?;
        let mut is_big_endian = false;
        if is_binary {
            scanner.next_line();
            is_big_endian = match (scanner.raw("the number 1")?, size) {
                ([1, 0, 0, 0], 4 | 8) => false,
                ([0, 0, 0, 1], 4 | 8) => true,
                _ => {
                    return Err(scanner
                        .error("the header of this binary file is not valid")
                        .cure(SAVE_AGAIN));
                }
            };
            scanner.is_binary = true;
        }
        scanner.skip_past("$EndMeshFormat")?;
        Ok(Self {
            scanner,
            version,
            reads_binary: false,
            is_big_endian,
            has_short_sizes: size == 4,
        })
    }

    /// From the next line on, numbers are binary if the file is.
    pub fn start_data(&mut self) {
        self.reads_binary = self.scanner.is_binary;
        self.scanner.next_line();
    }

    fn little_endian<const SIZE: usize>(&mut self, wanted: &str) -> Result<[u8; SIZE]> {
        let mut bytes = self.scanner.raw(wanted)?;
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn int(&mut self, wanted: &str) -> Result<i64> {
        match self.reads_binary {
            true => Ok(i32::from_le_bytes(self.little_endian(wanted)?).into()),
            false => self.scanner.number(wanted),
        }
    }

    pub fn size(&mut self, wanted: &str) -> Result<u64> {
        match (self.reads_binary, self.has_short_sizes) {
            (false, _) => self.scanner.number(wanted),
            (true, true) => Ok(u32::from_le_bytes(self.little_endian(wanted)?).into()),
            (true, false) => Ok(u64::from_le_bytes(self.little_endian(wanted)?)),
        }
    }

    /// The tag of a node or an element.
    pub fn tag(&mut self, wanted: &str) -> Result<u64> {
        match self.version == Version::FourOne || !self.reads_binary {
            true => self.size(wanted),
            false => self.int(wanted).map(i64::cast_unsigned),
        }
    }

    /// In a binary file.
    pub fn tag_size(&self) -> usize {
        if self.version == Version::FourOne && !self.has_short_sizes { 8 } else { 4 }
    }

    /// A tag that in ASCII must not start a new line.
    pub fn tag_on_line(&mut self, wanted: &str) -> Result<u64> {
        if self.reads_binary { self.tag(wanted) } else { self.scanner.number_on_line(wanted) }
    }

    pub fn real(&mut self, wanted: &str) -> Result<f64> {
        match self.reads_binary {
            true => Ok(f64::from_le_bytes(self.little_endian(wanted)?)),
            false => self.scanner.number(wanted),
        }
    }

    pub fn point(&mut self) -> Result<DVec3> {
        Ok(DVec3::new(
            self.real("a coordinate")?,
            self.real("a coordinate")?,
            self.real("a coordinate")?,
        ))
    }

    pub fn skip_reals(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.real("a number").map(drop))
    }

    /// A count of things that each have at least that many numbers.
    pub fn count(&mut self, what: &str, numbers: usize) -> Result<usize> {
        let count = self.size(&format!("the number of {what}"))?;
        self.scanner.claim(count, what, 2 * numbers)
    }

    /// A count, and then that many tags of entities or groups.
    pub fn list(&mut self, what: &str) -> Result<Vec<i64>> {
        (0..self.count(what, 1)?).map(|_| self.int("a tag")).collect()
    }

    pub fn dimension(&mut self) -> Result<usize> {
        match self.int("a dimension")? {
            dimension @ 0..=3 => Ok(dimension as usize),
            other => {
                Err(self.scanner.unexpected(Some(other.to_string().as_bytes()), "a dimension"))
            }
        }
    }
}
