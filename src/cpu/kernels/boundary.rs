//! Boundary conditions: each gives the ghost cell of a face, and perhaps the face's velocity.

use glam::DVec3;

use super::{Bindings, Report, barotropic_pressure};
use crate::case::boundary::Kind;
use crate::cpu::buffer::Buffer;
use crate::cpu::number::{Real, Scalar};
use crate::discrete::boundary::BoundaryFace;
use crate::discrete::constants::{Constants, ENTRY_MACH};
use crate::solver::backend::Fault;

/// The scalars of a cell, with the velocity of the boundary face.
#[derive(Clone, Copy)]
struct Side {
    density: f64,
    pressure: f64,
    velocity: DVec3,
}

impl Side {
    fn is_positive(self) -> bool {
        self.density > 0.0 && self.pressure > 0.0
    }

    fn sound_speed(self, constants: &Constants) -> f64 {
        (constants.gamma * self.pressure / self.density).sqrt()
    }

    /// The same gas at a nearby pressure. The change is bounded to keep it positive.
    fn compressed(self, constants: &Constants, rise: f64) -> Self {
        let ratio = (rise / self.pressure).clamp(-0.5, 0.5);
        Self {
            density: self.density * (1.0 + ratio / constants.gamma),
            pressure: self.pressure * (1.0 + ratio),
            ..self
        }
    }

    fn towards(self, other: Self, share: f64) -> Self {
        Self {
            density: self.density + (other.density - self.density) * share,
            pressure: self.pressure + (other.pressure - self.pressure) * share,
            velocity: self.velocity + (other.velocity - self.velocity) * share,
        }
    }
}

