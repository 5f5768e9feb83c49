//! Refuses a mesh that is too large, before anything is allocated for it.

use indicatif::HumanBytes;

use super::memory::{LIMITS, Limits};
use super::shape::{SHAPES, Shape};
use crate::error::{Error, Result};
use crate::ranks::Ranks;

/// Indices into the solver's largest array must fit in 31 bits.
pub const MAX_CELLS: usize = 80_000_000;
/// So must those into the corners of all ranks' cells, in an output file.
const MAX_SHARED_CELLS: usize = 250_000_000;
/// The root holds this much of the whole mesh, to read it or to write it.
const ROOT_BYTES_PER_FACE: f64 = 40.0;
pub const MAX_NODES: usize = 1_000_000_000;
const MIB: f64 = 1024.0 * 1024.0;
/// What a process takes without a mesh.
const BYTES_PER_RANK: f64 = 32.0 * MIB;
const HALO_LAYERS: f64 = 4.0;
/// A run's address space over its estimate: the CPU's spare places are mapped, but seldom touched.
const SPREAD: f64 = 1.4;
/// A thread's stack, and the heap that glibc maps for it.
const HEAP_BYTES: f64 = 66.0 * MIB;
/// So little fits in whatever room those heaps leave.
const SMALL_BYTES: f64 = 16.0 * MIB;

/// The host's peak memory for a cell of each shape, over its number of faces.
#[derive(Clone, Copy)]
pub struct Budget {
    pub bytes_per_face: [f64; SHAPES.len()],
    /// How often a file's cells will be halved.
    pub refinements: u32,
    pub ranks: Ranks,
    /// Whether a file's surface cells may rise and fall along z, as terrain does.
    pub allows_relief: bool,
}

impl Budget {
    /// For a mesh that is only described.
    pub const MESH_ALONE: Self = Self {
        bytes_per_face: [40.0; _],
        refinements: 0,
        ranks: Ranks::ALONE,
        allows_relief: false,
    };

    pub fn check(self, shape: &Shape, cells: f64) -> Result<()> {
        self.check_all([(shape, cells)])
    }

    pub fn check_all<'a>(self, counts: impl IntoIterator<Item = (&'a Shape, f64)>) -> Result<()> {
        self.check_within(&LIMITS, counts)
    }

    fn check_within<'a>(
        self,
        limits: &Limits,
        counts: impl IntoIterator<Item = (&'a Shape, f64)>,
    ) -> Result<()> {
        let (mut cells, mut faces, mut bytes, mut dimension) = (0.0, 0.0, 0.0, 1);
        for (shape, count) in counts.into_iter().filter(|entry| entry.1 > 0.0) {
            cells += count;
            faces += count * shape.slots() as f64;
            bytes += count * shape.slots() as f64 * self.bytes_per_face[shape.rank()];
            dimension = dimension.max(shape.dimension);
        }
        let most = MAX_SHARED_CELLS.min(MAX_CELLS * self.ranks.count);
        if cells > most as f64 {
            return Err(Error::input(format!("the mesh would have {cells:.3e} cells"))
                .cure(format!("use at most {most}")));
        }
        let Ranks { count, count_on_node, .. } = self.ranks;
        let each = bytes * self.share_of_a_rank(cells, dimension);
        let on_root =
            if self.ranks.is_root() && count > 1 { faces * ROOT_BYTES_PER_FACE } else { 0.0 };
        let others = (count_on_node - 1) as f64 * (each + BYTES_PER_RANK);
        let what = match count_on_node {
            1 => format!("{cells:.3e} cells"),
            _ => format!("{cells:.3e} cells, with {count_on_node} of the ranks on this machine,"),
        };
        limits.check(each + on_root, others, &what, |share, otherwise| {
            format!("use at most about {:.1e}, or {otherwise}", cells * share)
        })
    }

    /// Of all the cells. A rank's own are taken for a cube, with copies on each side that is cut.
    fn share_of_a_rank(self, cells: f64, dimension: usize) -> f64 {
        let count = self.ranks.count as f64;
        let side = (cells / count).max(1.0).powf(1.0 / dimension as f64);
        let cut_sides = (count - 1.0).min(2.0 * dimension as f64);
        ((1.0 + cut_sides * HALO_LAYERS / side) / count).min(1.0)
    }
}

