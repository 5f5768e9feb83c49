//! Figures as PNG files: charts and maps of fields, in a grid of panels.

mod axis;
mod chart;
mod map;

use std::io::{self, Write};
use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::register_font;

pub use chart::{Chart, Stroke};
pub use map::Map;

/// Figures are drawn this many times too large and then shrunk, which smooths every edge.
const OVERSAMPLING: u32 = 2;
const WIDTH: u32 = 1100 * OVERSAMPLING;
const FONT: (&str, u32) = ("sans-serif", 15 * OVERSAMPLING);
const TITLE_FONT: (&str, u32) = ("sans-serif", 17 * OVERSAMPLING);

type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn std::error::Error + Send + Sync>>;

pub enum Panel {
    Chart(Chart),
    Map(Map),
}

impl From<Chart> for Panel {
    fn from(chart: Chart) -> Self {
        Self::Chart(chart)
    }
}

impl From<Map> for Panel {
    fn from(map: Map) -> Self {
        Self::Map(map)
    }
}

/// Rows of panels, which share their row's width equally.
#[derive(Default)]
pub struct Figure {
    rows: Vec<Vec<Panel>>,
}

impl Figure {
    pub fn add_row(&mut self, panels: impl IntoIterator<Item = impl Into<Panel>>) {
        let row: Vec<Panel> = panels.into_iter().map(Into::into).collect();
        if !row.is_empty() {
            self.rows.push(row);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn write_png(&self, file: &mut dyn Write) -> io::Result<()> {
        let heights: Vec<u32> = self.rows.iter().map(|row| row_height(row)).collect();
        let height = heights.iter().sum::<u32>();
        let mut pixels = vec![u8::MAX; (3 * WIDTH * height) as usize];
        self.draw(&mut pixels, &heights).map_err(io::Error::other)?;

        let mut encoder = png::Encoder::new(file, WIDTH / OVERSAMPLING, height / OVERSAMPLING);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&shrink(&pixels))?;
        Ok(writer.finish()?)
    }

    fn draw(&self, pixels: &mut [u8], heights: &[u32]) -> Drawn {
        static FONT_LOADED: Once = Once::new();
        FONT_LOADED.call_once(|| {
            // If it fails, so does the first text, with a message.
            let _ = register_font(FONT.0, FontStyle::Normal, dejavu::sans::regular());
        });
        let size = (WIDTH, heights.iter().sum());
        let mut rest = BitMapBackend::with_buffer(pixels, size).into_drawing_area();
        for (row, &height) in self.rows.iter().zip(heights) {
            let (strip, below) = rest.split_vertically(height);
            for (panel, area) in row.iter().zip(strip.split_evenly((1, row.len()))) {
                match panel {
                    Panel::Chart(chart) => chart.draw(&area)?,
                    Panel::Map(map) => map.draw(&area)?,
                }
            }
            rest = below;
        }
        Ok(rest.present()?)
    }
}

fn row_height(row: &[Panel]) -> u32 {
    let width = WIDTH / row.len() as u32;
    let height = |panel: &Panel| match panel {
        Panel::Chart(_) => (width * 4 / 5).min(380 * OVERSAMPLING),
        Panel::Map(map) => map.height(width),
    };
    row.iter().map(height).max().unwrap_or(0).next_multiple_of(OVERSAMPLING)
}

fn shrink(pixels: &[u8]) -> Vec<u8> {
    let (side, line) = (OVERSAMPLING as usize, 3 * WIDTH as usize);
    let mean = |lines: &[u8], first: usize| {
        let block =
            (0..side * side).map(|part| lines[first + part / side * line + part % side * 3]);
        (block.map(usize::from).sum::<usize>() / (side * side)) as u8
    };
    let bands = pixels.chunks_exact(side * line);
    bands
        .flat_map(|lines| {
            (0..line / side).map(move |byte| mean(lines, byte / 3 * 3 * side + byte % 3))
        })
        .collect()
}

/// A number with at most that many significant digits, and no trailing zeros.
fn label(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e5).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// The least and the greatest finite value, moved apart if they are equal.
fn span(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let finite = values.filter(|value| value.is_finite());
    match finite.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)])
    {
        [low, high] if low > high => [0.0, 1.0],
        [low, high] => {
            let least = 1e-6 * low.abs().max(high.abs()).max(1e-30);
            if high - low < least { [low - least, high + least] } else { [low, high] }
        }
    }
}
