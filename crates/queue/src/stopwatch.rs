//! How long a queue has taken, kept up as leases end, so that a list need not work it out.

use super::event::Micros;
use super::tables::{Lease, QueueTables};

#[derive(Default)]
pub(super) struct Stopwatch {
    /// What the runs before the last rerun took.
    earlier_seconds: f64,
    /// When this run's first lease began.
    origin: Option<Micros>,
    /// When each worker's last lease ended, in seconds.
    free_at: Vec<f64>,
    pub seconds: f64,
    teardown_seconds: f64,
    /// A late report has changed a lease that had ended, and so moved those after it.
    pub is_stale: bool,
}

impl Stopwatch {
    pub fn lease_began(&mut self, at: Micros) {
        self.origin.get_or_insert(at);
    }

    /// Returns when it started, in seconds. A worker's leases never overlap.
    pub fn lease_ended(&mut self, lease: &Lease, seconds: f64) -> f64 {
        let started_at = lease.started_at;
        let worker = lease.worker.0 as usize;
        if self.free_at.len() <= worker {
            self.free_at.resize(worker + 1, 0.0);
        }
        let into_the_run = started_at.saturating_sub(self.origin.unwrap_or(started_at)).max(0);
        let by_the_clock = self.earlier_seconds + into_the_run as f64 / 1e6;
        let start = by_the_clock.max(self.free_at[worker]);
        self.free_at[worker] = start + seconds;
        self.seconds = self.seconds.max(self.free_at[worker]);
        start
    }

    pub fn has_begun(&self) -> bool {
        self.origin.is_some()
    }

    /// The seconds since the run's last lease, or since the last call.
    pub fn teardown_until(&mut self, at: Micros) -> f64 {
        let into_the_run = at.saturating_sub(self.origin.unwrap_or(at)) as f64 / 1e6;
        let since_last_lease = self.earlier_seconds + into_the_run - self.seconds;
        let more = (since_last_lease - self.teardown_seconds).max(0.0);
        self.teardown_seconds += more;
        more
    }

    /// The pause before it does not count.
    pub fn rerun_began(&mut self) {
        self.earlier_seconds = self.seconds;
        self.origin = None;
        self.teardown_seconds = 0.0;
    }
}

/// A lease in time, in seconds from the start of the first.
pub(super) struct Lap<'a> {
    pub lease: &'a Lease,
    pub set_up: f64,
    /// How many reruns had begun, and when the last did.
    pub rerun: usize,
    pub run_start: f64,
    pub start: f64,
    pub seconds: f64,
}

impl QueueTables {
    /// Times all leases anew, in their order.
    pub(super) fn time_leases(&self, now: Micros, mut visit: impl FnMut(Lap)) -> Stopwatch {
        let mut stopwatch = Stopwatch::default();
        let mut current = 0;
        for (index, lease) in self.leases.indexes().zip(self.leases.iter()) {
            let rerun = self.reruns.partition_point(|&first| first <= index);
            if std::mem::replace(&mut current, rerun) != rerun {
                stopwatch.rerun_began();
            }
            let seconds = lease.seconds.unwrap_or(lease.seconds_until(now));
            stopwatch.lease_began(lease.started_at);
            let start = stopwatch.lease_ended(lease, seconds);
            visit(Lap {
                lease,
                set_up: self.set_up_of(index),
                rerun,
                run_start: stopwatch.earlier_seconds,
                start,
                seconds,
            });
        }
        stopwatch
    }
}
