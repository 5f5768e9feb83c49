//! Local time steps, as one step for cells that store more than their volume would.
//!
//! A cell whose capacity is ten times its volume takes a tenth of the step. The kernels need no step of
//! their own for each cell and face, the fluxes stay conservative, and the steady state is the same.

use glam::DVec3;

use super::{Discretization, cross_section};
use crate::case::boundary::Kind;
use crate::case::vector_at;
use crate::expr::Interval;

/// The projection must know that a wall holds the fluid back, at the rate of about ν / y². Viscosity outweighs
/// that much inertia on any mesh, by Hardy's inequality.
const WALL_BRAKING: f64 = 5.0;
/// In thin layers, the pressure at a leading edge settles sooner with less.
const LAYER_BRAKING: f64 = 1.0;
/// The aspect ratio from which a laminar liquid's cells count as such layers.
const LAYER_ASPECT: f64 = 1000.0;
/// The share of the weight of the whole range of the scalars that drives a flow.
const BUOYANT_SHARE: f64 = 0.1;

pub struct LocalSteps {
    capacities: Vec<f64>,
    /// What the velocity is measured against: the speed of sound, or a guess at that of incompressible flow.
    pub speed: f64,
    /// The step at a CFL number of one.
    pub unit_dt: f64,
    /// Whether steps without sound must be cautious.
    pub has_wall_layers: bool,
}

impl Discretization {
    pub fn capacities(&self) -> &[f64] {
        self.local.as_ref().map_or(&self.mesh().volumes, |local| &local.capacities)
    }

    pub fn half_dual_capacity(&self, cell: usize) -> f64 {
        self.capacities()[cell] * (1.0 / self.mesh().shape(cell).slots() as f64)
    }

    /// The share of the step that each cell takes.
    pub fn step_shares(&self) -> Vec<f64> {
        self.mesh()
            .volumes
            .iter()
            .zip(self.capacities())
            .map(|(volume, all)| volume / all)
            .collect()
    }

    /// Gives all cells the same CFL number, in a flow like the initial one that may go any way.
    pub(super) fn even_out_steps(&mut self) {
        let mesh = self.mesh();
        let has_wall_layers = self.problem.scheme.implicit_acoustics
            || self.constants.is_incompressible
                && (self.eddies.is_some() || mesh.has_cells_thinner_than(LAYER_ASPECT));
        let (speed, mut capacities) = if self.problem.corrects_pressure() {
            self.swept_by_flow(if has_wall_layers { LAYER_BRAKING } else { WALL_BRAKING })
        } else {
            self.swept_by_waves()
        };
        let steps = mesh.own_cells().map(|cell| mesh.volumes[cell] / capacities[cell]);
        let unit_dt = mesh.ranks().max(steps.fold(0.0, f64::max));
        capacities.iter_mut().for_each(|capacity| *capacity *= unit_dt);
        for face in &mut self.boundary {
            let stretch =
                capacities[face.cell as usize] / self.problem.mesh.volumes[face.cell as usize];
            (face.depth, face.acoustic_length) =
                (face.depth * stretch, face.acoustic_length * stretch);
        }
        self.local = Some(LocalSteps { capacities, speed, unit_dt, has_wall_layers });
    }

    fn mean_over_cells(&self, value: impl Fn(DVec3) -> f64) -> f64 {
        let mesh = self.mesh();
        mesh.sum_over_cells(|cell| value(mesh.centroids[cell])) / mesh.whole.cells() as f64
    }

    /// At the start. All ranks must ask.
    pub fn mean_density(&self) -> f64 {
        let density = &self.problem.initial.density.expr;
        density
            .as_constant()
            .unwrap_or_else(|| self.mean_over_cells(|point| density.eval(point, 0.0)))
    }

    pub fn mean_pressure(&self) -> f64 {
        let given = self.problem.initial.pressure.as_ref();
        let pressure =
            given.map_or(0.0, |given| self.mean_over_cells(|point| given.expr.eval(point, 0.0)));
        self.problem.model.pressure(self.mean_density(), pressure)
    }

    pub fn mean_sound_speed(&self) -> f64 {
        self.problem.model.sound_speed(self.mean_density(), self.mean_pressure())
    }

    fn initial_speed(&self) -> f64 {
        self.mean_over_cells(|point| vector_at(&self.problem.initial.velocity, point, 0.0).length())
    }

