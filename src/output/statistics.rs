//! The mean, the extremes and the frequency of a monitor.

use serde::Serialize;

/// A monitor over the last part of the run: see `output.statistics_from` in `docs/case-file.md`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// Its value at the last step.
    pub last: f64,
    /// Its mean over time.
    pub mean: f64,
    /// Its least value at any step.
    pub min: f64,
    /// Its greatest value at any step.
    pub max: f64,
    /// How often it swings, if it has made two whole swings and they last alike.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency: Option<f64>,
    /// For a lift coefficient, the frequency times the reference length over the velocity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strouhal: Option<f64>,
}

impl Statistics {
    /// From pairs of a time and a value; there is at least one.
    pub(crate) fn of(series: &[[f64; 2]]) -> Self {
        let ([start, _], [end, last]) = (series[0], series[series.len() - 1]);
        let integral: f64 = series
            .windows(2)
            .map(|pair| (pair[1][0] - pair[0][0]) * 0.5 * (pair[0][1] + pair[1][1]))
            .sum();
        let mean = if end > start { integral / (end - start) } else { last };
        let (min, max) = series
            .iter()
            .fold((last, last), |(min, max), &[_, value]| (min.min(value), max.max(value)));

        // A swing counts once the signal has been well below the mean, so that noise adds none.
        let (mut rises, mut was_low) = (Vec::new(), false);
        for pair in series.windows(2) {
            let ([t0, v0], [t1, v1]) = (pair[0], pair[1]);
            was_low |= v0 < mean - 0.25 * (mean - min);
            if was_low && v0 < mean && v1 >= mean {
                rises.push(t0 + (t1 - t0) * (mean - v0) / (v1 - v0));
                was_low = false;
            }
        }
        let periods: Vec<f64> = rises.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let period = periods.iter().sum::<f64>() / periods.len() as f64;
        let is_regular =
            periods.len() >= 2 && periods.iter().all(|each| (each - period).abs() < 0.2 * period);
        let frequency = is_regular.then(|| period.recip());
        Self { last, mean, min, max, frequency, strouhal: None }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn a_noisy_sine_gives_its_mean_and_frequency_and_a_ramp_gives_none() {
        let series = |signal: fn(f64) -> f64| {
            (0..4001)
                .map(|i| (f64::from(i) / 4000.0).powf(1.3) * 4.0)
                .map(|t| [t, signal(t)])
                .collect::<Vec<_>>()
        };
        let wave = Statistics::of(&series(|t| {
            3.0 + (5.0 * std::f64::consts::PI * t).sin() + 0.02 * (3000.0 * t).sin()
        }));
        assert_relative_eq!(
            [wave.mean, wave.max, wave.frequency.unwrap()][..],
            [3.0, 4.02, 2.5][..],
            max_relative = 2e-3
        );
        let ramp = Statistics::of(&series(|t| t));
        assert_relative_eq!(
            [ramp.mean, ramp.min, ramp.last][..],
            [2.0, 0.0, 4.0][..],
            epsilon = 1e-12
        );
        assert_eq!(ramp.frequency, None);
    }
}
