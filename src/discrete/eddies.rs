//! What the turbulence models read of the flow, and their eddy viscosity.

use glam::{DMat3, DVec3};

use super::element::outer;
use super::sparse::{Sparse, from_rows};
use super::{Discretization, gradient};
use crate::case::turbulence::Turbulence;
use crate::case::variables::FIRST_SCALAR;
use crate::expr::Expr;

/// 2.5 times the square of Smagorinsky's 0.17.
const VREMAN: f64 = 0.07;
/// A width's entry this far below the cell's largest is rounding.
const NEGLIGIBLE: f64 = 1e-9;

/// Each of a cell's numbers that follow the variables of a coefficient.
#[derive(Clone, Copy)]
pub enum Input {
    /// Of that component of the velocity, along that axis.
    Derivative(usize, usize),
    /// That entry of [`Discretization::filter_widths`].
    Width(usize, usize),
}

/// The dynamic one.
pub struct EddyViscosity {
    pub expr: Expr,
    pub inputs: Vec<Input>,
}

impl Discretization {
    pub fn eddy_viscosity(&self, turbulence: &Turbulence) -> EddyViscosity {
        let mut inputs = Vec::new();
        let kinematic = match turbulence.scalar {
            Some(index) => turbulence.spalart_allmaras(
                "max(n, 0) * fv1",
                &Expr::variable(FIRST_SCALAR + index),
                &[],
            ),
            None => self.vreman(&mut inputs),
        };
        EddyViscosity { expr: turbulence.dynamic(&kinematic), inputs }
    }

    /// His B_β is the sum of the squared minors of ∇u times the widths. In that form it is exactly zero in a plain shear.
    fn vreman(&self, inputs: &mut Vec<Input>) -> Expr {
        let axes = 0..self.layout.dimension;
        let pairs =
            || axes.clone().flat_map(|first| axes.clone().map(move |second| (first, second)));
        let mut largest = DMat3::ZERO;
        (0..self.layout.cells).for_each(|cell| largest += self.filter_widths(cell).abs());
        let is_used = |&(row, column): &(usize, usize)| largest.col(column)[row] > 0.0;
        inputs.extend(pairs().map(|(component, axis)| Input::Derivative(component, axis)));
        inputs.extend(pairs().filter(is_used).map(|(row, column)| Input::Width(row, column)));

        let sum = |terms: Vec<String>| {
            terms.into_iter().reduce(|a, b| format!("{a} + {b}")).unwrap_or("0".to_owned())
        };
        let mut definitions = Vec::new();
        for (i, j) in pairs() {
            let terms =
                axes.clone().filter(|&k| is_used(&(k, j))).map(|k| format!("a{i}{k} * w{k}{j}"));
            definitions.push((format!("b{i}{j}"), sum(terms.collect())));
        }
        let (planes, mut minors) =
            (|| pairs().filter(|(first, second)| first < second), Vec::new());
        for ((i, j), (k, l)) in
            planes().flat_map(|rows| planes().map(move |columns| (rows, columns)))
        {
            // In units of the gradient's size, since its fourth power could leave f32's range.
            definitions.push((
                format!("m{i}{j}{k}{l}"),
                format!("(b{i}{k} * b{j}{l} - b{i}{l} * b{j}{k}) * unit"),
            ));
            minors.push(format!("m{i}{j}{k}{l} * m{i}{j}{k}{l}"));
        }
        let square = sum(pairs().map(|(i, j)| format!("a{i}{j} * a{i}{j}")).collect());
        definitions.push(("unit".to_owned(), format!("1 / sqrt({square} + 1e-30)")));

        let named = |(number, input): (usize, &Input)| {
            let name = match input {
                Input::Derivative(i, j) => format!("a{i}{j}"),
                Input::Width(i, j) => format!("w{i}{j}"),
            };
            (name, Expr::variable(self.problem.eddy_variable() + number))
        };
        let parts: Vec<_> = inputs.iter().enumerate().map(named).collect();
        Expr::compose_with(
            &format!("{VREMAN} * sqrt({})", sum(minors)),
            &definitions
                .iter()
                .map(|(name, text)| (name.as_str(), text.as_str()))
                .collect::<Vec<_>>(),
            &parts.iter().map(|(name, expr)| (name.as_str(), expr)).collect::<Vec<_>>(),
        )
    }

