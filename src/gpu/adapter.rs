//! Finds the adapters, and opens one.

use std::env::consts::{ARCH, OS};
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use serde::Serialize;

use super::dialect::Dialect;
use crate::error::{Error, Result};

/// What every adapter allows along one dimension of a dispatch.
pub const MAX_WORKGROUPS: usize = 65_535;

const INSTALL_ADVICE: &str = "install your GPU's driver, or Mesa's software adapter \
    (Debian and Ubuntu: `apt-get install mesa-vulkan-drivers`)";

/// What `dualflux devices` says about an adapter.
#[derive(Clone, Debug, Serialize)]
pub struct AdapterReport {
    pub index: usize,
    pub name: String,
    pub api: String,
    pub driver: String,
    pub software: bool,
    pub f64: bool,
    pub subgroups: bool,
    pub timestamps: bool,
    pub max_buffer_bytes: u64,
    /// How many a kernel may bind.
    pub max_storage_buffers: usize,
}

impl AdapterReport {
    /// Adds what a bug report must say about the machine.
    pub fn sign(&self, error: Error) -> Error {
        let Self { name, api, driver, .. } = self;
        let subgroups = if self.subgroups { "with" } else { "without" };
        error
            .note(format!("adapter: {name}, through {api}, {subgroups} subgroups"))
            .note(format!("driver: {}", if driver.is_empty() { "not named" } else { driver }))
            .note(format!("dualflux {} on {OS}, {ARCH}", env!("CARGO_PKG_VERSION")))
    }
}

#[derive(Clone)]
pub struct Adapter {
    adapter: wgpu::Adapter,
    pub report: AdapterReport,
    /// Along one dimension of a dispatch. A lower limit lets a small case try the second.
    pub max_workgroups: usize,
    #[cfg(test)]
    pub flaw: super::flaw::Flaw,
}

/// wgpu reports errors to a callback, and the first is kept here.
#[derive(Clone, Default)]
pub struct Errors(Arc<Mutex<Option<Error>>>);

impl Errors {
    fn keep(&self, error: Error) {
        if let Ok(mut first) = self.0.lock() {
            first.get_or_insert(error);
        }
    }

    pub fn take(&self, error: wgpu::Error) {
        self.keep(explained(&error));
    }
}

fn explained(error: &wgpu::Error) -> Error {
    match error {
        wgpu::Error::OutOfMemory { .. } => {
            Error::input("the case does not fit in the device's memory").cure(super::TOO_LARGE_CURE)
        }
        other => device_failure(format!("the device failed: {}", other.to_string().trim_end())),
    }
}

/// An open device.
pub struct Device {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub errors: Errors,
}

/// Discrete GPUs come first, and software adapters last.
pub fn adapters() -> Vec<Adapter> {
    // Some drivers crash when instances come and go on several threads.
    static INSTANCE: OnceLock<wgpu::Instance> = OnceLock::new();
    let instance = INSTANCE.get_or_init(|| {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
        // Beyond its budget a driver pages the buffers, which is slower than the CPU.
        descriptor.memory_budget_thresholds.for_resource_creation = Some(100);
        wgpu::Instance::new(descriptor)
    });
    let mut found = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY));
    found.sort_by_key(|adapter| match adapter.get_info().device_type {
        wgpu::DeviceType::DiscreteGpu => 0,
        wgpu::DeviceType::Cpu => 2,
        _ => 1,
    });
    let describe = |(index, adapter): (usize, wgpu::Adapter)| {
        let (info, limits) = (adapter.get_info(), adapter.limits());
        let report = AdapterReport {
            index,
            name: info.name,
            api: info.backend.to_string(),
            driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
            software: info.device_type == wgpu::DeviceType::Cpu,
            f64: adapter.features().contains(wgpu::Features::SHADER_F64),
            subgroups: adapter.features().contains(wgpu::Features::SUBGROUP),
            timestamps: adapter.features().contains(wgpu::Features::TIMESTAMP_QUERY),
            max_storage_buffers: limits.max_storage_buffers_per_shader_stage as usize,
            max_buffer_bytes: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size),
        };
        Adapter {
            adapter,
            report,
            max_workgroups: MAX_WORKGROUPS,
            #[cfg(test)]
            flaw: Default::default(),
        }
    };
    found.into_iter().enumerate().map(describe).collect()
}

impl Adapter {
    /// The adapter with that index or with those letters in its name; else the best for the precision.
    /// Where several are alike, the ranks on a machine take them in turn.
    pub fn choose(wanted: Option<&str>, double: bool, turn: usize) -> Result<Self> {
        let mut all = adapters();
        if all.is_empty() {
            return Err(Error::input("no GPU adapter was found")
                .cure(format!("{INSTALL_ADVICE}; or use --backend cpu")));
        }
        let position = match wanted {
            None => all.iter().position(|adapter| adapter.report.f64 || !double).or(Some(0)),
            Some(wanted) => wanted.parse().ok().filter(|&index| index < all.len()).or_else(|| {
                let is_small_number = wanted.len() < 3 && wanted.parse::<usize>().is_ok();
                let matches = |adapter: &Self| {
                    adapter.report.name.to_lowercase().contains(&wanted.to_lowercase())
                };
                all.iter().position(matches).filter(|_| !is_small_number)
            }),
        };
        let Some(position) = position else {
            let names: Vec<_> = all
                .iter()
                .map(|adapter| format!("{}: {}", adapter.report.index, adapter.report.name))
                .collect();
            return Err(Error::input(format!(
                "no adapter matches --device {}",
                wanted.unwrap_or_default()
            ))
            .cure(format!(
                "give the index or part of the name of one of these: {}",
                names.join("; ")
            )));
        };
        let is_by_index = wanted.is_some_and(|wanted| wanted == position.to_string());
        let reports: Vec<_> = all.iter().map(|adapter| &adapter.report).collect();
        let adapter =
            all.swap_remove(if is_by_index { position } else { in_turn(&reports, position, turn) });
        if double && !adapter.report.f64 {
            return Err(Error::input(format!("{} has no f64", adapter.report.name))
                .cure("use --precision f32, or --backend cpu"));
        }
        Ok(adapter)
    }

