//! The momentum that viscosity takes out of each half dual cell.

use super::writer::Writer;
use crate::discrete::Discretization;
use crate::discrete::linear::{Matrix, Program, Span, Term};

#[derive(Clone, Copy)]
pub struct ViscousStress {
    elements: Weighted,
    penalties: [Option<Penalty>; 2],
    /// Only for explicit steps.
    exit_shear: Option<Weighted>,
    outflow: Span,
}

/// A matrix whose rows are weighted by a varying viscosity.
#[derive(Clone, Copy)]
struct Weighted {
    matrix: Matrix,
    /// The matrix that finds the weights from the cells' viscosity ratios, and its result.
    weights: Option<(Matrix, Span)>,
}

/// The factors of one of `discrete/penalty.rs`.
#[derive(Clone, Copy)]
struct Penalty {
    jumps: Weighted,
    force: Matrix,
    values: Span,
}

impl Weighted {
    fn of(self, velocity: Span) -> Term {
        let product = self.matrix.of(velocity);
        self.weights.map_or(product, |(_, weights)| product.weighted(weights))
    }
}

impl ViscousStress {
    pub fn new(program: &mut Program, grid: &Discretization) -> Self {
        let varies = grid.problem.fluid.varying_viscosity.is_some();
        let mut penalties = [None; _];
        for (place, penalty) in penalties.iter_mut().zip(grid.penalties()) {
            let weights = varies
                .then(|| (program.matrix(&penalty.to_jumps), program.vector(penalty.jumps.rows())));
            let [jumps, force] = penalty.factors(varies);
            *place = Some(Penalty {
                jumps: Weighted { matrix: program.matrix(&jumps), weights },
                force: program.matrix(&force),
                values: program.vector(jumps.rows()),
            });
        }
        let length = grid.outflow().length;
        let weights =
            varies.then(|| (program.matrix(&grid.cell_to_half_faces()), program.vector(length)));
        let is_explicit = !grid.problem.scheme.implicit_diffusion;
        let exit_shear = is_explicit.then(|| grid.exit_shear()).flatten();
        Self {
            exit_shear: exit_shear
                .map(|shear| Weighted { matrix: program.matrix(&shear), weights }),
            elements: Weighted { matrix: program.matrix(&grid.viscous_outflow()), weights },
            penalties,
            outflow: program.vector(length),
        }
    }

    /// `ratio` is each cell's viscosity over the reference.
    pub fn update(&self, writer: &mut Writer, ratio: Span) {
        let parts =
            self.penalties.iter().flatten().map(|penalty| penalty.jumps).chain([self.elements]);
        parts
            .filter_map(|part| part.weights)
            .for_each(|(spread, weights)| writer.assign(weights, &[spread.of(ratio)]));
    }

    /// The next call overwrites the result.
    pub fn outflow(&self, writer: &mut Writer, velocity: Span) -> Span {
        let mut terms = vec![self.elements.of(velocity)];
        for Penalty { jumps, force, values } in self.penalties.into_iter().flatten() {
            writer.assign(values, &[jumps.of(velocity)]);
            terms.push(force.of(values));
        }
        writer.assign(self.outflow, &terms);
        self.outflow
    }

    /// Makes it a part of H, and returns it. The shear on the exits is an outer force, and makes no heat.
    pub fn add_to_fluxes(
        &self,
        writer: &mut Writer,
        grid: &Discretization,
        velocity: Span,
    ) -> Span {
        let viscous = self.outflow(writer, velocity);
        let mut terms = vec![grid.outflow().term(), viscous.term()];
        terms.extend(self.exit_shear.map(|shear| shear.of(velocity)));
        writer.assign(grid.outflow(), &terms);
        viscous
    }
}
