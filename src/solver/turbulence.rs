//! The eddy viscosity, and the source of Spalart and Allmaras's ν̃, as operations of the program.

use super::in_state::{Moment, in_state_with};
use super::writer::Writer;
use crate::case::turbulence::Turbulence;
use crate::case::variables::{DENSITY, FIRST_SCALAR};
use crate::discrete::Discretization;
use crate::discrete::eddies::{EddyViscosity, Input};
use crate::discrete::linear::{Matrix, Program, Span};
use crate::expr::Expr;

/// What production and destruction gain. The second term turns the conservative diffusion of ρν̃ into the model's.
const GRADIENT_TERMS: &str = "old + (cb2 * steepness - (nu + n * fn) * baroclinic / rho) / sigma";
/// How fast the source falls as ν̃ rises, or a little faster.
const STIFFNESS: &str = "max((old - if(n >= 0, positive, negative)) / step, 0)";

/// A cell field, and the matrix that finds it from the velocity unless it is constant.
type Derived = (Span, Option<Matrix>);

#[derive(Clone)]
pub struct Eddies {
    /// Dynamic.
    pub viscosity: Span,
    inputs: Vec<Derived>,
    pub transported: Option<Transported>,
}

#[derive(Clone)]
pub struct Transported {
    pub index: usize,
    /// Per unit time. An implicit step of the source takes it.
    pub stiffness: Span,
    source: Span,
    /// 1 / d².
    nearness: Span,
    vorticity: Vec<Derived>,
    derivatives: Vec<(Matrix, [Span; 2])>,
    /// ω², |∇ν̃|² and ∇ρ·∇ν̃.
    products: [Span; 3],
}

impl Eddies {
    pub fn new(
        program: &mut Program,
        grid: &Discretization,
        source_of: impl Fn(usize) -> Span,
    ) -> Option<Self> {
        let (EddyViscosity { inputs, .. }, cells) = (grid.eddies.as_ref()?, grid.layout.cells);
        let mut input = |input: &Input| match *input {
            Input::Derivative(component, axis) => (
                program.vector(cells),
                Some(program.matrix(&grid.velocity_derivative(component, axis))),
            ),
            Input::Width(row, column) => (
                program.shared_constant(
                    (0..cells).map(|cell| grid.filter_widths(cell).col(column)[row]).collect(),
                ),
                None,
            ),
        };
        Some(Self {
            inputs: inputs.iter().map(&mut input).collect(),
            viscosity: program.vector(cells),
            transported: grid
                .problem
                .nu_tilde()
                .map(|index| Transported::new(program, grid, index, source_of(index))),
        })
    }

    pub fn update(&self, writer: &mut Writer, grid: &Discretization, moment: Moment) {
        let Some(EddyViscosity { expr, .. }) = &grid.eddies else { return };
        let inputs = derive(writer, grid, &self.inputs, moment);
        let value = in_state_with(&mut writer.program, grid, expr, moment.home, &inputs);
        writer.evaluate(self.viscosity, &value, moment.time);
    }
}

fn derive(
    writer: &mut Writer,
    grid: &Discretization,
    fields: &[Derived],
    moment: Moment,
) -> Vec<Span> {
    let mut update = |&(field, matrix): &Derived| {
        matrix
            .into_iter()
            .for_each(|matrix| writer.assign(field, &[matrix.of(grid.velocity(moment.home))]));
        field
    };
    fields.iter().map(&mut update).collect()
}

impl Transported {
    fn new(program: &mut Program, grid: &Discretization, index: usize, source: Span) -> Self {
        let (cells, dimension) = (grid.layout.cells, grid.layout.dimension);
        let planes = (0..dimension).flat_map(|first| (0..first).map(move |second| (first, second)));
        let mut curl = |(first, second)| {
            let matrix =
                &grid.velocity_derivative(first, second) - &grid.velocity_derivative(second, first);
            (program.vector(cells), Some(program.matrix(&matrix)))
        };
        Self {
            index,
            source,
            vorticity: planes.map(&mut curl).collect(),
            stiffness: program.vector(cells),
            nearness: program.constant(
                &grid.wall_distances().iter().map(|distance| distance.powi(-2)).collect::<Vec<_>>(),
            ),
            derivatives: (0..dimension)
                .map(|axis| {
                    (
                        program.matrix(&grid.cell_derivative(axis)),
                        [(); 2].map(|()| program.vector(cells)),
                    )
                })
                .collect(),
            products: [(); 3].map(|()| program.vector(cells)),
        }
    }

    pub fn update(
        &self,
        writer: &mut Writer,
        grid: &Discretization,
        turbulence: &Turbulence,
        moment: Moment,
    ) {
        let [squared_curl, steepness, baroclinic] = self.products;
        let curl = derive(writer, grid, &self.vorticity, moment);
        if !curl.is_empty() {
            writer
                .assign(squared_curl, &curl.iter().map(|&part| part.by(part)).collect::<Vec<_>>());
        }
        let fields = [
            (grid.scalar(moment.home, self.index), steepness),
            (grid.density(moment.home), baroclinic),
        ];
        for (number, (field, product)) in fields
            .into_iter()
            .enumerate()
            .take(if grid.constants.is_incompressible { 1 } else { 2 })
        {
            self.derivatives
                .iter()
                .for_each(|(matrix, slopes)| writer.assign(slopes[number], &[matrix.of(field)]));
            writer.assign(
                product,
                &self
                    .derivatives
                    .iter()
                    .map(|(_, slopes)| slopes[0].by(slopes[number]))
                    .collect::<Vec<_>>(),
            );
        }

        let inputs = [squared_curl, self.nearness, steepness, baroclinic, self.source];
        let [squared_curl, near, steepness, baroclinic, source] =
            std::array::from_fn(|number| Expr::variable(grid.problem.eddy_variable() + number));
        let (omega, rho) =
            (Expr::compose("sqrt(square)", &[("square", &squared_curl)]), Expr::variable(DENSITY));
        let parts = [
            ("omega", &omega),
            ("near", &near),
            ("steepness", &steepness),
            ("baroclinic", &baroclinic),
            ("rho", &rho),
            ("old", &source),
        ];
        let value = Expr::variable(FIRST_SCALAR + self.index);
        let step = turbulence.spalart_allmaras("0.05 * (abs(n) + nu)", &value, &[]);
        let moved = Expr::compose("value + step", &[("value", &value), ("step", &step)]);
        let mut evaluate = |out: Span, text: &str, value: &Expr| {
            let expr = turbulence.spalart_allmaras(
                text,
                value,
                &[&parts[..], &[("step", &step)]].concat(),
            );
            let expr = in_state_with(&mut writer.program, grid, &expr, moment.home, &inputs);
            writer.evaluate(out, &expr, moment.time);
        };
        evaluate(self.source, "if(n >= 0, positive, negative)", &value);
        evaluate(self.stiffness, STIFFNESS, &moved);
        evaluate(self.source, GRADIENT_TERMS, &value);
    }
}
