//! What a back end must do: run kernels by name, on states that stay with it.

use super::profile::Profile;
use crate::discrete::chain::chain_length;
use crate::discrete::linear::{Action, Op, Span};
use crate::error::Result;

/// Two stages need the start of the step, the middle and the end.
pub const STATE_COUNT: usize = 3;

/// The state buffers of one stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stage {
    /// The state at the start of the step.
    pub start: usize,
    pub source: usize,
    pub target: usize,
}

/// Each is a function in `cpu/kernels` and an entry point in `shaders`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kernel {
    /// Chooses the next time step, or stops the batch.
    Clock,
    /// Evaluates the boundary values and body forces at the end of the step.
    Forcing,
    /// Fills the target's ghost cells and prescribed velocities.
    Boundary,
    /// The same two in the middle of the step, where the boundary reports and tallies nothing.
    HalfForcing,
    HalfBoundary,
    /// Takes the cell fields to the middle of the step, and finds the force on each half dual cell.
    HalfCells,
    /// Takes the velocity there.
    HalfFaces,
    /// `HalfCells` and then `HalfFaces`. What passes between them is the back end's own affair.
    HalfStep,
    /// Finds what lies behind each face, if the mesh has cells that are no boxes.
    Slopes,
    /// Advances the density, the pressure and the case's scalars alone.
    Scalars,
    /// Finds the momentum fluxes across the dual faces, with the pressure of `Scalars`.
    Convection,
    /// `Scalars` and `Convection` in one pass, with the old pressure.
    Transport,
    /// Advances the velocity, and corrects the energy.
    Momentum(Finish),
    /// `Transport` and then `Momentum`. Afterwards the scratch buffer holds H only beside the
    /// boundaries whose forces are monitored.
    Stage(Finish),
    /// A pass of shallow water on terrain.
    Water(WaterPass),
    /// Finds the CFL rate of the target without its sound.
    Survey,
    /// Adds up the mass that has crossed each boundary face. `Boundary` does that too.
    Tally,
    /// Fills the ghost cells of the target's scalars. `Boundary` does that too.
    ScalarGhosts,
    /// That operation of the linear algebra program.
    Linear(u32),
}

impl Kernel {
    pub fn name(self) -> &'static str {
        match self {
            Self::Clock => "clock",
            Self::Forcing => "forcing",
            Self::Boundary => "boundary",
            Self::HalfForcing => "half_forcing",
            Self::HalfBoundary => "half_boundary",
            Self::HalfCells => "half_cells",
            Self::HalfFaces => "half_faces",
            Self::HalfStep => "half_step",
            Self::Slopes => "slopes",
            Self::Scalars => "scalars",
            Self::Convection => "convection",
            Self::Transport => "transport",
            Self::Momentum(Finish::Predict) => "momentum_predict",
            Self::Momentum(Finish::Replace) => "momentum_replace",
            Self::Momentum(Finish::Average) => "momentum_average",
            Self::Stage(Finish::Predict) => "stage_predict",
            Self::Stage(Finish::Replace) => "stage_replace",
            Self::Stage(Finish::Average) => "stage_average",
            Self::Water(WaterPass::Fluxes) => "water_fluxes",
            Self::Water(WaterPass::Transport) => "water_transport",
            Self::Water(WaterPass::Momentum) => "water_momentum",
            Self::Survey => "survey",
            Self::Tally => "tally",
            Self::ScalarGhosts => "scalar_ghosts",
            Self::Linear(_) => "linear",
        }
    }
}

/// How many of those launches the first takes with it: its whole chain if that follows, or else only itself.
pub fn launches_in_chain(launches: &[(Kernel, Stage)], ops: &[Op]) -> usize {
    let (Kernel::Linear(first), stage) = launches[0] else { return 1 };
    let length = chain_length(&ops[first as usize..]);
    let chain = (first..).map(|op| (Kernel::Linear(op), stage)).take(length);
    if launches.iter().copied().take(length).eq(chain) { length } else { 1 }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum WaterPass {
    /// Takes each cell to the middle of the step, and finds the water that leaves it.
    Fluxes,
    /// Advances the depth, and finds the momentum that leaves each half dual cell.
    Transport,
    /// Advances the velocity.
    Momentum,
}

/// What the momentum kernel does with its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Finish {
    /// Hands it to the next stage.
    Predict,
    /// Ends the step with it.
    Replace,
    /// Ends the step with the mean of it and the start.
    Average,
}

