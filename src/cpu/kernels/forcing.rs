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
    let expression = &forcing.expressions[value.expression as usize];
    let samples = &forcing.samples[value.first_sample as usize..][..value.sample_count as usize];
    let mean =
        samples.iter().map(|sample| sample.weight * expression.eval(sample.point, time)).sum();
    bindings.prescribed.set(value.destination as usize, mean);
}
