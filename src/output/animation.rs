//! `animation.gif`. It is drawn from the frames on the disk, so that it spans every restart and has one scale.

use std::collections::HashMap;
use std::io::{self, Write};

use rayon::prelude::*;

use super::cell_data::Array;
use super::directory::Directory;
use super::field_pictures::{Moment, Painter};
use super::picture::{Image, Scale};
use super::run_folder::{ANIMATION, frame_name};
use super::series::Frame;
use crate::case::Problem;
use crate::case::quantity::Quantity;
use crate::error::Result;
use crate::mesh::read::cell_array;

/// A longer series is thinned.
const MAX_FRAMES: usize = 120;
/// In hundredths of a second: each frame, and the last.
const DELAYS: [u16; 2] = [8, 150];
const GREYS: usize = 32;

/// Frames that lack the quantity, as those before a restart may, are left out.
pub fn write(
    directory: &Directory,
    painter: &Painter,
    frames: &[Frame],
    quantity: Quantity,
    problem: &Problem,
) -> Result<()> {
    let (mesh, scalars) = (painter.mesh(), &problem.output.scalar_names);
    let values_of = |frame: &Frame| {
        let bytes = std::fs::read(directory.path_of(&frame_name(frame.index))).ok()?;
        painter.values(quantity, quantity.array_name(scalars), |name, quantity| {
            let (components, values) = cell_array(&bytes, name, mesh.whole.cells())?;
            Some(
                Array { name: String::new(), components, values }
                    .to_scalar(quantity, mesh.dimension()),
            )
        })
    };
    let thinned = frames.par_iter().rev().step_by(frames.len().div_ceil(MAX_FRAMES).max(1)).rev();
    let (frames, scales): (Vec<&Frame>, Vec<Scale>) = thinned
        .filter_map(|frame| Some((frame, painter.scale(quantity, &values_of(frame)?))))
        .unzip();
    let Some(scale) = scales.into_iter().reduce(Scale::joined) else { return Ok(()) };
    let draw = |frame: &&Frame| {
        let values = values_of(frame).ok_or_else(|| io::Error::other("a frame has gone"))?;
        let moment = Moment { time: frame.time, is_local: problem.scheme.is_local() };
        painter.figure(quantity.name(scalars), quantity, moment, values, scale).render()
    };
    let batches = frames.chunks(rayon::current_num_threads());
    let images = batches.flat_map(|batch| batch.par_iter().map(draw).collect::<Vec<_>>());
    directory.write(ANIMATION, |file| encode(file, images, frames.len(), scale))
}

fn encode(
    file: &mut dyn Write,
    mut images: impl Iterator<Item = io::Result<Image>>,
    count: usize,
    scale: Scale,
) -> io::Result<()> {
    let Some(first) = images.next().transpose()? else { return Ok(()) };
    let mut palette = scale.colours();
    palette.extend((0..GREYS).map(|index| [(255 * index / (GREYS - 1)) as u8; 3]));
    let (width, height) = (first.width as u16, first.height as u16);
    let mut encoder =
        gif::Encoder::new(file, width, height, palette.as_flattened()).map_err(io::Error::other)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(io::Error::other)?;
    let mut known = HashMap::new();
    for (index, image) in [Ok(first)].into_iter().chain(images).enumerate() {
        let mut indices = Vec::new();
        for run in image?.pixels.chunk_by(|a, b| a == b) {
            let index = *known.entry(run[0]).or_insert_with(|| nearest(&palette, run[0]));
            indices.extend(std::iter::repeat_n(index, run.len()));
        }
        let delay = DELAYS[usize::from(index + 1 == count)];
        let frame =
            gif::Frame { width, height, delay, buffer: indices.into(), ..Default::default() };
        encoder.write_frame(&frame).map_err(io::Error::other)?;
    }
    encoder.into_inner().map(drop).map_err(io::Error::other)
}

fn nearest(palette: &[[u8; 3]], colour: [u8; 3]) -> u8 {
    let distance = |other: &[u8; 3]| -> u32 {
        other.iter().zip(colour).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum()
    };
    (0..=u8::MAX)
        .zip(palette)
        .min_by_key(|(_, other)| distance(other))
        .map_or(0, |(index, _)| index)
}
