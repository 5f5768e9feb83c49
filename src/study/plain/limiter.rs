//! "The limiter", with ξ⁺ = ξ⁻ = 2. Each function gives what a face adds to the upwind value.

/// The differences behind the upwind value, across the face, and beyond it.
#[derive(Clone, Copy)]
pub struct Row {
    pub b: f64,
    pub a: f64,
    pub c: f64,
}

/// Those of `b`, in the third-order value and in the pressure's.
#[derive(Clone, Copy)]
pub struct Weights {
    pub third_order: f64,
    pub sound: f64,
}

fn minmod(a: f64, b: f64) -> f64 {
    match () {
        _ if a * b <= 0.0 => 0.0,
        _ if a.abs() < b.abs() => a,
        _ => b,
    }
}

impl Row {
    pub fn tentative(self, weight: f64) -> f64 {
        (0.5 - weight) * self.a + weight * self.b
    }

    fn slack(self, k: f64) -> f64 {
        let Self { a, b, c } = self;
        0.2 * ((c - b).abs() - k * (2.0 * a - b - c).abs()).max(0.0)
    }

    pub fn project(self, increment: f64, slack: f64) -> f64 {
        let bound = minmod(self.a, self.b);
        increment.clamp(bound.min(0.0) - slack, bound.max(0.0) + slack)
    }

    pub fn sound(self, weights: Weights) -> f64 {
        self.project(self.tentative(weights.sound), 0.0)
    }

    pub fn velocity(self, weights: Weights) -> f64 {
        self.project(self.tentative(weights.third_order), self.slack(4.0))
    }
}

/// As a sound wave plus an entropy wave.
pub fn gas_density(
    (gamma, steepens, weights): (f64, bool, Weights),
    [upwind_density, upwind_pressure]: [f64; 2],
    density: Row,
    pressure: Row,
) -> f64 {
    let (mean_density, mean_pressure) =
        (upwind_density + 0.5 * density.a, upwind_pressure + 0.5 * pressure.a);
    let swing = pressure.b.abs() + pressure.a.abs() + pressure.c.abs();
    let linearity = (2.0 - swing / mean_pressure).clamp(0.0, 1.0);
    let sound = |rise: f64| rise * linearity * mean_density / (gamma * mean_pressure);

    let entropy @ Row { a, b, c } = Row {
        b: density.b - sound(pressure.b),
        a: density.a - sound(pressure.a),
        c: density.c - sound(pressure.c),
    };
    let (slack, faint) = (entropy.slack(8.0).min(0.1 * upwind_density), 1e-3 * upwind_density);
    let steepening = if steepens { minmod(a, 2.0 * a - b - c - 0.3 * a) } else { 0.0 };
    let carried = entropy.project(
        entropy.tentative(weights.third_order) + steepening - steepening.clamp(-faint, faint),
        slack + faint,
    );
    linearity * density.project(sound(pressure.sound(weights)) + carried, slack)
        + (1.0 - linearity) * density.sound(weights)
}
