//! How large each array is on the device, and how many bindings it takes.

use super::TOO_LARGE_CURE;
use super::adapter::AdapterReport;
use super::encoding::Encoding;
use super::pieces::Cut;
use super::tables::Tables;
use crate::discrete::Discretization;
use crate::discrete::linear::Program;
use crate::error::{Error, Result};
use crate::solver::backend::STATE_COUNT;

/// The bindings before the arrays': the clock, and the operations' records.
pub const FIRST_ARRAY_BINDING: usize = 2;

pub struct Sizes {
    pub indices: Cut,
    pub geometry: Cut,
    pub prescribed: Cut,
    pub scratch: Cut,
    pub state: Cut,
}

/// One of the arrays that `bindings.wgsl` describes.
pub struct Array {
    name: &'static str,
    element: &'static str,
    pub is_written: bool,
    pub cut: Cut,
}

impl Sizes {
    pub fn new(
        grid: &Discretization,
        program: &Program,
        tables: &Tables,
        encoding: Encoding,
        binding_bytes: u64,
    ) -> Self {
        let reals = |count| Cut::new(count, encoding.real_bytes(), binding_bytes);
        Self {
            indices: Cut::new(tables.indices.len(), size_of::<u32>(), binding_bytes),
            geometry: reals(tables.geometry.len()),
            prescribed: reals(grid.forcing.initial.len()),
            scratch: reals(program.scratch_length()),
            state: reals(grid.layout.state_length()),
        }
    }

    /// In the order of their bindings.
    pub fn arrays(&self) -> [Array; 4 + STATE_COUNT] {
        [
            ("indices", "u32", false, self.indices),
            ("geometry", "Real", false, self.geometry),
            ("prescribed", "Real", true, self.prescribed),
            ("scratch", "Real", true, self.scratch),
            ("start", "Real", false, self.state),
            ("source", "Real", false, self.state),
            ("target", "Real", true, self.state),
        ]
        .map(|(name, element, is_written, cut)| Array { name, element, is_written, cut })
    }

    pub fn total(&self) -> usize {
        self.arrays().iter().map(|array| array.cut.bytes as usize).sum()
    }

    /// The declarations of the clock and of the arrays.
    pub fn to_wgsl(&self, is_coherent: bool) -> String {
        let written = if is_coherent {
            "@coherent var<storage, read_write>"
        } else {
            "var<storage, read_write>"
        };
        let mut binding = FIRST_ARRAY_BINDING;
        let texts = self.arrays().map(|Array { name, element, is_written, cut }| {
            binding += cut.count();
            cut.to_wgsl(name, element, is_written.then_some(written), binding - cut.count())
        });
        format!("@group(0) @binding(0) {written} clock: Clock;\n{}", texts.concat())
    }

    pub fn check(&self, adapter: &AdapterReport, cells: usize) -> Result<()> {
        // The clock has one too.
        let bindings = 1 + self.arrays().iter().map(|array| array.cut.count()).sum::<usize>();
        if bindings <= adapter.max_storage_buffers {
            return Ok(());
        }
        let fits = |share: &f64| {
            let pieces = |array: &Array| {
                Cut::new((array.cut.bytes as f64 * share) as usize, 1, adapter.max_buffer_bytes)
                    .count()
            };
            self.arrays().iter().map(pieces).sum::<usize>() < adapter.max_storage_buffers
        };
        let share = (1..200).map(|cuts| 0.95f64.powi(cuts)).find(fits).unwrap_or(0.0);
        Err(Error::input(format!(
            "the case does not fit on {}: it needs {bindings} buffers of up to {} MiB, and the limit is {} (about {:.0} cells)",
            adapter.name,
            adapter.max_buffer_bytes >> 20,
            adapter.max_storage_buffers,
            cells as f64 * share
        ))
        .cure(TOO_LARGE_CURE))
    }
}
