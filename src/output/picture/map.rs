//! A field over a plane mesh, in colours or as contour lines.

use glam::{DVec2, DVec3, Vec3Swizzles};
use plotters::prelude::*;

use super::{Area, Drawn, FONT, OVERSAMPLING, TITLE_FONT, label, span};
use crate::mesh::Mesh;

const MARGIN: u32 = 8 * OVERSAMPLING;
const TITLE_HEIGHT: u32 = 26 * OVERSAMPLING;
/// The colour bar and its labels.
const BAR_WIDTH: u32 = 72 * OVERSAMPLING;
const MAX_HEIGHT: u32 = 520 * OVERSAMPLING;

pub struct Map {
    title: String,
    /// The position and the value at each corner.
    triangles: Vec<[DVec3; 3]>,
    window: [DVec2; 2],
    /// In rising order. If there are any, the map shows these contours instead of colours.
    levels: Vec<f64>,
}

impl Map {
    /// `values` are in the order in which the cells were given.
    pub fn of_cells(title: impl Into<String>, mesh: &Mesh, values: &[f64]) -> Self {
        Self::new(title.into(), mesh, |index, _| values[index], Vec::new())
    }

    /// `values` are those of the nodes.
    pub fn contours(
        title: impl Into<String>,
        mesh: &Mesh,
        values: &[f64],
        levels: Vec<f64>,
    ) -> Self {
        Self::new(title.into(), mesh, |_, node| values[node], levels)
    }

    fn new(
        title: String,
        mesh: &Mesh,
        value: impl Fn(usize, usize) -> f64,
        levels: Vec<f64>,
    ) -> Self {
        let mut triangles = Vec::new();
        for (index, cell) in mesh.cells_as_given().enumerate() {
            let corners = mesh.cell_corners(cell);
            let point = |node: u32| mesh.nodes[node as usize].with_z(value(index, node as usize));
            triangles.extend(
                corners[1..].windows(2).map(|edge| [corners[0], edge[0], edge[1]].map(point)),
            );
        }
        let [x, y] = [0, 1].map(|axis| span(triangles.iter().flatten().map(|point| point[axis])));
        Self { title, triangles, window: [0, 1].map(|end| DVec2::new(x[end], y[end])), levels }
    }

    /// Shows only that rectangle.
    pub fn within(self, min: [f64; 2], max: [f64; 2]) -> Self {
        Self { window: [min.into(), max.into()], ..self }
    }

    /// The pixels of the field itself, in a panel of that width.
    fn size(&self, panel_width: u32) -> (u32, u32) {
        let extent = self.window[1] - self.window[0];
        let room = panel_width - 2 * MARGIN - if self.levels.is_empty() { BAR_WIDTH } else { 0 };
        let scale = (f64::from(room) / extent.x).min(f64::from(MAX_HEIGHT) / extent.y);
        let size = (extent * scale).max(DVec2::splat(MARGIN.into()));
        (size.x as u32, size.y as u32)
    }

    pub(super) fn height(&self, panel_width: u32) -> u32 {
        TITLE_HEIGHT + self.size(panel_width).1 + 2 * MARGIN
    }

    /// The value at each pixel, from the top left; NaN outside the mesh.
    fn rasterize(&self, (width, height): (u32, u32)) -> Vec<f64> {
        let size = DVec2::new(width.into(), height.into());
        let [min, max] = self.window;
        let to_pixels =
            |point: DVec3| DVec2::new(point.x - min.x, max.y - point.y) / (max - min) * size - 0.5;
        let mut values = vec![f64::NAN; (width * height) as usize];
        for triangle in &self.triangles {
            let [a, b, c] = triangle.map(to_pixels);
            let (first, last) =
                (a.min(b).min(c).ceil().max(DVec2::ZERO), a.max(b).max(c).floor().min(size - 1.0));
            let area = (b - a).perp_dot(c - a);
            for y in first.y as i64..=last.y as i64 {
                for x in first.x as i64..=last.x as i64 {
                    let [a, b, c] = [a, b, c].map(|corner| corner - DVec2::new(x as f64, y as f64));
                    let weights = DVec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b)) / area;
                    if weights.min_element() > -1e-9 {
                        let rises = DVec2::new(triangle[1].z, triangle[2].z) - triangle[0].z;
                        values[(y * i64::from(width) + x) as usize] =
                            triangle[0].z + rises.dot(weights.yz());
                    }
                }
            }
        }
        values
    }

    pub(super) fn draw(&self, area: &Area) -> Drawn {
        area.draw_text(&self.title, &TITLE_FONT.into(), (MARGIN as i32, MARGIN as i32))?;
        let (width, height) = self.size(area.dim_in_pixel().0);
        let values = self.rasterize((width, height));
        let area = area.margin(MARGIN + TITLE_HEIGHT, 0, MARGIN, 0);
        let [low, high] = span(values.iter().copied());
        let band = |value: f64| self.levels.partition_point(|&level| level < value);
        for (index, &value) in values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            let colour = if self.levels.is_empty() {
                viridis((value - low) / (high - low))
            } else {
                let (x, y, line) = (index % width as usize, index / width as usize, width as usize);
                let is_on_rim = x < 2 || y < 2 || x + 2 >= line || y + 2 >= height as usize;
                let crosses = |step: usize| band(values[index + step]) != band(value);
                if is_on_rim || crosses(2) || crosses(2 * line) {
                    RGBColor(40, 40, 40)
                } else {
                    WHITE
                }
            };
            area.draw_pixel(
                ((index as u32 % width) as i32, (index as u32 / width) as i32),
                &colour,
            )?;
        }
        if self.levels.is_empty() {
            draw_bar(&area.margin(0, 0, width + MARGIN, 0), height as i32, [low, high])?;
        }
        Ok(())
    }
}

fn viridis(share: f64) -> RGBColor {
    let colour = colorous::VIRIDIS.eval_continuous(share);
    RGBColor(colour.r, colour.g, colour.b)
}

fn draw_bar(area: &Area, height: i32, [low, high]: [f64; 2]) -> Drawn {
    let width = MARGIN as i32;
    for y in 0..height {
        let colour = viridis(1.0 - f64::from(y) / f64::from(height));
        area.draw(&Rectangle::new([(0, y), (width, y + 1)], colour.filled()))?;
    }
    for (value, y) in [(high, 0), (low, height - FONT.1 as i32)] {
        area.draw_text(&label(value, 3), &FONT.into(), (3 * width / 2, y))?;
    }
    Ok(())
}
