//! Chooses what runs a case, and leaves a GPU that is unfit for it.

use std::sync::Arc;

use fearless_simd::Level;

use super::device_check::{self, DeviceCheck};
use super::engine::{Engine, Tolerances};
use super::options::{Backend, Options, Platform, Precision};
use crate::cpu::sweep;
use crate::discrete::{Discretization, InitialState};
use crate::error::{Error, Result};
use crate::gpu::adapter::{Adapter, adapters};
use crate::ranks::Ranks;
use crate::solver::Solver;
use crate::solver::routes::Routes;
use crate::solver::team::Team;

const MAX_THREADS: usize = 1024;
/// With fewer cells, starting a step's dispatches takes a GPU about as long as the whole step takes
/// a few cores. A step with solves has hundreds of them, and waits for their results.
const LEAST_GPU_CELLS: usize = 10_000;
const LEAST_GPU_CELLS_WITH_SOLVES: usize = 20_000;

pub struct Machine {
    pub engine: Engine,
    pub pool: Arc<rayon::ThreadPool>,
    pub check: Option<DeviceCheck>,
    /// Why `auto` has left a sound GPU idle.
    pub note: Option<String>,
    /// Why it has left one that failed.
    pub warning: Option<String>,
    options: Options,
    /// Whether a GPU is in use that may be left. All ranks have the same answers.
    may_leave: bool,
    minds_size: bool,
}

impl Machine {
    pub fn new(options: &Options) -> Result<Self> {
        if options.threads.is_some_and(|threads| !(1..=MAX_THREADS).contains(&threads)) {
            return Err(Error::input("the number of threads is out of range")
                .cure(format!("give --threads from 1 to {MAX_THREADS}")));
        }
        let (adapter, ranks) = (choose_adapter(options)?, options.ranks);
        #[cfg(test)]
        let adapter = adapter.map(|mut adapter| {
            adapter.flaw = options.flaw.unwrap_or_default();
            adapter
        });
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(options.threads.unwrap_or(default_threads(ranks)))
            .build();
        let pool = pool.map_err(|error| {
            Error::failure(format!("cannot start the threads: {error}")).cure("lower --threads")
        })?;
        let engine = match (adapter, options.backend, options.precision) {
            (Some(adapter), _, precision) => {
                Engine::Gpu(adapter.into(), precision.unwrap_or(Precision::F32))
            }
            (None, Backend::Reference, Some(Precision::F32)) => {
                return Err(
                    Error::input("the reference has only f64").cure("use --backend cpu for f32")
                );
            }
            (None, Backend::Reference, _) => Engine::Reference,
            (None, ..) => cpu(options),
        };
        let singles = ranks.total((!engine.is_double()).into());
        if !singles.is_multiple_of(ranks.count) {
            return Err(Error::input(format!(
                "only {singles} of the {} ranks have found a GPU",
                ranks.count
            ))
            .cure("give them all the same --backend, or the same --precision"));
        }
        let [has_gpu, insists, names_device] = [
            matches!(engine, Engine::Gpu(..)),
            options.backend != Backend::Auto,
            options.device.is_some(),
        ]
        .map(|holds| ranks.any(holds));
        Ok(Self {
            engine,
            pool: pool.into(),
            check: None,
            note: None,
            warning: None,
            options: options.clone(),
            may_leave: has_gpu && !insists,
            minds_size: !names_device && !options.is_for_any_size,
        })
    }

    pub fn platform(&self) -> Platform {
        let (backend, device, software_adapter) = match &self.engine {
            Engine::Gpu(adapter, _) => {
                (Backend::Gpu, adapter.report.name.clone(), adapter.report.software)
            }
            Engine::Cpu(_) => {
                (Backend::Cpu, format!("CPU ({})", sweep::instruction_set(Level::new())), false)
            }
            Engine::Reference => (Backend::Reference, "CPU (scalar)".to_owned(), false),
        };
        let (threads, ranks) = (self.pool.current_num_threads(), self.options.ranks.count);
        Platform {
            backend,
            device,
            precision: self.engine.precision(),
            threads,
            ranks,
            software_adapter,
        }
    }

