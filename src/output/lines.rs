//! `<line>.csv`: the fields along a line, at the last step.

use super::directory::Directory;
use crate::discrete::sampling::SAMPLED;
use crate::error::Result;
use crate::solver::LineValues;

pub fn file_name(line: &str) -> String {
    format!("{line}.csv")
}

/// Vectors have three components in any dimension.
pub fn write(directory: &Directory, line: &LineValues) -> Result<()> {
    directory.write(&file_name(&line.name), |file| {
        writeln!(file, "x,y,z,{}", SAMPLED.join(","))?;
        for (point, values) in line.rows() {
            let fields = values.iter().copied().chain([0.0; 2]).take(SAMPLED.len());
            let row: Vec<String> = point
                .to_array()
                .into_iter()
                .chain(fields)
                .map(|value| format!("{value:?}"))
                .collect();
            writeln!(file, "{}", row.join(","))?;
        }
        Ok(())
    })
}