/// `bindings.dt` is the time in which the cell is taken to have changed since the start of the step.
pub fn boundary<R: Real>(bindings: &Bindings<R>, index: usize, face: &BoundaryFace) -> Report {
    let Bindings { constants, layout, target, prescribed, .. } = bindings;
    let vector = |buffer: Buffer<R>, first: usize, stride: usize| {
        DVec3::from_array(std::array::from_fn(|axis| {
            if axis < layout.dimension { buffer.get(first + axis * stride) } else { 0.0 }
        }))
    };
    let face_velocity =
        |number: usize| vector(*target, layout.velocity(0) + number, layout.face_stride);
    let (number, cell, ghost) =
        (layout.first_boundary_face + index, face.cell as usize, layout.first_ghost + index);
    let inside = Side {
        density: target.get(layout.density() + cell),
        pressure: target.get(layout.pressure() + cell),
        velocity: face_velocity(number),
    };
    let given = || {
        let first = layout.prescribed(index);
        let density = prescribed.get(first);
        let pressure = if constants.has_energy {
            prescribed.get(first + 1)
        } else {
            barotropic_pressure(constants, Scalar(density)).0
        };
        Side { density, pressure, velocity: vector(*prescribed, first + 2, 1) }
    };
    // What the body force adds to the pressure, from the cell to the ghost.
    let mut weight = inside.density * face.head;
    if constants.has_acceleration {
        let acceleration = vector(*prescribed, layout.acceleration(0) + number, layout.face_stride);
        weight += inside.density * face.ghost_distance * acceleration.dot(face.normal);
    }
    if constants.has_buoyancy {
        weight *= constants.mean_weight + target.get(layout.buoyancy + cell);
    }

    let behind = || {
        let mut mean = Side { density: 0.0, pressure: 0.0, velocity: DVec3::ZERO };
        for other in face.behind.iter().take_while(|other| other.weight > 0.0) {
            mean.density += target.get(layout.density() + other.cell as usize) * other.weight;
            mean.pressure += target.get(layout.pressure() + other.cell as usize) * other.weight;
            mean.velocity += face_velocity(other.face as usize) * other.weight;
        }
        mean
    };

    let outside = match face.kind {
        Kind::Slip => {
            // The pressure rises towards a wall that turns the flow. Without that, the exchange heats the first row.
            let continues =
                constants.is_van_albada && !constants.has_heads && !constants.has_acceleration;
            let rise = if continues { inside.pressure - behind().pressure } else { weight };
            let mut outside = inside.compressed(constants, rise);
            if constants.is_local {
                // The correction of a local step knows nothing of the wall.
                outside.velocity = outside.velocity.reject_from_normalized(face.normal);
            }
            outside
        }
        Kind::Wall => Side {
            velocity: vector(*prescribed, layout.prescribed(index) + 2, 1)
                .reject_from_normalized(face.normal),
            ..inside.compressed(constants, weight)
        },
        Kind::Inflow => given(),
        Kind::Outflow if face.is_skewed => {
            // The face behind is no guide to the waves here. Following the cell's own pressure always loses energy.
            let change = inside.pressure - bindings.start.get(layout.pressure() + cell);
            let travel = inside.sound_speed(constants) * bindings.dt * layout.dimension as f64;
            let rise = weight
                - if travel > 0.0 && !constants.is_local {
                    change * face.depth / travel
                } else {
                    0.0
                };
            let behind = behind();
            let behind = behind.compressed(constants, behind.density * face.head_from_behind);
            inside
                .compressed(constants, rise)
                .towards(behind, entering_share(constants, face.normal, inside, behind))
        }
        Kind::Outflow => {
            let behind = behind().velocity;
            Side {
                velocity: continued_velocity(constants, face.normal, inside, behind),
                ..inside.compressed(
                    constants,
                    weight + outgoing_wave(constants, face.normal, inside, behind),
                )
            }
        }
        Kind::BackPressure | Kind::Pressure => back_pressure(
            constants,
            face.normal,
            inside,
            prescribed.get(layout.prescribed(index) + 1),
            weight,
        ),
        Kind::Reservoir => reservoir(constants, face.normal, inside, given(), weight),
        Kind::Level | Kind::Discharge => unreachable!("only terrain has them"),
        Kind::Farfield => {
            farfield(constants, face.normal, inside, behind().velocity, given(), weight)
        }
    };
    target.set(layout.density() + ghost, outside.density);
    target.set(layout.pressure() + ghost, outside.pressure);
    (0..layout.dimension)
        .for_each(|axis| target.set(layout.velocity(axis) + number, outside.velocity[axis]));
    if !face.is_own || matches!(face.kind, Kind::Slip | Kind::Outflow) {
        return Report::default();
    }

    // What comes in may be faster than anything inside.
    // A face that moves with the cell may be flung inwards by a high pressure.
    let fling = ((outside.pressure - inside.pressure).max(0.0) / inside.density).sqrt();
    let (speed, sound) = match face.kind {
        Kind::BackPressure => (0.0, fling),
        Kind::Reservoir => {
            (outside.velocity.dot(face.normal), outside.sound_speed(constants).max(fling))
        }
        _ => (outside.velocity.dot(face.normal), outside.sound_speed(constants)),
    };
    let rate = constants
        .wave_rate(speed / face.depth * constants.convective_weight, sound / face.acoustic_length);
    if outside.is_positive() && (rate as f32).is_finite() {
        return Report { rate: rate as f32, ..Report::default() };
    }
    // If the cell has failed, the fault is not the boundary's.
    Report { fault: inside.is_positive().then(|| Fault::new(ghost, false)), ..Report::default() }
}

/// A skewed cell that is fed its own gas runs away, so the gas that enters is that from behind it.
fn entering_share(constants: &Constants, normal: DVec3, inside: Side, behind: Side) -> f64 {
    let speed = -inside.velocity.dot(normal).min(behind.velocity.dot(normal));
    (speed / (inside.sound_speed(constants) * ENTRY_MACH)).clamp(0.0, 1.0)
}

/// Half a dual cell lacks what flows in from outside, and would lag behind a wave that runs along
/// the boundary. So the face follows the one behind it in all that no outgoing sound wave carries.
fn continued_velocity(constants: &Constants, normal: DVec3, inside: Side, behind: DVec3) -> DVec3 {
    let enters_faster_than_sound = inside.velocity.dot(normal) < -inside.sound_speed(constants);
    let own_share = if enters_faster_than_sound { 0.0 } else { 1.0 };
    behind + normal * ((inside.velocity - behind).dot(normal) * own_share)
}

