//! The figure of one field: a curve in 1D, a map in 2D, and three slices in 3D.

use std::fmt::{self, Display, Formatter};
use std::sync::Arc;

use glam::DVec3;

use super::fields::as_given;
use super::picture::{Chart, Figure, Map, Plane, Scale, Stroke, label};
use super::relief::Relief;
use crate::case::quantity::Quantity;
use crate::mesh::Mesh;

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];
/// A derivative is far larger in a few cells than elsewhere, so its colours end at this percentile.
const CLIPPED_SHARE: f64 = 0.98;
/// Slices that are longer than this times their height go below each other.
const LONG: f64 = 2.0;
const EXACT_POINTS: usize = 2001;

/// The exact values of a quantity at a time and along x, if the case gives them.
pub type Exact<'a> = &'a (dyn Fn(Quantity, f64, &[f64]) -> Option<Vec<f64>> + Sync);

/// When a state is. With local steps, the time counts the steps.
#[derive(Clone, Copy)]
pub struct Moment {
    pub time: f64,
    pub is_local: bool,
}

impl Display for Moment {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self.is_local {
            true => write!(out, "after {} steps", self.time),
            false => write!(out, "at t = {}", label(self.time, 6)),
        }
    }
}

pub struct Painter<'a> {
    mesh: &'a Mesh,
    planes: Vec<Arc<Plane>>,
    /// In 1D, those of the cells.
    positions: Vec<f64>,
    exact: Exact<'a>,
    view: Option<[DVec3; 2]>,
    mark: Option<DVec3>,
    relief: Option<Relief>,
}

impl<'a> Painter<'a> {
    /// It shows the part of the mesh that is in `view`. All ranks must make one, but only the root's can paint.
    pub fn new(mesh: &'a Mesh, exact: Exact<'a>, view: Option<[DVec3; 2]>) -> Self {
        Self::marking(mesh, exact, view, None)
    }

    /// Its slices pass through the mark.
    pub fn marking(
        mesh: &'a Mesh,
        exact: Exact<'a>,
        view: Option<[DVec3; 2]>,
        mark: Option<DVec3>,
    ) -> Self {
        let [min, max] = mesh.extent();
        let view = view.map(|corners| corners.map(|corner| corner.clamp(min, max)));
        let sliced = mark.map(|mark| [mark; 2]).or(view).unwrap_or([min, max]);
        let planes = match mesh.dimension() {
            1 => Vec::new(),
            2 => vec![Plane::of(mesh)],
            _ => [2, 1, 0].map(|normal| Plane::slice(mesh, normal, sliced)).into(),
        };
        let shown =
            |plane| view.into_iter().fold(plane, Plane::cropped).gathered(mesh.ranks()).into();
        let planes = planes.into_iter().map(shown).collect();
        let positions = match mesh.dimension() {
            1 => mesh.collector(|_| 1).gather(as_given(mesh, |cell| mesh.centroids[cell].x), 1),
            _ => Vec::new(),
        };
        Self { mesh, planes, positions, exact, view, mark, relief: None }
    }

    pub fn over(self, relief: Option<Relief>) -> Self {
        Self { relief, ..self }
    }

    /// What it draws of a quantity. `array` gives the array of a name as scalars, for a quantity.
    pub fn values(
        &self,
        quantity: Quantity,
        name: &str,
        array: impl Fn(&str, Quantity) -> Option<Vec<f64>>,
    ) -> Option<Vec<f64>> {
        let mut values = array(name, quantity)?;
        if let Some(relief) = self
            .relief
            .as_ref()
            .filter(|_| !self.planes.is_empty() || quantity == Quantity::ArrivalTime)
        {
            relief.hide_dry_land(quantity, &mut values, |name| array(name, Quantity::Density));
        }
        Some(values)
    }

    pub fn mesh(&self) -> &Mesh {
        self.mesh
    }

    /// What it shows along x.
    fn stretch(&self) -> [f64; 2] {
        self.view.unwrap_or_else(|| self.mesh.extent()).map(|corner| corner.x)
    }

