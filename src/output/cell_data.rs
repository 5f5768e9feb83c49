//! The arrays that are written for a state.

use glam::{DMat3, DVec3};

use super::fields::{as_given, vorticity};
use super::stream_function::stream_function;
use crate::case::quantity::Quantity;
use crate::discrete::fields::{Field, Place};
use crate::discrete::{Discretization, gradient};
use crate::mesh::Mesh;
use crate::solver::averages::Moments;

pub const MEAN_VELOCITY: &str = "velocity_mean";

pub struct Array {
    pub name: String,
    /// One or three.
    pub components: usize,
    pub values: Vec<f64>,
}

impl Array {
    fn new(name: &str, components: usize, values: Vec<f64>) -> Self {
        Self { name: name.to_owned(), components, values }
    }

    /// What a picture of that quantity shows in each cell.
    pub fn to_scalar(&self, quantity: Quantity, dimension: usize) -> Vec<f64> {
        let scalar = |values: &[f64]| match (quantity, values) {
            (Quantity::Vorticity, &[_, _, z]) if dimension == 2 => z,
            (Quantity::Velocity, _) | (_, &[_]) => values[0],
            _ => DVec3::from_slice(values).length(),
        };
        self.values.chunks_exact(self.components).map(scalar).collect()
    }
}

pub struct CellData {
    /// Of the own cells, in the order in which they were given.
    pub on_cells: Vec<Array>,
    pub on_nodes: Vec<Array>,
}

impl CellData {
    pub fn new(grid: &Discretization, state: &[f64]) -> Self {
        let mesh = grid.mesh();
        let vectors = |of_cell: &dyn Fn(usize) -> DVec3| {
            as_given(mesh, |cell| of_cell(cell).to_array()).into_flattened()
        };
        let array = |field: &Field| match field.place {
            Place::Faces => Array::new(
                &field.name,
                3,
                vectors(&|cell| grid.cell_vector(&state[field.offset..], cell)),
            ),
            _ => Array::new(&field.name, 1, as_given(mesh, |cell| state[field.offset + cell])),
        };
        let mut on_cells: Vec<_> = grid.written_fields().map(array).collect();
        on_cells.push(Array::new("vorticity", 3, vectors(&|cell| vorticity(grid, state, cell))));
        for &quantity in &grid.problem.output.quantities {
            let derive = match quantity {
                Quantity::Mach => mach_number,
                Quantity::Schlieren => density_gradient,
                Quantity::QCriterion => q_criterion,
                Quantity::Temperature => temperature,
                Quantity::EddyViscosity => eddy_viscosity,
                Quantity::Bed => bed,
                Quantity::Level => level,
                _ => continue,
            };
            on_cells.push(Array::new(
                quantity.name(&[]),
                1,
                as_given(mesh, |cell| derive(grid, state, cell)),
            ));
        }
        let psi =
            stream_function(grid, state).map(|values| Array::new("stream_function", 1, values));
        Self { on_cells, on_nodes: psi.into_iter().collect() }
    }

    /// In the order of [`Quantity::FLOOD_MAPS`].
    pub fn add_flood_maps(&mut self, mesh: &Mesh, maps: Option<[Vec<f64>; 3]>) {
        for (quantity, values) in Quantity::FLOOD_MAPS.iter().zip(maps.iter().flatten()) {
            self.on_cells.push(Array::new(
                quantity.name(&[]),
                1,
                as_given(mesh, |cell| values[cell]),
            ));
        }
    }

    pub fn add_averages(&mut self, grid: &Discretization, Moments { mean, variance }: &Moments) {
        let (rms, cells) =
            (variance.iter().map(|square| square.sqrt()).collect(), grid.layout.cells);
        for (suffix, values) in [("mean", mean), ("rms", &rms)] {
            let mut rest = &values[..];
            for field in grid.written_fields() {
                let (stored, written) =
                    if field.place == Place::Faces { (grid.layout.dimension, 3) } else { (1, 1) };
                let own = rest.split_off(..stored * cells).unwrap_or_default();
                let of_cell = |cell: usize| {
                    (0..written)
                        .map(move |axis| own.get(axis * cells + cell).copied().unwrap_or(0.0))
                };
                let given = grid.mesh().cells_as_given().flat_map(of_cell).collect();
                self.on_cells.push(Array::new(&format!("{}_{suffix}", field.name), written, given));
            }
        }
    }

    /// That of the whole mesh, on the root.
    pub fn gathered(mut self, mesh: &Mesh) -> Self {
        let collector = mesh.collector(|_| 1);
        for Array { components, values, .. } in &mut self.on_cells {
            *values = collector.gather(std::mem::take(values), *components);
        }
        self.on_nodes
            .iter_mut()
            .for_each(|array| array.values = mesh.gather_on_nodes(&array.values));
        self
    }

    pub fn find(&self, name: &str) -> Option<&Array> {
        self.on_cells.iter().find(|array| array.name == name)
    }
}

fn temperature(grid: &Discretization, state: &[f64], cell: usize) -> f64 {
    grid.temperature(state[grid.layout.density() + cell], state[grid.layout.pressure() + cell])
}

fn eddy_viscosity(grid: &Discretization, state: &[f64], cell: usize) -> f64 {
    grid.eddy_viscosity_in(state, cell, 0.0)
}

fn bed(grid: &Discretization, _: &[f64], cell: usize) -> f64 {
    grid.problem.site(cell).z
}

fn level(grid: &Discretization, state: &[f64], cell: usize) -> f64 {
    bed(grid, state, cell) + state[grid.layout.density() + cell]
}

/// In shallow water it is the Froude number.
fn mach_number(grid: &Discretization, state: &[f64], cell: usize) -> f64 {
    let (density, pressure) =
        (state[grid.layout.density() + cell], state[grid.layout.pressure() + cell]);
    if density < grid.constants.wet_depth {
        return 0.0;
    }
    grid.cell_velocity(state, cell).length() / grid.problem.model.sound_speed(density, pressure)
}

/// |∇ρ|, from the slope that best fits the neighbours.
fn density_gradient(grid: &Discretization, state: &[f64], cell: usize) -> f64 {
    let density = &state[grid.layout.density()..];
    let rises = gradient::weights(grid.mesh(), cell).into_iter();
    rises.map(|(other, weight)| weight * (density[other] - density[cell])).sum::<DVec3>().length()
}

/// Half the squared rate of rotation less half that of strain, which is −½ tr (∇u)².
fn q_criterion(grid: &Discretization, state: &[f64], cell: usize) -> f64 {
    let mesh = grid.mesh();
    let part = |slot| {
        let velocity = grid.face_velocity(state, grid.numbering.face(cell, slot));
        let normal = mesh.gauss_weight(cell, slot);
        DMat3::from_cols(velocity * normal.x, velocity * normal.y, velocity * normal.z)
    };
    let gradient: DMat3 = mesh.slots(cell).map(part).sum();
    let hoop = if mesh.is_revolved {
        grid.cell_velocity(state, cell).y / mesh.centroids[cell].y
    } else {
        0.0
    };
    -0.5 * (0..3)
        .map(|axis| gradient.row(axis).dot(gradient.col(axis)))
        .fold(hoop * hoop, |sum, part| sum + part)
}
