//! The exact solution of the Riemann problem, for an ideal gas and for barotropic flow.

use crate::case::exact::Primitive;
use crate::case::model::Model;

pub struct Riemann {
    left: Wave,
    /// Mirrored, so that it too runs to the left.
    right: Wave,
    /// The pressure between the waves; zero if they leave a vacuum.
    pressure: f64,
}

/// A shock or a rarefaction that runs to the left into `ahead`.
struct Wave {
    model: Model,
    ahead: Primitive,
}

fn mirror(state: Primitive) -> Primitive {
    Primitive { velocity: -state.velocity, ..state }
}

/// The root of an increasing function of a pressure below `high`, or zero if there is none.
fn bisect(mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    let mut low = f64::MIN_POSITIVE;
    if function(low) > 0.0 {
        return 0.0;
    }
    for _ in 0..70 {
        let middle = low.sqrt() * high.sqrt();
        if function(middle) > 0.0 { high = middle } else { low = middle }
    }
    high
}

impl Riemann {
    pub fn solve(model: Model, left: Primitive, right: Primitive) -> Self {
        let (left, right) = (Wave { model, ahead: left }, Wave { model, ahead: mirror(right) });
        let pressure = bisect(1e100, |pressure| {
            -right.behind(pressure).velocity - left.behind(pressure).velocity
        });
        Self { left, right, pressure }
    }

    /// The speed of the left and of the right wave if it is a shock, and the mean of its two densities.
    pub fn shocks(&self) -> [Option<(f64, f64)>; 2] {
        [(&self.left, 1.0), (&self.right, -1.0)].map(|(wave, direction)| {
            let behind = wave.behind(self.pressure);
            Some((
                direction * wave.shock_speed(behind)?,
                0.5 * (wave.ahead.density + behind.density),
            ))
        })
    }

    /// The state on the ray x / t = `speed`.
    pub fn sample(&self, speed: f64) -> Primitive {
        if speed < self.left.behind(self.pressure).velocity {
            return self.left.sample(self.pressure, speed);
        }
        mirror(self.right.sample(self.pressure, -speed))
    }
}

impl Wave {
    /// The state of that pressure which the wave joins to the state ahead.
    fn behind(&self, pressure: f64) -> Primitive {
        let (ahead, gamma) = (self.ahead, self.model.gamma());
        let ratio = pressure / ahead.pressure;
        let mut density = ahead.density * ratio.powf(1.0 / gamma);
        let slowing = if ratio > 1.0 {
            if self.model.has_energy() {
                let mu = (gamma - 1.0) / (gamma + 1.0);
                density = ahead.density * (ratio + mu) / (mu * ratio + 1.0);
            }
            ((pressure - ahead.pressure) * (1.0 / ahead.density - 1.0 / density).max(0.0)).sqrt()
        } else {
            // The Riemann invariant, in a form that has a limit at γ = 1.
            let exponent = ((gamma - 1.0) / (2.0 * gamma)).max(1e-100);
            self.sound_speed(ahead) / gamma * (exponent * ratio.ln()).exp_m1() / exponent
        };
        Primitive { density, velocity: ahead.velocity - slowing, pressure }
    }

    fn sound_speed(&self, state: Primitive) -> f64 {
        if state.density > 0.0 {
            self.model.sound_speed(state.density, state.pressure)
        } else {
            0.0
        }
    }

    fn shock_speed(&self, behind: Primitive) -> Option<f64> {
        let ahead = self.ahead;
        let momentum_jump = behind.density * behind.velocity - ahead.density * ahead.velocity;
        (behind.density > ahead.density).then(|| momentum_jump / (behind.density - ahead.density))
    }

    fn sample(&self, pressure: f64, speed: f64) -> Primitive {
        let (ahead, behind) = (self.ahead, self.behind(pressure));
        if let Some(shock_speed) = self.shock_speed(behind) {
            return if speed < shock_speed { ahead } else { behind };
        }
        let characteristic = |state: Primitive| state.velocity - self.sound_speed(state);
        if speed <= characteristic(ahead) {
            ahead
        } else if speed >= characteristic(behind) {
            behind
        } else {
            self.behind(bisect(ahead.pressure, |pressure| {
                speed - characteristic(self.behind(pressure))
            }))
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    const AIR: Model = Model::Euler { gamma: 1.4 };

    fn state([density, velocity, pressure]: [f64; 3]) -> Primitive {
        Primitive { density, velocity, pressure }
    }

    /// Toro, Riemann Solvers and Numerical Methods for Fluid Dynamics, tests 1 to 5 of chapter 4.
    #[test]
    fn star_states_are_toros() {
        let tests = [
            ([1.0, 0.0, 1.0], [0.125, 0.0, 0.1], [0.303130, 0.927453, 0.426319, 0.265574]),
            ([1.0, -2.0, 0.4], [1.0, 2.0, 0.4], [0.00189387, 0.0, 0.0218521, 0.0218521]),
            ([1.0, 0.0, 1000.0], [1.0, 0.0, 0.01], [460.894, 19.5975, 0.575062, 5.99924]),
            ([1.0, 0.0, 0.01], [1.0, 0.0, 100.0], [46.0950, -6.19633, 5.99242, 0.575113]),
            (
                [5.99924, 19.5975, 460.894],
                [5.99242, -6.19633, 46.095],
                [1691.65, 8.68977, 14.2823, 31.0426],
            ),
        ];
        for (left, right, star) in tests {
            let riemann = Riemann::solve(AIR, state(left), state(right));
            let [before, after] = [-1e-3, 1e-3].map(|offset| riemann.sample(star[1] + offset));
            let found = [before.pressure, after.velocity, before.density, after.density];
            assert_relative_eq!(found[..], star[..], max_relative = 1e-5, epsilon = 1e-9);
        }
    }

    /// Over any interval that holds all the waves, mass and momentum change by the end fluxes.
    #[test]
    fn solutions_conserve_mass_and_momentum() {
        let barotropic = |gamma| Model::Barotropic { a: 1.5, gamma };
        for model in [AIR, barotropic(1.0), barotropic(1.4), barotropic(2.0)] {
            // The last pair pulls a vacuum open, unless γ = 1.
            for [left_velocity, right_velocity] in [[0.0, 0.0], [2.0, -1.0], [-8.0, 8.0]] {
                let left = state([2.0, left_velocity, model.pressure(2.0, 1.0)]);
                let right = state([0.3, right_velocity, model.pressure(0.3, 0.2)]);
                let riemann = Riemann::solve(model, left, right);
                let conserved = |s: Primitive| [s.density, s.density * s.velocity];
                let flux = |s: Primitive| {
                    [s.density * s.velocity, s.density * s.velocity.powi(2) + s.pressure]
                };
                for quantity in 0..2 {
                    let samples =
                        (0..24_000).map(|i| riemann.sample(-12.0 + (f64::from(i) + 0.5) * 1e-3));
                    let integral: f64 = samples.map(|s| conserved(s)[quantity] * 1e-3).sum();
                    let initial = 12.0 * (conserved(left)[quantity] + conserved(right)[quantity]);
                    let expected = initial + flux(left)[quantity] - flux(right)[quantity];
                    assert_relative_eq!(integral, expected, epsilon = 5e-3);
                }
            }
        }
    }
}
