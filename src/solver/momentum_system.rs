//! The operators of an implicit viscous step.

use super::viscous_stress::ViscousStress;
use super::writer::Writer;
use crate::discrete::Discretization;
use crate::discrete::linear::Home::Target;
use crate::discrete::linear::{Matrix, Span, Term};
use crate::discrete::sparse::{Sparse, diagonal, diagonal_of, from_rows, row, scaled};

#[derive(Clone, Copy)]
pub struct MomentumSystem {
    /// P, which keeps what the boundaries leave free.
    pub free_part: Matrix,
    /// A and P A P, over the unit of mass. With a varying viscosity they act on its stress.
    matrices: [Matrix; 2],
    varying: Option<ViscousStress>,
    /// With the faces' viscosity ratios, if they vary.
    exit_shear: Option<(Matrix, Option<Span>)>,
    /// The same for all components of a face, so that the preconditioner commutes with P.
    pub diagonal: Span,
}

impl MomentumSystem {
    /// `varying` is the stress of a viscosity that varies, and the cells' ratios as they are now.
    pub fn new(
        writer: &mut Writer,
        grid: &Discretization,
        unit_mass: f64,
        varying: Option<(ViscousStress, Span)>,
    ) -> Self {
        Self::with_matrix(writer, grid, grid.viscous(), unit_mass, varying)
    }

    /// For a caller that has the viscous matrix.
    pub fn with_matrix(
        writer: &mut Writer,
        grid: &Discretization,
        viscous: Sparse,
        unit_mass: f64,
        varying: Option<(ViscousStress, Span)>,
    ) -> Self {
        let (free_part, viscous) = (grid.free_part(), scaled(viscous, unit_mass.recip()));
        let (entries, layout) = (diagonal_of(&viscous), &grid.layout);
        let mean = |index: usize| {
            entries[index % layout.face_stride..].iter().step_by(layout.face_stride).sum::<f64>()
                / layout.dimension as f64
        };
        let means: Vec<f64> = (0..entries.len()).map(mean).collect();
        let (matrices, diagonal) = match varying {
            None => {
                let constrained = from_rows(viscous.rows(), viscous.cols(), |index, entries| {
                    for (inner, left) in row(&free_part, index) {
                        for (next, value) in row(&viscous, inner) {
                            entries.extend(
                                row(&free_part, next)
                                    .map(|(column, right)| (column, left * value * right)),
                            );
                        }
                    }
                });
                ([viscous, constrained], writer.program.constant(&means))
            }
            Some((stress, ratio)) => {
                stress.update(writer, ratio);
                let to_diagonal =
                    writer.program.matrix(&(&diagonal(&means) * &row_means(&grid.dual_mass())));
                let to_faces = grid.to_faces().map(|value| value / unit_mass);
                let constrained = &free_part * &to_faces;
                ([to_faces, constrained], writer.define(&[to_diagonal.of(ratio)]))
            }
        };
        let exit_shear = grid.exit_shear().map(|shear| {
            let shear = (&grid.to_faces() * &shear).map(|value| value / unit_mass);
            let ratios = varying.map(|(_, ratio)| {
                let to_faces = writer.program.matrix(&row_means(&grid.dual_mass()));
                writer.define(&[to_faces.of(ratio)])
            });
            (writer.program.matrix(&shear), ratios)
        });
        Self {
            exit_shear,
            free_part: writer.program.matrix(&free_part),
            matrices: matrices.map(|matrix| writer.program.matrix(&matrix)),
            varying: varying.map(|(stress, _)| stress),
            diagonal,
        }
    }

    /// The term holds until the next call of either.
    pub fn viscous(&self, writer: &mut Writer, velocity: Span) -> Term {
        self.matrices[0]
            .of(self.varying.map_or(velocity, |stress| stress.outflow(writer, velocity)))
    }

    /// The viscous force on a guess of the velocity. CG needs a symmetric matrix, so the shear on the
    /// exits is that of the `old` one. With an extrapolated one it would grow.
    pub fn force(&self, writer: &mut Writer, guess: Span, old: Span) -> Vec<Term> {
        let exit_shear = self.exit_shear.map(|(shear, ratios)| {
            ratios.map_or(shear.of(old), |ratios| shear.of(old).weighted(ratios))
        });
        exit_shear.into_iter().chain([self.viscous(writer, guess)]).map(|term| -term).collect()
    }

    /// For a velocity that P leaves as it is.
    pub fn constrained(&self, writer: &mut Writer, velocity: Span) -> Term {
        self.matrices[1]
            .of(self.varying.map_or(velocity, |stress| stress.outflow(writer, velocity)))
    }

    /// The weights of a force are fixed, so it finds a varying stress in H.
    pub fn show_stress(&self, writer: &mut Writer, grid: &Discretization) {
        let monitors = &grid.problem.monitors;
        if let Some(stress) =
            self.varying.filter(|_| monitors.forces.len() + monitors.surfaces.len() > 0)
        {
            stress.add_to_fluxes(writer, grid, grid.velocity(Target));
        }
    }
}

/// Takes the mean over the columns that each row has.
pub fn row_means(matrix: &Sparse) -> Sparse {
    from_rows(matrix.rows(), matrix.cols(), |index, entries| {
        let share = 1.0 / row(matrix, index).count() as f64;
        entries.extend(row(matrix, index).map(|(column, _)| (column, share)));
    })
}