/// The time keeping of a batch of steps. It lives on the back end while the batch runs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clock {
    /// The time when the batch began. Other times count from it, which keeps their digits in f32.
    pub origin: f64,
    /// The time to land on.
    pub horizon: f64,
    pub elapsed: f64,
    /// The latest step; zero before the first.
    pub dt: f64,
    /// The most that the next adaptive step may be.
    pub longest: f64,
    /// The most that any of the batch may be; zero for no limit.
    pub ceiling: f64,
    pub steps: u32,
    pub landed: bool,
    /// Set once the batch has landed or failed; its remaining kernels then do nothing.
    pub stopped: bool,
    /// The largest CFL number per unit time. In f32, a GPU can reduce it with integer atomics.
    pub rate: f32,
    pub fault: Option<Fault>,
    /// The latest solve: whether it is over, its iterations, and its squared residual over the limit.
    pub converged: bool,
    pub iterations: u32,
    pub excess: f32,
    /// On a back end that stalls: those of the solve before it, unless that is where it has stalled.
    pub earlier_iterations: Option<u32>,
    /// How often a cell has fallen back to first order.
    pub first_order_cells: u32,
    /// The rank in whose piece the fault lies.
    pub fault_finder: usize,
}

impl Clock {
    /// Keeps the state of the solve, after an operation that has found a sum.
    pub fn note_sum(&mut self, action: Action, sum: f64, limit: f64) {
        match action {
            Action::SetLimit => (self.converged, self.iterations) = (false, 0),
            Action::Test => {
                self.iterations += 1;
                self.excess = if sum == 0.0 { 0.0 } else { (sum / limit) as f32 };
                self.converged = self.excess <= 1.0 || !(sum as f32).is_finite();
            }
            _ => {}
        }
    }
}

/// The last step may be this much too long, rather than leave a sliver.
pub const LANDING_STRETCH: f64 = 1.001;

/// An adaptive step grows by at most this factor.
pub const MAX_GROWTH: f64 = 1.25;
/// A step this many times longer than the one before is first order, or BDF2 would be unstable.
pub const MAX_RATIO: f64 = 2.2;

/// A state that is not positive and finite, coded so that the least code is the first fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fault(pub u32);

impl Fault {
    pub const AT_END_OF_STEP: u32 = 1 << 31;

    pub fn new(position: usize, at_end_of_step: bool) -> Self {
        Self(position as u32 | if at_end_of_step { Self::AT_END_OF_STEP } else { 0 })
    }

    /// The position of the cell or the ghost cell.
    pub fn position(self) -> usize {
        (self.0 & !Self::AT_END_OF_STEP) as usize
    }

    pub fn is_at_end_of_step(self) -> bool {
        self.0 & Self::AT_END_OF_STEP != 0
    }
}

pub trait Backend: Send {
    /// Runs the kernels in order, with no word to the host between them.
    fn execute(&mut self, launches: &[(Kernel, Stage)], clock: Clock) -> Result<Clock>;

    /// A state, in the order of the layout.
    fn read_state(&mut self, state: usize) -> Result<Vec<f64>>;

    /// The same without a copy, if the host holds it in f64.
    fn lend_state(&self, _state: usize) -> Option<&[f64]> {
        None
    }

    /// A span of the scratch buffer, or of the prescribed values.
    fn read_scratch(&mut self, span: Span) -> Result<Vec<f64>>;

    fn write_state(&mut self, state: usize, values: &[f64]) -> Result<()>;

    fn write_scratch(&mut self, span: Span, values: &[f64]) -> Result<()>;

    /// The mass, the kinetic energy and the internal energy of a state.
    fn totals(&mut self, state: usize) -> Result<[f64; 3]>;

    /// The size of its buffers.
    fn bytes(&self) -> usize;

    /// How many cells times steps a batch may hold, so that the host looks in now and then.
    fn batch_work(&self) -> usize;

    /// Whether it skips all linear algebra that follows a solve which has not converged, or not to a finite
    /// residual. The host then need not look between two solves.
    fn stalls_after_solves(&self) -> bool {
        false
    }

    /// While it holds one, it adds each launch to it, which may slow them down.
    fn profile(&mut self) -> &mut Option<Profile>;

    /// Measures the bytes per second that it reads and writes in a large copy.
    fn copy_bandwidth(&self) -> Result<f64>;

    /// Takes its device away, as a driver's reset does.
    #[cfg(test)]
    fn destroy_device(&self) {}
}

/// The packs whose momentum pass a launch takes. The rim must come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    All,
    Rim,
    Interior,
}

/// A back end that can be given its kernels bit by bit, with messages between them.
pub trait Worker: Backend {
    fn set_clock(&mut self, clock: Clock);

    /// It may return before they have run.
    fn enqueue(&mut self, launches: &[(Kernel, Stage)], part: Part) -> Result<()>;

    /// Waits for them.
    fn clock(&mut self) -> Result<Clock>;
}
