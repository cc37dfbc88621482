//! Which of a queue's three lines a free worker is served from.
//!
//! Jobs that were lost go first, and singly. A job that failed goes to another node for as long as
//! one is present: a broken machine fails fast, and would otherwise use up every attempt.

use super::event::Event;
use super::{Clock, Ledger};
use crate::dispatch::FreeWorker;
use crate::model::{JobIndex, NodeIndex, WorkerIndex};

impl Ledger {
    pub(super) fn choose(
        &mut self,
        worker: WorkerIndex,
        most_jobs: u32,
        clock: Clock,
    ) -> Vec<JobIndex> {
        if self.board.is_halted {
            return Vec::new();
        }
        if let Some(&job) = self.lost.first() {
            return vec![job];
        }
        let own = self.roster[worker];
        let node = own.node();
        let next_node = NodeIndex(own.node().0 + 1);
        let before = self.to_retry.range(..(node, JobIndex(0)));
        let retries =
            self.share_of(before.chain(self.to_retry.range((next_node, JobIndex(0))..)), most_jobs);
        if !retries.is_empty() {
            return retries;
        }
        // A retry on the same node comes last, since another may yet join, unless that breaks the priorities.
        let waiting_priority = self.dispatcher.highest_priority();
        let is_due =
            |&(_, job): &(_, JobIndex)| Some(self.board.priority_of(job)) > waiting_priority;
        if self.to_retry.first().is_some_and(is_due) && !self.must_hold_back(node, clock) {
            return self.share_of(self.to_retry.iter(), most_jobs);
        }
        let workers = self.roster.all.present;
        let start_up_seconds = own.start_up_seconds;
        self.dispatcher.choose(FreeWorker { worker, most_jobs, workers, start_up_seconds })
    }

    fn share_of<'a>(
        &self,
        retries: impl Iterator<Item = &'a (NodeIndex, JobIndex)>,
        most_jobs: u32,
    ) -> Vec<JobIndex> {
        let share = self.to_retry.len().div_ceil(self.roster.all.present.max(1) as usize);
        let mut jobs =
            Vec::from_iter(retries.take(share.min(most_jobs as usize)).map(|&(_, job)| job));
        jobs.sort_by_key(|&job| (-self.board.priority_of(job), self.board.group_of(job), job));
        jobs
    }

    /// An idle worker has no lease that could expire. So if none comes for the retries within a
    /// lease's term, they are all taken to be gone.
    fn must_hold_back(&mut self, node: NodeIndex, clock: Clock) -> bool {
        let others = self.roster.on_other_nodes(node);
        let is_waiting_for_idle = others.present > 0 && others.busy == 0;
        let since = is_waiting_for_idle.then(|| self.held_back_since.unwrap_or(clock.now));
        self.has_unstored_summary |= since != self.held_back_since;
        self.held_back_since = since;
        if !since.is_some_and(|since| clock.has_outlived(since, self.options.lease_seconds)) {
            return others.present > 0;
        }
        for worker in self.roster.workers.indexes() {
            if self.roster[worker].is_present() && self.roster[worker].node() != node {
                self.record(Event::Left { worker, at: clock.now });
            }
        }
        false
    }
}
