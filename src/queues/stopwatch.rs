//! How long a queue has taken, kept up as leases end, so that a list need not work it out.
//!
//! It lays the leases out as [`super::timeline`] does.

use super::event::Micros;
use crate::model::WorkerIndex;

#[derive(Default)]
pub(super) struct Stopwatch {
    /// What the runs before the last rerun took.
    earlier_seconds: f64,
    /// When this run's first lease began.
    origin: Option<Micros>,
    /// When each worker's last lease ended, in seconds.
    free_at: Vec<f64>,
    pub seconds: f64,
}

impl Stopwatch {
    pub fn lease_began(&mut self, at: Micros) {
        self.origin.get_or_insert(at);
    }

    pub fn lease_ended(&mut self, worker: WorkerIndex, started_at: Micros, seconds: f64) {
        let worker = worker.0 as usize;
        if self.free_at.len() <= worker {
            self.free_at.resize(worker + 1, 0.0);
        }
        let into_the_run = started_at.saturating_sub(self.origin.unwrap_or(started_at)).max(0);
        let by_the_clock = self.earlier_seconds + into_the_run as f64 / 1e6;
        self.free_at[worker] = by_the_clock.max(self.free_at[worker]) + seconds;
        self.seconds = self.seconds.max(self.free_at[worker]);
    }

    /// The pause before it does not count.
    pub fn rerun_began(&mut self) {
        self.earlier_seconds = self.seconds;
        self.origin = None;
    }
}
