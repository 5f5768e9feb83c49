//! The projection: the impulse of pressure that makes a velocity solenoidal.

use super::cg::{self, System};
use super::cycle::Cycle;
use super::writer::{Tasks, Writer};
use crate::discrete::Discretization;
use crate::discrete::linear::Home::Target;
use crate::discrete::linear::{Matrix, Span};
use crate::discrete::sparse::{Sparse, diagonal, diagonal_of, row, scaled, transposed};

pub struct Projected {
    /// The volume that each cell lacked, and the impulse of pressure that brings it.
    pub shortfall: Span,
    pub impulse: Span,
    /// Finds both for the target's velocity.
    pub solve: Tasks,
}

pub struct Projection {
    pub divergence: Matrix,
    /// M⁻¹ P Dᵀ: the velocity that an impulse of pressure gives.
    pub response: Matrix,
    laplacian: Matrix,
    /// Gives each cell's sum of squared fluxes from the squared velocities.
    pub gross_flux: Matrix,
    cycle: Cycle,
    pub unit_area: f64,
    /// In a gas: the divergence that the velocity is to have.
    pub expansion: Option<Span>,
}

impl Projection {
    /// `leak` is the speed at which a far field lets gas out, for a unit impulse, from the unit of area.
    pub fn new(
        writer: &mut Writer,
        grid: &Discretization,
        masses: &[f64],
        leak: impl Fn(f64) -> f64,
    ) -> Self {
        let divergence = grid.divergence();
        let sum = |of_entry: fn(f64) -> f64| {
            grid.mesh()
                .sum_over_cells(|cell| row(&divergence, cell).map(|entry| of_entry(entry.1)).sum())
        };
        let (total_area, entries) = (sum(f64::abs), sum(|_| 1.0));
        let unit_area = if total_area > 0.0 { total_area / entries } else { 1.0 };
        let divergence = scaled(divergence, unit_area.recip());
        let response = &mobility(grid, masses) * &transposed(&divergence);
        let mut laplacian = tied_down(grid, &divergence * &response);
        if !grid.constants.is_incompressible {
            laplacian =
                &laplacian + &scaled(diagonal(&grid.far_areas()), leak(unit_area) / unit_area);
        }
        let program = &mut writer.program;
        Self {
            gross_flux: program.matrix(&divergence.map(|value| value * value)),
            divergence: program.matrix(&divergence),
            response: program.matrix(&response),
            laplacian: program.matrix(&laplacian),
            cycle: Cycle::new(program, laplacian, &grid.halos.cells, None),
            unit_area,
            expansion: (!grid.constants.is_incompressible)
                .then(|| program.vector(grid.layout.cells)),
        }
    }

    /// Makes the target's velocity solenoidal. It may leave that `share` of its divergence.
    pub fn apply(
        &self,
        writer: &mut Writer,
        grid: &Discretization,
        name: &'static str,
        share: Option<f64>,
    ) -> Projected {
        let velocity = grid.velocity(Target);
        let ([shortfall, impulse], solve) =
            writer.keeping(|writer| self.solve(writer, grid, name, velocity, share));
        writer.assign(velocity, &[velocity.term(), self.response.of(impulse)]);
        Projected { shortfall, impulse, solve }
    }

    /// They turn the shortfall into the rotational update of the pressure, −μ div u. `ratio` is that of a viscosity that varies.
    pub fn rotational_weights(
        &self,
        writer: &mut Writer,
        grid: &Discretization,
        ratio: Option<Span>,
    ) -> Span {
        let viscosity = grid.problem.fluid.viscosity * (1.0 + grid.constants.stress.transpose);
        let per_volume: Vec<f64> =
            grid.mesh().volumes.iter().map(|volume| viscosity * self.unit_area / volume).collect();
        let per_volume = writer.program.constant(&per_volume);
        ratio.map_or(per_volume, |ratio| writer.define(&[ratio.by(per_volume)]))
    }

