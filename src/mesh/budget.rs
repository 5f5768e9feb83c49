//! Refuses a mesh that is too large, before anything is allocated for it.

use std::sync::LazyLock;

use indicatif::HumanBytes;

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

/// The host's peak memory for a cell of each shape, over its number of faces.
#[derive(Clone, Copy)]
pub struct Budget {
    pub bytes_per_face: [f64; SHAPES.len()],
    /// How often a file's cells will be halved.
    pub refinements: u32,
    pub ranks: Ranks,
}

impl Budget {
    /// For a mesh that is only described.
    pub const MESH_ALONE: Self =
        Self { bytes_per_face: [40.0; _], refinements: 0, ranks: Ranks::ALONE };

    pub fn check(self, shape: &Shape, cells: f64) -> Result<()> {
        self.check_all([(shape, cells)])
    }

    pub fn check_all<'a>(self, counts: impl IntoIterator<Item = (&'a Shape, f64)>) -> Result<()> {
        let (mut cells, mut bytes) = (0.0, 0.0);
        let on_node = self.ranks.count_on_node as f64 / self.ranks.count as f64;
        let on_root =
            if self.ranks.is_root() && !self.ranks.is_alone() { ROOT_BYTES_PER_FACE } else { 0.0 };
        for (shape, count) in counts {
            cells += count;
            bytes += count
                * shape.slots() as f64
                * (on_node * self.bytes_per_face[shape.rank()] + on_root);
        }
        let most = MAX_SHARED_CELLS.min(MAX_CELLS * self.ranks.count);
        if cells > most as f64 {
            return Err(Error::input(format!("the mesh would have {cells:.3e} cells"))
                .cure(format!("use at most {most}")));
        }
        check_memory(bytes, &format!("{cells:.3e} cells")).map_err(|error| {
            error.cure(format!(
                "use at most about {:.1e}, or a larger machine",
                cells * *MEMORY / bytes
            ))
        })
    }
}

/// `what` is a plural, such as "9 nodes".
pub fn check_memory(bytes: f64, what: &str) -> Result<()> {
    if bytes <= *MEMORY {
        return Ok(());
    }
    let [needed, available] = [bytes, *MEMORY].map(|bytes| HumanBytes(bytes as u64));
    Err(Error::input(format!("{what} need about {needed} of memory, and there is {available}"))
        .cure("use a coarser mesh, or a larger machine"))
}

/// The machine's, unless a container or `ulimit -v` allows less.
static MEMORY: LazyLock<f64> = LazyLock::new(|| {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let container = system.cgroup_limits().map(|limits| limits.total_memory);
    #[cfg(target_os = "linux")]
    let address_space = rlimit::Resource::AS.get_soft().ok();
    #[cfg(not(target_os = "linux"))]
    let address_space = None;
    let limits = [Some(system.total_memory()), container, address_space].into_iter().flatten();
    limits.filter(|&bytes| bytes > 0).min().unwrap_or(u64::MAX) as f64
});
