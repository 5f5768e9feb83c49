//! Incompressible flow with no outflow has a solution only if its inflows add up to nothing.

use super::{Discretization, face_mean};
use crate::case::boundary::Kind;
use crate::error::Result;

/// Quadrature leaves a small imbalance, which the projection spreads over the cells.
const TOLERANCE: f64 = 1e-3;
const TIMES: usize = 16;

impl Discretization {
    pub(super) fn check_inflow_balance(&self) -> Result<()> {
        if !self.is_enclosed {
            return Ok(());
        }
        let (problem, mesh) = (&self.problem, self.mesh());
        let end = problem.schedule.end.unwrap_or(1.0);
        let times = if self.ranks().any(!self.forcing.unsteady.is_empty()) { TIMES } else { 1 };
        let inflows = problem.conditions.iter().filter(|condition| condition.kind == Kind::Inflow);
        let key =
            inflows.flat_map(|inflow| &inflow.velocity).next_back().map(|formula| &formula.key);
        for time in (0..times).map(|index| end * (index as f64 / TIMES as f64).powi(2)) {
            let (mut net, mut gross) = (0.0, 0.0);
            for (cell, slot, boundary) in mesh
                .own_boundary_faces()
                .filter(|face| problem.conditions[face.2].kind == Kind::Inflow)
            {
                let (velocity, normal) =
                    (&problem.conditions[boundary].velocity, mesh.face_normal(cell, slot));
                for (axis, formula) in velocity.iter().enumerate() {
                    let mean = face_mean(formula, mesh, (cell, slot), time);
                    net -= mean * normal[axis];
                    gross += mean.abs() * normal.length();
                }
            }
            let [net, gross] = self.ranks().sums([net, gross]);
            if let Some(key) = key.filter(|_| f64::abs(net) > TOLERANCE * gross) {
                let message = format!(
                    "at t = {time} a net volume of {net:.3e} flows in per unit time, and cannot leave"
                );
                return Err(problem
                    .error(key, message)
                    .cure("make a boundary an \"outflow\", or balance the inflows"));
            }
        }
        Ok(())
    }
}
