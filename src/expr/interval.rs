//! Bounds on a function over ranges of its arguments. They may be too wide, but miss nothing.

use std::f64::consts::{FRAC_PI_2, PI};

use super::functions::Function;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

const ANY: Interval = Interval::new(f64::NEG_INFINITY, f64::INFINITY);
const UNDECIDED: Interval = Interval::new(0.0, 1.0);

impl Interval {
    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The narrowest that holds them all.
    pub fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let widen = |hull: Self, value: f64| match value.is_nan() {
            true => ANY,
            false => Self::new(hull.low.min(value), hull.high.max(value)),
        };
        values.into_iter().fold(Self::new(f64::INFINITY, f64::NEG_INFINITY), widen)
    }

    pub fn width(self) -> f64 {
        if self.low == self.high { 0.0 } else { self.high - self.low }
    }

    pub fn holds(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    fn ends(self) -> [f64; 2] {
        [self.low, self.high]
    }

    fn magnitude(self) -> Self {
        Self::around(self.ends().map(f64::abs).into_iter().chain(self.holds(0.0).then_some(0.0)))
    }

    fn truth(self) -> Self {
        match (self.holds(0.0), self.width()) {
            (false, _) => Self::point(1.0),
            (true, 0.0) => Self::point(0.0),
            (true, _) => UNDECIDED,
        }
    }

    /// Whether it holds `first` plus a multiple of `period`.
    fn meets(self, first: f64, period: f64) -> bool {
        ((self.low - first) / period).ceil() <= ((self.high - first) / period).floor()
    }
}

impl Function {
    pub(super) fn bound(&self, arguments: [Interval; 3]) -> Interval {
        let [a, b, c] = arguments;
        // Enough where the function is monotone in each argument.
        let corners = |arguments: [Interval; 3]| {
            let corner =
                |bits: usize| [0, 1, 2].map(|index| arguments[index].ends()[bits >> index & 1]);
            Interval::around((0..1 << self.arity).map(|bits| (self.eval)(corner(bits))))
        };
        let wave = |crest: f64| {
            let ends = corners(arguments);
            let [trough, crest] = [crest + PI, crest].map(|place| a.meets(place, 2.0 * PI));
            Interval::new(if trough { -1.0 } else { ends.low }, if crest { 1.0 } else { ends.high })
        };
        let is_zero = |each: Interval| each == Interval::point(0.0);
        match self.name {
            _ if arguments[..self.arity].iter().all(|each| each.width() == 0.0) => {
                Interval::point((self.eval)(arguments.map(|each| each.low)))
            }
            "*" if is_zero(a) || is_zero(b) => Interval::point(0.0),
            "/" if b.holds(0.0) => ANY,
            "==" | "!=" if a.low <= b.high && b.low <= a.high => UNDECIDED,
            "and" | "or" | "not" => corners(arguments.map(Interval::truth)),
            "if" => corners([a.truth(), b, c]),
            "abs" | "hypot" | "cosh" => corners(arguments.map(Interval::magnitude)),
            "sqrt" | "log" | "ln" | "log10" if a.high > 0.0 => {
                corners([Interval::new(a.low.max(0.0), a.high); 3])
            }
            "mod" if b.width() > 0.0 || (a.low / b.low).floor() != (a.high / b.low).floor() => {
                Interval::around([0.0, b.low, b.high])
            }
            "pow" if a.low < 0.0 && (b.width() > 0.0 || a.holds(0.0) && b.low < 0.0) => ANY,
            "pow" if a.holds(0.0) => {
                Interval::around(corners(arguments).ends().into_iter().chain([0.0]))
            }
            "sin" => wave(FRAC_PI_2),
            "cos" => wave(0.0),
            "tan" if a.meets(FRAC_PI_2, PI) => ANY,
            "atan2" if a.holds(0.0) && b.low <= 0.0 => Interval::new(-PI, PI),
            _ => corners(arguments),
        }
    }

    /// The same where both arguments are one value, so that a square is never negative.
    pub(super) fn bound_of_twins(&self, argument: Interval) -> Interval {
        self.bound([if self.name == "*" { argument.magnitude() } else { argument }; 3])
    }
}
