//! The speed of a plain copy, which `bench` measures the kernels against.

use std::time::Instant;

use rayon::prelude::*;

use super::buffer::Storage;
use crate::error::Result;

/// Of 128 MiB, which few caches hold twice.
const VALUES: usize = 16 << 20;
const ROUNDS: usize = 4;

/// The bytes per second that the pool's threads read and write.
pub fn copy_bandwidth() -> Result<f64> {
    let mut storage = Storage::<f64>::zeroed(2 * VALUES)?;
    // Pages that were never written would all be one page of zeros.
    storage.as_mut_slice().fill(1.0);
    let (original, duplicate) = storage.as_mut_slice().split_at_mut(VALUES);
    let share = VALUES.div_ceil(rayon::current_num_threads());
    let mut least = f64::INFINITY;
    for _ in 0..ROUNDS {
        let started = Instant::now();
        duplicate
            .par_chunks_mut(share)
            .zip(original.par_chunks(share))
            .for_each(|(to, from)| to.copy_from_slice(from));
        std::hint::black_box(&duplicate);
        least = least.min(started.elapsed().as_secs_f64());
    }
    Ok(2.0 * size_of_val(original) as f64 / least)
}