    /// Cholesky's factor of Σ Δ ⊗ Δ over a box's edges, or of its like in any cell. For a box along the axes it has their lengths.
    pub fn filter_widths(&self, cell: usize) -> DMat3 {
        let (mesh, dimension) = (self.mesh(), self.layout.dimension);
        let arms = mesh.slots(cell).map(|slot| mesh.arm(cell, slot));
        let mut rest = arms.map(|arm| outer(arm, arm)).sum::<DMat3>()
            * (4.0 * dimension as f64 / mesh.slots(cell).len() as f64);
        let mut widths = DMat3::ZERO;
        for axis in 0..dimension {
            let mut column = rest.col(axis) / rest.col(axis)[axis].max(f64::MIN_POSITIVE).sqrt();
            (0..axis).for_each(|earlier| column[earlier] = 0.0);
            *widths.col_mut(axis) = DVec3::select(
                column.abs().cmpgt(DVec3::splat(NEGLIGIBLE * column[axis])),
                column,
                DVec3::ZERO,
            );
            rest -= outer(column, column);
        }
        widths
    }

    /// Of a component of the velocity along an axis, in each cell.
    pub fn velocity_derivative(&self, component: usize, axis: usize) -> Sparse {
        let mesh = self.mesh();
        from_rows(self.layout.cells, self.velocity_length(), |cell, entries| {
            entries.extend(mesh.slots(cell).map(|slot| {
                (
                    self.unknown(self.numbering.face(cell, slot), component),
                    mesh.gauss_weight(cell, slot)[axis],
                )
            }));
        })
    }

    /// The same of a cell field, by least squares.
    pub fn cell_derivative(&self, axis: usize) -> Sparse {
        from_rows(self.layout.cells, self.layout.cells, |cell, entries| {
            for (other, weight) in gradient::weights(self.mesh(), cell) {
                entries.extend([(other, weight[axis]), (cell, -weight[axis])]);
            }
        })
    }

    /// On the host. It is zero in laminar flow.
    pub fn eddy_viscosity_in(&self, state: &[f64], cell: usize, time: f64) -> f64 {
        let Some(EddyViscosity { expr, inputs }) = &self.eddies else { return 0.0 };
        let mesh = self.mesh();
        let mut values = self.flow_variables(state, cell);
        values.extend(inputs.iter().map(|input| {
            match *input {
                Input::Derivative(component, axis) => mesh
                    .slots(cell)
                    .map(|slot| {
                        self.face_velocity(state, self.numbering.face(cell, slot))[component]
                            * mesh.gauss_weight(cell, slot)[axis]
                    })
                    .sum(),
                Input::Width(row, column) => self.filter_widths(cell).col(column)[row],
            }
        }));
        expr.eval_with(mesh.centroids[cell], time, &values)
    }

    /// How far a cell's centroid is from its face on a wall, in viscous lengths, under that shear stress.
    pub fn y_plus(
        &self,
        state: &[f64],
        (cell, slot): (usize, usize),
        time: f64,
        stress: impl Fn(f64, f64) -> f64,
    ) -> f64 {
        let Some(turbulence) = &self.problem.turbulence else { return 0.0 };
        let (mesh, values) = (self.mesh(), self.flow_variables(state, cell));
        let viscosity = turbulence.laminar().eval_with(mesh.centroids[cell], time, &values);
        let (density, distance) = (
            state[self.layout.density() + cell],
            mesh.arm(cell, slot).dot(mesh.face_normal(cell, slot).normalize()),
        );
        (stress(density * viscosity, distance) / density).sqrt() * distance / viscosity
    }
}
