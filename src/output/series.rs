//! The PVD file that makes a time series of the frames.

use serde::{Deserialize, Serialize};

use super::directory::Directory;
use super::pieces::index_name;
use super::run_folder::{SERIES, frame_name};
use crate::error::Result;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Frame {
    /// The number in its file's name.
    pub index: usize,
    pub time: f64,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_pieces: bool,
}

impl Frame {
    /// That which a reader opens.
    pub fn file_name(&self) -> String {
        let name = frame_name(self.index);
        if self.has_pieces { index_name(&name) } else { name }
    }
}

pub fn next_index(frames: &[Frame]) -> usize {
    frames.last().map_or(0, |frame| frame.index + 1)
}

pub fn write(directory: &Directory, frames: &[Frame]) -> Result<()> {
    directory.write(SERIES, |file| {
        writeln!(file, r#"<?xml version="1.0"?>"#)?;
        writeln!(file, r#"<VTKFile type="Collection" version="0.1"><Collection>"#)?;
        for frame @ Frame { time, .. } in frames {
            writeln!(
                file,
                r#"<DataSet timestep="{time:?}" part="0" file="{}"/>"#,
                frame.file_name()
            )?;
        }
        writeln!(file, "</Collection></VTKFile>")
    })
}
