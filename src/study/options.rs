//! Where a case is computed, and in what precision.

use std::fmt;

use serde::Serialize;

use crate::ranks::Ranks;

/// What runs the kernels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one that passes its check, and the case is large enough to gain; else the CPU.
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
    /// Whether `Auto` takes a GPU for a small case too.
    pub(crate) is_for_any_size: bool,
    /// Whether the caller holds the device to the reference itself.
    pub(crate) skips_check: bool,
    #[cfg(test)]
    pub(crate) flaw: Option<crate::gpu::flaw::Flaw>,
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

    /// For the studies whose figures must all be those of one device.
    pub(crate) fn for_any_size(self) -> Self {
        Self { is_for_any_size: true, ..self }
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
