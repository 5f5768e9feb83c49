//! What a run writes.

pub mod directory;
pub mod field_pictures;
pub mod fields;
pub mod history;
pub mod lines;
pub mod picture;
pub mod statistics;
pub mod stream_function;
pub mod vtk;
