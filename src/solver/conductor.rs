//! The diffusion of a cell field, as operations of the program.

use super::cg::{self, Diffusion};
use super::writer::Writer;
use crate::discrete::Discretization;
use crate::discrete::conduction::Conduction;
use crate::discrete::fields::Place;
use crate::discrete::linear::{Matrix, Program, Span, Term};
use crate::discrete::sparse::{Sparse, diagonal, diagonal_of};

/// Its terms are per volume if the steps are explicit. If they are implicit they are per mean
/// volume, which keeps the matrix symmetric, and the residuals' squares in f32's range.
pub struct Conductor {
    /// The fluxes from the cells and from the boundary values: out of the cells, or across the faces if they vary.
    fluxes: [Matrix; 2],
    two_point: Option<Matrix>,
    pub diagonal: Span,
    varying: Option<Varying>,
}

struct Varying {
    to_faces: Matrix,
    to_diagonal: Matrix,
    net_outflow: Matrix,
    /// On the faces.
    factor: Span,
    flux: Span,
}

/// What the terms of a [`Conductor`] are divided by, in each cell.
pub fn row_volumes(grid: &Discretization) -> Vec<f64> {
    let volumes = &grid.mesh().volumes;
    match grid.problem.scheme.implicit_diffusion {
        true => vec![grid.halos.cells.mean(volumes); volumes.len()],
        false => grid.capacities().to_vec(),
    }
}

fn per_row_volume(grid: &Discretization) -> Sparse {
    diagonal(&row_volumes(grid).into_iter().map(f64::recip).collect::<Vec<_>>())
}

/// What the boundaries' given fluxes bring in, in the unit of a [`Conductor`].
pub fn given_inflow(
    program: &mut Program,
    grid: &Discretization,
    conduction: Conduction,
) -> Option<Term> {
    let inflow = conduction.given_inflow();
    (grid.ranks().any(inflow.nnz() > 0))
        .then(|| program.matrix(&(&per_row_volume(grid) * &inflow)).of(grid.boundary_values()))
}

impl Conductor {
    /// If it `varies`, [`Self::update`] must give it a factor before it is used.
    pub fn new(
        program: &mut Program,
        grid: &Discretization,
        conduction: Conduction,
        varies: bool,
    ) -> Self {
        let scale = per_row_volume(grid);
        let scaled = |matrix: Sparse| if varies { matrix } else { &scale * &matrix };
        let two_point = grid
            .problem
            .scheme
            .implicit_diffusion
            .then(|| scaled(conduction.two_point_fluxes(varies)));
        Self {
            fluxes: conduction.fluxes(varies).map(|matrix| program.matrix(&scaled(matrix))),
            diagonal: match varies {
                true => program.vector(grid.layout.cells),
                false => program.constant(&two_point.as_ref().map(diagonal_of).unwrap_or_default()),
            },
            two_point: two_point.map(|matrix| program.matrix(&matrix)),
            varying: varies.then(|| Varying {
                to_faces: program.matrix(&conduction.to_faces()),
                to_diagonal: program.matrix(&(&scale * &conduction.diagonal())),
                net_outflow: program.matrix(&(&scale * &conduction.net_outflow())),
                factor: program.vector(grid.layout.faces),
                flux: program.vector(grid.layout.faces),
            }),
        }
    }

    /// The factor is a cell field. Only a solve and the step's limit need the diagonal.
    pub fn update(&self, writer: &mut Writer, factor: Span, with_diagonal: bool) {
        let Some(varying) = &self.varying else { return };
        writer.assign(varying.factor, &[varying.to_faces.of(factor)]);
        if with_diagonal {
            writer.assign(self.diagonal, &[varying.to_diagonal.of(factor)]);
        }
    }

    /// What diffuses into each cell per unit time.
    pub fn inflow(&self, writer: &mut Writer, grid: &Discretization, field: Span) -> Vec<Term> {
        let [inside, walls] = self.fluxes;
        let fluxes = [inside.of(field), walls.of(grid.boundary_values())];
        self.net_outflow(writer, &fluxes).into_iter().map(|term| -term).collect()
    }

    fn net_outflow(&self, writer: &mut Writer, fluxes: &[Term]) -> Vec<Term> {
        let Some(Varying { net_outflow, factor, flux, .. }) = self.varying else {
            return fluxes.to_vec();
        };
        writer.assign(flux, &fluxes.iter().map(|term| term.weighted(factor)).collect::<Vec<_>>());
        vec![net_outflow.of(flux)]
    }

    /// An implicit step of that length, for cells of that `mass`, whose explicit `gain` is known. Returns what
    /// they gain in all. That goes by the fluxes, and so conserves whatever residual is left.
    pub fn solve(
        &self,
        writer: &mut Writer,
        name: &str,
        [mass, step]: [Span; 2],
        gain: Span,
        field: Span,
    ) -> [Term; 2] {
        let two_point = self.two_point.expect("the scheme is implicit");
        let stiffness =
            &|writer: &mut Writer, change| self.net_outflow(writer, &[two_point.of(change)])[0];
        let diffusion =
            Diffusion { name, place: Place::Cells, mass, step, stiffness, diagonal: self.diagonal };
        let change = cg::solve_diffusion(writer, &diffusion, gain, field);
        [gain.term(), -stiffness(writer, change).times(step)]
    }
}
