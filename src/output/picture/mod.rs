//! Figures as PNG files: charts and maps of fields, in a grid of panels.

mod axis;
mod chart;
mod map;
mod plane;
mod scale;

use std::io::{self, Write};
use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::register_font;

pub use chart::{Chart, Stroke};
pub use map::Map;
pub use plane::Plane;
pub use scale::Scale;

/// Figures are drawn this many times too large and then shrunk, which smooths every edge.
const OVERSAMPLING: u32 = 2;
const WIDTH: u32 = 1100 * OVERSAMPLING;
/// A figure is cropped to its maps, but keeps room for a title.
const MIN_WIDTH: u32 = 480 * OVERSAMPLING;
const FONT: (&str, u32) = ("sans-serif", 15 * OVERSAMPLING);
const TITLE_FONT: (&str, u32) = ("sans-serif", 17 * OVERSAMPLING);

type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn std::error::Error + Send + Sync>>;

pub enum Panel {
    Chart(Chart),
    Map(Map),
    Empty,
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

pub struct Image {
    pub width: u32,
    pub height: u32,
    /// Red, green and blue, from the top left.
    pub pixels: Vec<[u8; 3]>,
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

    /// Rows of that many panels. The last leaves room for those that it lacks.
    pub fn grid(panels: impl IntoIterator<Item = impl Into<Panel>>, columns: usize) -> Self {
        let (mut panels, mut figure) = (panels.into_iter().peekable(), Self::default());
        while panels.peek().is_some() {
            figure.add_row((0..columns).map(|_| panels.next().map_or(Panel::Empty, Into::into)));
        }
        figure
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn write_png(&self, file: &mut dyn Write) -> io::Result<()> {
        let image = self.render()?;
        let mut encoder = png::Encoder::new(file, image.width, image.height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_deflate_compression(png::DeflateCompression::Level(3));
        let mut writer = encoder.write_header()?;
        writer.write_image_data(image.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }

    pub fn render(&self) -> io::Result<Image> {
        let heights: Vec<u32> = self.rows.iter().map(|row| row_height(row)).collect();
        let used = |row: &Vec<Panel>| match &row[..] {
            [Panel::Map(map)] => map.footprint(WIDTH).0.next_multiple_of(OVERSAMPLING),
            _ => WIDTH,
        };
        let (width, height) =
            (self.rows.iter().map(used).fold(MIN_WIDTH, u32::max), heights.iter().sum::<u32>());
        let mut pixels = vec![[u8::MAX; 3]; (width * height) as usize];
        self.draw(pixels.as_flattened_mut(), width, &heights).map_err(io::Error::other)?;
        Ok(Image {
            width: width / OVERSAMPLING,
            height: height / OVERSAMPLING,
            pixels: shrink(&pixels, width as usize),
        })
    }

    fn draw(&self, pixels: &mut [u8], width: u32, heights: &[u32]) -> Drawn {
        static FONT_LOADED: Once = Once::new();
        FONT_LOADED.call_once(|| {
            // If it fails, so does the first text, with a message.
            let _ = register_font(FONT.0, FontStyle::Normal, dejavu::sans::regular());
        });
        let size = (width, heights.iter().sum());
        let mut rest = BitMapBackend::with_buffer(pixels, size).into_drawing_area();
        for (row, &height) in self.rows.iter().zip(heights) {
            let (strip, below) = rest.split_vertically(height);
            for (panel, area) in row.iter().zip(strip.split_evenly((1, row.len()))) {
                match panel {
                    Panel::Chart(chart) => chart.draw(&area)?,
                    Panel::Map(map) => map.draw(&area)?,
                    Panel::Empty => {}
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
        Panel::Empty => 0,
        Panel::Map(map) => map.footprint(width).1,
    };
    row.iter().map(height).max().unwrap_or(0).next_multiple_of(OVERSAMPLING)
}

fn shrink(pixels: &[[u8; 3]], width: usize) -> Vec<[u8; 3]> {
    const SIDE: usize = OVERSAMPLING as usize;
    let mut small = Vec::with_capacity(pixels.len() / (SIDE * SIDE));
    for lines in pixels.chunks_exact(SIDE * width) {
        small.extend((0..width).step_by(SIDE).map(|first| {
            let block: [_; SIDE * SIDE] =
                std::array::from_fn(|part| lines[first + part / SIDE * width + part % SIDE]);
            [0, 1, 2].map(|channel| {
                (block.iter().map(|pixel| usize::from(pixel[channel])).sum::<usize>() / block.len())
                    as u8
            })
        }));
    }
    small
}

/// A number with at most that many significant digits, and no trailing zeros.
pub fn label(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e5).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// The least and the greatest finite value; zero if there is none.
fn extremes(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let finite = values.filter(|value| value.is_finite()).map(|value| [value; 2]);
    finite.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default()
}

/// The same, moved apart if they are equal.
fn span(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let [low, high] = extremes(values);
    let least = 1e-6 * low.abs().max(high.abs());
    match high - low {
        _ if least == 0.0 => [0.0, 1.0],
        width if width < least => [low - least, high + least],
        _ => [low, high],
    }
}
