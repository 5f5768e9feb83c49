//! A field over a plane, in colours or as contour lines.

use std::sync::Arc;

use glam::DVec2;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::plane::Plane;
use super::scale::{BAR_WIDTH, Scale};
use super::{Area, Drawn, FONT, OVERSAMPLING, TITLE_FONT, label};
use crate::mesh::Mesh;

const MARGIN: u32 = 8 * OVERSAMPLING;
const TITLE_HEIGHT: u32 = 26 * OVERSAMPLING;
/// The room for the coordinates, on the left and below.
const LABELS: (u32, u32) = (50 * OVERSAMPLING, 20 * OVERSAMPLING);
/// These are written out, as a map's are, where another label would have an exponent.
const PLAIN_COORDINATES: std::ops::Range<f64> = 1e5..1e8;
const MAX_HEIGHT: u32 = 600 * OVERSAMPLING;
/// A thinner domain is stretched to this, or it could not be seen.
const MIN_SIDE: u32 = 40 * OVERSAMPLING;
const MARK_RADIUS: u32 = 11 * OVERSAMPLING;

pub struct Map {
    title: String,
    plane: Arc<Plane>,
    values: Arc<[f64]>,
    window: [DVec2; 2],
    style: Style,
    /// A point to draw a ring round.
    mark: Option<DVec2>,
    /// The light on the ground in each cell, which shows where there is no value and tints the rest.
    light: Option<Arc<[f64]>>,
}

enum Style {
    /// The values are those of the cells. Without a scale, it spans those that are seen.
    Colours(Option<Scale>),
    /// The values are those of the nodes, and these levels are in rising order.
    Contours(Vec<f64>),
}

impl Map {
    /// `values` are in the order in which the cells were given.
    pub fn new(title: String, plane: Arc<Plane>, values: Arc<[f64]>, scale: Option<Scale>) -> Self {
        Self {
            title,
            window: plane.extent(),
            plane,
            values,
            style: Style::Colours(scale),
            mark: None,
            light: None,
        }
    }

    pub fn of_cells(title: impl Into<String>, mesh: &Mesh, values: &[f64]) -> Self {
        Self::new(title.into(), Plane::of(mesh).into(), values.into(), None)
    }

    /// `values` are those of the nodes.
    pub fn contours(
        title: impl Into<String>,
        mesh: &Mesh,
        values: &[f64],
        levels: Vec<f64>,
    ) -> Self {
        Self { style: Style::Contours(levels), ..Self::of_cells(title, mesh, values) }
    }

    /// Shows only that rectangle.
    pub fn within(self, min: [f64; 2], max: [f64; 2]) -> Self {
        Self { window: [min.into(), max.into()], ..self }
    }

    pub fn marked(self, mark: Option<DVec2>) -> Self {
        Self { mark, ..self }
    }

    pub fn over(self, light: Option<Arc<[f64]>>) -> Self {
        Self { light, ..self }
    }

    /// UTM coordinates have seven digits.
    fn label_width(&self) -> u32 {
        let is_long = self.window.iter().any(|corner| PLAIN_COORDINATES.contains(&corner.y.abs()));
        if is_long { LABELS.0 * 8 / 5 } else { LABELS.0 }
    }

    /// What a panel's width holds besides the field.
    fn trim(&self) -> u32 {
        self.label_width()
            + 2 * MARGIN
            + if matches!(self.style, Style::Colours(_)) { BAR_WIDTH } else { 0 }
    }

    /// The pixels of the field itself, in a panel of that width.
    fn size(&self, panel_width: u32) -> (u32, u32) {
        let extent = self.window[1] - self.window[0];
        let room = panel_width.saturating_sub(self.trim());
        let scale = (f64::from(room) / extent.x).min(f64::from(MAX_HEIGHT) / extent.y);
        let size = (extent * scale).round().max(DVec2::splat(MIN_SIDE.into()));
        (size.x as u32, size.y as u32)
    }

    /// How much of a panel of that width it fills: across, and down.
    pub(super) fn footprint(&self, panel_width: u32) -> (u32, u32) {
        let (width, height) = self.size(panel_width);
        (width + self.trim(), TITLE_HEIGHT + height + LABELS.1 + 2 * MARGIN)
    }

