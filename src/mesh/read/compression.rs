//! Unpacks gzip and xz, and stops early at a file that would fill the memory.

use std::cell::Cell;
use std::io::{self, Read};

use flate2::read::MultiGzDecoder;
use indicatif::HumanBytes;
use lzma_rust2::XzReader;

use super::scanner::SAVE_AGAIN;
use crate::error::{Error, Result};
use crate::mesh::budget::check_memory;

/// A run of one byte shrinks more than this, and no mesh does: xz takes the points of a regular
/// grid to a 400th.
const MAX_GZIP_RATIO: usize = 200;
const MAX_XZ_RATIO: usize = 2000;
/// So much may have any ratio.
const FREE_BYTES: usize = 32 << 20;
/// The bytes need room to grow into, and their mesh as much again.
const COPIES: f64 = 4.0;
const CHUNK: usize = 1 << 20;
/// `xz -9` needs a quarter of this.
const MAX_DICTIONARY_KIB: u32 = 256 << 10;

const GZIP: &[u8] = &[0x1f, 0x8b];
const XZ: &[u8] = b"\xfd7zXZ\0";

pub fn is_compressed(bytes: &[u8]) -> bool {
    bytes.starts_with(GZIP) || bytes.starts_with(XZ)
}

pub fn xz_decoder(packed: impl Read) -> impl Read {
    XzReader::new_mem_limit(packed, true, MAX_DICTIONARY_KIB)
}

/// Tells how much of it is left, while a decoder holds it.
struct Input<'a>(&'a Cell<&'a [u8]>);

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut rest = self.0.get();
        let count = rest.read(buffer);
        self.0.set(rest);
        count
    }
}

/// Stops after `most` bytes.
pub fn unpack(packed: &[u8], most: usize) -> Result<Vec<u8>> {
    let rest = Cell::new(packed);
    let (name, ratio, mut decoder): (_, _, Box<dyn Read>) = match packed.starts_with(GZIP) {
        true => ("gzip", MAX_GZIP_RATIO, Box::new(MultiGzDecoder::new(Input(&rest)))),
        false => ("xz", MAX_XZ_RATIO, Box::new(xz_decoder(Input(&rest)))),
    };
    let mut bytes = Vec::new();
    loop {
        let chunk = CHUNK.min(most - bytes.len());
        let found =
            decoder.by_ref().take(chunk as u64).read_to_end(&mut bytes).map_err(|error| {
                let cure = match error.kind() {
                    io::ErrorKind::OutOfMemory => "unpack it first",
                    _ => SAVE_AGAIN,
                };
                Error::input(format!("the {name} data cannot be unpacked: {error}")).cure(cure)
            })?;
        if found < CHUNK {
            return Ok(bytes);
        }
        let used = packed.len() - rest.get().len();
        let size = HumanBytes(bytes.len() as u64);
        if bytes.len() > FREE_BYTES + ratio * used {
            let used = HumanBytes(used as u64);
            return Err(Error::input(format!(
                "{used} of {name} data expand to {size}, which is over {ratio} times as much"
            ))
            .cure("if it really is a mesh, unpack it first"));
        }
        check_memory(COPIES * bytes.len() as f64, &format!("the first {size} of the {name} data"))?;
    }
}
