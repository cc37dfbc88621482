//! Keeping jobs away from a machine that fails them.
//!
//! After enough failures in a row a machine is *ejected*, and gets no jobs for a while. Then it gets
//! one at a time, as a *trial*, until one ends well. Each failed trial doubles the wait.
//!
//! Jobs that it had before the ejection say nothing new, so one fault counts once however many
//! requests it catches. Envoy's outlier detection is the model.

use super::Options;
use super::time::{Micros, after};

const FAILURES_TO_EJECT: u32 = 5;
const FIRST_WAIT_SECONDS: f64 = 10.0;
const LONGEST_WAIT_SECONDS: f64 = 300.0;

/// How a job has ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Finished,
    Failed,
    /// It says nothing of its machine.
    Cancelled,
}

/// What a cluster has learned of a machine.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[doc(hidden)]
pub struct Health {
    pub failures_in_a_row: u32,
    pub ejection: Option<Ejection>,
    /// It warms up until then.
    pub warm_at: Micros,
    /// Whether it is cordoned only because a list of all machines left it out.
    pub is_unlisted: bool,
    /// In its whole life.
    pub failures: u64,
    pub ejections: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct Ejection {
    pub until: Micros,
    pub doublings: u32,
    /// The jobs from this serial on came after it.
    pub first_trial: u64,
}

impl Health {
    /// `trials` is how many of its jobs are.
    pub(super) fn keeps_jobs_away(&self, now: Micros, trials: u32) -> bool {
        self.ejection.is_some_and(|ejection| now < ejection.until || trials > 0)
    }

    pub(super) fn is_trial(&self, serial: u64) -> bool {
        self.ejection.is_some_and(|ejection| serial >= ejection.first_trial)
    }

    /// Whether the time has no bearing on what the machine gets.
    pub(super) fn is_steady(&self, now: Micros) -> bool {
        self.ejection.is_none() && self.warm_at <= now
    }

    pub(super) fn warming_up(self, options: &Options, now: Micros) -> Self {
        Self { warm_at: options.warm_up_seconds.map_or(0, |seconds| after(now, seconds)), ..self }
    }

    pub(super) fn readmitted(self, options: &Options, now: Micros) -> Self {
        let back = Self { failures_in_a_row: 0, ejection: None, ..self };
        if self.ejection.is_some() { back.warming_up(options, now) } else { back }
    }

    pub(super) fn after_success(self, serial: u64, options: &Options, now: Micros) -> Self {
        let is_old_news = self.ejection.is_some() && !self.is_trial(serial);
        if is_old_news { self } else { self.readmitted(options, now) }
    }

    /// `next_serial` is that of the cluster's next job.
    pub(super) fn after_failure(
        mut self,
        serial: u64,
        next_serial: u64,
        options: &Options,
        now: Micros,
    ) -> Self {
        self.failures += 1;
        self.failures_in_a_row = self.failures_in_a_row.saturating_add(1);
        let enough = options.eject_after_failures.unwrap_or(FAILURES_TO_EJECT);
        let doublings = match self.ejection {
            None if enough > 0 && self.failures_in_a_row >= enough => 0,
            // While all are ejected they get jobs during their wait, which must not double with each.
            Some(last) if self.is_trial(serial) && now >= last.until => {
                last.doublings.saturating_add(1)
            }
            _ => return self,
        };
        let first = options.ejection_seconds.unwrap_or(FIRST_WAIT_SECONDS);
        let longest = options.max_ejection_seconds.unwrap_or(LONGEST_WAIT_SECONDS.max(first));
        let wait = (first * (1u64 << doublings.min(63)) as f64).min(longest);
        self.ejection =
            Some(Ejection { until: after(now, wait), doublings, first_trial: next_serial });
        self.ejections += 1;
        self
    }
}
