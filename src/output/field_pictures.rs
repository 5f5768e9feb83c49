//! The figure of one field: a curve in 1D, a map in 2D, and three slices in 3D.

use std::sync::Arc;

use super::fields::as_given;
use super::picture::{Chart, Figure, Map, Plane, Scale, Stroke, label};
use crate::case::quantity::Quantity;
use crate::mesh::Mesh;

const AXES: [&str; 3] = ["x", "y", "z"];
/// A derivative is far larger in a few cells than elsewhere, so its colours end at this percentile.
const CLIPPED_SHARE: f64 = 0.98;
/// Slices that are longer than this times their height go below each other.
const LONG: f64 = 2.0;
const EXACT_POINTS: usize = 2001;

/// The exact values of a quantity at a time and along x, if the case gives them.
pub type Exact<'a> = &'a (dyn Fn(Quantity, f64, &[f64]) -> Option<Vec<f64>> + Sync);

pub struct Painter<'a> {
    mesh: &'a Mesh,
    planes: Vec<Arc<Plane>>,
    /// In 1D, those of the cells.
    positions: Vec<f64>,
    exact: Exact<'a>,
}

impl<'a> Painter<'a> {
    /// All ranks must make one, but only the root's can paint.
    pub fn new(mesh: &'a Mesh, exact: Exact<'a>) -> Self {
        let planes = match mesh.dimension() {
            1 => Vec::new(),
            2 => vec![Plane::of(mesh).gathered(mesh.ranks()).into()],
            _ => [2, 1, 0]
                .map(|normal| Plane::slice(mesh, normal).gathered(mesh.ranks()).into())
                .into(),
        };
        let positions = match mesh.dimension() {
            1 => mesh.collector(|_| 1).gather(as_given(mesh, |cell| mesh.centroids[cell].x), 1),
            _ => Vec::new(),
        };
        Self { mesh, planes, positions, exact }
    }

    pub fn mesh(&self) -> &Mesh {
        self.mesh
    }

    /// It spans the values that the figure shows.
    pub fn scale(&self, quantity: Quantity, values: &[f64]) -> Scale {
        let cells = self.planes.iter().flat_map(|plane| &plane.triangles);
        let seen = cells.map(|triangle| values[triangle.1 as usize]);
        if self.planes.is_empty() {
            return Scale::over(values.iter().copied());
        }
        let whole = Scale { is_grey: quantity == Quantity::Schlieren, ..Scale::over(seen.clone()) };
        if !matches!(quantity, Quantity::Schlieren | Quantity::Vorticity | Quantity::QCriterion) {
            return whole;
        }
        let mut sizes: Vec<f64> = seen.map(f64::abs).collect();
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
        time: f64,
        values: Vec<f64>,
        scale: Scale,
    ) -> Figure {
        let title = format!("{name} at t = {}", label(time, 6));
        if self.planes.is_empty() {
            return Figure::grid(
                [self.curve(title, values, quantity, time).including(scale.ends)],
                1,
            );
        }
        let values: Arc<[f64]> = values.into();
        let seen =
            self.planes.iter().filter(|plane| !plane.triangles.is_empty() || plane.axes == [0, 1]);
        let mut maps: Vec<Map> = Vec::new();
        for plane in seen {
            let title = match plane.cut {
                None => title.clone(),
                Some((normal, level)) => {
                    let [across, up] = plane.axes.map(|axis| AXES[axis]);
                    let place = format!("{across}-{up} at {} = {}", AXES[normal], label(level, 4));
                    if maps.is_empty() { format!("{title}, {place}") } else { place }
                }
            };
            maps.push(Map::new(title, Arc::clone(plane), Arc::clone(&values), Some(scale)));
        }
        let [min, max] = self.planes[0].extent();
        let per_row = if max.x - min.x > LONG * (max.y - min.y) { 1 } else { 2 };
        Figure::grid(maps, per_row.min(self.planes.len()))
    }

    fn curve(&self, title: String, values: Vec<f64>, quantity: Quantity, time: f64) -> Chart {
        let mut points: Vec<[f64; 2]> =
            self.positions.iter().copied().zip(values).map(Into::into).collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let mut chart = Chart::new(title, "x");
        let [from, to] = self.mesh.extent().map(|corner| corner.x);
        let along = |index: usize| from + (to - from) * index as f64 / (EXACT_POINTS - 1) as f64;
        let places: Vec<f64> = (0..EXACT_POINTS).map(along).collect();
        if let Some(exact) = (self.exact)(quantity, time, &places) {
            chart.add(
                "exact",
                Stroke::ReferenceLine,
                places.into_iter().zip(exact).map(Into::into),
            );
        }
        chart.add("dualflux", Stroke::Line, points);
        chart
    }
}
