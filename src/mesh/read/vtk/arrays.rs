//! The arrays of VTK's XML formats: as text, in base64 or raw, and perhaps compressed.

use std::collections::HashMap;
use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::read::ZlibDecoder;
use vtkio::model::{ByteOrder, IOBuffer, ScalarType};

use super::cell_data::may_matter;
use super::damaged;
use crate::error::{Error, Result};
use crate::mesh::budget::check_memory;
use crate::mesh::read::compression::xz_decoder;

pub type Attributes = HashMap<String, String>;

/// Neither zlib nor LZ4 shrinks data by more than this, nor LZMA a block of VTK's size.
const MAX_COMPRESSION: usize = 1040;
/// An array is held packed, unpacked and typed.
const COPIES: f64 = 3.0;

#[rustfmt::skip]
const SCALAR_TYPES: [(&str, ScalarType, usize); 10] = [
    ("Int8", ScalarType::I8, 1), ("UInt8", ScalarType::U8, 1), ("Int16", ScalarType::I16, 2),
    ("UInt16", ScalarType::U16, 2), ("Int32", ScalarType::I32, 4), ("UInt32", ScalarType::U32, 4),
    ("Int64", ScalarType::I64, 8), ("UInt64", ScalarType::U64, 8),
    ("Float32", ScalarType::F32, 4), ("Float64", ScalarType::F64, 8),
];

#[derive(Clone, Copy, PartialEq)]
enum Compressor {
    Zlib,
    Lz4,
    Lzma,
}

/// What holds for all the arrays of a file.
#[derive(Default)]
pub struct Packing<'a> {
    pub appended: &'a [u8],
    pub is_raw: bool,
    is_big_endian: bool,
    has_long_headers: bool,
    compressor: Option<Compressor>,
}

pub struct Array<'a> {
    pub attributes: Attributes,
    pub text: &'a [u8],
    /// The bytes of the file from its start on.
    pub rest: usize,
}

impl Packing<'_> {
    pub fn new(attributes: &Attributes) -> Result<Self> {
        let value = |name: &str| attributes.get(name).map_or("", String::as_str);
        Ok(Self {
            is_big_endian: value("byte_order") == "BigEndian",
            has_long_headers: value("header_type") == "UInt64",
            compressor: match value("compressor") {
                "" => None,
                "vtkZLibDataCompressor" => Some(Compressor::Zlib),
                "vtkLZ4DataCompressor" => Some(Compressor::Lz4),
                "vtkLZMADataCompressor" => Some(Compressor::Lzma),
                other => {
                    return Err(Error::input(format!("the compressor {other:.40} cannot be read"))
                        .cure("save the mesh with ZLib, LZ4, LZMA or no compression"));
                }
            },
            ..Self::default()
        })
    }

    fn header(&self, source: &mut Source) -> Option<usize> {
        let mut bytes = source.take(if self.has_long_headers { 8 } else { 4 })?;
        if !self.is_big_endian {
            bytes.reverse();
        }
        bytes.into_iter().fold(0, |sum, byte| sum << 8 | u64::from(byte)).try_into().ok()
    }

    /// Nothing is allocated beyond `length` bytes, nor beyond what the file can hold.
    fn unpack(&self, mut source: Source, length: usize) -> Option<Vec<u8>> {
        let Some(compressor) = self.compressor else {
            return self
                .header(&mut source)
                .filter(|&claimed| claimed >= length)
                .and_then(|_| source.take(length));
        };
        let [count, whole, last] =
            [self.header(&mut source)?, self.header(&mut source)?, self.header(&mut source)?];
        let sizes: Vec<usize> =
            (0..count).map(|_| self.header(&mut source)).collect::<Option<_>>()?;
        let mut bytes = Vec::new();
        for (index, size) in sizes.into_iter().enumerate() {
            let (packed, start) = (source.take(size)?, bytes.len());
            let size = if index + 1 == count && last > 0 { last } else { whole };
            if size > length - start || size / MAX_COMPRESSION > packed.len() {
                return None;
            }
            bytes.resize(start + size, 0);
            match compressor {
                Compressor::Zlib => fill(&mut bytes[start..], ZlibDecoder::new(&packed[..]))?,
                Compressor::Lzma => fill(&mut bytes[start..], xz_decoder(&packed[..]))?,
                Compressor::Lz4 => lz4_flex::block::decompress_into(&packed, &mut bytes[start..])
                    .ok()
                    .filter(|&found| found == size)?,
            };
        }
        (bytes.len() == length).then_some(bytes)
    }
}

