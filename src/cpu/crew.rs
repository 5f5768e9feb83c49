//! Shares work among the threads.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use super::kernels::Report;

/// Hands out the numbers below `count` in their order.
pub fn share(count: usize, work: impl Fn(usize) -> Report + Sync) -> Report {
    let (next, total) = (AtomicUsize::new(0), Mutex::new(Report::default()));
    let take_part = || {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
            .take_while(|&number| number < count);
        let report = numbers.map(&work).fold(Report::default(), Report::merge);
        let mut total = total.lock().unwrap_or_else(PoisonError::into_inner);
        *total = total.merge(report);
    };
    rayon::in_place_scope(|scope| {
        (1..rayon::current_num_threads().min(count)).for_each(|_| scope.spawn(|_| take_part()));
        take_part();
    });
    total.into_inner().unwrap_or_else(PoisonError::into_inner)
}
