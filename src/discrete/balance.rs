//! Where incompressible flow has no outflow, it has a solution only if its inflows add up to nothing.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec3;

use super::Discretization;
use super::forecast::Forecast;
use crate::case::boundary::Kind;
use crate::error::Result;

/// Quadrature leaves a small imbalance, which the projection spreads over the cells.
const TOLERANCE: f64 = 1e-3;
/// Of those at which the data have changed.
const TIMES: usize = 100;

impl Discretization {
    pub(super) fn check_inflow_balance(&self) -> Result<()> {
        let (problem, mesh, regions) = (&self.problem, self.mesh(), &self.regions);
        if regions.sealed.is_empty() {
            return Ok(());
        }
        let inlet_of =
            |&(cell, _, boundary): &(usize, usize, usize)| [regions.of_cell[cell], boundary as u32];
        let is_trapped = |face: &(usize, usize, usize)| {
            problem.conditions[face.2].kind == Kind::Inflow
                && regions.sealed.contains(&inlet_of(face)[0])
        };
        let faces: Vec<_> = mesh.own_boundary_faces().filter(is_trapped).collect();
        let own = Vec::from_iter(faces.iter().map(inlet_of).collect::<BTreeSet<_>>());
        // By region, and then by boundary.
        let inlets = Vec::from_iter(BTreeSet::from_iter(self.ranks().pool(own)));

        let mut forecast = Forecast::new(self);
        let changes = std::iter::from_fn(|| forecast.next_period(self))
            .take_while(|period| period.start < problem.schedule.end.unwrap_or(1.0));
        let times = changes
            .take(100 * TIMES)
            .filter(|period| period.change > 0.0)
            .map(|period| period.end)
            .take(TIMES);
        for time in [0.0].into_iter().chain(times).take_while(|_| !inlets.is_empty()) {
            // What enters by each inlet, and what would if its velocity were normal to it.
            let mut flows = vec![[0.0; 2]; inlets.len()];
            for face @ &(cell, slot, boundary) in &faces {
                let (condition, unit) =
                    (&problem.conditions[boundary], mesh.face_normal(cell, slot).normalize());
                let samples = mesh.face_samples(cell, slot);
                let velocity: DVec3 = samples
                    .map(|sample| condition.velocity_at(sample.point, unit, time) * sample.weight)
                    .sum();
                let (normal, [net, gross]) = (
                    mesh.face_normal(cell, slot),
                    &mut flows[inlets.partition_point(|inlet| *inlet < inlet_of(face))],
                );
                *net -= velocity.dot(normal);
                *gross += velocity.abs().element_sum() * normal.length();
            }
            self.ranks().add_up(flows.as_flattened_mut());
            let mut by_region: BTreeMap<u32, Vec<(usize, [f64; 2])>> = BTreeMap::new();
            inlets.iter().zip(flows).for_each(|(&[region, boundary], flow)| {
                by_region.entry(region).or_default().push((boundary as usize, flow))
            });
            by_region.values().try_for_each(|inlets| self.check_region(inlets, time))?;
        }
        Ok(())
    }

    fn check_region(&self, inlets: &[(usize, [f64; 2])], time: f64) -> Result<()> {
        let [net, gross] = [0, 1].map(|part| inlets.iter().map(|inlet| inlet.1[part]).sum::<f64>());
        let largest = inlets.iter().max_by(|a, b| (a.1[0] * net).total_cmp(&(b.1[0] * net)));
        let Some(&(boundary, _)) = largest.filter(|_| net.abs() > TOLERANCE * gross) else {
            return Ok(());
        };
        let (name, condition) =
            (&self.mesh().boundaries[boundary].name, &self.problem.conditions[boundary]);
        let key = &condition.inward_speed.as_ref().unwrap_or_else(|| &condition.velocity[0]).key;
        let part = if self.regions.count > 1 {
            " its part of the mesh, which no face joins to an outflow"
        } else {
            ""
        };
        let message = format!(
            "at t = {time} a net volume of {net:.3e} flows in per unit time, by the inflow `{name}`, and cannot leave{part}"
        );
        Err(self
            .problem
            .error(key, message)
            .cure("make a boundary of that part an \"outflow\", or balance the inflows"))
    }
}