    /// The speed of sound, and each cell's volume times its CFL number per unit time.
    fn swept_by_waves(&self) -> (f64, Vec<f64>) {
        let (problem, mesh, constants) = (&self.problem, self.mesh(), &self.constants);
        let (density, sound) = (self.mean_density(), self.mean_sound_speed());
        let speed = self.initial_speed();
        let diffusivity =
            problem.scalars.iter().map(|scalar| scalar.reference_diffusivity).fold(0.0, f64::max);
        let swept = |cell: usize| {
            let (weight, thickness) =
                (constants.tuning.convective_weight(mesh.shape(cell)), self.thickness(cell));
            let convective = speed * weight * mesh.volumes[cell] / thickness;
            let viscous = if problem.fluid.is_viscous() {
                self.explicit_viscosity_weight(cell) / density
            } else {
                0.0
            };
            let diffusive = 2.0 * diffusivity * mesh.volumes[cell] / (thickness * thickness);
            constants.wave_rate(convective, sound * cross_section(mesh, cell))
                + viscous.max(diffusive)
        };
        (sound, (0..mesh.cell_count()).map(swept).collect())
    }

    /// The same in incompressible flow, whose viscosity is implicit, and which runs along thin cells.
    fn swept_by_flow(&self, braking: f64) -> (f64, Vec<f64>) {
        let (mesh, speed) = (self.mesh(), self.driven_speed());
        let (distances, diffusivity) =
            (self.wall_distances(), self.problem.fluid.viscosity / self.mean_density());
        let friction = self.friction_rate();
        let swept = |cell: usize| {
            let depth = |slot| mesh.drawn_volume(cell) / mesh.drawn_normal(cell, slot).length();
            let stretch =
                if mesh.shape(cell).is_box() { 1.0 } else { mesh.dimension() as f64 / 1.5 };
            let length = stretch * mesh.slots(cell).map(depth).fold(0.0, f64::max);
            mesh.volumes[cell]
                * (speed / length + friction + braking * diffusivity / distances[cell].powi(2))
        };
        (speed, (0..mesh.cell_count()).map(swept).collect())
    }

    /// The greatest that the start, the boundaries or the body force suggest.
    fn driven_speed(&self) -> f64 {
        let (problem, layout, ranks) = (&self.problem, &self.layout, self.ranks());
        let density = self.mean_density();
        let own = || self.boundary.iter().enumerate().filter(|(_, face)| face.is_own);
        let given = |index: usize| {
            &self.forcing.initial[layout.prescribed(index)..][..2 + layout.dimension]
        };
        let speeds = own()
            .filter(|(_, face)| matches!(face.kind, Kind::Wall | Kind::Inflow | Kind::Farfield))
            .map(|(index, _)| given(index)[2..].iter().map(|part| part * part).sum::<f64>().sqrt());
        let [sum, count] = ranks.sums(
            speeds
                .filter(|&speed| speed > 0.0)
                .fold([0.0; 2], |[sum, count], speed| [sum + speed, count + 1.0]),
        );

        let head = |index: usize| {
            let (cell, slot) = self.numbering.owner(layout.first_boundary_face + index);
            given(index)[1] / density
                - self.constants.gravity.dot(self.mesh().face_centre(cell, slot))
        };
        let heads = Interval::around(
            own().filter(|(_, face)| face.kind.holds_pressure()).map(|(index, _)| head(index)),
        );
        let fall = ranks.maxima([heads.high, -heads.low]).iter().sum::<f64>().max(0.0);
        let force = |point| vector_at(&problem.acceleration, point, 0.0);
        let buoyancy: f64 =
            problem.scalars.iter().map(|scalar| scalar.expansion.abs() * scalar.spread()).sum();
        let push = fall / self.span
            + self.mean_over_cells(|point| {
                let unborne =
                    DVec3::select(self.constants.gravity_axes.into(), DVec3::ZERO, force(point));
                unborne.length() + BUOYANT_SHARE * buoyancy * force(point).length()
            });
        let pushed = (2.0 * push * self.span).sqrt().min(push / self.friction_rate());
        let creeping = problem.fluid.viscosity / (density * self.span);
        let speed = [sum / count.max(1.0), self.initial_speed(), pushed, creeping]
            .into_iter()
            .fold(0.0, f64::max);
        if speed > 0.0 { speed } else { 1.0 }
    }

    /// How fast the walls would brake an incompressible flow in a slot of the domain's hydraulic size.
    pub fn friction_rate(&self) -> f64 {
        let (mesh, problem) = (self.mesh(), &self.problem);
        let walls =
            mesh.own_boundary_faces().filter(|face| problem.conditions[face.2].kind == Kind::Wall);
        let area = self
            .ranks()
            .sum(walls.map(|(cell, slot, _)| mesh.face_normal(cell, slot).length()).sum());
        2.0 * problem.fluid.viscosity / self.mean_density() * (area / self.volume).powi(2)
    }
}
