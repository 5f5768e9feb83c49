//! The mean of each cell's fields over time, and the root mean square of their fluctuation.
//!
//! Every step adds to integrals on the back end. To keep their digits in f32 they are of the
//! departure from a recent state, and the host takes them over in f64 every so many steps.

use serde::{Deserialize, Serialize};

use super::backend::Clock;
use super::runner::Runner;
use super::writer::{Tasks, Writer};
use crate::discrete::Discretization;
use crate::discrete::fields::{Component, Place};
use crate::discrete::linear::Home::{Start, Target};
use crate::discrete::linear::{Scalar, Span};
use crate::discrete::sparse::from_rows;
use crate::error::Result;

const STEPS_ON_BACK_END: u64 = 1000;

/// Each component of the written fields, in every cell.
#[derive(Clone)]
pub struct Moments {
    pub mean: Vec<f64>,
    /// The mean square of the fluctuation.
    pub variance: Vec<f64>,
}

/// The time over which the host's moments run. The back end has the rest.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Window {
    /// `output.average_from`. A restart that adds it may begin later than that.
    pub wanted_from: f64,
    pub from: f64,
    pub until: f64,
    pub until_step: u64,
}

pub struct Averages {
    pub wanted_from: f64,
    /// Absent until the averaging begins.
    pub window: Option<Window>,
    pub moments: Moments,
    /// The tasks that follow a step.
    pub integrate: Tasks,
    take_reference: Tasks,
    reference: Span,
    /// Of the departure, and of its square.
    integrals: [Span; 2],
}

impl Averages {
    pub fn write(writer: &mut Writer, grid: &Discretization, wanted_from: f64) -> Self {
        let (mesh, layout) = (grid.mesh(), &grid.layout);
        let components = grid.components();
        let length = components.len() * layout.cells;
        let in_cells = from_rows(length, layout.state_length(), |index, entries| {
            let (Component { field, offset, .. }, cell) =
                (&components[index / layout.cells], index % layout.cells);
            let share = 1.0 / mesh.slots(cell).len() as f64;
            match field.place {
                Place::Faces => entries.extend(
                    mesh.slots(cell).map(|slot| (offset + grid.numbering.face(cell, slot), share)),
                ),
                _ => entries.push((offset + cell, 1.0)),
            }
        });
        let in_cells = writer.program.matrix(&in_cells);
        let reference = writer.define(&[in_cells.of(grid.state(Target))]);
        let take_reference = writer.take();

        let [sum, squares] = [(); 2].map(|()| writer.program.vector(length));
        let departures = [Start, Target]
            .map(|state| writer.define(&[in_cells.of(grid.state(state)), -reference.term()]));
        let dt = writer.program.scalar(Scalar::Dt);
        let [before, after] = departures.map(|each| each.term().times(dt).scaled(0.5));
        writer.assign(sum, &[sum.term(), before, after]);
        let weighted = [before.weighted(departures[0]), after.weighted(departures[1])];
        writer.assign(squares, &[squares.term(), weighted[0], weighted[1]]);
        writer.carry("average.reference", Place::Cells, reference);
        writer.carry("average.integral", Place::Cells, sum);
        writer.carry("average.square_integral", Place::Cells, squares);
        Self {
            wanted_from,
            window: None,
            moments: Moments { mean: vec![0.0; length], variance: vec![0.0; length] },
            integrate: writer.take(),
            take_reference,
            reference,
            integrals: [sum, squares],
        }
    }

    /// Before a batch, begins the averages or takes the integrals over, if it is time to.
    pub fn tend(&mut self, runner: &mut Runner, state: usize, time: f64, step: u64) -> Result<()> {
        let from = match self.window {
            None if time >= self.wanted_from => time,
            Some(window) if step >= window.until_step + STEPS_ON_BACK_END => window.from,
            _ => return Ok(()),
        };
        if let Some(moments) = self.until(runner, time)? {
            self.moments = moments;
        }
        self.window =
            Some(Window { wanted_from: self.wanted_from, from, until: time, until_step: step });
        let zeros = vec![0.0; self.reference.length];
        self.integrals.iter().try_for_each(|&span| runner.backend.write_scratch(span, &zeros))?;
        runner.run_on(state, &self.take_reference, Clock::default()).map(drop)
    }

    /// The moments up to the present `time`, if any time has passed since they began.
    pub fn until(&self, runner: &mut Runner, time: f64) -> Result<Option<Moments>> {
        let Some(window) = self.window.filter(|window| time > window.from) else { return Ok(None) };
        let (mut moments, recent) = (self.moments.clone(), time - window.until);
        if recent <= 0.0 {
            return Ok(Some(moments));
        }
        let [reference, sum, squares] = [self.reference, self.integrals[0], self.integrals[1]]
            .map(|span| runner.backend.read_scratch(span));
        let (reference, sum, squares) = (reference?, sum?, squares?);
        // The rule of Chan, Golub and LeVeque for joining two samples.
        let share = recent / (time - window.from);
        for (index, (mean, variance)) in
            moments.mean.iter_mut().zip(&mut moments.variance).enumerate()
        {
            let departure = sum[index] / recent;
            let recent_variance = (squares[index] / recent - departure * departure).max(0.0);
            let shift = reference[index] + departure - *mean;
            *variance =
                (1.0 - share) * (*variance + share * shift * shift) + share * recent_variance;
            *mean += share * shift;
        }
        Ok(Some(moments))
    }
}