    pub(super) fn dialect(&self, double: bool, is_shared: bool) -> Dialect {
        let (subgroups, max_workgroups) = (self.report.subgroups, self.max_workgroups);
        // wgpu does not say which compiler it has found, but FXC has no subgroups.
        let has_fxc = self.report.api == wgpu::Backend::Dx12.to_str() && !subgroups;
        let keeps_loops = has_fxc || self.report.name.starts_with("llvmpipe");
        Dialect {
            double,
            subgroups,
            has_fxc,
            keeps_loops,
            marks_coherent: self.is_vulkan(),
            is_shared,
            max_workgroups,
        }
    }

    fn is_vulkan(&self) -> bool {
        self.report.api == wgpu::Backend::Vulkan.to_str()
    }

    pub fn open(&self, double: bool) -> Result<Device> {
        let mut required_features = wgpu::Features::empty();
        required_features.set(wgpu::Features::SHADER_F64, double);
        required_features.set(wgpu::Features::SUBGROUP, self.report.subgroups);
        required_features.set(wgpu::Features::TIMESTAMP_QUERY, self.report.timestamps);
        required_features.set(wgpu::Features::MEMORY_DECORATION_COHERENT, self.is_vulkan());
        let descriptor = wgpu::DeviceDescriptor {
            // A few large buffers gain nothing from large blocks, which count against the budget.
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            required_features,
            required_limits: self.adapter.limits(),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(self.adapter.request_device(&descriptor))
            .map_err(|error| {
                device_failure(format!("cannot open {}: {error}", self.report.name))
            })?;
        let errors = Errors::default();
        let (losses, others) = (errors.clone(), errors.clone());
        device.set_device_lost_callback(move |_, reason| {
            losses.keep(device_failure(format!("the device was lost: {reason}")))
        });
        device.on_uncaptured_error(Arc::new(move |error| others.take(error)));
        Ok(Device { device, queue, errors })
    }
}

/// Among the adapters that are like the first choice. One GPU may show under several APIs.
pub(super) fn in_turn(all: &[&AdapterReport], first: usize, turn: usize) -> usize {
    let is_alike =
        |&other: &usize| (&all[other].name, &all[other].api) == (&all[first].name, &all[first].api);
    let alike: Vec<_> = (0..all.len()).filter(is_alike).collect();
    alike[turn % alike.len()]
}

impl Device {
    pub fn encoder(&self) -> wgpu::CommandEncoder {
        self.device.create_command_encoder(&Default::default())
    }

    /// Submits the work, and waits for it.
    pub fn finish(&self, work: wgpu::CommandEncoder) -> Result<()> {
        self.queue.submit([work.finish()]);
        self.wait()
    }

    fn wait(&self) -> Result<()> {
        let waited = self.device.poll(wgpu::PollType::wait_indefinitely());
        self.check()?;
        waited
            .map(drop)
            .map_err(|error| device_failure(format!("the device did not finish: {error}")))
    }

    /// The same, and then returns those bytes of a buffer, which `staging` must be able to hold.
    pub fn read_after(
        &self,
        mut work: wgpu::CommandEncoder,
        buffer: &wgpu::Buffer,
        bytes: Range<u64>,
        staging: &wgpu::Buffer,
    ) -> Result<Vec<u8>> {
        let size = bytes.end - bytes.start;
        work.copy_buffer_to_buffer(buffer, bytes.start, staging, 0, size);
        self.queue.submit([work.finish()]);
        // A mapping that fails shows in `get_mapped_range`.
        staging.map_async(wgpu::MapMode::Read, ..size, |_| {});
        self.wait()?;
        let view = staging.get_mapped_range(..size);
        let result = view
            .map_err(|error| device_failure(format!("cannot read from the device: {error}")))?
            .to_vec();
        staging.unmap();
        Ok(result)
    }

    /// Fails with the error of this thread's work alone.
    pub fn catching<T>(&self, work: impl FnOnce() -> T) -> Result<T> {
        let scopes = [wgpu::ErrorFilter::Internal, wgpu::ErrorFilter::Validation]
            .map(|filter| self.device.push_error_scope(filter));
        let result = work();
        let errors: Vec<_> =
            scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        errors.first().map_or(Ok(result), |error| Err(explained(error)))
    }

    /// The first error since the device was opened.
    pub fn check(&self) -> Result<()> {
        self.errors.0.lock().ok().and_then(|error| error.clone()).map_or(Ok(()), Err)
    }
}

pub fn device_failure(message: String) -> Error {
    Error::failure(message).cure("update the driver, try another --device, or use --backend cpu")
}
