//! Curves and points over two axes.

use plotters::prelude::*;

use super::axis::Axis;
use super::{Area, Drawn, FONT, OVERSAMPLING, TITLE_FONT};

/// From the palette of Okabe and Ito, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

/// A few for each pixel.
const MAX_POINTS: usize = 4400;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stroke {
    Line,
    MarkedLine,
    /// Black, like the next.
    ReferenceLine,
    ReferenceMarks,
}

struct Series {
    name: String,
    stroke: Stroke,
    points: Vec<(f64, f64)>,
}

pub struct Chart {
    title: String,
    x_label: String,
    /// Along x and y.
    is_logarithmic: [bool; 2],
    is_upside_down: bool,
    series: Vec<Series>,
    /// Values that the y axis spans, whatever the series have.
    included: Vec<f64>,
}

impl Chart {
    pub fn new(title: impl Into<String>, x_label: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            x_label: x_label.into(),
            is_logarithmic: [false; 2],
            is_upside_down: false,
            series: Vec::new(),
            included: Vec::new(),
        }
    }

    /// On both axes.
    pub fn logarithmic(self) -> Self {
        Self { is_logarithmic: [true; 2], ..self }
    }

    pub fn logarithmic_y(self) -> Self {
        Self { is_logarithmic: [false, true], ..self }
    }

    pub fn upside_down(self) -> Self {
        Self { is_upside_down: true, ..self }
    }

    pub fn including(self, values: [f64; 2]) -> Self {
        Self { included: values.into(), ..self }
    }

    /// A power law below the first curve, to judge its order by.
    pub fn add_slope(&mut self, order: i32) {
        let Some(&[(x0, y0), .., (x1, _)]) = self.series.first().map(|series| &series.points[..])
        else {
            return;
        };
        let ends = [x0, x1].map(|x| [x, 0.5 * y0 * (x / x0).powi(order)]);
        self.add(format!("order {order}"), Stroke::ReferenceLine, ends);
    }

    /// Leaves out the points that the axes cannot show. Curves without names have no legend.
    pub fn add(
        &mut self,
        name: impl Into<String>,
        stroke: Stroke,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) {
        let fits = |point: &[f64; 2], axis: usize| {
            point[axis].is_finite() && (point[axis] > 0.0 || !self.is_logarithmic[axis])
        };
        let points = points
            .into_iter()
            .filter(|point| fits(point, 0) && fits(point, 1))
            .map(Into::into)
            .collect();
        self.series.push(Series { name: name.into(), stroke, points: thinned(points) });
    }

    fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.series.iter().flat_map(|series| series.points.iter().copied())
    }

    fn emptiest_corner(&self, x: Axis, y: Axis) -> SeriesLabelPosition {
        let crowd = |right: f64, top: f64| {
            let covers = |point: &(f64, f64)| {
                (x.share(point.0) - right).abs() < 0.45 && (y.share(point.1) - top).abs() < 0.35
            };
            self.points().filter(covers).count()
        };
        let corners = [
            (crowd(1.0, 1.0), SeriesLabelPosition::UpperRight),
            (crowd(0.0, 1.0), SeriesLabelPosition::UpperLeft),
            (crowd(0.0, 0.0), SeriesLabelPosition::LowerLeft),
            (crowd(1.0, 0.0), SeriesLabelPosition::LowerRight),
        ];
        corners
            .into_iter()
            .min_by_key(|corner| corner.0)
            .map_or(SeriesLabelPosition::UpperRight, |corner| corner.1)
    }

    pub(super) fn draw(&self, area: &Area) -> Drawn {
        let x = Axis::over(self.points().map(|point| point.0), self.is_logarithmic[0]);
        let mut y = Axis::over(
            self.points().map(|point| point.1).chain(self.included.iter().copied()),
            self.is_logarithmic[1],
        );
        y.is_reversed = self.is_upside_down;
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, TITLE_FONT)
            .margin(8 * OVERSAMPLING)
            .x_label_area_size(40 * OVERSAMPLING)
            .y_label_area_size(66 * OVERSAMPLING)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .x_desc(&self.x_label)
            .label_style(FONT)
            .max_light_lines(0)
            .axis_style(BLACK.stroke_width(OVERSAMPLING))
            .draw()?;

        let mut colours = COLOURS.into_iter().cycle();
        for Series { name, stroke, points } in &self.series {
            let is_reference = matches!(stroke, Stroke::ReferenceLine | Stroke::ReferenceMarks);
            let colour = if is_reference { BLACK } else { colours.next().unwrap_or(BLACK) };
            let pen =
                colour.stroke_width(if is_reference { OVERSAMPLING } else { 3 * OVERSAMPLING / 2 });
            let has_marks = matches!(stroke, Stroke::MarkedLine | Stroke::ReferenceMarks);
            let radius = if has_marks { 3 * OVERSAMPLING } else { 0 };
            let reach = if *stroke == Stroke::ReferenceMarks { 0 } else { 8 * OVERSAMPLING as i32 };
            if reach > 0 {
                // One long path would grow spikes at its sharp corners.
                chart.draw_series(points.windows(2).map(|ends| PathElement::new(ends, pen)))?;
            }
            let marks = points.iter().filter(|_| has_marks);
            chart
                .draw_series(marks.map(|&point| Circle::new(point, radius, colour.filled())))?
                .label(name)
                .legend(move |(x, y)| {
                    EmptyElement::at((x + 8 * OVERSAMPLING as i32, y))
                        + PathElement::new([(-reach, 0), (reach, 0)], pen)
                        + Circle::new((0, 0), radius, colour.filled())
                });
        }
        if self.series.iter().all(|series| series.name.is_empty()) {
            return Ok(());
        }
        let mut legend = chart.configure_series_labels();
        legend
            .position(self.emptiest_corner(x, y))
            .legend_area_size(22 * OVERSAMPLING)
            .label_font(FONT);
        Ok(legend.background_style(WHITE.mix(0.7)).draw()?)
    }
}

/// Keeps the extremes of each stretch, so that a fast swing keeps its height.
fn thinned(points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    if points.len() <= MAX_POINTS {
        return points;
    }
    let extremes = |stretch: &[(f64, f64)]| {
        let order = |&a: &usize, &b: &usize| stretch[a].1.total_cmp(&stretch[b].1);
        let [low, high] = [(0..stretch.len()).min_by(order), (0..stretch.len()).max_by(order)];
        [low.min(high), low.max(high)].map(|index| stretch[index.unwrap_or(0)])
    };
    points.chunks(points.len().div_ceil(MAX_POINTS / 2)).flat_map(extremes).collect()
}
