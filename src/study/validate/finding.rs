//! One figure of ours, beside its reference.

use serde::Serialize;

/// What a figure must satisfy.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(tag = "kind", content = "value", rename_all = "snake_case")]
pub enum Tolerance {
    /// A share of the reference.
    Relative(f64),
    Absolute(f64),
    AtMost(f64),
    AtLeast(f64),
    Positive,
    /// The figure is only shown.
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Pass,
    Miss,
    Shown,
}

#[derive(Debug, Serialize)]
pub struct Finding {
    pub quantity: String,
    /// NaN if it could not be measured, which fails any tolerance.
    pub ours: f64,
    pub reference: Option<f64>,
    pub tolerance: Tolerance,
    /// The most that its error may be, by the record of this version.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_limit: Option<f64>,
    pub verdict: Verdict,
}

impl Finding {
    pub fn new(quantity: String, ours: f64, reference: Option<f64>, tolerance: Tolerance) -> Self {
        let expected = reference.unwrap_or(f64::NAN);
        let holds = match tolerance {
            Tolerance::Relative(share) => Some((ours - expected).abs() <= share * expected.abs()),
            Tolerance::Absolute(distance) => Some((ours - expected).abs() <= distance),
            Tolerance::AtMost(bound) => Some(ours <= bound),
            Tolerance::AtLeast(bound) => Some(ours >= bound),
            Tolerance::Positive => Some(ours > 0.0),
            Tolerance::None => None,
        };
        let verdict =
            holds.map_or(Verdict::Shown, |holds| if holds { Verdict::Pass } else { Verdict::Miss });
        Self { quantity, ours, reference, tolerance, error_limit: None, verdict }
    }

    /// If the quantity had that value. A quantity with an upper bound is an error itself.
    pub fn error_of(&self, value: f64) -> Option<f64> {
        match self.tolerance {
            Tolerance::AtMost(_) => Some(value),
            Tolerance::AtLeast(_) | Tolerance::Positive => None,
            Tolerance::Relative(_) | Tolerance::Absolute(_) | Tolerance::None => {
                Some((value - self.reference?).abs())
            }
        }
    }

    pub fn has_grown(&self) -> bool {
        self.error_limit
            .zip(self.error_of(self.ours))
            .is_some_and(|(limit, error)| error > limit || error.is_nan())
    }

    pub fn hold_to(&mut self, error_limit: Option<f64>) {
        self.error_limit = error_limit;
        self.verdict = match self.verdict {
            _ if self.has_grown() => Verdict::Miss,
            Verdict::Shown if error_limit.is_some() => Verdict::Pass,
            verdict => verdict,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::Tolerance::*;
    use super::*;

    #[test]
    fn each_tolerance_passes_inside_and_misses_outside_or_on_nan() {
        let verdict =
            |ours, tolerance| Finding::new(String::new(), ours, Some(-2.0), tolerance).verdict;
        for (tolerance, inside, outside) in [
            (Relative(0.1), -2.19, -1.79),
            (Absolute(0.1), -1.91, -2.11),
            (AtMost(3.0), 3.0, 3.1),
            (AtLeast(3.0), 3.0, 2.9),
            (Positive, 1e-30, 0.0),
        ] {
            let verdicts = [inside, outside, f64::NAN].map(|ours| verdict(ours, tolerance));
            assert_eq!(verdicts, [Verdict::Pass, Verdict::Miss, Verdict::Miss]);
        }
        assert_eq!(verdict(f64::NAN, None), Verdict::Shown);
    }
}
