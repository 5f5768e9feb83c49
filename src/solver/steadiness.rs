//! How near local steps have come to the steady state, and where they have not.

use super::Solver;
use super::convergence::Verdict;
use super::monitors::change_weights;
use super::writer::next_state;
use crate::discrete::Discretization;
use crate::discrete::fields::{Component, Place};
use crate::error::Result;

impl Solver {
    /// Over the largest that it has been. These are all None without local steps.
    pub fn residual(&self) -> Option<f64> {
        self.local.map(|(_, convergence)| convergence.residual())
    }

    pub fn verdict(&self, grid: &Discretization) -> Option<Verdict> {
        Some(self.local?.1.verdict(self.steps, grid.problem.schedule.residual?, self.rounding))
    }

    pub fn renew_convergence(&mut self) {
        self.local =
            self.local.map(|(controls, convergence)| (controls, convergence.renewed(self.steps)));
    }

    /// The field and the cell that the last step has changed most, in words. All ranks must ask.
    pub fn most_restless(&mut self, grid: &Discretization) -> Result<Option<String>> {
        let Some(local) = &grid.local else { return Ok(None) };
        let (new, old) =
            (self.read_state()?, self.runner.backend.read_state(next_state(self.state))?);
        let (weights, mesh) = (change_weights(grid, local.speed), grid.mesh());
        let change = |index: usize| weights[index] * (new[index] - old[index]).powi(2);
        let in_cell = |component: &Component, cell: usize| match component.field.place {
            Place::Faces => {
                let faces = mesh
                    .slots(cell)
                    .map(|slot| change(component.offset + grid.numbering.face(cell, slot)));
                faces.fold(0.0, f64::max) * mesh.whole.faces as f64
            }
            _ => change(component.offset + cell) * mesh.whole.cells() as f64,
        };
        let components = grid.components();
        let all = components.iter().flat_map(|component| {
            mesh.own_cells().map(move |cell| (in_cell(component, cell), component, cell))
        });
        let most = all.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|most| most.0 > 0.0);
        let (_, finder) = grid.ranks().greatest(most.map_or(0.0, |most| most.0));
        Ok(grid.ranks().tell(finder, || {
            most.map(|(_, component, cell)| {
                format!("`{}` changes most, in {}", component.field.name, mesh.describe_cell(cell))
            })
        }))
    }
}
