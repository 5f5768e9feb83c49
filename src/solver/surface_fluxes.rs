//! The scalars and the temperature on the faces of a boundary, and their fluxes into the fluid per area.

use crate::case::Formula;
use crate::discrete::Discretization;
use crate::discrete::conduction::Conduction;

/// A state, with the boundary values of its time.
struct Sampler<'a> {
    grid: &'a Discretization,
    state: &'a [f64],
    given: Vec<f64>,
    time: f64,
}

/// The faces are those of `SampledSurface`. All ranks must ask.
pub fn columns(
    grid: &Discretization,
    state: &[f64],
    time: f64,
    faces: &[Option<(usize, usize)>],
) -> Vec<(String, Vec<f64>)> {
    let (sampler, mut columns) =
        (Sampler { grid, state, given: grid.forcing.at(time), time }, Vec::new());
    let mut add = |names: [String; 2], of_face: &dyn Fn(usize, usize) -> [f64; 2]| {
        let mut pairs: Vec<_> = faces
            .iter()
            .map(|face| face.map_or([0.0; 2], |(cell, slot)| of_face(cell, slot)))
            .collect();
        grid.ranks().add_up(pairs.as_flattened_mut());
        columns.extend(
            names
                .into_iter()
                .enumerate()
                .map(|(column, name)| (name, pairs.iter().map(|pair| pair[column]).collect())),
        );
    };
    for (index, scalar) in grid.problem.scalars.iter().enumerate() {
        add([scalar.name.clone(), format!("{}_flux", scalar.name)], &|cell, slot| {
            sampler.scalar(index, cell, slot)
        });
    }
    if grid.problem.output.has_temperature() {
        add(["temperature", "wall_heat_flux"].map(String::from), &|cell, slot| {
            sampler.heat(cell, slot)
        });
    }
    columns
}

impl Sampler<'_> {
    /// Its flux has what the flow brings in too.
    fn scalar(&self, index: usize, cell: usize, slot: usize) -> [f64; 2] {
        let (Self { grid, state, .. }, layout) = (self, &self.grid.layout);
        let (scalar, conduction) =
            (&grid.problem.scalars[index], Conduction::of_scalar(grid, index));
        let (values, densities) = (&state[layout.scalar(index)..], &state[layout.density()..]);
        let factor =
            densities[cell] * self.ratio(&scalar.diffusivity, scalar.reference_diffusivity, cell);
        let diffused =
            self.inflow(conduction, (cell, slot), factor, &|cell| values[cell] - scalar.level);

        let face = grid.numbering.face(cell, slot);
        let speed = grid.face_velocity(state, face).dot(grid.normal(cell, slot).normalize());
        let upwind =
            if speed > 0.0 { cell } else { layout.first_ghost + face - layout.first_boundary_face };
        let is_open = grid.boundary[face - layout.first_boundary_face].kind.is_open();
        let carried = if is_open { -speed * densities[upwind] * values[upwind] } else { 0.0 };
        let value = match conduction.given_value(cell, slot) {
            Some(place) => scalar.level + self.given[place],
            None if is_open => values[upwind],
            None => values[cell] + self.rise(conduction, (cell, slot), factor),
        };
        [value, diffused + carried]
    }

    fn heat(&self, cell: usize, slot: usize) -> [f64; 2] {
        let (Self { grid, state, .. }, fluid) = (self, &self.grid.problem.fluid);
        let theta = |cell: usize| {
            state[grid.layout.pressure() + cell] / state[grid.layout.density() + cell]
        };
        let turbulent =
            grid.problem.turbulence.as_ref().map(|model| model.conductive_viscosity.clone());
        let (conduction, factor) = (
            Conduction::of_heat(grid),
            self.ratio(&turbulent.or(fluid.varying_viscosity.clone()), fluid.viscosity, cell),
        );
        let inside =
            (theta(cell) + self.rise(conduction, (cell, slot), factor)) / fluid.gas_constant;
        [
            conduction.given_value(cell, slot).map_or(inside, |place| self.given[place]),
            self.inflow(conduction, (cell, slot), factor, &theta) / (grid.constants.gamma - 1.0),
        ]
    }

    fn ratio(&self, formula: &Option<Formula>, reference: f64, cell: usize) -> f64 {
        formula.as_ref().map_or(1.0, |formula| {
            self.grid.coefficient(formula, self.state, cell, self.time).max(0.0) / reference
        })
    }

    fn given_inflow(&self, conduction: Conduction, (cell, slot): (usize, usize)) -> f64 {
        conduction.given_flux(cell, slot).map_or(0.0, |(place, weight)| weight * self.given[place])
    }

    /// By diffusion, per area. `factor` is that on the conductivity.
    fn inflow(
        &self,
        conduction: Conduction,
        (cell, slot): (usize, usize),
        factor: f64,
        field: &dyn Fn(usize) -> f64,
    ) -> f64 {
        let mut entries = Vec::new();
        conduction.add_flux(cell, slot, &mut entries);
        let value = |column: usize| {
            column
                .checked_sub(self.grid.layout.cells)
                .map_or_else(|| field(column), |place| self.given[place])
        };
        let outflow: f64 = entries.into_iter().map(|(column, weight)| weight * value(column)).sum();
        (self.given_inflow(conduction, (cell, slot)) - factor * outflow)
            / self.grid.normal(cell, slot).length()
    }

    /// From a cell to its face, where that is given a flux.
    fn rise(&self, conduction: Conduction, (cell, slot): (usize, usize), factor: f64) -> f64 {
        let conductance = factor * conduction.open_conductance(cell, slot);
        if conductance > 0.0 {
            self.given_inflow(conduction, (cell, slot)) / conductance
        } else {
            0.0
        }
    }
}
