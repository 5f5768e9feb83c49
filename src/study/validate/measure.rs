//! Reads profiles, fronts and orders off a solution.

use glam::DVec3;

use crate::error::Result;
use crate::output::fields::Fields;
use crate::output::picture::Map;
use crate::output::stream_function::stream_function;
use crate::study::simulation::Simulation;

/// The coordinate and the value of each cell that `coordinate` picks, in rising order.
pub fn profile(
    fields: &Fields,
    values: &[f64],
    coordinate: impl Fn(DVec3) -> Option<f64>,
) -> Vec<[f64; 2]> {
    let point =
        |(&position, &value): (&[f64; 3], &f64)| Some([coordinate(position.into())?, value]);
    let mut points: Vec<_> = fields.position.iter().zip(values).filter_map(point).collect();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    points
}

/// Where a profile passes through `level`, in order.
pub fn crossings(profile: &[[f64; 2]], level: f64) -> Vec<f64> {
    let crosses = |pair: &&[[f64; 2]]| (pair[0][1] < level) != (pair[1][1] < level);
    let place = |pair: &[[f64; 2]]| {
        let ([x0, y0], [x1, y1]) = (pair[0], pair[1]);
        x0 + (x1 - x0) * (level - y0) / (y1 - y0)
    };
    profile.windows(2).filter(crosses).map(place).collect()
}

/// The last crossing; NaN if there is none.
pub fn front(profile: &[[f64; 2]], level: f64) -> f64 {
    crossings(profile, level).pop().unwrap_or(f64::NAN)
}

/// The slope of the least-squares line through the logarithms of cell sizes and errors.
pub fn order(errors: &[[f64; 2]]) -> f64 {
    let mean = |value: fn(f64, f64) -> f64| {
        errors.iter().map(|[h, error]| value(h.ln(), error.ln())).sum::<f64>() / errors.len() as f64
    };
    (mean(|x, y| x * y) - mean(|x, _| x) * mean(|_, y| y))
        / (mean(|x, _| x * x) - mean(|x, _| x).powi(2))
}

pub fn greatest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

pub fn speeds(fields: &Fields) -> Vec<f64> {
    fields.velocity.iter().map(|&velocity| DVec3::from(velocity).length()).collect()
}

/// The stream function of a plane incompressible flow.
pub struct Streams<'a> {
    simulation: &'a Simulation,
    values: Vec<f64>,
}

impl<'a> Streams<'a> {
    pub fn of(simulation: &'a mut Simulation) -> Result<Self> {
        let state = simulation.solver.read_state()?;
        let values = stream_function(&simulation.discretization, &state).unwrap_or_default();
        Ok(Self { simulation, values })
    }

    /// Each node's x, y and ψ.
    pub fn nodes(&self) -> impl Iterator<Item = DVec3> {
        let nodes = self.simulation.discretization.mesh().nodes.iter();
        nodes.zip(&self.values).map(|(node, &value)| node.with_z(value))
    }

    /// The nodes of the least and of the greatest ψ.
    pub fn extremes(&self) -> [DVec3; 2] {
        let by_value = |a: &DVec3, b: &DVec3| a.z.total_cmp(&b.z);
        [self.nodes().min_by(by_value), self.nodes().max_by(by_value)]
            .map(|node| node.unwrap_or(DVec3::NAN))
    }

    /// The same between the nodes of a box with cells of that size, by a parabola along each axis.
    pub fn summits(&self, size: f64) -> [DVec3; 2] {
        self.extremes().map(|node| {
            let shift = |step: DVec3| {
                let [before, after] = [node - step, node + step].map(|place| {
                    let is_there =
                        |other: &DVec3| other.truncate().distance(place.truncate()) < 0.1 * size;
                    self.nodes().find(is_there).map_or(f64::NAN, |other| other.z)
                });
                step * (0.5 * (before - after) / (before - 2.0 * node.z + after))
            };
            node + shift(DVec3::X * size) + shift(DVec3::Y * size)
        })
    }

    pub fn map(&self, title: impl Into<String>, levels: impl IntoIterator<Item = f64>) -> Map {
        let mut levels: Vec<f64> = levels.into_iter().collect();
        levels.sort_by(f64::total_cmp);
        Map::contours(title, self.simulation.discretization.mesh(), &self.values, levels)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn crossings_and_orders_of_known_curves() {
        let zigzag = [[0.0, 0.0], [1.0, 4.0], [3.0, 0.0]];
        assert_eq!(crossings(&zigzag, 1.0), [0.25, 2.5]);
        assert!(front(&zigzag, 5.0).is_nan());
        assert_abs_diff_eq!(
            order(&[0.1, 0.05, 0.02].map(|h: f64| [h, 3.0 * h.powf(1.7)])),
            1.7,
            epsilon = 1e-12
        );
    }
}
