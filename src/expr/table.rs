//! Measured data as a function: linear between its rows, and constant beyond its ends.

use super::interval::Interval;

#[derive(Debug, PartialEq)]
pub struct Table {
    pub name: String,
    /// They rise strictly, and are at least two.
    pub arguments: Vec<f64>,
    pub values: Vec<f64>,
}

impl Table {
    fn rows_up_to(&self, argument: f64) -> usize {
        self.arguments.partition_point(|&other| other <= argument)
    }

    /// The twin of `table_value` in `shaders/forcing.wgsl`.
    pub fn eval(&self, argument: f64) -> f64 {
        let row = self.rows_up_to(argument).clamp(1, self.arguments.len() - 1);
        let [before, after] = [self.arguments[row - 1], self.arguments[row]];
        let share = ((argument - before) / (after - before)).clamp(0.0, 1.0);
        self.values[row - 1] + (self.values[row] - self.values[row - 1]) * share
    }

    pub(super) fn bound(&self, Interval { low, high }: Interval) -> Interval {
        let between =
            self.values.get(self.rows_up_to(low)..self.rows_up_to(high)).unwrap_or_default();
        Interval::around(between.iter().copied().chain([self.eval(low), self.eval(high)]))
    }

    pub fn domain(&self) -> Interval {
        Interval::new(self.arguments[0], self.arguments[self.arguments.len() - 1])
    }
}
