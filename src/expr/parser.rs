//! Precedence climbing from tokens to operations, folding constants on the way.

use std::collections::HashMap;
use std::sync::Arc;

use glam::DVec2;

use super::compose::{Variation, variations};
use super::functions::{Function, callable_names};
use super::tokens::{Result, Tokens, continues_name, starts_name};
use super::{Data, Definitions, Op, SPACE_TIME};
use crate::error::suggest;

/// Keeps the recursion far from the end of the stack.
const MAX_DEPTH: usize = 200;
/// Of an expression together with the definitions that it uses.
const MAX_LENGTH: usize = 100_000;
const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const NEGATION: u8 = 7;

fn precedence(operator: &str) -> Option<u8> {
    Some(match operator {
        _ if operator.eq_ignore_ascii_case("or") => 1,
        _ if operator.eq_ignore_ascii_case("and") => 2,
        "<" | "<=" | ">" | ">=" | "==" | "!=" => COMPARISON,
        "+" | "-" => 5,
        "*" | "/" => 6,
        "^" => 8,
        _ => return None,
    })
}

/// Whether `name` cannot be given to a definition.
pub fn is_reserved(name: &str) -> bool {
    let is_name = name.starts_with(starts_name) && name.chars().all(continues_name);
    let is_operator = ["and", "or", "not"].iter().any(|word| name.eq_ignore_ascii_case(word));
    !is_name
        || is_operator
        || name == "pi"
        || SPACE_TIME.contains(&name)
        || Function::named(name).is_some()
}

pub fn parse(
    text: &str,
    variables: &[&str],
    definitions: &Definitions,
    tables: &[Data],
) -> Result<(Vec<Op>, usize)> {
    let mut parser = Parser {
        variables,
        definitions,
        tables,
        expanded: HashMap::new(),
        ops: Vec::new(),
        depth: 0,
        length: 0,
    };
    let result = parser.whole(text)?;
    match parser.ops[result] {
        Op::Constant(value) => Ok((vec![Op::Constant(value)], parser.length)),
        _ => Ok((parser.ops[..=result].to_vec(), parser.length)),
    }
}

struct Parser<'a> {
    variables: &'a [&'a str],
    definitions: &'a Definitions,
    tables: &'a [Data],
    /// The operation of each definition met so far; `None` while it is being expanded.
    expanded: HashMap<&'a str, Option<usize>>,
    ops: Vec<Op>,
    depth: usize,
    length: usize,
}

impl<'a> Parser<'a> {
    fn whole(&mut self, text: &'a str) -> Result<usize> {
        let mut tokens = Tokens::new(text);
        self.length += text.len() + 1;
        if self.length > MAX_LENGTH {
            let message = format!("more than {MAX_LENGTH} characters, with the definitions,");
            return Err(tokens.error(&message, "shorten the expression"));
        }
        let result = self.binary(&mut tokens, 0)?;
        match tokens.peek() {
            "" => Ok(result),
            _ => Err(tokens.unexpected("an operator")),
        }
    }

    /// Reads operators that bind more tightly than `floor`.
    fn binary(&mut self, tokens: &mut Tokens<'a>, floor: u8) -> Result<usize> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            let message = format!("more than {MAX_DEPTH} levels of nesting");
            return Err(tokens.error(&message, "simplify the expression"));
        }
        let mut left = self.operand(tokens)?;
        let mut compared = false;
        while let Some(level) = precedence(tokens.peek()).filter(|level| *level > floor) {
            if level == COMPARISON && std::mem::replace(&mut compared, true) {
                return Err(tokens.error("chained comparison", "write `a < x and x < b`"));
            }
            let operator = tokens.peek();
            tokens.advance();
            left = if operator == "^" {
                let exponent = self.binary(tokens, NEGATION)?;
                self.power(left, exponent)
            } else {
                let right = self.binary(tokens, level)?;
                self.call(&operator.to_ascii_lowercase(), &[left, right])
            };
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self, tokens: &mut Tokens<'a>) -> Result<usize> {
        if tokens.accept("(") {
            let inner = self.binary(tokens, 0)?;
            return tokens.expect(")").map(|()| inner);
        }
        if tokens.accept("+") {
            return self.binary(tokens, NEGATION);
        }
        for (token, name, level) in [("-", "unary -", NEGATION), ("not", "not", NOT)] {
            if tokens.accept(token) {
                let operand = self.binary(tokens, level)?;
                return Ok(self.call(name, &[operand]));
            }
        }
        let token = tokens.peek();
        let result = if !token.starts_with(starts_name) || precedence(token).is_some() {
            let value = token.parse().map_err(|_| tokens.unexpected("a number, a name or `(`"))?;
            self.push(Op::Constant(value))
        } else if let Some((name, text)) = self.definitions.get_key_value(token) {
            self.definition(tokens, name, text)?
        } else if let Some(data) = self.tables.iter().find(|data| data.name() == token) {
            return self.data(tokens, data);
        } else if let Some(function) = Function::named(&token.to_ascii_lowercase()) {
            let arguments = self.arguments(tokens, function.name, function.arity)?;
            return Ok(self.call(function.name, &arguments));
        } else {
            self.name(tokens)?
        };
        tokens.advance();
        Ok(result)
    }

