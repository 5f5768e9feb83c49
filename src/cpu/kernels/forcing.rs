//! Evaluates a boundary value or a body force that changes in time.

use super::Bindings;
use crate::cpu::number::Real;
use crate::discrete::forcing::{Forcing, UnsteadyValue};

pub fn forcing<R: Real>(
    bindings: &Bindings<R>,
    forcing: &Forcing,
    value: &UnsteadyValue,
    time: f64,
) {
    bindings.prescribed.set(value.destination as usize, forcing.value(value, time));
}