/// `what` is a plural, such as "9 nodes".
pub fn check_memory(bytes: f64, what: &str) -> Result<()> {
    LIMITS.check(bytes, 0.0, what, |_, otherwise| format!("use a coarser mesh, or {otherwise}"))
}

impl Limits {
    /// This process needs `own` bytes, and the other ranks on its machine `others`. `cure` is given
    /// the share of them that would fit, and the other way out.
    fn check(
        &self,
        own: f64,
        others: f64,
        what: &str,
        cure: impl Fn(f64, &str) -> String,
    ) -> Result<()> {
        let refusal = |needed: f64, available: f64| {
            let [needed, available] = [needed, available].map(|bytes| HumanBytes(bytes as u64));
            Error::input(format!("{what} need about {needed} of memory, and there is {available}"))
        };
        // The main thread has one too, and so has the output's. Making one takes twice its size.
        let heaps = || HEAP_BYTES * (rayon::current_num_threads() + 2) as f64;
        let reserved = if own < SMALL_BYTES { 0.0 } else { self.mapped.max(heaps()) + HEAP_BYTES };
        let spread = SPREAD * own;
        if reserved + spread > self.address_space {
            let share = (self.address_space - reserved).max(SMALL_BYTES) / spread;
            return Err(refusal(reserved + spread, self.address_space)
                .cure(cure(share, "fewer threads, or raise `ulimit -v` or `ulimit -d`"))
                .note("that limit counts address space, of which each thread takes 64 MiB"));
        }
        if own + others > self.shared {
            let share = self.shared / (own + others);
            return Err(refusal(own + others, self.shared).cure(cure(share, "a larger machine")));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::shape::HEXAHEDRON;

    const GIB: f64 = 1024.0 * MIB;

    /// For a run that takes 1,020 bytes for each cell.
    fn refusal(limits: [f64; 2], [count, count_on_node]: [usize; 2], cells: f64) -> Option<String> {
        let mut budget = Budget { bytes_per_face: [170.0; _], ..Budget::MESH_ALONE };
        (budget.ranks.count, budget.ranks.count_on_node) = (count, count_on_node);
        let limits = Limits { shared: limits[0], address_space: limits[1], mapped: 50.0 * MIB };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let outcome = pool.install(|| budget.check_within(&limits, [(&HEXAHEDRON, cells)]));
        outcome.err().map(|error| error.to_string())
    }

    /// Such a run of a million cells was measured to map 1.5 GiB.
    #[test]
    fn a_limit_of_address_space_counts_what_is_mapped_and_never_touched() {
        assert!(
            refusal([64.0 * GIB, 1.5 * GIB], [1, 1], 1e6).unwrap().contains("raise `ulimit -v`")
        );
        assert_eq!(refusal([64.0 * GIB, 2.0 * GIB], [1, 1], 1e6), None);
        assert_eq!(refusal([1.0 * GIB, f64::MAX], [1, 1], 1e6), None);
        assert_eq!(refusal([64.0 * GIB, 0.2 * GIB], [1, 1], 1e3), None);
    }

    #[test]
    fn the_ranks_of_a_machine_share_its_memory_but_not_their_address_space() {
        let message = refusal([2.0 * GIB, f64::MAX], [32, 32], 1e6).unwrap();
        assert!(message.contains("with 32 of the ranks on this machine"), "{message}");
        assert_eq!(refusal([2.0 * GIB, f64::MAX], [32, 4], 1e6), None);
        assert_eq!(refusal([64.0 * GIB, 1.0 * GIB], [32, 32], 1e6), None);
    }
}
