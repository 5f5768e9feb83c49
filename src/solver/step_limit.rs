//! What varying diffusion, sources and buoyancy add to each cell's CFL number per unit time.

use super::coefficients::Coefficients;
use super::in_state::{Moment, in_state};
use super::writer::Writer;
use crate::case::variables::FIRST_SCALAR;
use crate::case::vector_at;
use crate::discrete::Discretization;
use crate::discrete::linear::{Home, Matrix, Program, Span};
use crate::expr::Expr;

/// The steps that a source takes, at CFL 1, to change a scalar by a factor e.
pub const STEPS_PER_FOLD: f64 = 4.0;

/// The `rates` are those of processes that act on different fields, so that only the largest counts.
pub fn write(
    writer: &mut Writer,
    grid: &Discretization,
    coefficients: &Coefficients,
    rates: Vec<Expr>,
    moment: Moment,
) {
    let join =
        |text: &'static str| move |a: Expr, b: Expr| Expr::compose(text, &[("a", &a), ("b", &b)]);
    let stiffness = source_rate(grid).map(|rate| {
        let rate = in_state(&mut writer.program, grid, &rate, moment.home);
        let shares = grid.local.as_ref().map(|_| writer.program.constant(&grid.step_shares()));
        shares.into_iter().map(|shares| writer.program.value_of(shares)).fold(rate, join("a * b"))
    });
    let rate = rates
        .into_iter()
        .reduce(join("max(a, b)"))
        .into_iter()
        .chain(stiffness)
        .reduce(join("a + b"));
    let tests = coefficients.changing().map(|coefficient| {
        let test = if coefficient.reference.is_some() { "value >= 0" } else { "abs(value) < 1e38" };
        Expr::compose(test, &[("value", &writer.program.value_of(coefficient.values))])
    });
    let expression = match tests.reduce(join("a * b")) {
        Some(is_sound) => Some(join("if(a, b, -1)")(is_sound, rate.unwrap_or(Expr::constant(0.0)))),
        None => rate,
    };
    if let Some(expression) = expression {
        let out = Span {
            home: Home::Scratch,
            offset: grid.layout.extra_rate(),
            length: grid.layout.cells,
        };
        writer.evaluate(out, &expression, moment.time);
    }
}

/// No sound limits an incompressible step, so it must follow the internal waves and the onset of plumes.
pub struct Buoyancy {
    gradient: Vec<Matrix>,
    /// The size of the body force in each cell, at the start.
    gravity: Span,
}

impl Buoyancy {
    pub fn new(program: &mut Program, grid: &Discretization) -> Self {
        let size = |&point| vector_at(&grid.problem.acceleration, point, 0.0).length();
        Self {
            gradient: (0..grid.layout.dimension)
                .map(|axis| program.matrix(&grid.gauss_gradient(axis)))
                .collect(),
            gravity: program.constant(&grid.mesh().centroids.iter().map(size).collect::<Vec<_>>()),
        }
    }

    /// That of Brunt and Väisälä, for a gradient in any direction.
    pub fn frequency(&self, writer: &mut Writer, grid: &Discretization) -> Expr {
        let part = |matrix: &Matrix| {
            writer.define(&[matrix.of(grid.buoyancy(Home::Target)).weighted(self.gravity)])
        };
        let parts: Vec<_> = self.gradient.iter().map(part).collect();
        let squares = writer.define(&parts.iter().map(|&part| part.by(part)).collect::<Vec<_>>());
        Expr::compose("sqrt(sqrt(squares))", &[("squares", &writer.program.value_of(squares))])
    }
}

/// From √(Σ |J_ij J_ji|) over the sources' Jacobian J, which does not depend on the scalars' units.
pub fn source_rate(grid: &Discretization) -> Option<Expr> {
    let scalars = &grid.problem.scalars;
    // A secant stays finite at a root or a jump.
    let slope = |of: usize, by: usize| {
        let (source, scalar) = (&scalars[of].source.as_ref()?.expr, &scalars[by]);
        source.variables().find(|&variable| variable == FIRST_SCALAR + by)?;
        let size = [scalar.range.width(), scalar.magnitude()]
            .into_iter()
            .find(|&size| size > 0.0)
            .unwrap_or(1e-2);
        let value = Expr::variable(FIRST_SCALAR + by);
        let step = Expr::compose(
            "0.01 * size + 0.001 * abs(value)",
            &[("size", &Expr::constant(size)), ("value", &value)],
        );
        let moved = source.substituted(|variable| match variable == FIRST_SCALAR + by {
            true => Expr::compose("value + step", &[("value", &value), ("step", &step)]),
            false => Expr::variable(variable),
        });
        let slope = Expr::compose(
            "abs(moved - source) / step",
            &[("moved", &moved), ("source", source), ("step", &step)],
        );
        Some(Expr::compose("if(slope < 1e18, slope, 0)", &[("slope", &slope)]))
    };
    let pairs = (0..scalars.len()).flat_map(|first| (0..=first).map(move |second| (first, second)));
    let products = pairs.filter_map(|(first, second)| match first == second {
        true => Some(Expr::compose("a * a", &[("a", &slope(first, first)?)])),
        false => Some(Expr::compose(
            "a * b",
            &[("a", &slope(first, second)?), ("b", &slope(second, first)?)],
        )),
    });
    let sum = products.reduce(|a, b| Expr::compose("a + b", &[("a", &a), ("b", &b)]))?;
    Some(Expr::compose(
        "steps * sqrt(sum)",
        &[("steps", &Expr::constant(STEPS_PER_FOLD)), ("sum", &sum)],
    ))
}
