//! Where a case is computed, and in what precision.

use std::fmt;

use fearless_simd::Level;
use serde::Serialize;

use crate::cpu::{Cpu, sweep};
use crate::discrete::Discretization;
use crate::discrete::linear::Program;
use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::gpu::adapter::{Adapter, adapters};
use crate::ranks::Ranks;
use crate::solver::backend;
use crate::solver::plan::Plan;
use crate::solver::routes::Routes;
use crate::solver::team::Team;

const MAX_THREADS: usize = 1024;

/// What runs the kernels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one, else the CPU.
    #[default]
    Auto,
    /// A GPU or a software adapter, and never the CPU back end.
    Gpu,
    /// The CPU, with SIMD and threads.
    Cpu,
    /// The CPU in scalar f64: slow, and the measure of the others.
    Reference,
}

/// The floating-point type of the fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// The default on a GPU.
    F32,
    /// The default on the CPU.
    F64,
}

/// The choice of back end, device, precision and threads. The default is that of the command line.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) backend: Backend,
    pub(crate) device: Option<String>,
    pub(crate) precision: Option<Precision>,
    pub(crate) threads: Option<usize>,
    pub(crate) ranks: Ranks,
}

impl Options {
    /// Chooses the back end.
    #[must_use]
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Chooses an adapter by its index or by part of its name, as `dualflux devices` lists them.
    #[must_use]
    pub fn device(self, device: impl Into<String>) -> Self {
        Self { device: Some(device.into()), ..self }
    }

    /// Chooses the precision.
    #[must_use]
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision: Some(precision), ..self }
    }

    /// Limits the CPU threads; the default is one for each core.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }
}

/// What the options came to on this machine.
#[derive(Clone, Debug, Serialize)]
pub struct Platform {
    /// Never `Auto`.
    pub backend: Backend,
    pub device: String,
    pub precision: Precision,
    /// Of each rank.
    pub threads: usize,
    pub ranks: usize,
    /// The shaders run on the CPU, so their time says nothing about a GPU.
    pub software_adapter: bool,
}

impl fmt::Display for Platform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let precision = if self.precision == Precision::F64 { "f64" } else { "f32" };
        match (self.backend, self.software_adapter) {
            (Backend::Gpu, true) => write!(f, "{} (a software adapter), {precision}", self.device),
            (Backend::Gpu, false) => write!(f, "{}, {precision}", self.device),
            _ => write!(f, "{}, {precision}, threads: {}", self.device, self.threads),
        }?;
        if self.ranks > 1 { write!(f, ", on each of {} ranks", self.ranks) } else { Ok(()) }
    }
}

/// A platform with the means to use it.
pub struct Machine {
    pub platform: Platform,
    pub pool: rayon::ThreadPool,
    adapter: Option<Adapter>,
}

impl Machine {
    pub fn new(options: &Options) -> Result<Self> {
        if options.threads.is_some_and(|threads| !(1..=MAX_THREADS).contains(&threads)) {
            return Err(Error::input("the number of threads is out of range")
                .cure(format!("give --threads from 1 to {MAX_THREADS}")));
        }
        let adapter = choose_adapter(options)?;
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(options.threads.unwrap_or(default_threads(options.ranks)))
            .build();
        let pool = pool.map_err(|error| {
            Error::failure(format!("cannot start the threads: {error}")).cure("lower --threads")
        })?;
        let (backend, device, precision) = match (&adapter, options.backend) {
            (Some(adapter), _) => (Backend::Gpu, adapter.report.name.clone(), Precision::F32),
            (None, Backend::Reference) => {
                (Backend::Reference, "CPU (scalar)".to_owned(), Precision::F64)
            }
            (None, _) => (
                Backend::Cpu,
                format!("CPU ({})", sweep::instruction_set(Level::new())),
                Precision::F64,
            ),
        };
        let precision = options.precision.unwrap_or(precision);
        if (backend, precision) == (Backend::Reference, Precision::F32) {
            return Err(
                Error::input("the reference has only f64").cure("use --backend cpu for f32")
            );
        }
        let singles = options.ranks.total((precision == Precision::F32).into());
        if !singles.is_multiple_of(options.ranks.count) {
            return Err(Error::input(format!(
                "only {singles} of the {} ranks have found a GPU",
                options.ranks.count
            ))
            .cure("give them all the same --backend, or the same --precision"));
        }
        let software_adapter = adapter.as_ref().is_some_and(|adapter| adapter.report.software);
        let platform = Platform {
            backend,
            device,
            precision,
            threads: pool.current_num_threads(),
            ranks: options.ranks.count,
            software_adapter,
        };
        Ok(Self { platform, pool, adapter })
    }

    pub fn load(
        &self,
        discretization: &Discretization,
        plan: &Plan,
        mut program: Program,
        initial: &[f64],
    ) -> Result<Box<dyn backend::Backend>> {
        if discretization.ranks().is_alone() {
            return Ok(self.worker(discretization, plan, program, initial)?);
        }
        let routes = Routes::new(discretization, &mut program);
        let worker = self.worker(discretization, plan, program, initial)?;
        Ok(Box::new(Team::new(
            discretization,
            routes,
            worker,
            self.platform.precision == Precision::F64,
        )))
    }

    fn worker(
        &self,
        discretization: &Discretization,
        plan: &Plan,
        program: Program,
        initial: &[f64],
    ) -> Result<Box<dyn backend::Worker>> {
        let (dimension, double) =
            (discretization.layout.dimension, self.platform.precision == Precision::F64);
        if !double && initial.iter().any(|&value| !(value as f32).is_finite()) {
            return Err(Error::input("the initial state is too large for f32")
                .cure("use --precision f64, or other units"));
        }
        Ok(match (&self.adapter, self.platform.backend) {
            (Some(adapter), _) => Box::new(Gpu::new(
                adapter,
                double,
                discretization,
                program,
                &plan.kernels(),
                initial,
            )?),
            (None, Backend::Reference) => Box::new(Cpu::new(
                discretization,
                program,
                initial,
                sweep::reference(Level::new(), dimension),
            )?),
            _ if double => Box::new(Cpu::<f64>::new(
                discretization,
                program,
                initial,
                sweep::vectorized(Level::new(), dimension),
            )?),
            _ => Box::new(Cpu::<f32>::new(
                discretization,
                program,
                initial,
                sweep::vectorized(Level::new(), dimension),
            )?),
        })
    }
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
