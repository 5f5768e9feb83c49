//! What a run writes.

pub mod directory;
pub mod fields;
pub mod history;
pub mod vtk;
