//! Times the steps of a case, and each of their kernels.

use serde::Serialize;

use super::options::{Backend, Options, Platform};
use super::simulation::Simulation;
use crate::case::Case;
use crate::error::Result;
use crate::solver::profile::{Cost, Profile};

/// The first steps fault the memory in, and let a driver finish compiling.
const WARM_UP_STEPS: u64 = 2;
/// The most steps in which the kernels are timed, and in which the CPU is timed beside a GPU.
const EXTRA_STEPS: u64 = 10;

#[derive(Debug, Serialize)]
pub struct Benchmark {
    pub case: String,
    #[serde(flatten)]
    pub platform: Platform,
    pub cells: usize,
    pub setup_seconds: f64,
    #[serde(flatten)]
    pub speed: Speed,
    /// The back end's buffers.
    pub bytes_per_cell: f64,
    /// Read and written.
    pub copy_bytes_per_second: f64,
    pub launches_per_stage: f64,
    pub bytes_moved_per_cell_stage: f64,
    pub bandwidth_share: f64,
    pub kernels: Vec<KernelReport>,
    /// The same case in the same precision, if the back end is a GPU.
    pub cpu: Option<CpuReport>,
}

#[derive(Debug, Serialize)]
pub struct Speed {
    pub steps: u64,
    pub stages: u64,
    pub stepping_seconds: f64,
    pub ns_per_cell_stage: f64,
    pub cell_stages_per_second: f64,
}

/// Its launches' sums, spread over all stages. The times are unknown on a device without timestamps.
#[derive(Debug, Serialize)]
pub struct KernelReport {
    pub name: &'static str,
    pub launches_per_stage: f64,
    pub bytes_moved_per_cell_stage: f64,
    pub ns_per_cell_stage: Option<f64>,
    pub bandwidth_share: Option<f64>,
}

#[derive(Debug, Serialize)]
pub struct CpuReport {
    #[serde(flatten)]
    pub platform: Platform,
    #[serde(flatten)]
    pub speed: Speed,
}

pub fn bench(simulation: &mut Simulation, steps: u64) -> Result<Benchmark> {
    let speed = Speed::measure(simulation, steps)?;
    let (cells, stages_before) =
        (simulation.discretization.mesh().whole.cells(), simulation.stages());
    *simulation.solver.backend().profile() = Some(Profile::default());
    simulation.advance_steps(steps.min(EXTRA_STEPS))?;
    let Profile(costs) = simulation.solver.backend().profile().take().unwrap_or_default();
    let copy_bytes_per_second = simulation.copy_bandwidth()?;

    // The kernels are the root's, which has its share of the cells.
    let (stages, ranks) =
        ((simulation.stages() - stages_before) as f64, simulation.platform().ranks as f64);
    let work = stages * cells as f64 / ranks;
    let report = |Cost { name, launches, bytes, seconds }| KernelReport {
        name,
        launches_per_stage: launches as f64 / stages,
        bytes_moved_per_cell_stage: bytes as f64 / work,
        ns_per_cell_stage: seconds.map(|seconds| 1e9 * seconds / work),
        bandwidth_share: seconds
            .filter(|&seconds| seconds > 0.0)
            .map(|seconds| bytes as f64 / seconds / copy_bytes_per_second),
    };
    let kernels: Vec<_> = costs.into_iter().map(report).collect();
    let bytes_moved: f64 = kernels.iter().map(|kernel| kernel.bytes_moved_per_cell_stage).sum();
    Ok(Benchmark {
        case: simulation.discretization.problem.name.clone(),
        platform: simulation.platform(),
        cells,
        setup_seconds: simulation.setup_seconds,
        bytes_per_cell: simulation.solver.bytes() as f64 / cells as f64,
        copy_bytes_per_second,
        launches_per_stage: kernels.iter().map(|kernel| kernel.launches_per_stage).sum(),
        bytes_moved_per_cell_stage: bytes_moved,
        bandwidth_share: bytes_moved * speed.cell_stages_per_second / ranks / copy_bytes_per_second,
        speed,
        kernels,
        cpu: None,
    })
}

impl Benchmark {
    /// Its own simulation should be gone by now, to leave the CPU the memory.
    pub fn add_cpu(&mut self, case: &Case) -> Result<()> {
        if self.platform.backend == Backend::Gpu && self.platform.ranks == 1 {
            let options = Options::default()
                .backend(Backend::Cpu)
                .precision(self.platform.precision)
                .threads(self.platform.threads);
            let mut simulation = Simulation::new(case, &options)?;
            let speed = Speed::measure(&mut simulation, self.speed.steps.min(EXTRA_STEPS))?;
            self.cpu = Some(CpuReport { platform: simulation.platform(), speed });
        }
        Ok(())
    }
}

impl Speed {
    fn measure(simulation: &mut Simulation, steps: u64) -> Result<Self> {
        simulation.advance_steps(WARM_UP_STEPS)?;
        let (stages_before, seconds_before) = (simulation.stages(), simulation.stepping_seconds);
        simulation.advance_steps(steps)?;
        let (stages, seconds) =
            (simulation.stages() - stages_before, simulation.stepping_seconds - seconds_before);
        let work = simulation.discretization.mesh().whole.cells() as f64 * stages as f64;
        Ok(Self {
            steps,
            stages,
            stepping_seconds: seconds,
            ns_per_cell_stage: 1e9 * seconds / work,
            cell_stages_per_second: work / seconds,
        })
    }
}
