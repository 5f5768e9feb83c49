//! The forces on the dual cells of incompressible flow.

use super::backend::Kernel;
use super::momentum_system::MomentumSystem;
use super::writer::Writer;
use crate::discrete::Discretization;
use crate::discrete::linear::Home::Target;
use crate::discrete::linear::{Matrix, Program, Span, Term};
use crate::discrete::sparse::{Sparse, scaled, transposed};

pub struct Forces {
    /// What they are divided by.
    unit: f64,
    pub given_velocity: Matrix,
    pub gradient: Matrix,
    resting: Span,
    weight: Span,
    ghost_pressure: Matrix,
    given_pressure: Matrix,
    outflow: Matrix,
}

impl Forces {
    pub fn new(program: &mut Program, grid: &Discretization, unit: f64) -> Self {
        let hydrostatic = grid.hydrostatic();
        let [resting, weight] =
            [&hydrostatic.cells, &grid.weight(&hydrostatic)].map(|values| program.constant(values));
        let mut matrix = |matrix: Sparse, factor: f64| program.matrix(&scaled(matrix, factor));
        let (given_velocity, ghost_pressure) =
            (matrix(grid.given_velocity(), 1.0), matrix(grid.ghost_pressure(), 1.0));
        let [outflow, gradient, given_pressure] =
            [grid.to_faces(), transposed(&grid.divergence()), grid.given_pressure()]
                .map(|force| matrix(force, unit.recip()));
        Self {
            unit,
            given_velocity,
            gradient,
            resting,
            weight,
            ghost_pressure,
            given_pressure,
            outflow,
        }
    }

    /// Gives the target the pressure that the exchange is to act on, with its ghosts.
    pub fn set_pressure(&self, writer: &mut Writer, grid: &Discretization, pressure: &[Term]) {
        writer.assign(grid.pressure(Target), &[pressure, &[-self.resting.term()]].concat());
        let ghosts = grid
            .state(Target)
            .part(grid.layout.pressure() + grid.layout.first_ghost, grid.layout.boundary_faces());
        let buoyant = (grid.constants.has_heads).then(|| {
            writer.program.matrix(&grid.buoyant_ghost_pressure()).of(grid.buoyancy(Target))
        });
        writer.assign(
            ghosts,
            &Vec::from_iter(
                buoyant.into_iter().chain([self.ghost_pressure.of(grid.pressure(Target))]),
            ),
        );
    }

    /// The convection is that of the source. The velocities are those of [`MomentumSystem::force`].
    pub fn sum(
        &self,
        writer: &mut Writer,
        grid: &Discretization,
        system: &MomentumSystem,
        [guess, old]: [Span; 2],
        pressure: Span,
    ) -> Span {
        // The density has no slopes.
        if grid.layout.has_velocity_bounds()
            || grid.layout.has_gradients()
            || grid.constants.is_local && grid.layout.has_slopes()
        {
            writer.launch(&[Kernel::Slopes]);
        }
        writer.launch(&[Kernel::Convection]);
        let viscous = system.force(writer, guess, old);
        let inviscid = [
            self.gradient.of(pressure),
            -self.given_pressure.of(grid.boundary_values()),
            self.weight.term().scaled(self.unit.recip()),
            -self.outflow.of(grid.outflow()),
        ];
        writer.define(&[&inviscid[..], &viscous].concat())
    }
}