    pub(super) fn draw(&self, area: &Area) -> Drawn {
        let corner = ((MARGIN + self.label_width()) as i32, (MARGIN + TITLE_HEIGHT) as i32);
        area.draw_text(&self.title, &TITLE_FONT.into(), (corner.0, MARGIN as i32))?;
        let size = self.size(area.dim_in_pixel().0);
        let pixels = match &self.style {
            Style::Colours(scale) => 'colours: {
                let values = self.plane.rasterize(self.window, size, |cell, _| self.values[cell]);
                let scale = scale.unwrap_or_else(|| Scale::over(values.iter().copied())).widened();
                let beside = area.margin(corner.1, 0, corner.0 as u32 + size.0 + MARGIN, 0);
                scale.draw_bar(&beside, size.1 as i32)?;
                let colours = scale.colours();
                let colour = |&value: &f64| {
                    if value.is_nan() { [u8::MAX; 3] } else { colours[scale.index(value)] }
                };
                let Some(light) = &self.light else {
                    break 'colours values.iter().map(colour).collect();
                };
                let light = self.plane.rasterize(self.window, size, |cell, _| light[cell]);
                let lit = |(value, light): (&f64, f64)| {
                    // The water shows less of it, so that its colours can be read.
                    let shade =
                        if value.is_nan() { 0.35 + 0.6 * light } else { 0.85 + 0.15 * light };
                    colour(value).map(|channel| (f64::from(channel) * shade.min(1.0)) as u8)
                };
                values.iter().zip(light).map(lit).collect()
            }
            Style::Contours(levels) => {
                let values = self.plane.rasterize(self.window, size, |_, node| self.values[node]);
                contour_lines(&values, size.0 as usize, levels)
            }
        };
        let field = BitMapElement::with_owned_buffer(corner, size, pixels.into_flattened());
        area.draw(&field.ok_or("the field has the wrong size")?)?;
        if let Some(mark) = self.mark {
            let share = (mark - self.window[0]) / (self.window[1] - self.window[0]);
            let centre = (
                corner.0 + (share.x * f64::from(size.0)) as i32,
                corner.1 + ((1.0 - share.y) * f64::from(size.1)) as i32,
            );
            for (colour, width) in [(WHITE, 5), (RED, 2)] {
                area.draw(&Circle::new(
                    centre,
                    MARK_RADIUS,
                    colour.stroke_width(width * OVERSAMPLING),
                ))?;
            }
        }
        self.draw_coordinates(area, corner, size)
    }

    fn draw_coordinates(&self, area: &Area, (left, top): (i32, i32), size: (u32, u32)) -> Drawn {
        let (bottom, tick) = (top + size.1 as i32, 3 * OVERSAMPLING as i32);
        let pen = BLACK.stroke_width(OVERSAMPLING);
        for (along, pixels) in [size.0, size.1].into_iter().enumerate() {
            let axis = Axis::between(self.window.map(|corner| corner[along]));
            for value in axis.ticks((pixels / (2 * LABELS.0)).clamp(3, 8) as usize) {
                let offset = (axis.share(value) * f64::from(pixels)) as i32;
                let (start, end, anchor) = match along {
                    0 => (
                        (left + offset, bottom),
                        (left + offset, bottom + tick),
                        Pos::new(HPos::Center, VPos::Top),
                    ),
                    _ => (
                        (left, bottom - offset),
                        (left - tick, bottom - offset),
                        Pos::new(HPos::Right, VPos::Center),
                    ),
                };
                area.draw(&PathElement::new([start, end], pen))?;
                let beyond = (2 * end.0 - start.0, 2 * end.1 - start.1);
                let text = if PLAIN_COORDINATES.contains(&value.abs()) {
                    ((10.0 * value).round() / 10.0).to_string()
                } else {
                    label(value, 8)
                };
                area.draw_text(&text, &TextStyle::from(FONT).pos(anchor), beyond)?;
            }
        }
        Ok(())
    }
}

fn contour_lines(values: &[f64], width: usize, levels: &[f64]) -> Vec<[u8; 3]> {
    let band = |value: f64| levels.partition_point(|&level| level < value);
    let colour = |(index, &value): (usize, &f64)| {
        let (x, y) = (index % width, index / width);
        let is_on_rim = x < 2 || y < 2 || x + 2 >= width || y + 2 >= values.len() / width;
        let crosses = |step: usize| band(values[index + step]) != band(value);
        let is_line = !value.is_nan() && (is_on_rim || crosses(2) || crosses(2 * width));
        [if is_line { 40 } else { u8::MAX }; 3]
    };
    values.iter().enumerate().map(colour).collect()
}
