//! Ctrl-C and SIGTERM, which let a run write a checkpoint before it ends.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use super::INTERRUPTED;

/// `timeout` and `mpirun` send one signal twice, which is not a user who insists.
const ECHO: Duration = Duration::from_millis(200);

pub struct Signals {
    /// There is nothing to save yet, so a signal ends the program at once.
    is_setting_up: Arc<AtomicBool>,
    is_asked_to_stop: Arc<AtomicBool>,
}

impl Signals {
    /// A second Ctrl-C ends the program at once. If a handler cannot be set, its signal still stops it.
    pub fn catch() -> Self {
        let [is_setting_up, is_asked_to_stop] =
            [true, false].map(|flag| Arc::new(AtomicBool::new(flag)));
        // `ctrlc` can catch SIGTERM too, but only with SIGHUP, which would undo `nohup`.
        #[cfg(unix)]
        {
            use signal_hook::consts::{SIGTERM, SIGXFSZ};
            use signal_hook::flag;
            let _ = flag::register_conditional_shutdown(
                SIGTERM,
                INTERRUPTED.into(),
                Arc::clone(&is_setting_up),
            );
            let _ = flag::register(SIGTERM, Arc::clone(&is_asked_to_stop));
            // A write beyond `ulimit -f` then fails like any other.
            let _ = flag::register(SIGXFSZ, Arc::default());
        }
        let (early, stop, mut first) =
            (Arc::clone(&is_setting_up), Arc::clone(&is_asked_to_stop), None);
        let _ = ctrlc::set_handler(move || {
            if early.load(SeqCst) || first.get_or_insert_with(Instant::now).elapsed() > ECHO {
                std::process::exit(INTERRUPTED.into());
            }
            stop.store(true, SeqCst);
        });
        Self { is_setting_up, is_asked_to_stop }
    }

    /// From the first call on, signals wait for the next.
    pub fn should_stop(&self) -> bool {
        self.is_setting_up.store(false, SeqCst);
        self.is_asked_to_stop.load(SeqCst)
    }
}
