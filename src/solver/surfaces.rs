//! The pressure and the shear on each face of a boundary.

use std::collections::{HashMap, HashSet};
use std::ops::Deref;

use glam::DVec3;

use super::Solver;
use super::forces::{Balance, Rows};
use super::plan::Writer;
use crate::case::boundary::Kind;
use crate::case::monitors::Surface;
use crate::discrete::Discretization;
use crate::discrete::given_order::Place;
use crate::discrete::linear::Span;
use crate::error::Result;
use crate::mesh::{Across, Mesh};

pub struct SampledSurface {
    name: String,
    /// The cell and the slot of each.
    faces: Vec<(usize, usize)>,
    /// The force on each face per unit area, where there is friction.
    traction: Option<Span>,
}

pub struct SurfaceValues {
    pub name: String,
    pub faces: Vec<FaceLoad>,
}

pub struct FaceLoad {
    pub centre: DVec3,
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
        let traction = (problem.fluid.is_viscous() && !slips).then(|| {
            let mut rows = Rows::default();
            for &(cell, slot) in &faces {
                let per_area = grid.normal(cell, slot).length_recip();
                for axis in 0..grid.layout.dimension {
                    balance.add_row(grid, &[(cell, slot)], axis, per_area, &mut rows);
                }
            }
            let terms = rows.terms(writer, grid);
            let traction = writer.define(&terms);
            writer.carry(&format!("traction.{}", surface.name), Place::Listed, traction);
            traction
        });
        Self { name: surface.name.clone(), faces, traction }
    }
}

/// In 2D they follow each other along the boundary, so that a plot can join them.
fn faces_of(mesh: &Mesh, boundary: usize) -> Vec<(usize, usize)> {
    let faces: Vec<_> = mesh
        .half_faces_as_given()
        .filter(|&(cell, slot)| mesh.across(cell, slot) == Across::Boundary(boundary as u32))
        .collect();
    if mesh.dimension() != 2 {
        return faces;
    }
    let node = |(cell, slot): (usize, usize), end| mesh.face_corners(cell, slot).nth(end);
    let starting_at: HashMap<_, _> = faces.iter().map(|&face| (node(face, 0), face)).collect();
    let ends: HashSet<_> = faces.iter().map(|&face| node(face, 1)).collect();
    let (mut chained, mut taken) = (Vec::new(), HashSet::new());
    // Open curves begin at their loose ends, and closed ones anywhere.
    for &first in faces.iter().filter(|&&face| !ends.contains(&node(face, 0))).chain(&faces) {
        let curve =
            std::iter::successors(Some(first), |&face| starting_at.get(&node(face, 1)).copied());
        chained.extend(curve.take_while(|&face| taken.insert(face)));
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
        let dimension = grid.layout.dimension;
        let sample = |surface: &SampledSurface| {
            let tractions = match surface.traction {
                Some(span) => self.runner.backend.read_scratch(span)?,
                None => vec![0.0; surface.faces.len() * dimension],
            };
            let load = |(&(cell, slot), components): (&(usize, usize), &[f64])| {
                let (centre, normal) =
                    (grid.mesh().face_centre(cell, slot), grid.normal(cell, slot));
                let mut traction = DVec3::ZERO;
                traction.as_mut()[..dimension].copy_from_slice(components);
                let weights = &grid.sample(cell, centre)[1];
                let pressure = weights.iter().map(|&(index, weight)| weight * state[index]).sum();
                FaceLoad { centre, normal, pressure, shear: traction.reject_from(normal) }
            };
            let faces = surface.faces.iter().zip(tractions.chunks(dimension)).map(load).collect();
            Ok(SurfaceValues { name: surface.name.clone(), faces })
        };
        self.monitors.surfaces.iter().map(sample).collect()
    }
}
