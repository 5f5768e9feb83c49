//! Boundary values and body forces. Those that change in time are evaluated again by a kernel.

use glam::DVec3;

use super::constants::Constants;
use super::layout::Layout;
use super::layout::scalar_condition::{DEPARTURE, ENTERS, FLUX, LEVEL};
use super::numbering::Numbering;
use super::{check_value, face_mean, gravity};
use crate::case::scalars::ScalarCondition;
use crate::case::{Formula, Problem};
use crate::error::Result;
use crate::expr::{Expr, FIRST_INPUT};
use crate::mesh::Sample;

#[derive(Clone, Default)]
pub struct Forcing {
    /// The prescribed buffer at time zero.
    pub initial: Vec<f64>,
    /// In the time, and in the parts of their formulas that depend on the place.
    pub expressions: Vec<Expr>,
    pub unsteady: Vec<UnsteadyValue>,
    /// The weight of each, and then the values of those parts.
    pub samples: Vec<f64>,
}

/// One entry of the prescribed buffer: the weighted sum of an expression over some samples.
#[derive(Clone, Copy)]
pub struct UnsteadyValue {
    pub destination: u32,
    pub expression: u32,
    pub first_sample: u32,
    pub sample_count: u32,
    /// The values of one sample.
    pub sample_length: u32,
}

/// The number of an expression, and the parts that its samples give.
type Registered = Option<(u32, Vec<Expr>)>;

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
            // A wall's temperature takes the place of a density, and its heat flux that of a pressure.
            let pair = [
                condition.density.as_ref().or(condition.temperature.as_ref()),
                condition.pressure.as_ref().or(condition.heat_flux.as_ref()),
            ];
            let formulas = pair.into_iter().chain(condition.velocity.iter().map(Some));
            // Each with the place of the first boundary face's value, and the step to the next face's.
            let mut columns: Vec<_> = formulas
                .enumerate()
                .map(|(offset, formula)| (formula.cloned(), offset, layout.prescribed(1)))
                .collect();
            for (number, scalar) in problem.scalars.iter().enumerate() {
                let ScalarCondition { value, flux } = condition.scalar(number);
                let departure = value.as_ref().map(|Formula { expr, key }| Formula {
                    expr: Expr::compose(
                        "value - level",
                        &[("value", expr), ("level", &Expr::constant(scalar.level))],
                    ),
                    key: key.clone(),
                });
                let enters = f64::from(value.is_some() && condition.kind.is_open());
                faces.iter().for_each(|face| {
                    forcing.initial[layout.scalar_condition(number, ENTERS) + face.0] = enters
                });
                columns.push((departure, layout.scalar_condition(number, DEPARTURE), 1));
                columns.push((flux.clone(), layout.scalar_condition(number, FLUX), 1));
            }
            for (formula, first, stride) in &columns {
                let Some(formula) = formula else { continue };
                let expression = &forcing.register(formula);
                for &(index, ((cell, slot), _)) in faces {
                    let value = face_mean(formula, problem, (cell, slot), 0.0);
                    let value = check_value(problem, formula, value, || {
                        problem.on_bed(mesh.face_centre(cell, slot), cell)
                    })?;
                    forcing.set(
                        first + index * stride,
                        value,
                        expression,
                        problem.face_samples(cell, slot),
                    );
                }
            }
            let Some(speed) = &condition.inward_speed else { continue };
            let expression = &forcing.register(speed);
            for &(index, ((cell, slot), _)) in faces {
                let value = face_mean(speed, problem, (cell, slot), 0.0);
                let value = check_value(problem, speed, value, || {
                    problem.on_bed(mesh.face_centre(cell, slot), cell)
                })?;
                for axis in 0..layout.dimension {
                    let share = -mesh.face_normal(cell, slot).normalize()[axis];
                    let samples = problem
                        .face_samples(cell, slot)
                        .map(|sample| Sample { weight: sample.weight * share, ..sample });
                    forcing.set(
                        layout.prescribed(index) + 2 + axis,
                        value * share,
                        expression,
                        samples,
                    );
                }
            }
        }
        for (number, scalar) in problem.scalars.iter().enumerate() {
            forcing.initial[layout.scalar_condition(number, LEVEL)] = scalar.level;
        }
        for (axis, formula) in problem.acceleration.iter().enumerate() {
            let expression = &forcing.register(formula);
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

    pub fn value(&self, entry: &UnsteadyValue, time: f64) -> f64 {
        let expression = &self.expressions[entry.expression as usize];
        let samples =
            self.samples[entry.first_sample as usize..].chunks(entry.sample_length as usize);
        let term =
            |sample: &[f64]| sample[0] * expression.eval_with(DVec3::ZERO, time, &sample[1..]);
        samples.take(entry.sample_count as usize).map(term).sum()
    }

    /// The prescribed buffer at that time.
    pub fn at(&self, time: f64) -> Vec<f64> {
        let mut values = self.initial.clone();
        self.unsteady
            .iter()
            .for_each(|entry| values[entry.destination as usize] = self.value(entry, time));
        values
    }

    /// Nothing, unless it depends on time.
    fn register(&mut self, formula: &Formula) -> Registered {
        formula.expr.depends_on_time().then(|| {
            let (expression, parts) = formula.expr.hoisted(FIRST_INPUT);
            self.expressions.push(expression);
            (self.expressions.len() as u32 - 1, parts)
        })
    }

    fn set(
        &mut self,
        destination: usize,
        value: f64,
        expression: &Registered,
        samples: impl IntoIterator<Item = Sample>,
    ) {
        self.initial[destination] = value;
        let Some((expression, parts)) = expression else { return };
        let (first_sample, sample_length) = (self.samples.len() as u32, 1 + parts.len() as u32);
        for Sample { point, weight } in samples {
            self.samples.push(weight);
            self.samples.extend(parts.iter().map(|part| part.eval(point, 0.0)));
        }
        self.unsteady.push(UnsteadyValue {
            destination: destination as u32,
            expression: *expression,
            first_sample,
            sample_count: (self.samples.len() as u32 - first_sample) / sample_length,
            sample_length,
        });
    }
}
