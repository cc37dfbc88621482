//! What a commit stores of a queue: its new events, and a summary with what no event says.

use makespan_core::model::bytes::Reader;
use makespan_core::model::{JobIndex, Records, WorkerIndex};
use serde::{Deserialize, Serialize};

use super::{QueueState, Unrecorded};
use crate::Counts;
use crate::error::Damage;
use crate::event::{Event, Micros};
use crate::progress::Progress;

#[derive(Serialize)]
struct Summary {
    #[serde(flatten)]
    progress: Progress,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    renewals: Vec<(WorkerIndex, Micros)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    node_renewals: Vec<(u32, Micros)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    running: Vec<(WorkerIndex, JobIndex, Micros)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    held_back_since: Option<Micros>,
}

/// What loading takes from a [`Summary`].
#[derive(Deserialize)]
struct StoredSummary {
    counts: Counts,
    #[serde(default)]
    renewals: Vec<(WorkerIndex, Micros)>,
    #[serde(default)]
    node_renewals: Vec<(u32, Micros)>,
    #[serde(default)]
    running: Vec<(WorkerIndex, JobIndex, Micros)>,
    held_back_since: Option<Micros>,
}

impl QueueState {
    pub fn progress(&self) -> Progress {
        let counts = self.counts();
        let is_idle = counts.unfinished() == 0;
        let seconds_left =
            if is_idle { Some(0.0) } else { self.dispatcher.seconds_left(self.roster.all.present) };
        let workers = self.roster.in_rerun.unwrap_or(self.roster.workers.len());
        let oldest_lease = self.renewals.oldest().map(|(at, _)| at);
        let oldest_node = self.nodes.renewals.oldest().map(|(at, _)| at);
        let around = self.tables.collection_seconds + self.tables.teardown_seconds;
        Progress {
            counts,
            seconds: self.is_finished().then_some(around + self.stopwatch.seconds),
            open: self.is_open,
            is_run_recorded: self.unrecorded == Unrecorded::Nothing,
            lacks_only_verdict: self.unrecorded == Unrecorded::Verdict,
            workers,
            newest_renewal: self.renewals.newest().max(self.nodes.renewals.newest()),
            // An idle worker that is alive takes a lost job at once, and nodes have renewals of their own.
            may_be_abandoned: workers > 0
                && (self.roster.all.present == self.roster.all.busy
                    || !self.lost.is_empty()
                    || !self.nodes.all().is_empty()),
            errors: self.errors.count,
            reruns: self.tables.rerun_count(),
            dropped_messages: self.dropped_messages,
            lease_seconds: self.options.lease_seconds,
            oldest_renewal: oldest_lease.into_iter().chain(oldest_node).min(),
            unfinished_nodes: self.nodes.unfinished(),
            has_failed_to_start: self.is_open
                && counts.total() == 0
                && self.errors.count > 0
                && !self.nodes.all().is_empty(),
            queued_since: self.arrivals.oldest().filter(|_| counts.queued > 0),
            seconds_left: seconds_left.map(|seconds| (seconds * 1e3).round() / 1e3),
        }
    }

    pub fn has_changes(&self) -> bool {
        self.unstored.count() > 0 || self.has_unstored_summary
    }

    /// The new events, which are then stored with [`Self::summary`].
    pub fn take_records(&mut self) -> Records {
        self.has_unstored_summary = false;
        std::mem::take(&mut self.unstored)
    }

    pub fn summary(&self) -> String {
        let summary = Summary {
            progress: self.progress(),
            renewals: self.renewals.summary(),
            node_renewals: self.nodes.renewals.summary(),
            running: self.running().collect(),
            held_back_since: self.held_back_since,
        };
        serde_json::to_string(&summary).expect("a summary is plain data")
    }

    pub fn replay(&mut self, records: &[u8]) -> Result<(), Damage> {
        let mut input = Reader(records);
        while !input.is_empty() {
            self.apply(Event::decode(&mut input).ok_or(Damage::Undecodable)?)?;
        }
        Ok(())
    }

    /// After its events have been applied.
    pub fn restore(&mut self, summary: &str) -> Result<(), Damage> {
        let stored: StoredSummary =
            serde_json::from_str(summary).map_err(|_| Damage::BadSummary)?;
        if stored.counts != self.counts() {
            return Err(Damage::WrongCounts);
        }
        self.renewals.restore(&stored.renewals);
        self.nodes.renewals.restore(&stored.node_renewals);
        let running = stored.running.into_iter().filter(|it| self.tables.jobs.get(it.1).is_some());
        self.running = running.map(|(worker, job, since)| (worker, (job, since))).collect();
        self.held_back_since = stored.held_back_since;
        Ok(())
    }
}
