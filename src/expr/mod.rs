//! Expressions in x, y, z, t and further inputs, evaluated on the host or translated to WGSL.

mod compose;
mod functions;
mod interval;
pub mod layer;
mod parser;
mod table;
#[cfg(test)]
mod tests;
mod tokens;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Arc;

use glam::{DVec2, DVec3};

use crate::error::Error;
use functions::Function;
pub use functions::{ROWS, Rows};
pub use interval::Interval;
use layer::Layer;
pub use parser::is_reserved;
pub use table::Table;

/// The texts of the `[define]` table, by name.
pub type Definitions = BTreeMap<String, String>;

pub const CONSTANT: &[&str] = &[];
pub const SPACE: &[&str] = &["x", "y", "z"];
pub const SPACE_TIME: &[&str] = &["x", "y", "z", "t"];
/// The numbers of the variables: three coordinates, the time, and then the inputs.
pub const TIME: usize = 3;
pub const FIRST_INPUT: usize = 4;

#[derive(Clone, Debug)]
enum Op {
    Constant(f64),
    Variable(usize),
    /// The arguments are positions of earlier operations.
    Call(&'static Function, [usize; 3]),
    Lookup(Arc<Table>, usize),
    /// Its arguments depend only on the place, so no kernel meets it: see [`Expr::hoisted`].
    Sample(Arc<Layer>, [usize; 2]),
}

/// What a file has become.
#[derive(Clone)]
pub enum Data {
    Table(Arc<Table>),
    Layer(Arc<Layer>),
}

impl Data {
    pub fn name(&self) -> &str {
        match self {
            Self::Table(table) => &table.name,
            Self::Layer(layer) => &layer.name,
        }
    }
}

/// A straight list of operations whose last gives the value. A definition appears in it once,
/// however often it is used.
#[derive(Clone, Debug)]
pub struct Expr {
    ops: Vec<Op>,
}

/// A mistake in an expression, and where it is.
#[derive(Debug)]
pub struct Slip {
    pub error: Error,
    /// The definition whose text has it, if not the expression's own.
    pub definition: Option<String>,
    pub offset: usize,
}

impl Expr {
    /// `variables` names the three coordinates and the time, or as many of them as may be used, and
    /// then the inputs. An empty name only keeps a number free.
    /// Also returns the characters that were read, those of the definitions included.
    pub fn parse(
        text: &str,
        variables: &[&str],
        definitions: &Definitions,
        tables: &[Data],
    ) -> Result<(Self, usize), Box<Slip>> {
        parser::parse(text, variables, definitions, tables)
            .map(|(ops, length)| (Self { ops }, length))
    }

    pub fn constant(value: f64) -> Self {
        Self { ops: vec![Op::Constant(value)] }
    }

    pub fn as_constant(&self) -> Option<f64> {
        match self.ops.last() {
            Some(Op::Constant(value)) => Some(*value),
            _ => None,
        }
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.ops
            .iter()
            .filter_map(|op| if let Op::Variable(number) = *op { Some(number) } else { None })
    }

    pub fn depends_on_time(&self) -> bool {
        self.variables().any(|variable| variable == TIME)
    }

    pub fn depends_on_space(&self) -> bool {
        self.variables().any(|variable| variable < TIME)
    }

    /// Whether it depends on nothing but the place.
    pub fn is_fixed(&self) -> bool {
        self.variables().all(|variable| variable < TIME)
    }

    pub fn eval(&self, point: DVec3, time: f64) -> f64 {
        self.eval_with(point, time, &[])
    }

    pub fn eval_with(&self, point: DVec3, time: f64, inputs: &[f64]) -> f64 {
        // Millions of calls at set-up should not allocate.
        let mut on_stack = [0.0; 32];
        match on_stack.get_mut(..self.ops.len()) {
            Some(values) => self.eval_into(values, point, time, inputs),
            None => self.eval_into(&mut vec![0.0; self.ops.len()], point, time, inputs),
        }
    }

    fn eval_into(&self, values: &mut [f64], point: DVec3, time: f64, inputs: &[f64]) -> f64 {
        for (index, op) in self.ops.iter().enumerate() {
            values[index] = match *op {
                Op::Constant(value) => value,
                Op::Variable(TIME) => time,
                Op::Variable(axis @ ..TIME) => point[axis],
                Op::Variable(input) => inputs[input - FIRST_INPUT],
                Op::Call(function, [a, b, c]) => (function.eval)([values[a], values[b], values[c]]),
                Op::Lookup(ref table, argument) => table.eval(values[argument]),
                Op::Sample(ref layer, [x, y]) => layer.eval(DVec2::new(values[x], values[y])),
            };
        }
        values[values.len() - 1]
    }

