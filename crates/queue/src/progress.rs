//! What is kept of a queue beside its events, so that it can be listed and watched without loading.

use serde::{Deserialize, Serialize};

use super::event::Micros;
use super::{Clock, Counts, Queue, QueueOptions, QueueStatus, Verdict};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub counts: Counts,
    pub open: bool,
    /// Whether the history, if there is one, has the run as it stands.
    #[serde(rename = "taught")]
    pub is_run_recorded: bool,
    /// Whether all that the history lacks is a late error.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub lacks_only_verdict: bool,
    pub workers: u32,
    pub lease_seconds: u32,
    /// When the holder of a lease or a node who has been silent longest was last heard.
    pub oldest_renewal: Option<Micros>,
    /// And the one who was heard last.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub newest_renewal: Option<Micros>,
    /// Workers have come, and none is thought to be there without a lease.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub may_be_abandoned: bool,
    pub seconds_left: Option<f64>,
    /// What it took, once it has finished.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
    /// When the oldest queued job was added, if that is known.
    pub queued_since: Option<Micros>,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub errors: u32,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub reruns: u32,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub dropped_messages: u32,
    /// Those that have run jobs. The verdict waits for them.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub unfinished_nodes: u32,
    /// A node has failed before any has brought jobs.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_failed_to_start: bool,
}

fn is_zero(count: &u32) -> bool {
    *count == 0
}

impl Progress {
    /// Whether no job can change any more.
    pub fn is_finished(&self) -> bool {
        !self.open && self.counts.unfinished() == 0
    }

    pub fn must_record_run(&self) -> bool {
        self.is_finished() && self.unfinished_nodes == 0 && !self.is_run_recorded
    }

    pub fn has_expired_lease(&self, clock: Clock) -> bool {
        self.oldest_renewal.is_some_and(|at| clock.has_outlived(at, self.lease_seconds))
    }

    pub fn verdict(&self) -> Option<Verdict> {
        let is_recorded = self.is_run_recorded || self.lacks_only_verdict;
        let is_done = self.is_finished() && self.unfinished_nodes == 0 && is_recorded;
        (is_done || self.has_failed_to_start).then(|| self.verdict_so_far())
    }

    fn is_abandoned(&self, now: Micros) -> bool {
        let is_silent = |at: Micros| now - at > i64::from(self.lease_seconds) * 1_000_000;
        self.may_be_abandoned
            && self.counts.unfinished() > 0
            && self.newest_renewal.is_none_or(is_silent)
    }

    /// A run of nothing does not pass.
    pub fn verdict_so_far(&self) -> Verdict {
        let failures = self.counts.failed + self.counts.cancelled + self.errors;
        if failures == 0 && self.counts.total() > 0 { Verdict::Succeeded } else { Verdict::Failed }
    }

    pub fn view(&self, id: &str, options: QueueOptions, created_at: String, now: Micros) -> Queue {
        Queue {
            id: id.into(),
            status: self.verdict().map_or(QueueStatus::Running, |_| QueueStatus::Done),
            verdict: self.verdict(),
            counts: self.counts,
            options: QueueOptions { open: self.open, ..options },
            seconds_left: self.seconds_left,
            seconds: self.seconds,
            worker_count: self.workers,
            workers: Vec::new(),
            nodes: Vec::new(),
            commands: Vec::new(),
            build: None,
            abandoned: self.is_abandoned(now),
            created_at,
            error_count: self.errors,
            errors: Vec::new(),
            reruns: self.reruns,
            dropped_messages: self.dropped_messages,
        }
    }
}
