//! A chart's axis, linear or logarithmic, with ticks on round numbers.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::{label, span};

const MAX_TICKS: usize = 7;
const ROUND: [f64; 3] = [1.0, 2.0, 5.0];

#[derive(Clone, Copy)]
pub struct Axis {
    /// Logarithms, on a logarithmic axis.
    ends: [f64; 2],
    is_logarithmic: bool,
    /// Whether a chart draws it from its high end.
    pub is_reversed: bool,
}

impl Axis {
    /// Leaves a small margin round the values.
    pub fn over(values: impl Iterator<Item = f64>, is_logarithmic: bool) -> Self {
        let [low, high] =
            span(values.map(|value| if is_logarithmic { value.log10() } else { value }));
        let margin = 0.05 * (high - low);
        Self { ends: [low - margin, high + margin], is_logarithmic, is_reversed: false }
    }

    pub fn between(ends: [f64; 2]) -> Self {
        Self { ends, is_logarithmic: false, is_reversed: false }
    }

    /// How far along the axis a value lies, from 0 to 1.
    pub fn share(self, value: f64) -> f64 {
        let place = if self.is_logarithmic { value.log10() } else { value };
        let share = (place - self.ends[0]) / (self.ends[1] - self.ends[0]);
        if self.is_reversed { 1.0 - share } else { share }
    }

    pub fn ticks(self, most: usize) -> Vec<f64> {
        let Range { start, end } = self.range();
        if !self.is_logarithmic || end < 4.0 * start {
            let least = (end - start) / most as f64;
            let power = 10_f64.powf(least.log10().floor());
            let step =
                power * ROUND.into_iter().find(|round| round * power >= least).unwrap_or(10.0);
            let multiples = (start / step).ceil() as i64..=(end / step).floor() as i64;
            return multiples.map(|multiple| multiple as f64 * step).collect();
        }
        let decades = self.ends[0].floor() as i32..=self.ends[1].floor() as i32;
        let rounds = if self.ends[1] - self.ends[0] < 2.5 { &ROUND[..] } else { &ROUND[..1] };
        let every = decades.clone().count().div_ceil(most);
        let all = decades
            .step_by(every)
            .flat_map(|decade| rounds.iter().map(move |round| round * 10_f64.powi(decade)));
        all.filter(|tick| (start..=end).contains(tick)).collect()
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        first + (f64::from(last - first) * self.share(*value)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks(MAX_TICKS) }
    }

    fn range(&self) -> Range<f64> {
        let [start, end] =
            self.ends.map(|end| if self.is_logarithmic { 10_f64.powf(end) } else { end });
        start..end
    }
}

impl ValueFormatter<f64> for Axis {
    fn format(value: &f64) -> String {
        label(*value, 8)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_few() {
        let ticks = |values: [f64; 2], is_logarithmic| {
            let ticks = Axis::over(values.into_iter(), is_logarithmic).ticks(MAX_TICKS);
            ticks.iter().map(Axis::format).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(ticks([-0.3, 0.3], false), "-0.3 -0.2 -0.1 0 0.1 0.2 0.3");
        assert_eq!(ticks([0.0125, 0.1], true), "0.02 0.05 0.1");
        assert_eq!(ticks([1e-14, 1.0], true), "1e-12 1e-9 1e-6 0.001 1");
        assert!(ticks([2.0, 2.0], false).contains(" 2 "));
    }
}
