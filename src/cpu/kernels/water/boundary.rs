//! Boundary conditions: each gives the depth of a face's ghost cell, and the face's velocity.

use glam::DVec3;

use super::surface::cube_root;
use crate::case::boundary::Kind;
use crate::cpu::buffer::Buffer;
use crate::cpu::kernels::{Bindings, Report};
use crate::cpu::number::{Real, Scalar};
use crate::discrete::boundary::BoundaryFace;
use crate::discrete::constants::LEAST_SQUARE;
use crate::solver::backend::Fault;

#[derive(Clone, Copy)]
struct Water {
    depth: f64,
    velocity: DVec3,
}

/// A face as the conditions see it.
struct Shore {
    normal: DVec3,
    /// The cell's depth, and the velocity at its other side.
    behind: Water,
    gravity: f64,
    dry_depth: f64,
}

pub fn boundary<R: Real>(bindings: &Bindings<R>, index: usize, face: &BoundaryFace) -> Report {
    let Bindings { constants, layout, target, prescribed, .. } = bindings;
    let vector = |buffer: &Buffer<R>, first: usize, stride: usize| {
        let along = |axis: usize| {
            if axis < layout.dimension { buffer.get(first + axis * stride) } else { 0.0 }
        };
        DVec3::new(along(0), along(1), 0.0)
    };
    let face_velocity =
        |number: usize| vector(target, layout.velocity(0) + number, layout.face_stride);
    let (number, ghost, first) =
        (layout.first_boundary_face + index, layout.first_ghost + index, layout.prescribed(index));
    let given = Water { depth: prescribed.get(first), velocity: vector(prescribed, first + 2, 1) };
    let inside = Water {
        depth: target.get(layout.density() + face.cell as usize),
        velocity: face_velocity(number),
    };
    let behind = face.behind.iter().take_while(|other| other.weight > 0.0 && face.kind.is_open());
    let shore = Shore {
        normal: face.normal,
        behind: Water {
            velocity: behind.map(|other| face_velocity(other.face as usize) * other.weight).sum(),
            ..inside
        },
        gravity: 2.0 * constants.barotropic_a,
        dry_depth: constants.dry_depth,
    };
    let mut outside = match face.kind {
        Kind::Slip => inside,
        Kind::Inflow => given,
        Kind::Discharge => shore.given_discharge(given),
        Kind::Level => shore.given_level(inside.velocity, given.depth),
        Kind::Outflow | Kind::Farfield => shore.open_water(given),
        Kind::Wall | Kind::BackPressure | Kind::Pressure | Kind::Reservoir => {
            unreachable!("terrain has none")
        }
    };
    if outside.depth.max(inside.depth) <= constants.dry_depth {
        outside.velocity = DVec3::ZERO;
    }
    target.set(layout.density() + ghost, outside.depth);
    target.set(layout.pressure() + ghost, constants.barotropic_a * (outside.depth * outside.depth));
    (0..layout.dimension)
        .for_each(|axis| target.set(layout.velocity(axis) + number, outside.velocity[axis]));
    if !face.is_own || face.kind == Kind::Slip {
        return Report::default();
    }
    let convective = outside.velocity.dot(face.normal) / face.depth * constants.convective_weight;
    let rate =
        constants.wave_rate(convective, shore.wave_speed(outside.depth) / face.acoustic_length);
    match given.depth >= 0.0
        && ((rate + given.depth + given.velocity.length_squared()) as f32).is_finite()
    {
        true => Report { rate: rate as f32, ..Report::default() },
        false => Report { fault: Some(Fault::new(ghost, false)), ..Report::default() },
    }
}

impl Shore {
    fn wave_speed(&self, depth: f64) -> f64 {
        (self.gravity * depth.max(0.0)).sqrt()
    }

    fn with_speed(&self, velocity: DVec3, speed: f64) -> DVec3 {
        velocity + self.normal * (speed - velocity.dot(self.normal))
    }

    fn given_level(&self, velocity: DVec3, depth: f64) -> Water {
        let (speed, own) = (self.behind.velocity.dot(self.normal).max(0.0), self.behind.depth);
        // A supercritical stream sweeps out any jump that is lower than its sequent depth.
        if speed > self.wave_speed(own)
            && self.gravity * depth * (depth + own) < 2.0 * own * speed * speed
        {
            return Water { depth: own, velocity };
        }
        Water {
            depth,
            velocity: self
                .with_speed(velocity, velocity.dot(self.normal).max(-self.wave_speed(depth))),
        }
    }

    /// The velocity of `given` is the discharge per width. Without a depth, it has the cell's, or else the critical one.
    fn given_discharge(&self, given: Water) -> Water {
        let critical =
            cube_root(Scalar((given.velocity.length_squared() / self.gravity).max(LEAST_SQUARE))).0;
        let depth = if given.depth > self.dry_depth {
            given.depth
        } else {
            self.behind.depth.max(critical)
        };
        Water { depth, velocity: given.velocity / depth }
    }

    /// The Riemann invariant that travels inwards is that of the far water. Neither way is the flow made supercritical here.
    fn open_water(&self, far: Water) -> Water {
        let (behind, far_speed) = (self.behind, far.velocity.dot(self.normal));
        let [wave, far_wave] = [behind, far].map(|water| self.wave_speed(water.depth));
        if far.depth > 0.0 && far_speed <= -far_wave {
            return far;
        }
        if behind.depth > self.dry_depth && behind.velocity.dot(self.normal) >= wave {
            return behind;
        }
        let incoming = if far.depth > 0.0 { far_speed } else { 0.0 } - 2.0 * far_wave;
        let (speed, critical) = (incoming + 2.0 * wave, -incoming / 3.0);
        if speed >= 0.0 {
            return Water { velocity: self.with_speed(behind.velocity, speed.min(wave)), ..behind };
        }
        Water {
            depth: behind.depth.max(critical * critical / self.gravity),
            velocity: self.with_speed(far.velocity, speed.max(-critical)),
        }
    }
}
