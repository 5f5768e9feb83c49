//! Cuts the work into short submissions: the system resets a GPU that one keeps busy for two seconds.
//!
//! The cuts change no result, so unlike a batch's length they may depend on the clock.

use std::time::Instant;

use super::dispatch::Dispatch;

const SUBMISSION_SECONDS: f64 = 0.1;
/// That of a device slower than any known, until it has been measured.
const FIRST_SECONDS_PER_BYTE: f64 = 1e-8;
/// What starting a dispatch counts for.
const DISPATCH_BYTES: usize = 16 << 10;

pub struct Pace {
    seconds_per_byte: f64,
    /// Since when the device has had work, and its bytes.
    busy: Option<(Instant, usize)>,
}

fn bytes(dispatch: &Dispatch) -> usize {
    dispatch.bytes + DISPATCH_BYTES
}

impl Pace {
    pub fn new() -> Self {
        Self { seconds_per_byte: FIRST_SECONDS_PER_BYTE, busy: None }
    }

    /// Takes the next submission off the front. It has one dispatch at least, unless there is none.
    pub fn take<'a>(&mut self, waiting: &mut &'a [Dispatch]) -> Option<&'a [Dispatch]> {
        let (allowed, mut sum) = ((SUBMISSION_SECONDS / self.seconds_per_byte) as usize, 0);
        let fits = |dispatch: &&Dispatch| {
            sum += bytes(dispatch);
            sum <= allowed
        };
        let taken = waiting.split_off(..waiting.iter().take_while(fits).count().max(1))?;
        self.busy.get_or_insert((Instant::now(), 0)).1 += taken.iter().map(bytes).sum::<usize>();
        Some(taken)
    }

    /// The device has finished. The kernels of a stopped batch do nothing, so their time says nothing.
    pub fn finish(&mut self, has_stopped: bool) {
        if let Some((since, bytes)) = self.busy.take().filter(|_| !has_stopped) {
            self.learn(since.elapsed().as_secs_f64() / bytes as f64);
        }
    }

    /// Believes a slower pace at once, and a faster one by degrees.
    pub(super) fn learn(&mut self, seconds_per_byte: f64) {
        self.seconds_per_byte = seconds_per_byte.max(0.5 * self.seconds_per_byte);
    }
}