    /// Adds to the target's pressure what bears as much as it can of `force` times a cell field.
    pub fn bear(
        &self,
        writer: &mut Writer,
        grid: &Discretization,
        masses: &[f64],
        force: &Sparse,
        field: Span,
    ) {
        let response = &mobility(grid, masses) * force;
        let response = writer.program.matrix(&response.map(|value| value / self.unit_area));
        let (push, pressure) = (writer.define(&[response.of(field)]), grid.pressure(Target));
        let [_, rise] = self.solve(writer, grid, "initial_pressure", push, None);
        writer.assign(pressure, &[pressure.term(), rise.term()]);
    }

    fn solve(
        &self,
        writer: &mut Writer,
        grid: &Discretization,
        name: &str,
        velocity: Span,
        share: Option<f64>,
    ) -> [Span; 2] {
        let is_singular = grid.regions.is_one_and_sealed();
        let shortfall = writer.define(&Vec::from_iter(
            [-self.divergence.of(velocity)].into_iter().chain(self.expansion.map(Span::term)),
        ));
        if is_singular {
            remove_mean(writer, grid, shortfall, &vec![1.0; shortfall.length]);
        }
        let squares = writer.define(&[velocity.by(velocity)]);
        let system = System {
            name,
            operator: &|_, impulse| vec![self.laplacian.of(impulse)],
            precondition: &|writer, residual, out| self.cycle.apply(writer, 0, residual, out),
            scale: self.gross_flux.of(squares),
            allowance: share.map(|share| shortfall.by(shortfall).scaled(share.powi(2))),
            singular_rows: is_singular.then(|| grid.mesh().whole.cells()),
        };
        let impulse = writer.program.vector(shortfall.length);
        cg::solve(writer, &system, shortfall, impulse);
        if is_singular {
            // It is the next step's guess, so its level would drift and eat its digits.
            remove_mean(writer, grid, impulse, &vec![1.0; shortfall.length]);
        }
        [shortfall, impulse]
    }
}

/// Those of the dual cells' capacities, over their mean; and that mean.
pub fn dual_masses(grid: &Discretization) -> (Vec<f64>, f64) {
    let density = grid.mean_density();
    let dual_mass = grid.dual_mass();
    let masses: Vec<f64> = (0..dual_mass.rows())
        .map(|index| density * row(&dual_mass, index).map(|entry| entry.1).sum::<f64>())
        .collect();
    let unit_mass = grid.halos.velocity.mean(&masses);
    (masses.iter().map(|mass| mass / unit_mass).collect(), unit_mass)
}

/// M⁻¹ P.
fn mobility(grid: &Discretization, masses: &[f64]) -> Sparse {
    let mut matrix = grid.free_part();
    for (mut row, &mass) in matrix.outer_iterator_mut().zip(masses) {
        row.map_inplace(|value| if mass > 0.0 { mass.recip() * value } else { 0.0 });
    }
    matrix
}

/// Holds the impulse at zero in one cell of each sealed region, unless that is the whole mesh.
fn tied_down(grid: &Discretization, laplacian: Sparse) -> Sparse {
    let regions = &grid.regions;
    if regions.sealed.is_empty() || regions.is_one_and_sealed() {
        return laplacian;
    }
    let tie = |(entry, number): (f64, u32)| {
        if regions.sealed.contains(&number) { entry.max(1.0) } else { 0.0 }
    };
    &laplacian
        + &diagonal(
            &diagonal_of(&laplacian)
                .into_iter()
                .zip(grid.mesh().cell_numbers())
                .map(tie)
                .collect::<Vec<_>>(),
        )
}

pub fn remove_mean(writer: &mut Writer, grid: &Discretization, field: Span, weights: &[f64]) {
    let total = grid.halos.cells.sum(weights);
    let (weights, ones) =
        (writer.program.constant(weights), writer.program.constant(&vec![1.0; field.length]));
    let mean = writer.sum(&[field.by(weights).scaled(total.recip())]);
    writer.assign(field, &[field.term(), -ones.term().times(mean)]);
}
