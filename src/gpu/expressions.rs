//! The case's expressions as WGSL functions.

use crate::discrete::Discretization;
use crate::discrete::linear::{Action, Home, Program};
use crate::expr::{Expr, FIRST_INPUT, TIME, Table};

/// `evaluate` for `forcing.wgsl`, and `evaluate_row` for `linear.wgsl`.
pub fn to_wgsl(grid: &Discretization, program: &Program, double: bool) -> String {
    let tables = grid.problem.tables();
    let place = |table: &Table| {
        tables
            .iter()
            .take_while(|other| other.name != table.name)
            .map(|other| 2 * other.values.len())
            .sum()
    };
    let branch = |number: usize, expression: &Expr, variable: &dyn Fn(usize) -> String| {
        format!(
            "if expression == {number}u {{\n{}\n}}\n",
            expression.to_wgsl(|value| literal(value, double), variable, place)
        )
    };
    let mut text = "fn evaluate(expression: u32, time: Real, parts: u32) -> Real {\n".to_owned();
    for (number, expression) in grid.forcing.expressions.iter().enumerate() {
        text += &branch(number, expression, &|variable| match variable {
            TIME => "time".to_owned(),
            _ => format!("geometry_at(parts + {}u)", variable - FIRST_INPUT),
        });
    }
    text += "return ZERO;\n}\nfn evaluate_row(expression: u32, row: u32) -> Real {\n";
    for op in &program.ops {
        let Action::Evaluate { expression, time } = op.action else { continue };
        text += &branch(expression, &program.expressions[expression], &|variable| match variable {
            TIME => {
                format!("clock.origin + clock.elapsed - clock.dt * {:?}", time.rest())
            }
            _ => {
                let vector = op.terms[variable - FIRST_INPUT].vector;
                format!("{}_at({}u + row)", array_name(vector.home), vector.offset)
            }
        });
    }
    text + "return ZERO;\n}\n"
}

fn array_name(home: Home) -> &'static str {
    match home {
        Home::Scratch => "scratch",
        Home::Start => "start",
        Home::Source => "source",
        Home::Target => "target",
        Home::Prescribed => "prescribed",
    }
}

/// WGSL has no literal for what is not finite; it can stand only in a branch that is not taken.
pub fn literal(value: f64, double: bool) -> String {
    let largest = if double { f64::MAX } else { f32::MAX.into() };
    format!("Real({:e})", if value.is_nan() { largest } else { value.clamp(-largest, largest) })
}
