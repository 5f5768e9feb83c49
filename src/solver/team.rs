//! Makes the back ends of all ranks act as one, so that the steps need not know of them.
//!
//! Each rank runs the kernels on its whole piece. That leaves wrong values in the copies of other
//! ranks' cells, which are replaced before anything reads a neighbour.

use std::time::Instant;

use super::backend::{Backend, Clock, Fault, Kernel, Part, STATE_COUNT, Stage, WaterPass, Worker};
use super::profile::Profile;
use super::routes::{Route, Routes};
use crate::discrete::Discretization;
use crate::discrete::linear::{Action, Home, Span};
use crate::error::Result;
use crate::ranks::Ranks;

/// A span of the scratch buffer, or of the state of that number.
#[derive(Clone, Copy, PartialEq)]
struct Vector {
    state: Option<usize>,
    span: Span,
}

impl Vector {
    fn new(span: Span, stage: Stage) -> Self {
        let state = match span.home {
            Home::Scratch | Home::Prescribed => return Self { state: None, span },
            Home::Start => stage.start,
            Home::Source => stage.source,
            Home::Target => stage.target,
        };
        Self { state: Some(state), span: Span { home: Home::Target, ..span } }
    }

    fn overlaps(self, other: Self) -> bool {
        self.state == other.state && self.span.overlaps(other.span)
    }
}

pub struct Team {
    worker: Box<dyn Worker>,
    routes: Routes,
    ranks: Ranks,
    is_double: bool,
    whole_state: Span,
    /// What `Kernel::Scalars` leaves out of date, where no momentum pass follows it.
    convected: Vec<Span>,
    first_ghost: usize,
    batch_work: usize,
    queued: Vec<(Kernel, Stage)>,
    /// The vectors whose copies are out of date.
    stale: Vec<Vector>,
    /// What all ranks know, and whether a kernel may have found a rate or a fault since.
    clock: Clock,
    has_news: bool,
    /// That of the latest solve.
    limit: f64,
}

impl Team {
    /// The worker holds the program that `routes` has added to.
    pub fn new(
        grid: &Discretization,
        routes: Routes,
        worker: Box<dyn Worker>,
        is_double: bool,
    ) -> Self {
        Self {
            batch_work: grid.ranks().min(worker.batch_work() as f64) as usize,
            worker,
            routes,
            ranks: grid.ranks(),
            is_double,
            whole_state: grid.state(Home::Target),
            convected: (0..grid.layout.scalar_count)
                .filter(|_| grid.constants.is_incompressible)
                .map(|index| grid.scalar(Home::Target, index))
                .collect(),
            first_ghost: grid.layout.first_ghost,
            queued: Vec::new(),
            stale: Vec::new(),
            clock: Clock::default(),
            has_news: false,
            limit: 0.0,
        }
    }

    fn launch(&mut self, kernel: Kernel, stage: Stage) -> Result<()> {
        match kernel {
            Kernel::Linear(op) => return self.operate(op, stage),
            Kernel::Clock => {
                self.agree()?;
                self.clock.stopped = self.clock.landed || self.clock.fault.is_some();
            }
            Kernel::Forcing | Kernel::HalfForcing => {}
            // It reads no neighbour in the target, which the exchange after it replaces.
            Kernel::HalfFaces => self.stale.retain(|vector| vector.state != Some(stage.target)),
            _ => self.refresh(|vector| vector.state.is_some())?,
        }
        self.has_news |= matches!(
            kernel,
            Kernel::Stage(_)
                | Kernel::Momentum(_)
                | Kernel::Boundary
                | Kernel::Survey
                | Kernel::Water(_)
        );
        if let Kernel::Stage(_)
        | Kernel::Momentum(_)
        | Kernel::HalfStep
        | Kernel::HalfFaces
        | Kernel::Water(WaterPass::Momentum) = kernel
        {
            self.flush()?;
            self.worker.enqueue(&[(kernel, stage)], Part::Rim)?;
            return self.exchange(Vector::new(self.whole_state, stage), &[(kernel, stage)]);
        }
        if kernel == Kernel::Scalars {
            self.stale.extend(self.convected.iter().map(|&span| Vector::new(span, stage)));
        }
        self.queued.push((kernel, stage));
        Ok(())
    }

