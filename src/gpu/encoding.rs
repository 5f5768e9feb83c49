//! Turns the host's f64 values into the device's bytes, and back.

use bytemuck::pod_read_unaligned;

use crate::discrete::packs::NONE;
use crate::solver::backend::{Clock, Fault, Part};

/// See `progress` in `bindings.wgsl`.
pub const STALLED: u32 = 2;

/// The precision of the device's `Real`.
#[derive(Clone, Copy)]
pub struct Encoding {
    pub double: bool,
}

impl Encoding {
    pub fn real_bytes(self) -> usize {
        if self.double { 8 } else { 4 }
    }

    pub fn encode(self, values: &[f64]) -> Vec<u8> {
        if self.double {
            return bytemuck::cast_slice(values).to_vec();
        }
        values.iter().flat_map(|&value| (value as f32).to_ne_bytes()).collect()
    }

    pub fn decode(self, bytes: &[u8]) -> Vec<f64> {
        let value = |bytes: &[u8]| {
            if self.double {
                pod_read_unaligned(bytes)
            } else {
                pod_read_unaligned::<f32>(bytes).into()
            }
        };
        bytes.chunks_exact(self.real_bytes()).map(value).collect()
    }

    /// The struct `Clock` of `bindings.wgsl`.
    pub fn encode_clock(self, clock: &Clock) -> Vec<u8> {
        let fault = clock.fault.map_or(NONE, |fault| fault.0);
        let words = [
            clock.steps,
            clock.landed.into(),
            clock.stopped.into(),
            clock.rate.to_bits(),
            fault,
            clock.converged.into(),
            clock.iterations,
            clock.excess.to_bits(),
            clock.first_order_cells,
            // `earlier_iterations` and `progress` hold only within a launch.
            NONE,
            0,
            Part::All as u32,
        ];
        let reals = self.encode(&[
            clock.origin,
            clock.horizon,
            clock.elapsed,
            clock.dt,
            clock.longest,
            clock.ceiling,
        ]);
        [&reals, bytemuck::cast_slice(&words)].concat()
    }

    pub fn decode_clock(self, bytes: &[u8]) -> Clock {
        let (reals, words) = bytes.split_at(6 * self.real_bytes());
        let reals = self.decode(reals);
        let [
            steps,
            landed,
            stopped,
            rate,
            fault,
            converged,
            iterations,
            excess,
            first_order_cells,
            earlier_iterations,
            progress,
            _,
        ]: [u32; 12] = pod_read_unaligned(words);
        Clock {
            origin: reals[0],
            horizon: reals[1],
            elapsed: reals[2],
            dt: reals[3],
            longest: reals[4],
            ceiling: reals[5],
            first_order_cells,
            steps,
            landed: landed != 0,
            stopped: stopped != 0,
            rate: f32::from_bits(rate),
            converged: converged != 0,
            iterations,
            excess: f32::from_bits(excess),
            fault: (fault != NONE).then_some(Fault(fault)),
            earlier_iterations: (progress != STALLED).then_some(earlier_iterations),
            fault_finder: 0,
        }
    }
}
