//! Shares work among the threads, and keeps them awake between launches.
//!
//! A step has several launches of a millisecond or less. Waking a core that has gone to sleep
//! between two of them can take a good part of that, most of all in a virtual machine.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError};

use rayon::Yield;

use super::kernels::Report;

/// While it lives, the other threads of the pool look for work and do not sleep. No work waits for
/// them, and they give way to any other program that wants their core.
pub struct Vigil(Arc<AtomicBool>);

impl Vigil {
    pub fn begin() -> Self {
        let (is_over, leader) = (Arc::new(AtomicBool::new(false)), rayon::current_thread_index());
        let vigil = Self(Arc::clone(&is_over));
        rayon::spawn_broadcast(move |thread| {
            while Some(thread.index()) != leader && !is_over.load(Relaxed) {
                if rayon::yield_now() != Some(Yield::Executed) {
                    std::thread::yield_now();
                }
            }
        });
        vigil
    }
}

impl Drop for Vigil {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
        // This thread's own part of the broadcast would stay in its queue.
        rayon::yield_local();
    }
}

/// Hands out the numbers below `count` in their order.
pub fn share(count: usize, work: impl Fn(usize) -> Report + Sync) -> Report {
    let (next, busy, total) =
        (AtomicUsize::new(0), AtomicUsize::new(0), Mutex::new(Report::default()));
    let take_part = || {
        let _busy = Busy::new(&busy);
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
            .take_while(|&number| number < count);
        let report = numbers.map(&work).fold(Report::default(), Report::merge);
        let mut total = total.lock().unwrap_or_else(PoisonError::into_inner);
        *total = total.merge(report);
    };
    rayon::in_place_scope(|scope| {
        (1..rayon::current_num_threads().min(count)).for_each(|_| scope.spawn(|_| take_part()));
        take_part();
        // The scope's own wait would sleep.
        while busy.load(Acquire) > 0 {
            std::thread::yield_now();
        }
    });
    total.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// Counts a thread until it has finished, or has panicked.
struct Busy<'a>(&'a AtomicUsize);

impl<'a> Busy<'a> {
    fn new(count: &'a AtomicUsize) -> Self {
        count.fetch_add(1, Relaxed);
        Self(count)
    }
}

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Release);
    }
}
