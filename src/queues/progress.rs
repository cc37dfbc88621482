//! What is kept of a queue beside its events, so that it can be listed and watched without loading.

use serde::{Deserialize, Serialize};

use super::event::Micros;
use super::{Clock, Counts, Ledger, Queue, QueueOptions, QueueStatus, QueueWorker, Verdict};
use crate::engine::{self, Error};
use crate::store::{Entry, Head};

const MAX_WORKERS_SHOWN: usize = 1000;

#[derive(Serialize, Deserialize)]
pub(super) struct Params {
    #[serde(flatten)]
    pub options: QueueOptions,
    /// How many jobs it was created with.
    pub first_jobs: u32,
}

impl Params {
    pub fn of(entry: &Entry) -> engine::Result<Self> {
        serde_json::from_str(&entry.params).map_err(Error::damaged)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub counts: Counts,
    pub open: bool,
    /// Whether the history, if there is one, has the run as it stands.
    pub taught: bool,
    pub workers: u32,
    pub lease_seconds: u32,
    /// When the holder of a lease who has been silent longest was last heard.
    pub oldest_renewal: Option<Micros>,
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
}

fn is_zero(count: &u32) -> bool {
    *count == 0
}

impl Progress {
    pub fn of(head: &Head) -> engine::Result<Self> {
        serde_json::from_str(&head.summary).map_err(Error::damaged)
    }

    /// Whether no job can change any more.
    pub fn is_finished(&self) -> bool {
        !self.open && self.counts.unfinished() == 0
    }

    pub fn must_teach(&self) -> bool {
        self.is_finished() && !self.taught
    }

    pub fn has_expired_lease(&self, clock: Clock) -> bool {
        self.oldest_renewal.is_some_and(|at| clock.has_outlived(at, self.lease_seconds))
    }

    pub fn verdict(&self) -> Option<Verdict> {
        (self.is_finished() && self.taught).then(|| self.verdict_so_far())
    }

    /// A run of nothing does not pass.
    pub fn verdict_so_far(&self) -> Verdict {
        let failures = self.counts.failed + self.counts.cancelled + self.errors;
        if failures == 0 && self.counts.total() > 0 { Verdict::Succeeded } else { Verdict::Failed }
    }

    fn view(&self, id: &str, options: QueueOptions, created_at: String) -> Queue {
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
            created_at,
            error_count: self.errors,
            errors: Vec::new(),
            reruns: self.reruns,
            dropped_messages: self.dropped_messages,
        }
    }
}

impl Queue {
    pub(crate) fn listed(entry: &Entry) -> engine::Result<Self> {
        let options = Params::of(entry)?.options;
        let created_at = format!("{:.6}", entry.created_at);
        Ok(Progress::of(&entry.head)?.view(entry.name.id.as_str(), options, created_at))
    }
}

impl Ledger {
    pub fn progress(&self) -> Progress {
        let counts = self.counts();
        let is_idle = counts.unfinished() == 0;
        let seconds_left =
            if is_idle { Some(0.0) } else { self.dispatcher.seconds_left(self.roster.all.present) };
        Progress {
            counts,
            seconds: self.is_finished().then_some(self.stopwatch.seconds),
            open: self.is_open,
            taught: self.is_taught,
            workers: self.roster.workers.len(),
            errors: self.error_count,
            reruns: self.board.reruns.len() as u32,
            dropped_messages: self.dropped_messages,
            lease_seconds: self.options.lease_seconds,
            oldest_renewal: self.renewals.oldest().map(|(at, _)| at),
            queued_since: self.arrivals.oldest().filter(|_| counts.queued > 0),
            seconds_left: seconds_left.map(|seconds| (seconds * 1e3).round() / 1e3),
        }
    }

    pub fn view(&self, id: &str, created_at: String) -> Queue {
        let workers = self.roster.workers.indexes().take(MAX_WORKERS_SHOWN).map(|at| {
            let worker = self.roster[at];
            let name = &self.board.worker_names[at];
            let node = &self.roster.node_names[worker.node()];
            QueueWorker {
                name: name.into(),
                leased: worker.held,
                present: worker.is_present(),
                node: (node != name).then(|| node.into()),
            }
        });
        Queue {
            workers: workers.collect(),
            errors: self.errors.clone(),
            ..self.progress().view(id, self.options.clone(), created_at)
        }
    }
}
