//! What the shaders may use of a device.

use crate::discrete::layout::CELL_MULTIPLE;

pub const WORKGROUP_SIZE: usize = CELL_MULTIPLE;

/// What the shaders may use of a device, and what they must do for it.
#[derive(Clone, Copy)]
pub struct Dialect {
    pub double: bool,
    pub subgroups: bool,
    /// Whether a barrier orders only the storage that is marked `@coherent`, as in Vulkan.
    pub marks_coherent: bool,
    /// Whether its compiler is FXC, which is slow.
    pub has_fxc: bool,
    /// Whether the longest loops are kept from being unrolled, as FXC needs. Mesa's software adapter would take four times as long to compile them.
    pub keeps_loops: bool,
    /// Whether other ranks own some of the cells.
    pub is_shared: bool,
    /// The workgroups along one dimension of a dispatch.
    pub max_workgroups: usize,
}

impl Dialect {
    /// The length of the rows of a dispatch that needs several.
    pub fn groups_per_row(self) -> usize {
        self.max_workgroups.min(1024)
    }
}