    /// Checks the GPU, if there is one, and puts the initial state on the back end.
    pub fn start(&mut self, grid: &Discretization, tolerances: Tolerances) -> Result<Solver> {
        let initial = InitialState::new(grid)?;
        self.leave_if_small(grid);
        let check = match &self.engine {
            Engine::Gpu(adapter, precision) if !self.options.skips_check => {
                device_check::run(adapter, *precision, &grid.problem).map(Some)
            }
            _ => Ok(None),
        };
        self.check = self.unless_left(check)?.flatten();
        loop {
            let (plan, mut program) = self.engine.plan(grid, tolerances)?;
            let routes = (!grid.ranks().is_alone()).then(|| Routes::new(grid, &mut program));
            let fits = if self.engine.is_double() {
                Ok(())
            } else {
                grid.check_fits_f32(&initial.values, plan.tolerance)
            };
            let worker =
                fits.and_then(|()| self.engine.worker(grid, &plan, program, &initial.values));
            let Some(worker) = self.unless_left(worker)? else { continue };
            let backend = match routes {
                Some(routes) => Box::new(Team::new(grid, routes, worker, self.engine.is_double())),
                None => worker as Box<dyn crate::solver::backend::Backend>,
            };
            return Solver::new(grid, plan, backend, initial.rate);
        }
    }

    fn leave_if_small(&mut self, grid: &Discretization) {
        let (problem, cells) = (&grid.problem, grid.mesh().whole.cells() / grid.ranks().count);
        let least =
            if problem.has_solves() { LEAST_GPU_CELLS_WITH_SOLVES } else { LEAST_GPU_CELLS };
        if self.may_leave && self.minds_size && cells < least {
            self.note = Some(format!(
                "{cells} cells are too few to gain on a GPU, which is taken from {least} on; `--backend gpu` takes it anyway"
            ));
            self.leave();
        }
    }

    /// `None` if the GPU of any rank has failed, and all go on with the CPU.
    fn unless_left<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        let ranks = self.options.ranks;
        let outcome = outcome.map_err(|error| match &self.engine {
            Engine::Gpu(adapter, _) => adapter.report.sign(error),
            _ => error,
        });
        let Some(finder) = self.may_leave.then(|| ranks.first(outcome.is_err())).flatten() else {
            return outcome.map(Some);
        };
        let reason =
            ranks.tell(finder, || outcome.err().map(|error| error.to_string())).unwrap_or_default();
        self.warning = Some(format!("the run goes on with the CPU, since {reason}"));
        self.leave();
        Ok(None)
    }

    fn leave(&mut self) {
        (self.engine, self.check, self.may_leave) = (cpu(&self.options), None, false);
    }
}

fn cpu(options: &Options) -> Engine {
    Engine::Cpu(options.precision.unwrap_or(Precision::F64))
}

/// Zero leaves the choice to rayon. Ranks that may run on the same cores share them out.
fn default_threads(ranks: Ranks) -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find(|line| line.starts_with("Cpus_allowed:"));
    let sharers = ranks.count_alike(&format!("{:?} {cores:?}", sysinfo::System::host_name()));
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    if sharers == 1 { 0 } else { (allowed / sharers).max(1) }
}

fn choose_adapter(options: &Options) -> Result<Option<Adapter>> {
    let double = options.precision == Some(Precision::F64);
    let turn = options.ranks.rank_on_node;
    match (options.backend, options.device.as_deref()) {
        (Backend::Gpu, device) | (Backend::Auto, device @ Some(_)) => {
            Adapter::choose(device, double, turn).map(Some)
        }
        (Backend::Auto, None) => {
            let is_usable =
                |adapter: &Adapter| !adapter.report.software && (adapter.report.f64 || !double);
            #[cfg(test)]
            let is_usable = |adapter: &Adapter| is_usable(adapter) || options.flaw.is_some();
            adapters()
                .iter()
                .any(is_usable)
                .then(|| Adapter::choose(None, double, turn))
                .transpose()
        }
        (_, Some(_)) => Err(Error::input("--device chooses a GPU, but the back end is the CPU")
            .cure("leave one of them out")),
        (_, None) => Ok(None),
    }
}
