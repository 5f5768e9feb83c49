//! The first-order upwind systems whose rough solution corrects a local step, and their graphs.

use glam::DVec3;

use super::Discretization;
use super::conduction::Conduction;
use super::dual::potential_weights;
use super::graph::{Graph, Link, MIRROR};
use super::packs::NONE;
use super::sparse::{Sparse, from_rows, row};
use crate::case::boundary::Kind;
use crate::mesh::Across;
use crate::mesh::shape::SHAPES;

/// No wave counts as slower than this share of sound. With 0.1, the correction swings at a nozzle's throat.
const ENTROPY_FIX: f64 = 0.25;
/// The area that a jagged link has beyond its normal's damps the waves too.
const JAGGED_SHARE: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    /// The linearized Euler equations, split into waves. From the residuals of mass, momentum and energy
    /// it finds the relative change of the density, that of the velocity, and the relative one of the pressure.
    Waves,
    /// That many fields, which one flow carries.
    Convection(usize),
}

/// What a level is given at each node, after the residuals. These first are summed over an aggregate.
pub mod given {
    /// The mass, or the volume of `Waves`, over the pseudo-time step.
    pub const INERTIA: usize = 0;
    /// Of the rest, an aggregate has the mean. For `Convection`, this is the factor on the conductances.
    pub const DENSITY: usize = 1;
    /// The velocity, or the mass flux per area of `Convection`. The sound speed of `Waves` follows it.
    pub const FLOW: usize = 2;
}

/// The numbers of a link. The normal follows them: a unit one for a mirror and for `Waves`, which alone has the last three.
pub mod link {
    pub const CONDUCTANCE: usize = 0;
    pub const AREA: usize = 1;
    /// No wave is damped less than sound would be on this area.
    pub const LEAST_AREA: usize = 2;
    pub const REFLECTION: usize = 3;
}

impl System {
    pub fn unknowns(self, dimension: usize) -> usize {
        match self {
            Self::Waves => dimension + 2,
            Self::Convection(fields) => fields,
        }
    }

    /// The residuals, and those of [`given`].
    pub fn given_fields(self, dimension: usize) -> usize {
        self.unknowns(dimension) + given::FLOW + dimension + usize::from(self == Self::Waves)
    }

    /// Link after link. `diffusion` scales the conductances.
    pub fn link_numbers(self, graph: &Graph, dimension: usize, diffusion: f64) -> Vec<f64> {
        let mut numbers = Vec::new();
        for link in &graph.links {
            let (area, mut normal) = (link.normal.length(), link.normal);
            numbers.push(link.conductance * diffusion);
            if self == Self::Waves {
                numbers.extend([
                    area,
                    ENTROPY_FIX * area + JAGGED_SHARE * (link.area - area),
                    link.reflection.into(),
                ]);
            }
            if self == Self::Waves || link.to == MIRROR {
                normal = normal.normalize_or_zero();
            }
            numbers.extend(&normal.to_array()[..dimension]);
        }
        numbers
    }
}

impl Discretization {
    /// For sound and the flow of a gas, or for a scalar: whichever that conduction is of.
    pub fn cell_graph(&self, conductance: impl Fn(usize, usize) -> f64) -> Graph {
        let mesh = self.mesh();
        Graph::new(mesh.volumes.clone(), self.halos.cells.clone(), |cell, links| {
            links.extend(mesh.slots(cell).map(|slot| {
                let (to, reflection) = match mesh.across(cell, slot) {
                    Across::Cell { cell, .. } => (cell, 0),
                    Across::Boundary(boundary) => {
                        (NONE, reflection(self.problem.conditions[boundary as usize].kind))
                    }
                };
                let normal = self.normal(cell, slot);
                Link {
                    to,
                    reflection,
                    normal,
                    area: normal.length(),
                    conductance: conductance(cell, slot),
                }
            }));
        })
    }

    pub fn wave_graph(&self) -> Graph {
        let viscous = Conduction::of_momentum(self);
        self.cell_graph(|cell, slot| match self.mesh().across(cell, slot) {
            Across::Boundary(boundary)
                if self.problem.conditions[boundary as usize].kind != Kind::Wall =>
            {
                0.0
            }
            _ => viscous.open_conductance(cell, slot),
        })
    }

