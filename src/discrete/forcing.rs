//! Boundary values and body forces. Those that change in time are evaluated again by a kernel.

use std::sync::Arc;

use super::constants::Constants;
use super::layout::Layout;
use super::numbering::Numbering;
use super::{check_value, face_mean, gravity};
use crate::case::{Formula, Problem};
use crate::error::Result;
use crate::expr::{Expr, Table};
use crate::mesh::Sample;

#[derive(Clone, Default)]
pub struct Forcing {
    /// The prescribed buffer at time zero.
    pub initial: Vec<f64>,
    pub expressions: Vec<Expr>,
    pub unsteady: Vec<UnsteadyValue>,
    pub samples: Vec<Sample>,
}

/// One entry of the prescribed buffer: the weighted sum of an expression over some samples.
#[derive(Clone, Copy)]
pub struct UnsteadyValue {
    pub destination: u32,
    pub expression: u32,
    pub first_sample: u32,
    pub sample_count: u32,
}

impl Forcing {
    pub(super) fn new(
        problem: &Problem,
        numbering: &Numbering,
        layout: &Layout,
        constants: &Constants,
    ) -> Result<Self> {
        let mesh = &problem.mesh;
        let length =
            layout.acceleration(usize::from(constants.has_acceleration) * layout.dimension);
        let mut forcing = Self { initial: vec![0.0; length], ..Self::default() };

        let outer: Vec<_> = numbering.boundary_faces(mesh).enumerate().collect();
        for faces in outer.chunk_by(|(_, a), (_, b)| a.1 == b.1) {
            let (_, (_, boundary)) = faces[0];
            let condition = &problem.conditions[boundary];
            // A wall's temperature takes the place of a density.
            let scalars = [
                condition.density.as_ref().or(condition.temperature.as_ref()),
                condition.pressure.as_ref(),
            ];
            let formulas = scalars.into_iter().chain(condition.velocity.iter().map(Some));
            for (offset, formula) in formulas.enumerate() {
                let Some(formula) = formula else { continue };
                let expression = forcing.register(formula);
                for &(index, ((cell, slot), _)) in faces {
                    let value = face_mean(formula, mesh, (cell, slot), 0.0);
                    let value =
                        check_value(problem, formula, value, || mesh.face_centre(cell, slot))?;
                    forcing.set(
                        layout.prescribed(index) + offset,
                        value,
                        expression,
                        mesh.face_samples(cell, slot),
                    );
                }
            }
        }
        for (axis, formula) in problem.acceleration.iter().enumerate() {
            let expression = forcing.register(formula);
            for face in 0..layout.faces {
                let (cell, slot) = numbering.owner(face);
                let point = mesh.face_centre(cell, slot);
                let value = check_value(problem, formula, formula.expr.eval(point, 0.0), || point)?;
                if constants.has_acceleration && !constants.gravity_axes[axis] {
                    forcing.set(
                        layout.acceleration(axis) + face,
                        value,
                        expression,
                        [Sample { point, weight: 1.0 }],
                    );
                }
            }
        }
        if constants.has_heads {
            forcing.initial[layout.head(0)..layout.acceleration(0)].copy_from_slice(
                &gravity::heads(problem, constants.gravity_axes, layout.cell_stride),
            );
        }
        Ok(forcing)
    }

    /// Those that the expressions read, each once.
    pub fn tables(&self) -> Vec<&Arc<Table>> {
        let mut tables: Vec<_> = self.expressions.iter().flat_map(Expr::tables).collect();
        tables.sort_by_key(|table| &table.name);
        tables.dedup_by_key(|table| &table.name);
        tables
    }

    /// The number of a formula that depends on time.
    fn register(&mut self, formula: &Formula) -> Option<u32> {
        formula.expr.depends_on_time().then(|| {
            self.expressions.push(formula.expr.clone());
            self.expressions.len() as u32 - 1
        })
    }

    fn set(
        &mut self,
        destination: usize,
        value: f64,
        expression: Option<u32>,
        samples: impl IntoIterator<Item = Sample>,
    ) {
        self.initial[destination] = value;
        let Some(expression) = expression else { return };
        let first_sample = self.samples.len() as u32;
        self.samples.extend(samples);
        self.unsteady.push(UnsteadyValue {
            destination: destination as u32,
            expression,
            first_sample,
            sample_count: self.samples.len() as u32 - first_sample,
        });
    }
}
