//! Builds expressions from others.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Definitions, Expr, Op, TIME, Table};

impl Expr {
    pub fn variable(number: usize) -> Self {
        Self { ops: vec![Op::Variable(number)] }
    }

    /// A text of the program's own, with an expression for each of its names.
    pub fn compose(text: &str, parts: &[(&str, &Self)]) -> Self {
        Self::compose_with(text, &[], parts)
    }

    /// The same, with names for some more texts.
    pub fn compose_with(text: &str, definitions: &[(&str, &str)], parts: &[(&str, &Self)]) -> Self {
        let names: Vec<_> = parts.iter().map(|part| part.0).collect();
        let definitions: Definitions =
            definitions.iter().map(|&(name, text)| (name.to_owned(), text.to_owned())).collect();
        let (outer, _) =
            Self::parse(text, &names, &definitions, &[]).expect("the program's own text is sound");
        outer.substituted(|variable| parts[variable].1.clone())
    }

    pub fn lookup(table: Table, argument: &Self) -> Self {
        let mut ops = argument.ops.clone();
        ops.push(Op::Lookup(Arc::new(table), ops.len() - 1));
        Self { ops }
    }

    /// With the variables from `first` on in the place of its parts that depend only on the place; and those parts.
    /// The host evaluates them once, in f64: an f32 cannot tell UTM coordinates half a metre apart.
    pub fn hoisted(&self, first: usize) -> (Self, Vec<Self>) {
        let (variation, mut parts) = (variations(&self.ops), Vec::new());
        let rest = self.needed_for(self.ops.len() - 1, |index| {
            (variation[index] == Variation::InSpace).then(|| {
                parts.push(self.needed_for(index, |_| None));
                Op::Variable(first + parts.len() - 1)
            })
        });
        (rest, parts)
    }

    /// Only the operations that lead to that one. `stand_in` may cut the way short.
    fn needed_for(&self, last: usize, mut stand_in: impl FnMut(usize) -> Option<Op>) -> Self {
        let (mut needed, mut kept) = (vec![false; last + 1], Vec::new());
        needed[last] = true;
        for index in (0..=last).rev() {
            if needed[index] {
                let op = stand_in(index).unwrap_or_else(|| self.ops[index].clone());
                op.arguments().iter().for_each(|&argument| needed[argument] = true);
                kept.push((index, op));
            }
        }
        kept.reverse();
        let place = |old: usize| kept.partition_point(|(index, _)| *index < old);
        Self { ops: kept.iter().map(|(_, op)| op.moved(place)).collect() }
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

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Variation {
    None,
    InSpace,
    /// With the time or the flow.
    InTheRun,
}

/// That of each operation.
pub(super) fn variations(ops: &[Op]) -> Vec<Variation> {
    let mut all: Vec<Variation> = Vec::with_capacity(ops.len());
    for op in ops {
        all.push(match op {
            Op::Variable(..TIME) => Variation::InSpace,
            Op::Variable(_) => Variation::InTheRun,
            _ => op.arguments().iter().map(|&each| all[each]).max().unwrap_or(Variation::None),
        });
    }
    all
}

impl Op {
    pub(super) fn arguments(&self) -> &[usize] {
        match self {
            Self::Call(_, arguments) => arguments,
            Self::Lookup(_, argument) => std::slice::from_ref(argument),
            Self::Sample(_, arguments) => arguments,
            Self::Constant(_) | Self::Variable(_) => &[],
        }
    }

    fn moved(&self, place: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::Call(function, arguments) => Self::Call(function, arguments.map(place)),
            Self::Lookup(table, argument) => Self::Lookup(table.clone(), place(*argument)),
            Self::Sample(layer, arguments) => Self::Sample(layer.clone(), arguments.map(place)),
            Self::Constant(_) | Self::Variable(_) => self.clone(),
        }
    }
}
