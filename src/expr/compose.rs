//! Builds expressions from others.

use std::collections::HashMap;

use super::{Definitions, Expr, Op};

impl Expr {
    pub fn variable(number: usize) -> Self {
        Self { ops: vec![Op::Variable(number)] }
    }

    /// A text of the program's own, with an expression for each of its names.
    pub fn compose(text: &str, parts: &[(&str, &Self)]) -> Self {
        let names: Vec<_> = parts.iter().map(|part| part.0).collect();
        let (outer, _) = Self::parse(text, &names, &Definitions::new(), &[])
            .expect("the program's own text is sound");
        outer.substituted(|variable| parts[variable].1.clone())
    }

    /// With an expression in the place of each variable.
    pub fn substituted(&self, mut replacement: impl FnMut(usize) -> Self) -> Self {
        let (mut ops, mut places, mut replaced) = (Vec::new(), Vec::new(), HashMap::new());
        for op in &self.ops {
            let place = if let Op::Variable(variable) = *op {
                *replaced.entry(variable).or_insert_with(|| {
                    let first = ops.len();
                    ops.extend(
                        replacement(variable).ops.iter().map(|op| op.moved(|place| first + place)),
                    );
                    ops.len() - 1
                })
            } else {
                ops.push(op.moved(|place| places[place]));
                ops.len() - 1
            };
            places.push(place);
        }
        ops.truncate(places[places.len() - 1] + 1);
        Self { ops }
    }
}

impl Op {
    fn moved(&self, place: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::Call(function, arguments) => Self::Call(function, arguments.map(place)),
            Self::Lookup(table, argument) => Self::Lookup(table.clone(), place(*argument)),
            Self::Constant(_) | Self::Variable(_) => self.clone(),
        }
    }
}