/// The pressure rise to the ghost cell that makes the incoming sound wave's gradient zero.
fn outgoing_wave(constants: &Constants, normal: DVec3, inside: Side, behind: DVec3) -> f64 {
    let speed = (inside.sound_speed(constants) * constants.outflow_weight
        + inside.velocity.dot(normal).min(0.0))
    .max(0.0);
    inside.density * speed * (inside.velocity - behind).dot(normal)
}

/// Puts that pressure on the face, unless the gas leaves so fast that it sweeps the wave out.
fn back_pressure(
    constants: &Constants,
    normal: DVec3,
    inside: Side,
    pressure: f64,
    weight: f64,
) -> Side {
    let (speed, rise) = (inside.velocity.dot(normal), pressure - inside.pressure);
    let shocked =
        |pressure: f64| inside.density * shock_compression(constants, pressure / inside.pressure);
    let stands = speed >= inside.sound_speed(constants)
        && (rise <= 0.0
            || rise <= inside.density * speed * speed * (1.0 - inside.density / shocked(pressure)));
    if stands || rise <= 0.0 {
        return inside.compressed(constants, if stands { weight } else { 2.0 * rise });
    }
    Side { density: shocked(pressure + rise), pressure: pressure + rise, ..inside }
}

/// The face has the pressure of gas that has expanded from rest to the face's speed, which is at most
/// that of sound. The velocity of `rest` is the direction, or zero for the normal.
fn reservoir(constants: &Constants, normal: DVec3, inside: Side, rest: Side, weight: f64) -> Side {
    let (gamma, entering) = (constants.gamma, -inside.velocity.dot(normal));
    if entering <= 0.0 {
        return back_pressure(constants, normal, inside, rest.pressure, weight);
    }
    let direction = if rest.velocity == DVec3::ZERO { -normal } else { rest.velocity.normalize() };
    let sound = rest.sound_speed(constants);
    let speed = (entering / -direction.dot(normal)).min(sound * (2.0 / (gamma + 1.0)).sqrt());
    let kinetic = 0.5 * (speed / sound).powi(2);
    let on_face = rest.pressure
        * match gamma {
            1.0 => (-kinetic).exp(),
            _ => (1.0 - (gamma - 1.0) * kinetic).powf(gamma / (gamma - 1.0)),
        };
    let pressure = on_face + (on_face - inside.pressure).clamp(-0.5 * on_face, 0.5 * on_face);
    Side {
        density: rest.density * (pressure / rest.pressure).powf(gamma.recip()),
        pressure,
        velocity: direction * speed,
    }
}

/// By how much a shock raises the density, if it raises the pressure by that ratio.
fn shock_compression(constants: &Constants, ratio: f64) -> f64 {
    let (more, less) = (constants.gamma + 1.0, constants.gamma - 1.0);
    if constants.has_energy {
        (more * ratio + less) / (less * ratio + more)
    } else {
        ratio.powf(constants.gamma.recip())
    }
}

/// Whatever travels inwards comes from the far state, and the rest from the cell.
fn farfield(
    constants: &Constants,
    normal: DVec3,
    inside: Side,
    behind: DVec3,
    far: Side,
    weight: f64,
) -> Side {
    let (far_speed, far_sound, sound) =
        (far.velocity.dot(normal), far.sound_speed(constants), inside.sound_speed(constants));
    if far_speed <= -far_sound {
        return far;
    }
    // The face behind counts too, or a shock could stand for ever in the last cell.
    if inside.velocity.dot(normal).max(behind.dot(normal)) >= sound {
        return inside.compressed(constants, weight);
    }
    let excess = inside.pressure + 0.5 * weight - far.pressure;
    let speed = far_speed + 2.0 * excess / (far.density * far_sound + inside.density * sound);
    let mut outside = inside.compressed(constants, weight);
    if speed < 0.0 {
        outside.velocity = far.velocity;
        if constants.has_energy {
            outside.density = far.density + excess / (far_sound * far_sound);
        }
    }
    outside.velocity += normal * (speed - outside.velocity.dot(normal));
    outside
}