    /// Its values at many points, whose variables `load` gives. The next call may use `work` again.
    pub fn eval_rows<'a>(
        &self,
        work: &'a mut Vec<Rows>,
        load: impl Fn(usize, &mut Rows),
    ) -> &'a Rows {
        work.resize(self.ops.len(), [0.0; ROWS]);
        for (index, op) in self.ops.iter().enumerate() {
            let (earlier, rest) = work.split_at_mut(index);
            let out = &mut rest[0];
            match *op {
                Op::Constant(value) => out.fill(value),
                Op::Variable(variable) => load(variable, out),
                Op::Call(function, [a, b, c]) => {
                    (function.eval_rows)([&earlier[a], &earlier[b], &earlier[c]], out)
                }
                Op::Lookup(ref table, argument) => {
                    *out = earlier[argument].map(|value| table.eval(value))
                }
                Op::Sample(..) => unreachable!("it has been hoisted"),
            }
        }
        &work[self.ops.len() - 1]
    }

    /// Holds every value that it takes at that point, at those times.
    pub fn bound(&self, point: DVec3, times: Interval) -> Interval {
        self.bounds(point.to_array().map(Interval::point), times)[self.ops.len() - 1]
    }

    /// For each operation.
    fn bounds(&self, space: [Interval; 3], times: Interval) -> Vec<Interval> {
        let mut bounds: Vec<Interval> = Vec::with_capacity(self.ops.len());
        for op in &self.ops {
            bounds.push(match *op {
                Op::Constant(value) => Interval::point(value),
                Op::Variable(TIME) => times,
                Op::Variable(axis @ ..TIME) => space[axis],
                Op::Variable(_) => Interval::new(f64::NEG_INFINITY, f64::INFINITY),
                Op::Call(function, [a, b, c]) if a == b && b == c => {
                    function.bound_of_twins(bounds[a])
                }
                Op::Call(function, arguments) => {
                    function.bound(arguments.map(|argument| bounds[argument]))
                }
                Op::Lookup(ref table, argument) => table.bound(bounds[argument]),
                Op::Sample(ref layer, [x, y]) if bounds[x].width() + bounds[y].width() == 0.0 => {
                    Interval::point(layer.eval(DVec2::new(bounds[x].low, bounds[y].low)))
                }
                Op::Sample(..) => Interval::new(f64::NEG_INFINITY, f64::INFINITY),
            });
        }
        bounds
    }

    pub fn tables(&self) -> impl Iterator<Item = &Arc<Table>> {
        self.ops
            .iter()
            .filter_map(|op| if let Op::Lookup(table, _) = op { Some(table) } else { None })
    }

    pub fn layers(&self) -> impl Iterator<Item = &Arc<Layer>> {
        self.ops
            .iter()
            .filter_map(|op| if let Op::Sample(layer, _) = op { Some(layer) } else { None })
    }

    /// A layer whose value it needs at that point at the start, and the place where that has none. The
    /// value alone would not tell, since `max` and comparisons hide a NaN.
    pub fn gap(&self, point: DVec3) -> Option<(&Layer, DVec2)> {
        self.layers().next()?;
        let (mut values, mut gaps) =
            (vec![0.0; self.ops.len()], Vec::with_capacity(self.ops.len()));
        self.eval_into(&mut values, point, 0.0, &[]);
        for (op, value) in self.ops.iter().zip(&values) {
            let inherited = match *op {
                Op::Call(function, [test, yes, no]) if function.name == "if" => {
                    Option::or(gaps[test], gaps[if values[test] != 0.0 { yes } else { no }])
                }
                _ => op.arguments().iter().find_map(|&argument| gaps[argument]),
            };
            gaps.push(inherited.or(match *op {
                Op::Sample(ref layer, [x, y]) if value.is_nan() => {
                    Some((&**layer, DVec2::new(values[x], values[y])))
                }
                _ => None,
            }));
        }
        gaps.pop()?
    }

    /// Each table that it reads, with bounds on the argument.
    pub fn lookups(&self, space: [Interval; 3], times: Interval) -> Vec<(&Table, Interval)> {
        let bounds = self.bounds(space, times);
        let lookups = self.ops.iter().filter_map(|op| match op {
            Op::Lookup(table, argument) => Some((&**table, bounds[*argument])),
            _ => None,
        });
        lookups.collect()
    }

    /// The body of a WGSL function. `place`
    /// gives where a table's arguments start among those of all; its values follow them.
    pub fn to_wgsl(
        &self,
        literal: impl Fn(f64) -> String,
        variable: impl Fn(usize) -> String,
        place: impl Fn(&Table) -> usize,
    ) -> String {
        let mut body = String::new();
        for (index, op) in self.ops.iter().enumerate() {
            let value = match *op {
                Op::Constant(value) => literal(value),
                Op::Variable(number) => variable(number),
                Op::Call(function, arguments) => function.wgsl_call(arguments),
                Op::Lookup(ref table, argument) => {
                    format!("table_value({}u, {}u, v{argument})", place(table), table.values.len())
                }
                Op::Sample(..) => unreachable!("it has been hoisted"),
            };
            let _ = writeln!(body, "let v{index} = {value};");
        }
        format!("{body}return v{};", self.ops.len() - 1)
    }
}
