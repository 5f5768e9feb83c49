//! What a run writes.

pub mod animation;
pub mod background;
pub mod cell_data;
pub mod checkpoint;
pub mod close_up;
pub mod directory;
pub mod field_pictures;
pub mod fields;
pub mod history;
pub mod history_pictures;
pub mod page;
pub mod picture;
pub mod pieces;
pub mod rasters;
pub mod relief;
pub mod run_folder;
pub mod samples;
pub mod series;
pub mod statistics;
pub mod stream_function;
pub mod vtu;