/// Reading on to the end tests the checksum.
fn fill(block: &mut [u8], mut decoder: impl Read) -> Option<usize> {
    decoder.read_exact(block).ok()?;
    (decoder.read(&mut [0]).ok()? == 0).then_some(block.len())
}

/// Bytes, raw or in base64. Some writers pad the header's base64 and start anew, and some do not.
struct Source<'a> {
    rest: &'a [u8],
    is_raw: bool,
    decoded: Vec<u8>,
}

impl Source<'_> {
    fn take(&mut self, count: usize) -> Option<Vec<u8>> {
        if self.is_raw {
            return self.rest.split_off(..count).map(<[u8]>::to_vec);
        }
        while self.decoded.len() < count {
            let letters = (count - self.decoded.len()).div_ceil(3).checked_mul(4)?;
            let text = self.rest.get(..letters)?;
            let run = memchr::memchr(b'=', text).map_or(letters, |padding| (padding / 4 + 1) * 4);
            STANDARD.decode_vec(self.rest.split_off(..run)?, &mut self.decoded).ok()?;
        }
        let spare = self.decoded.split_off(count);
        Some(std::mem::replace(&mut self.decoded, spare))
    }
}

impl Array<'_> {
    fn attribute(&self, name: &str) -> &str {
        self.attributes.get(name).map_or("", String::as_str)
    }

    pub fn name(&self) -> &str {
        self.attribute("Name")
    }

    pub fn may_matter(&self) -> bool {
        let kind = self.attribute("type");
        matches!(self.attribute("NumberOfComponents"), "" | "1")
            && (kind.contains("Int") || kind.contains("Float"))
            && may_matter(self.name(), kind.contains("Int"))
    }

    /// It must have that many numbers.
    pub fn read(&self, packing: &Packing, length: usize) -> Result<IOBuffer> {
        let name = self.name();
        let known = SCALAR_TYPES.iter().find(|kind| kind.0 == self.attribute("type"));
        let &(_, scalar, size) =
            known.ok_or_else(|| damaged(format!("the array `{name:.40}` has no numeric type")))?;
        check_memory(length as f64 * 8.0 * COPIES, &format!("{length} numbers"))?;
        let order =
            if packing.is_big_endian { ByteOrder::BigEndian } else { ByteOrder::LittleEndian };
        let unpack = |rest, is_raw| {
            let bytes =
                packing.unpack(Source { rest, is_raw, decoded: Vec::new() }, length * size)?;
            IOBuffer::from_bytes(&bytes, scalar, order).ok()
        };
        let values = match self.attribute("format") {
            "appended" => (self.attribute("offset").parse().ok())
                .and_then(|offset: usize| unpack(packing.appended.get(offset..)?, packing.is_raw)),
            "binary" => {
                let letters: Vec<u8> =
                    self.text.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
                unpack(&letters, false)
            }
            _ if matches!(scalar, ScalarType::F32 | ScalarType::F64) => {
                self.words().map(IOBuffer::F64)
            }
            _ => self.words().map(IOBuffer::I64).or_else(|| self.words().map(IOBuffer::U64)),
        };
        (values.filter(|values| values.len() == length)).ok_or_else(|| {
            damaged(format!(
                "the array `{name:.40}` does not hold the {length} numbers that it should"
            ))
        })
    }

    fn words<T: std::str::FromStr>(&self) -> Option<Vec<T>> {
        std::str::from_utf8(self.text)
            .ok()?
            .split_ascii_whitespace()
            .map(|word| word.parse().ok())
            .collect()
    }
}
