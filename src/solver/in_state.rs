//! The case's expressions, in the vectors of a state.

use crate::case::variables::{DENSITY, FIRST_SCALAR, PRESSURE, TEMPERATURE};
use crate::discrete::Discretization;
use crate::discrete::linear::{Home, Program, Span, When};
use crate::expr::{Expr, TIME};

/// The state that coefficients are taken from.
#[derive(Clone, Copy)]
pub struct Moment {
    pub home: Home,
    pub time: When,
}

impl Moment {
    pub const TARGET: Self = Self { home: Home::Target, time: When::End };
}

/// An expression of the case, as one in the vectors of that state.
pub fn in_state(program: &mut Program, grid: &Discretization, expr: &Expr, home: Home) -> Expr {
    in_state_with(program, grid, expr, home, &[])
}

/// The `extras` are the variables that follow the scalars.
pub fn in_state_with(
    program: &mut Program,
    grid: &Discretization,
    expr: &Expr,
    home: Home,
    extras: &[Span],
) -> Expr {
    let [density, pressure] =
        [grid.density(home), grid.pressure(home)].map(|field| program.value_of(field));
    let first_extra = FIRST_SCALAR + grid.layout.scalar_count;
    let first_part = first_extra + extras.len();
    let (expr, parts) = expr.hoisted(first_part);
    expr.substituted(|variable| match variable {
        TIME => Expr::variable(TIME),
        DENSITY => density.clone(),
        PRESSURE => pressure.clone(),
        TEMPERATURE => grid.problem.fluid.temperature(&density, &pressure),
        _ if variable < first_extra => program.value_of(grid.scalar(home, variable - FIRST_SCALAR)),
        _ if variable < first_part => program.value_of(extras[variable - first_extra]),
        _ => {
            let values =
                program.shared_constant(grid.problem.in_cells(&parts[variable - first_part]));
            program.value_of(values)
        }
    })
}
