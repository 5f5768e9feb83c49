//! An array that lies in several buffers, if it is too large for one binding.

use std::fmt::Write;
use std::ops::Range;

/// How an array is cut. All pieces but the last hold a power of two of its elements.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub bytes: u64,
    piece_bytes: u64,
    element_bytes: u64,
}

impl Cut {
    pub fn new(elements: usize, element_bytes: usize, binding_bytes: u64) -> Self {
        let bytes = (elements.max(1) * element_bytes) as u64;
        let piece_bytes = if bytes <= binding_bytes { bytes } else { 1 << binding_bytes.ilog2() };
        Self { bytes, piece_bytes, element_bytes: element_bytes as u64 }
    }

    pub fn count(self) -> usize {
        self.bytes.div_ceil(self.piece_bytes) as usize
    }

    /// The bindings of an array from `first_binding` on, with `name_at(index)` to read it and
    /// `set_name(index, value)` to write it, if it has a `written` declaration.
    pub fn to_wgsl(
        self,
        name: &str,
        element: &str,
        written: Option<&str>,
        first_binding: usize,
    ) -> String {
        let (mut text, declaration) = (String::new(), written.unwrap_or("var<storage, read>"));
        for (piece, binding) in (first_binding..first_binding + self.count()).enumerate() {
            let _ = writeln!(
                text,
                "@group(0) @binding({binding}) {declaration} {name}_{piece}: array<{element}>;"
            );
        }
        let (length, last) = (self.piece_bytes / self.element_bytes, self.count() - 1);
        let body = |statement: &dyn Fn(String) -> String| {
            let of_piece = |piece: usize| {
                statement(format!("{name}_{piece}[index - {}u]", piece as u64 * length))
            };
            let earlier = (0..last).map(|piece| {
                format!("if index < {}u {{ {} }}\n", (piece as u64 + 1) * length, of_piece(piece))
            });
            earlier.chain([of_piece(last)]).collect::<String>()
        };
        let _ = writeln!(
            text,
            "fn {name}_at(index: u32) -> {element} {{\n{}\n}}",
            body(&|place| format!("return {place};"))
        );
        if written.is_some() {
            let _ = writeln!(
                text,
                "fn set_{name}(index: u32, value: {element}) {{\n{}\n}}",
                body(&|place| format!("{place} = value; return;"))
            );
        }
        text
    }
}

pub struct Pieces {
    pub cut: Cut,
    pub buffers: Vec<wgpu::Buffer>,
}

impl Pieces {
    /// Allocates them, zeroed.
    pub fn new(device: &wgpu::Device, cut: Cut) -> Self {
        use wgpu::BufferUsages as Usage;
        let create = |piece: usize| {
            let size = cut.piece_bytes.min(cut.bytes - piece as u64 * cut.piece_bytes);
            create(device, size, Usage::STORAGE | Usage::COPY_SRC)
        };
        Self { cut, buffers: (0..cut.count()).map(create).collect() }
    }

    /// Splits some of the array's bytes into parts of at most `most`: each with its buffer and its bytes in that.
    pub fn parts(
        &self,
        mut bytes: Range<u64>,
        most: u64,
    ) -> impl Iterator<Item = (&wgpu::Buffer, Range<u64>)> {
        std::iter::from_fn(move || {
            let (piece, start) =
                (bytes.start / self.cut.piece_bytes, bytes.start % self.cut.piece_bytes);
            let size = most.min(bytes.end - bytes.start).min(self.cut.piece_bytes - start);
            bytes.start += size;
            (size > 0).then(|| (&self.buffers[piece as usize], start..start + size))
        })
    }
}

/// A zeroed buffer that can be copied to.
pub fn create(device: &wgpu::Device, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size,
        usage: usage | wgpu::BufferUsages::COPY_DST,
        mapped_at_creation: false,
    })
}