    fn data(&mut self, tokens: &mut Tokens<'a>, data: &Data) -> Result<usize> {
        let op = match data {
            Data::Table(table) => {
                let argument = self.arguments(tokens, &table.name, 1)?[0];
                match self.ops[argument] {
                    Op::Constant(value) => Op::Constant(table.eval(value)),
                    _ => Op::Lookup(Arc::clone(table), argument),
                }
            }
            Data::Layer(layer) => {
                let arguments = self.arguments(tokens, &layer.name, 2)?;
                let variation = variations(&self.ops);
                if arguments.iter().any(|&each| variation[each] == Variation::InTheRun) {
                    let message = format!("`{}` is read at a place that moves,", layer.name);
                    return Err(
                        tokens.error(&message, "let its arguments depend only on x, y and z")
                    );
                }
                match [&self.ops[arguments[0]], &self.ops[arguments[1]]] {
                    [&Op::Constant(x), &Op::Constant(y)] => {
                        Op::Constant(layer.eval(DVec2::new(x, y)))
                    }
                    _ => Op::Sample(Arc::clone(layer), [arguments[0], arguments[1]]),
                }
            }
        };
        Ok(self.push(op))
    }

    fn arguments(
        &mut self,
        tokens: &mut Tokens<'a>,
        name: &str,
        arity: usize,
    ) -> Result<Vec<usize>> {
        tokens.advance();
        tokens.expect("(")?;
        let mut arguments = vec![self.binary(tokens, 0)?];
        while tokens.accept(",") {
            arguments.push(self.binary(tokens, 0)?);
        }
        if arguments.len() != arity {
            let message = format!("`{name}` has {} arguments", arguments.len());
            return Err(tokens.error(
                &message,
                if arguments.len() > arity {
                    format!("give it {arity}; if one has a decimal comma, write a point")
                } else {
                    format!("give it {arity}")
                },
            ));
        }
        tokens.expect(")").map(|()| arguments)
    }

    fn name(&mut self, tokens: &Tokens<'a>) -> Result<usize> {
        let given = tokens.peek();
        if let Some(variable) = self.variables.iter().position(|known| *known == given) {
            return Ok(self.push(Op::Variable(variable)));
        }
        if given == "T" {
            // Taking a forgotten period or temperature for the time would go unnoticed.
            return Err(tokens.error(
                "`T` is not defined",
                "write the time as `t`, or give `T` a value in [define]",
            ));
        }
        let name = &*given.to_ascii_lowercase();
        if name == "pi" {
            return Ok(self.push(Op::Constant(std::f64::consts::PI)));
        }
        if let Some(variable) =
            self.variables.iter().position(|known| known.eq_ignore_ascii_case(name))
        {
            return Ok(self.push(Op::Variable(variable)));
        }
        if SPACE_TIME.contains(&name) {
            let cure = match self.variables {
                [] => "this value must be a constant".to_owned(),
                allowed => format!("this value may depend only on {}", allowed.join(", ")),
            };
            return Err(tokens.error(&format!("`{name}` cannot be used"), cure));
        }
        let mut known = [self.variables, &["pi"]].concat();
        known.retain(|name| !name.is_empty());
        known.extend(self.definitions.keys().map(String::as_str));
        known.extend(self.tables.iter().map(Data::name));
        known.extend(callable_names());
        Err(tokens.error(&format!("unknown name `{given:.40}`"), suggest(given, &known)))
    }

    fn definition(&mut self, tokens: &Tokens<'a>, name: &'a str, text: &'a str) -> Result<usize> {
        match self.expanded.get(name) {
            Some(Some(op)) => Ok(*op),
            Some(None) => Err(tokens.error(
                &format!("`{name}` is defined in terms of itself"),
                "break the cycle in [define]",
            )),
            None => {
                self.expanded.insert(name, None);
                let op = self.whole(text).map_err(|mut slip| {
                    slip.definition.get_or_insert_with(|| name.to_owned());
                    slip
                })?;
                self.expanded.insert(name, Some(op));
                Ok(op)
            }
        }
    }

    /// Small whole and half powers become products, which are cheap on any back end.
    fn power(&mut self, base: usize, exponent: usize) -> usize {
        match self.ops[exponent] {
            Op::Constant(n) if n.fract() == 0.0 && (2.0..=8.0).contains(&n) => {
                (1..n as usize).fold(base, |product, _| self.call("*", &[product, base]))
            }
            Op::Constant(n @ (0.5 | 1.5 | 2.5)) => {
                let root = self.call("sqrt", &[base]);
                (0..n as usize).fold(root, |product, _| self.call("*", &[product, base]))
            }
            _ => self.call("pow", &[base, exponent]),
        }
    }

    fn call(&mut self, name: &str, given: &[usize]) -> usize {
        let function = Function::named(name).expect("the parser calls only listed functions");
        let arguments = std::array::from_fn(|i| given[i.min(given.len() - 1)]);
        match arguments.map(|argument| &self.ops[argument]) {
            [&Op::Constant(a), &Op::Constant(b), &Op::Constant(c)] => {
                self.push(Op::Constant((function.eval)([a, b, c])))
            }
            _ => self.push(Op::Call(function, arguments)),
        }
    }

    fn push(&mut self, op: Op) -> usize {
        self.ops.push(op);
        self.ops.len() - 1
    }
}
