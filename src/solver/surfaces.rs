//! The pressure and the shear on each face of a boundary.

use std::collections::{HashMap, HashSet};
use std::ops::Deref;

use bytemuck::{Pod, Zeroable};
use glam::DVec3;

use super::forces::{Balance, Rows};
use super::writer::Writer;
use super::{Solver, surface_fluxes};
use crate::case::boundary::Kind;
use crate::case::monitors::Surface;
use crate::case::reference::Reference;
use crate::discrete::Discretization;
use crate::discrete::fields::Place;
use crate::discrete::linear::Span;
use crate::error::Result;
use crate::mesh::Mesh;

pub const PRESSURE_COEFFICIENT: &str = "cp";
pub const FRICTION_COEFFICIENT: &str = "cf";

pub struct SampledSurface {
    name: String,
    /// The cell and the slot of each, unless another rank has it.
    faces: Vec<Option<(usize, usize)>>,
    /// The force on each face per unit area.
    traction: Span,
    has_friction: bool,
    reference: Option<Reference>,
}

pub struct SurfaceValues {
    pub name: String,
    pub faces: Vec<FaceLoad>,
    /// Further columns, by name.
    pub extras: Vec<(String, Vec<f64>)>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct FaceLoad {
    pub centre: DVec3,
    /// Its first two corners, which are all in 2D.
    pub ends: [DVec3; 2],
    /// Out of the fluid, and as long as the face is large.
    pub normal: DVec3,
    pub pressure: f64,
    pub shear: DVec3,
}

impl SampledSurface {
    /// The traction needs the fluxes of a step, so it is taken after each.
    pub fn write(
        writer: &mut Writer,
        grid: &Discretization,
        balance: &impl Deref<Target = Balance>,
        surface: &Surface,
    ) -> Self {
        let (problem, faces) = (&grid.problem, faces_of(grid.mesh(), surface.boundary));
        let slips = problem.conditions[surface.boundary].kind == Kind::Slip;
        let mut rows = Rows::default();
        for face in &faces {
            let per_area = face.map_or(0.0, |(cell, slot)| grid.normal(cell, slot).length_recip());
            for &axis in &DVec3::AXES[..grid.layout.dimension] {
                balance.add_row(grid, face.as_slice(), &|_| axis * per_area, &mut rows);
            }
        }
        let terms = rows.terms(writer, grid);
        let traction = writer.define(&terms);
        writer.carry(&format!("traction.{}", surface.name), Place::Listed, traction);
        let has_friction = problem.fluid.is_viscous() && !slips;
        Self {
            name: surface.name.clone(),
            faces,
            traction,
            has_friction,
            reference: surface.reference,
        }
    }
}

/// The friction is negative where it pulls against the wind.
fn coefficients(reference: &Reference, faces: &[FaceLoad]) -> [(String, Vec<f64>); 2] {
    let column = |name: &str, stress: &dyn Fn(&FaceLoad) -> f64| {
        (
            name.to_owned(),
            faces.iter().map(|face| stress(face) / reference.dynamic_pressure()).collect(),
        )
    };
    [
        column(PRESSURE_COEFFICIENT, &|face| face.pressure - reference.pressure.unwrap_or(0.0)),
        column(FRICTION_COEFFICIENT, &|face| {
            face.shear.length().copysign(face.shear.dot(reference.drag))
        }),
    ]
}

/// A face as all ranks know it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(C)]
struct Face {
    cell_number: usize,
    slot: usize,
    ends: [u32; 2],
    owner: usize,
    cell: usize,
}

/// In the given order; but in 2D they follow each other along the boundary, so that a plot can join them.
fn faces_of(mesh: &Mesh, boundary: usize) -> Vec<Option<(usize, usize)>> {
    let (numbers, owner) = (mesh.cell_numbers(), mesh.ranks().rank);
    let describe = |(cell, slot, _): (usize, usize, usize)| {
        let ends = [0, 1].map(|end| {
            mesh.face_corners(cell, slot).nth(end).map_or(0, |node| mesh.node_number(node))
        });
        Face { cell_number: numbers[cell] as usize, slot, ends, owner, cell }
    };
    let own = mesh.own_boundary_faces().filter(|face| face.2 == boundary).map(describe);
    let mut faces = mesh.ranks().pool(own.collect());
    faces.sort_unstable();
    let faces = if mesh.dimension() == 2 { chained(faces) } else { faces };
    faces.into_iter().map(|face| (face.owner == owner).then_some((face.cell, face.slot))).collect()
}

fn chained(faces: Vec<Face>) -> Vec<Face> {
    let mut starting_at: HashMap<u32, Vec<Face>> = HashMap::new();
    faces.iter().for_each(|&face| starting_at.entry(face.ends[0]).or_default().push(face));
    let ends: HashSet<_> = faces.iter().map(|face| face.ends[1]).collect();
    // A thin wall's curve turns back only at its tips.
    let next = |face: &Face| {
        starting_at
            .get(&face.ends[1])?
            .iter()
            .copied()
            .min_by_key(|next| next.ends[1] == face.ends[0])
    };
    let (mut chained, mut taken) = (Vec::new(), HashSet::new());
    // Open curves begin at their loose ends, and closed ones anywhere.
    for &first in faces.iter().filter(|face| !ends.contains(&face.ends[0])).chain(&faces) {
        chained.extend(
            std::iter::successors(Some(first), next).take_while(|&face| taken.insert(face)),
        );
    }
    chained
}

impl Solver {
    /// `state` is the current one.
    pub fn sample_surfaces(
        &mut self,
        grid: &Discretization,
        state: &[f64],
    ) -> Result<Vec<SurfaceValues>> {
        let (dimension, time) = (grid.layout.dimension, self.time);
        let sample = |surface: &SampledSurface| {
            let tractions = self.runner.backend.read_scratch(surface.traction)?;
            let load = |(face, components): (&Option<(usize, usize)>, &[f64])| {
                let Some((cell, slot)) = *face else { return FaceLoad::zeroed() };
                let (centre, normal) =
                    (grid.mesh().face_centre(cell, slot), grid.normal(cell, slot));
                let mut traction = DVec3::ZERO;
                traction.as_mut()[..dimension].copy_from_slice(components);
                let pressure = if traction == DVec3::ZERO {
                    // No step has been taken yet.
                    grid.sample(cell, centre)[1]
                        .iter()
                        .map(|&(index, weight)| weight * state[index])
                        .sum()
                } else {
                    traction.dot(normal.normalize())
                };
                let shear =
                    if surface.has_friction { traction.reject_from(normal) } else { DVec3::ZERO };
                let mut ends = [centre; 2];
                for (end, node) in ends.iter_mut().zip(grid.mesh().face_corners(cell, slot)) {
                    *end = grid.mesh().nodes[node as usize];
                }
                FaceLoad { centre, ends, normal, pressure, shear }
            };
            let mut faces: Vec<_> =
                surface.faces.iter().zip(tractions.chunks(dimension)).map(load).collect();
            grid.ranks().add_up(bytemuck::cast_slice_mut(&mut faces));
            let mut extras = surface_fluxes::columns(grid, state, time, &surface.faces);
            if grid.problem.turbulence.is_some() && surface.has_friction {
                let of_face = |(face, load): (&Option<(usize, usize)>, &FaceLoad)| {
                    face.map_or(0.0, |face| {
                        grid.y_plus(state, face, time, |_, _| load.shear.length())
                    })
                };
                let mut values: Vec<_> = surface.faces.iter().zip(&faces).map(of_face).collect();
                grid.ranks().add_up(&mut values);
                extras.push(("y_plus".to_owned(), values));
            }
            let coefficients =
                surface.reference.iter().flat_map(|reference| coefficients(reference, &faces));
            // A scalar may have such a name.
            extras.extend(
                coefficients.filter(|column| !grid.problem.output.scalar_names.contains(&column.0)),
            );
            Ok(SurfaceValues { name: surface.name.clone(), faces, extras })
        };
        self.monitors.surfaces.iter().map(sample).collect()
    }
}
