//! What tests do to an adapter, to make it a bad one.

use super::adapter::Device;
use super::blueprint::Blueprint;

#[derive(Clone, Copy, Debug, Default)]
pub struct Flaw {
    /// Its compiler takes the first text of each pair for the second.
    pub miscompiles: &'static [(&'static str, &'static str)],
    pub memory_bytes: Option<usize>,
}

impl Flaw {
    pub(super) fn spoil(self, mut blueprint: Blueprint) -> Blueprint {
        self.miscompiles.iter().for_each(|(old, new)| blueprint.sources.replace(old, new));
        blueprint
    }

    pub(super) fn allocate(self, gpu: &Device, bytes: usize) {
        if self.memory_bytes.is_some_and(|most| bytes > most) {
            gpu.errors.take(wgpu::Error::OutOfMemory { source: "no room".into() });
        }
    }
}
