//! What the kernels of terrain know of the ground.

use glam::DVec3;

use super::layout::water::{BED, BED_STEPS, RAIN, SMOOTHNESS};
use super::linear::{Home, Span};
use super::{Discretization, check_value};
use crate::case::boundary::Kind;
use crate::case::{Formula, Problem};
use crate::error::Result;
use crate::mesh::Across;

/// 1 / n where there is no friction.
const SMOOTHEST: f64 = 1e6;
/// Some modellers give houses that much.
const MOST_MANNING: f64 = 10.0;

/// The CFL number per unit time of the waves that a source sets off on dry land, in a cell with that acoustic length.
pub fn rain_rate(problem: &Problem, rain: f64, length: f64) -> f64 {
    2.0 * (problem.model.gravity() * rain.max(0.0) / (length * length)).cbrt()
}

impl Discretization {
    /// One of [`super::layout::water`].
    pub fn water(&self, field: usize) -> Span {
        let layout = &self.layout;
        Span {
            home: Home::Scratch,
            offset: layout.water_field(field) * layout.cell_stride,
            length: layout.cells,
        }
    }

    /// Those that never change, each with its place in the scratch buffer.
    pub fn ground(&self) -> Vec<(usize, Vec<f64>)> {
        let (problem, mesh) = (&self.problem, self.mesh());
        let Some(terrain) = &problem.terrain else { return Vec::new() };
        // An f32 holds the steps between neighbours far better than their heights.
        let step = |cell: usize, slot: usize| match mesh.across(cell, slot) {
            Across::Cell { cell: other, .. } if mesh.slots(cell).contains(&slot) => {
                terrain.bed[other as usize] - terrain.bed[cell]
            }
            _ => 0.0,
        };
        let steps = |slot| {
            (BED_STEPS + slot, (0..mesh.cell_count()).map(|cell| step(cell, slot)).collect())
        };
        let lowest = self.ranks().min(terrain.bed.iter().copied().fold(f64::INFINITY, f64::min));
        let mut fields: Vec<(usize, Vec<f64>)> = (0..self.layout.slots).map(steps).collect();
        fields.push((BED, terrain.bed.iter().map(|height| height - lowest).collect()));
        if let Some(manning) = &terrain.manning {
            let smoothness = |n: f64| n.abs().recip().min(SMOOTHEST);
            fields.push((
                SMOOTHNESS,
                problem.in_cells(&manning.expr).into_iter().map(smoothness).collect(),
            ));
        }
        if let Some(rain) = problem.rain().filter(|rain| rain.expr.is_fixed()) {
            fields.push((RAIN, problem.in_cells(&rain.expr)));
        }
        fields.into_iter().map(|(field, values)| (self.water(field).offset, values)).collect()
    }

    pub(super) fn check_ground(&self) -> Result<()> {
        let (problem, mesh) = (&self.problem, self.mesh());
        let Some(terrain) = &problem.terrain else { return Ok(()) };
        let rain = terrain.rain.as_ref().map(|rain| problem.typical(rain));
        for formula @ Formula { expr, key } in terrain.manning.iter().chain(&rain) {
            for (cell, value) in problem.in_cells(expr).into_iter().enumerate() {
                check_value(problem, formula, value, || problem.site(cell))?;
                if key[1] == "manning" && !(0.0..=MOST_MANNING).contains(&value) {
                    let place = mesh.describe_point(mesh.centroids[cell]);
                    return Err(problem
                        .error(key, format!("`model.manning` is {value} at {place}"))
                        .cure(format!("give Manning's n, from 0 to {MOST_MANNING}: about 0.03 for a river. Strickler's number is 1 / n")));
                }
            }
        }
        Ok(())
    }

    /// The step to the centroid across a face, and the skew from its middle to the face's centre. A ghost is a mirror image.
    pub(super) fn water_step_and_skew(&self, cell: usize, slot: usize) -> [DVec3; 2] {
        let (mesh, own) = (self.mesh(), self.mesh().arm(cell, slot));
        let across = match mesh.across(cell, slot) {
            Across::Cell { cell, slot, .. } => mesh.arm(cell as usize, slot.into()),
            Across::Boundary(_) => own.reflect(mesh.face_normal(cell, slot).normalize()),
        };
        [own - across, 0.5 * (own + across)]
    }

    /// Outside an outflow, the water stays as it was at the start.
    pub(super) fn keep_water_outside(&mut self, initial: &[f64]) {
        let layout = &self.layout;
        for (index, face) in
            self.boundary.iter().enumerate().filter(|face| face.1.kind == Kind::Outflow)
        {
            let velocity = self.face_velocity(initial, layout.first_boundary_face + index);
            let outside = &mut self.forcing.initial[layout.prescribed(index)..];
            outside[0] = initial[layout.density() + face.cell as usize];
            outside[2..2 + layout.dimension]
                .copy_from_slice(&velocity.as_ref()[..layout.dimension]);
        }
    }

    /// A face between two dry cells has no velocity.
    pub(super) fn still_dry_faces(&self, state: &mut [f64]) {
        let layout = &self.layout;
        for face in 0..layout.faces {
            if self
                .halves(face)
                .all(|(cell, _)| state[layout.density() + cell] <= self.constants.dry_depth)
            {
                (0..layout.dimension).for_each(|axis| state[layout.velocity(axis) + face] = 0.0);
            }
        }
    }

    /// The CFL number per unit time that the rain, and the fall of the surface, are about to bring.
    pub(super) fn flood_rate(&self, state: &[f64]) -> f64 {
        let (problem, mesh) = (&self.problem, self.mesh());
        let Some(terrain) = &problem.terrain else { return 0.0 };
        let rain = problem.rain().map(|rain| problem.in_cells(&problem.typical(rain).expr));
        let level = |cell: usize| terrain.bed[cell] + state[self.layout.density() + cell];
        let rate = |cell: usize| {
            let (length, is_wet) =
                (self.thickness(cell), state[self.layout.density() + cell] > 0.0);
            let beside =
                mesh.slots(cell).filter_map(|slot| mesh.step_across(cell, slot)).filter(|_| is_wet);
            let fall = beside.map(|(other, _)| level(cell) - level(other)).fold(0.0, f64::max);
            let raining = rain.as_ref().map_or(0.0, |rain| rain_rate(problem, rain[cell], length));
            raining.max((problem.model.gravity() * fall).sqrt() / length)
        };
        mesh.own_cells().map(rate).fold(0.0, f64::max)
    }
}
