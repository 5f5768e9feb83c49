//! Time stepping, written once over a back end.

pub mod backend;
mod blowup;
pub mod step;

use crate::discrete::Discretization;
use crate::discrete::constants::Constants;
use crate::error::{Error, Result};
use backend::{Backend, Clock};

const MAX_BATCH_STEPS: usize = 50;
/// Stands for no horizon, and is finite in f32.
const FAR_FUTURE: f64 = 1e30;
/// An adaptive step that has shrunk by this factor will never reach the end.
const COLLAPSE: f64 = 1e-9;

pub struct Solver {
    backend: Box<dyn Backend>,
    state: usize,
    rate: f32,
    first_rate: f32,
    failure: Option<Error>,
    pub time: f64,
    pub steps: u64,
    /// The last step's length.
    pub dt: f64,
}

impl Solver {
    /// The back end holds the initial state, whose CFL number per unit time is `rate`.
    pub fn new(mut backend: Box<dyn Backend>, rate: f64) -> Result<Self> {
        let rate = backend
            .execute(&step::prepare(), Clock { rate: rate as f32, ..Clock::default() })?
            .rate;
        Ok(Self {
            backend,
            state: 0,
            rate,
            first_rate: rate,
            failure: None,
            time: 0.0,
            steps: 0,
            dt: 0.0,
        })
    }

    /// Takes one batch of steps: at most `max_steps`, and not past `until`.
    ///
    /// A batch's length depends only on the case and the state, so that a run repeats exactly.
    /// After a blow-up the state is that of the last good step, and cannot be advanced.
    pub fn advance(
        &mut self,
        discretization: &Discretization,
        until: f64,
        max_steps: u64,
    ) -> Result<()> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let constants = &discretization.constants;
        let horizon = (until - self.time).min(FAR_FUTURE);
        let dt = self.next_dt(constants);
        let affordable =
            (self.backend.batch_work() / discretization.layout.cells).clamp(1, MAX_BATCH_STEPS);
        let count = affordable
            .min((horizon / dt + 2.0) as usize)
            .min(max_steps.try_into().unwrap_or(usize::MAX));

        let states = [self.state, step::next_state(self.state)];
        let stepping = discretization.problem.scheme.stepping;
        let launches: Vec<_> =
            (0..count).flat_map(|index| step::step(stepping, states[index % 2])).collect();
        let start = Clock { origin: self.time, horizon, rate: self.rate, ..Clock::default() };
        let clock = self.backend.execute(&launches, start)?;

        let good_steps = clock.steps - u32::from(clock.fault.is_some());
        self.state = states[good_steps as usize % 2];
        self.steps += u64::from(good_steps);
        self.time = match clock.fault {
            None if clock.landed => until,
            _ if constants.fixed_dt > 0.0 => self.time + f64::from(good_steps) * constants.fixed_dt,
            None => self.time + clock.elapsed,
            Some(_) => self.time + (clock.elapsed - clock.dt),
        };
        (self.dt, self.rate) = (clock.dt, clock.rate);

        if let Some(fault) = clock.fault {
            let state = if fault.is_at_end_of_step() || step::stages(stepping) == 1 {
                step::next_state(self.state)
            } else {
                step::MIDDLE
            };
            let (bad, good) = (self.backend.read_state(state)?, self.read_state()?);
            self.failure = Some(blowup::unsound_cell(discretization, self, fault, &bad, &good));
        } else if constants.fixed_dt == 0.0 && f64::from(self.first_rate / self.rate) < COLLAPSE {
            let state = self.read_state()?;
            self.failure = Some(blowup::collapsed_step(discretization, self, &state));
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// The largest CFL number per unit time.
    pub fn rate(&self) -> f64 {
        self.rate.into()
    }

    pub fn next_dt(&self, constants: &Constants) -> f64 {
        constants.dt(self.rate())
    }

    pub fn read_state(&mut self) -> Result<Vec<f64>> {
        self.backend.read_state(self.state)
    }

    /// The mass, the kinetic energy and the internal energy.
    pub fn totals(&mut self) -> Result<[f64; 3]> {
        self.backend.totals(self.state)
    }

    pub fn bytes(&self) -> usize {
        self.backend.bytes()
    }
}