    /// Of the dual cells. The conductances are the mean over the components of the `viscous` matrix.
    pub fn face_graph(&self, viscous: &Sparse) -> Graph {
        let (mesh, layout) = (self.mesh(), &self.layout);
        let boundary = |face: usize| {
            face.checked_sub(layout.first_boundary_face).map(|index| &self.boundary[index])
        };
        let is_free = |face: usize| {
            boundary(face).is_none_or(|boundary| match boundary.kind {
                Kind::Farfield => {
                    let far = &self.forcing.initial
                        [layout.prescribed(face - layout.first_boundary_face) + 2..];
                    (0..layout.dimension).map(|axis| far[axis] * boundary.normal[axis]).sum::<f64>()
                        >= 0.0
                }
                kind => !matches!(kind, Kind::Wall | Kind::Inflow),
            })
        };
        let volume = |face: usize| match face < layout.faces && is_free(face) {
            true => self.halves(face).map(|(cell, _)| mesh.half_dual_volume(cell)).sum(),
            false => 0.0,
        };
        let weights = SHAPES.map(potential_weights);
        let volumes = (0..layout.face_stride).map(volume).collect();
        Graph::new(volumes, self.halos.faces.clone(), |face, links| {
            let to = |other: usize| if is_free(other) { other as u32 } else { NONE };
            for (cell, slot) in self.halves(face) {
                let shape = mesh.shape(cell);
                let potential = |slot: usize| match weights[shape.rank()][slot] {
                    [own, 0.0] => self.normal(cell, slot) * own,
                    [own, opposite] => {
                        self.normal(cell, slot) * own - self.normal(cell, slot ^ 1) * opposite
                    }
                };
                for pair in shape.dual_faces.iter().filter(|pair| pair.contains(&slot)) {
                    let other = pair[0] + pair[1] - slot;
                    let normal: DVec3 = potential(other) - potential(slot);
                    let to = to(self.numbering.face(cell, other));
                    links.push(Link { to, normal, area: normal.length(), ..Link::default() });
                }
            }
            for axis in 0..layout.dimension {
                let alike = row(viscous, self.unknown(face, axis))
                    .filter(|entry| entry.0 / layout.face_stride == axis);
                links.extend(alike.map(|(column, value)| Link {
                    to: to(column % layout.face_stride),
                    conductance: -value / layout.dimension as f64,
                    ..Link::default()
                }));
            }
            if boundary(face).is_some_and(|boundary| boundary.kind.holds_pressure()) {
                // What enters there is resisted.
                let (cell, slot) = self.numbering.owner(face);
                let normal = self.normal(cell, slot);
                links.push(Link { to: NONE, normal, reflection: -1, ..Link::default() });
            }
            if let Some(boundary) =
                boundary(face).filter(|boundary| self.holds_normal_velocity(boundary.kind))
            {
                let others = links.iter().filter(|link| link.to != face as u32);
                let conductance = others.map(|link| link.conductance).sum::<f64>().abs();
                links.push(Link {
                    to: MIRROR,
                    normal: boundary.normal,
                    conductance,
                    ..Link::default()
                });
            }
        })
    }

    /// Each face's volume flux, and the rise of a field with ghosts, both away from its owner. Then what adds up the
    /// faces that a cell owns, and its others, over its capacity.
    pub fn upwind_convection(&self) -> [Sparse; 4] {
        let layout = &self.layout;
        let fluxes = from_rows(layout.faces, self.velocity_length(), |face, entries| {
            let (cell, slot) = self.numbering.owner(face);
            entries.extend(
                (0..layout.dimension)
                    .map(|axis| (self.unknown(face, axis), self.normal(cell, slot)[axis])),
            );
        });
        let rises = from_rows(layout.faces, layout.cell_stride, |face, entries| {
            let ghost = face
                .checked_sub(layout.first_boundary_face)
                .map(|index| layout.first_ghost + index);
            entries.extend(self.halves(face).map(|half| half.0).chain(ghost).zip([-1.0, 1.0]));
        });
        let [owned, others] = [true, false].map(|is_owner| {
            from_rows(layout.cells, layout.faces, |cell, entries| {
                let faces =
                    self.mesh().slots(cell).map(|slot| (slot, self.numbering.face(cell, slot)));
                let wanted = faces.filter(|&(slot, face)| {
                    (self.numbering.owner(face) == (cell, slot)) == is_owner
                });
                entries.extend(wanted.map(|(_, face)| (face, self.capacities()[cell].recip())));
            })
        });
        [fluxes, rises, owned, others]
    }

    /// The mean of a cell field over each cell's neighbours. On the boundary, the cell stands for its ghost.
    pub fn neighbours_mean(&self) -> Sparse {
        let mesh = self.mesh();
        from_rows(self.layout.cells, self.layout.cells, |cell, entries| {
            let share = 1.0 / mesh.slots(cell).len() as f64;
            entries.extend(
                mesh.slots(cell).map(|slot| {
                    (mesh.step_across(cell, slot).map_or(cell, |across| across.0), share)
                }),
            );
        })
    }

    /// One component of the mean velocity of each cell's faces.
    pub fn to_cell_velocity(&self, axis: usize) -> Sparse {
        from_rows(self.layout.cells, self.velocity_length(), |cell, entries| {
            let slots = self.mesh().slots(cell);
            let share = 1.0 / slots.len() as f64;
            entries.extend(
                slots.map(|slot| (self.unknown(self.numbering.face(cell, slot), axis), share)),
            );
        })
    }
}

fn reflection(kind: Kind) -> i8 {
    match kind {
        Kind::Slip | Kind::Wall | Kind::Inflow | Kind::Discharge => 1,
        Kind::BackPressure | Kind::Pressure | Kind::Reservoir | Kind::Level => -1,
        Kind::Outflow | Kind::Farfield => 0,
    }
}