    fn operate(&mut self, number: u32, stage: Stage) -> Result<()> {
        self.agree()?;
        let op = &self.routes.ops[number as usize];
        if self.clock.fault.is_some() || self.clock.converged && op.iterates {
            return Ok(());
        }
        let (action, out, reduces) = (op.action, op.out, op.reduces());
        let read: Vec<_> = op.reads_across().map(|span| Vector::new(span, stage)).collect();
        self.refresh(|vector| read.iter().any(|read| read.overlaps(vector)))?;
        self.queued.push((Kernel::Linear(number), stage));

        let written = Vector::new(out, stage);
        if reduces || self.routes.gathered.contains(&out) {
            let sum = self.add_up(out)?;
            self.clock.note_sum(action, sum, self.limit);
            self.limit = if action == Action::SetLimit { sum } else { self.limit };
        } else if self.routes.delivery(out).is_some() && !self.stale.contains(&written) {
            self.stale.push(written);
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.worker.enqueue(&self.queued, Part::All)?;
        self.queued.clear();
        Ok(())
    }

    fn refresh(&mut self, is_wanted: impl Fn(Vector) -> bool) -> Result<()> {
        while let Some(index) = self.stale.iter().position(|&vector| is_wanted(vector)) {
            let vector = self.stale.remove(index);
            self.exchange(vector, &[])?;
        }
        Ok(())
    }

    /// The `interior` of those launches runs while the messages travel.
    fn exchange(&mut self, vector: Vector, interior: &[(Kernel, Stage)]) -> Result<()> {
        let delivery =
            self.routes.delivery(vector.span).expect("only vectors with a route go stale");
        let (target, other) =
            (vector.state.unwrap_or(0), (vector.state.unwrap_or(0) + 1) % STATE_COUNT);
        let stage = Stage { start: other, source: other, target };
        self.queued.push((Kernel::Linear(delivery.pack), stage));
        self.flush()?;

        let Route { halo, outbox, inbox } = &self.routes.all[delivery.route];
        let outgoing = self.worker.read_scratch(*outbox)?;
        let (mut worked, mut started) = (Ok(()), Instant::now());
        let mut work = || {
            worked = self.worker.enqueue(interior, Part::Interior);
            started = Instant::now();
        };
        let incoming = match self.is_double {
            true => halo.trade(&outgoing, &mut work),
            false => {
                let singles: Vec<_> = outgoing.iter().map(|&value| value as f32).collect();
                halo.trade(&singles, &mut work).into_iter().map(f64::from).collect()
            }
        };
        worked?;
        self.worker.write_scratch(*inbox, &incoming)?;
        self.note("messages", outgoing.len() * if self.is_double { 8 } else { 4 }, started);
        self.queued.push((Kernel::Linear(delivery.unpack), stage));
        Ok(())
    }

    /// Replaces a vector of the scratch buffer by its sum over the ranks. Returns its first entry.
    fn add_up(&mut self, span: Span) -> Result<f64> {
        self.flush()?;
        let (mut values, started) = (self.worker.read_scratch(span)?, Instant::now());
        self.ranks.add_up(&mut values);
        self.note("reductions", size_of_val(&values[..]), started);
        self.worker.write_scratch(span, &values).map(|()| values[0])
    }

    /// Gives all ranks the greatest rate, and the first fault.
    fn agree(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.has_news) {
            return Ok(());
        }
        let (mut clock, started) = (self.read_clock()?, Instant::now());
        // As in one process: a stage before the end of the step, and a cell before a ghost.
        let order = |fault: Fault| {
            let kind = 2 * usize::from(fault.is_at_end_of_step())
                + usize::from(fault.position() >= self.first_ghost);
            (kind * self.ranks.count + self.ranks.rank) as f64
        };
        let [rate, first] =
            self.ranks.maxima([clock.rate.into(), -clock.fault.map_or(f64::INFINITY, order)]);
        self.note("reductions", size_of_val(&[rate, first]), started);
        if first.is_finite() && self.clock.fault.is_none() {
            let (kind, finder) =
                (-first as usize / self.ranks.count, -first as usize % self.ranks.count);
            // The others need only its kind.
            let stand_in = Fault::new(kind % 2 * self.first_ghost, kind >= 2);
            self.clock.fault = clock.fault.filter(|_| finder == self.ranks.rank).or(Some(stand_in));
            self.clock.fault_finder = finder;
        }
        (clock.rate, clock.fault) = (rate as f32, self.clock.fault);
        self.clock.landed = clock.landed;
        self.worker.set_clock(clock);
        Ok(())
    }

    fn read_clock(&mut self) -> Result<Clock> {
        self.flush()?;
        self.worker.clock()
    }

    /// The time is that which this rank has waited.
    fn note(&mut self, name: &'static str, bytes: usize, started: Instant) {
        if let Some(profile) = self.worker.profile() {
            profile.add(name, bytes, Some(started.elapsed().as_secs_f64()));
        }
    }
}

impl Backend for Team {
    fn execute(&mut self, launches: &[(Kernel, Stage)], clock: Clock) -> Result<Clock> {
        // The worker counts only its own cells, and does not know when a solve is over.
        self.worker.set_clock(Clock { first_order_cells: 0, converged: false, ..clock });
        self.clock = clock;
        for &(kernel, stage) in launches {
            if !self.clock.stopped {
                self.launch(kernel, stage)?;
            }
        }
        self.agree()?;
        self.refresh(|vector| vector.state.is_some())?;
        let own = self.read_clock()?;
        let Clock { converged, iterations, excess, fault_finder, .. } = self.clock;
        let first_order_cells =
            clock.first_order_cells + self.ranks.total(own.first_order_cells as usize) as u32;
        Ok(Clock { converged, iterations, excess, fault_finder, first_order_cells, ..own })
    }

    fn read_state(&mut self, state: usize) -> Result<Vec<f64>> {
        self.worker.read_state(state)
    }

    fn read_scratch(&mut self, span: Span) -> Result<Vec<f64>> {
        self.worker.read_scratch(span)
    }

    fn write_state(&mut self, state: usize, values: &[f64]) -> Result<()> {
        self.worker.write_state(state, values)
    }

    fn write_scratch(&mut self, span: Span, values: &[f64]) -> Result<()> {
        self.worker.write_scratch(span, values)
    }

    fn totals(&mut self, state: usize) -> Result<[f64; 3]> {
        Ok(self.ranks.sums(self.worker.totals(state)?))
    }

    fn bytes(&self) -> usize {
        self.ranks.total(self.worker.bytes())
    }

    fn batch_work(&self) -> usize {
        self.batch_work
    }

    fn profile(&mut self) -> &mut Option<Profile> {
        self.worker.profile()
    }

    fn copy_bandwidth(&self) -> Result<f64> {
        self.worker.copy_bandwidth()
    }
}