    /// It spans the values that the figure shows.
    pub fn scale(&self, quantity: Quantity, values: &[f64]) -> Scale {
        let cells = self.planes.iter().flat_map(|plane| &plane.triangles);
        let seen = cells.map(|triangle| values[triangle.1 as usize]);
        if self.planes.is_empty() {
            let [from, to] = self.stretch();
            let seen = self.positions.iter().zip(values).filter(|(x, _)| (from..=to).contains(x));
            return Scale::over(seen.map(|(_, &value)| value));
        }
        let whole = Scale { is_grey: quantity == Quantity::Schlieren, ..Scale::over(seen.clone()) };
        if !matches!(quantity, Quantity::Schlieren | Quantity::Vorticity | Quantity::QCriterion) {
            return whole;
        }
        let mut sizes: Vec<f64> = seen.map(f64::abs).filter(|size| !size.is_nan()).collect();
        let (rank, [low, high]) = ((sizes.len() as f64 * CLIPPED_SHARE) as usize, whole.ends);
        let limit = if sizes.is_empty() {
            0.0
        } else {
            *sizes.select_nth_unstable_by(rank, f64::total_cmp).1
        };
        // Where nearly all is at rest, the percentile is noise.
        let limit = limit.max(0.01 * high.max(-low));
        let ends = [low.max(-limit), high.min(limit)];
        if ends[0] < ends[1] {
            Scale { ends, is_clipped: [low < -limit, high > limit], ..whole }
        } else {
            whole
        }
    }

    /// `values` are in the order in which the cells were given.
    pub fn figure(
        &self,
        name: &str,
        quantity: Quantity,
        time: Moment,
        values: Vec<f64>,
        scale: Scale,
    ) -> Figure {
        let name =
            if self.relief.is_some() && quantity == Quantity::Density { "depth" } else { name };
        let title = format!("{name} {time}");
        if self.planes.is_empty() {
            return Figure::grid(
                [self.curve(title, values, quantity, time.time).including(scale.ends)],
                1,
            );
        }
        Figure::grid(
            self.maps(&title, &values.into(), scale),
            self.per_row().min(self.planes.len()),
        )
    }

    pub(super) fn per_row(&self) -> usize {
        let [min, max] =
            self.view.map_or_else(|| self.planes[0].extent(), |view| self.planes[0].window(view));
        if max.x - min.x > LONG * (max.y - min.y) { 1 } else { 2 }
    }

    pub(super) fn maps(&self, title: &str, values: &Arc<[f64]>, scale: Scale) -> Vec<Map> {
        let seen =
            self.planes.iter().filter(|plane| !plane.triangles.is_empty() || plane.axes == [0, 1]);
        let mut maps: Vec<Map> = Vec::new();
        for plane in seen {
            let title = match plane.cut {
                None => title.to_owned(),
                Some((normal, level)) => {
                    let [across, up] = plane.axes.map(|axis| AXES[axis]);
                    let place = format!("{across}-{up} at {} = {}", AXES[normal], label(level, 4));
                    if maps.is_empty() { format!("{title}, {place}") } else { place }
                }
            };
            let map = Map::new(title, Arc::clone(plane), Arc::clone(values), Some(scale))
                .over(self.relief.as_ref().map(|relief| Arc::clone(&relief.light)))
                .marked(self.mark.map(|mark| plane.window([mark; 2])[0]));
            maps.push(match self.view.map(|view| plane.window(view)) {
                Some([min, max]) => map.within(min.into(), max.into()),
                None => map,
            });
        }
        maps
    }

    pub(super) fn curve(
        &self,
        title: String,
        values: Vec<f64>,
        quantity: Quantity,
        time: f64,
    ) -> Chart {
        let (mut chart, [from, to]) = (Chart::new(title, "x"), self.stretch());
        let along_x = |values: &[f64]| {
            let all = self.positions.iter().zip(values).map(|(&x, &value)| [x, value]);
            let mut points: Vec<_> = all.filter(|point| (from..=to).contains(&point[0])).collect();
            points.sort_by(|a, b| a[0].total_cmp(&b[0]));
            points
        };
        let points = along_x(&values);
        if let Some(relief) = self.relief.as_ref().filter(|_| quantity == Quantity::Level) {
            chart.add("bed", Stroke::ReferenceLine, along_x(&relief.bed));
        }
        let along = |index: usize| from + (to - from) * index as f64 / (EXACT_POINTS - 1) as f64;
        let places: Vec<f64> = (0..EXACT_POINTS).map(along).collect();
        if let Some(exact) = (self.exact)(quantity, time, &places) {
            chart.add(
                "exact",
                Stroke::ReferenceLine,
                places.into_iter().zip(exact).map(Into::into),
            );
        }
        let marked =
            points.iter().copied().find(|point| self.mark.is_some_and(|mark| mark.x == point[0]));
        chart.add("dualflux", Stroke::Line, points);
        marked
            .iter()
            .for_each(|&point| chart.add("the cell at fault", Stroke::ReferenceMarks, [point]));
        chart
    }
}
