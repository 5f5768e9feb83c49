//! The terrain under a picture of water.

use std::sync::Arc;

use glam::DVec3;

use super::fields::as_given;
use crate::case::Problem;
use crate::case::quantity::Quantity;
use crate::discrete::gradient;

/// From the north-west, as on maps.
const SUN: DVec3 = DVec3::new(-0.5, 0.5, std::f64::consts::FRAC_1_SQRT_2);
/// The heights are scaled until the mean slope is this, so that a plain shows as well as mountains.
const MEAN_SLOPE: f64 = 0.5;

/// Its arrays are in the given order, and whole on the root.
pub struct Relief {
    pub bed: Vec<f64>,
    /// From zero in the shade to one.
    pub light: Arc<[f64]>,
    wet_depth: f64,
}

impl Relief {
    /// All ranks must ask.
    pub fn new(problem: &Problem) -> Option<Self> {
        let (bed, mesh) = (&problem.terrain.as_ref()?.bed, &problem.mesh);
        let slope = |cell: usize| {
            let rises = gradient::weights(mesh, cell).into_iter();
            rises.map(|(other, weight)| weight * (bed[other] - bed[cell])).sum::<DVec3>()
        };
        let collector = mesh.collector(|_| 1);
        let slopes = collector.gather(as_given(mesh, slope), 1);
        let mean = slopes.iter().map(|slope| slope.length()).sum::<f64>() / slopes.len() as f64;
        let scale = if mean > 0.0 { MEAN_SLOPE / mean } else { 0.0 };
        let light = |slope: &DVec3| (DVec3::Z - slope * scale).normalize().dot(SUN).max(0.0);
        Some(Self {
            bed: collector.gather(as_given(mesh, |cell| bed[cell]), 1),
            light: slopes.iter().map(light).collect(),
            wet_depth: problem.output.wet_depth,
        })
    }

    /// Makes the values NaN where there is no water to show. `depths` gives the array of that name.
    pub fn hide_dry_land(
        &self,
        quantity: Quantity,
        values: &mut [f64],
        depths: impl FnOnce(&str) -> Option<Vec<f64>>,
    ) {
        let depth = match quantity {
            Quantity::Bed => return,
            _ if Quantity::FLOOD_MAPS.contains(&quantity) => Quantity::MaxDepth,
            _ => Quantity::Density,
        };
        for (value, depth) in values.iter_mut().zip(depths(depth.name(&[])).unwrap_or_default()) {
            if depth < self.wet_depth {
                *value = f64::NAN;
            }
        }
    }
}
