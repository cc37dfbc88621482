//! Which of a queue's three lines a free worker is served from.
//!
//! Priorities come first. Within one, jobs that were lost lead, and go singly. A job that failed goes
//! to another node for as long as one is present: a broken machine fails fast, and would otherwise
//! use up every attempt.

use makespan_core::dispatch::FreeWorker;
use makespan_core::model::{JobIndex, NodeIndex, WorkerIndex};

use super::event::Event;
use super::{Ask, Clock, QueueState};

impl QueueState {
    pub(super) fn choose(
        &mut self,
        worker: WorkerIndex,
        Ask { most_jobs, keeps_set_up, .. }: Ask,
        clock: Clock,
    ) -> Vec<JobIndex> {
        if self.tables().is_halted {
            return Vec::new();
        }
        let own = self.roster()[worker];
        let waiting = self.highest_fresh_priority();
        if let Some(jobs) = self.choose_again(own.node(), most_jobs, waiting, clock) {
            return jobs;
        }
        let fresh = self.propose(FreeWorker {
            worker,
            most_jobs,
            workers: self.roster().all.present,
            start_up_seconds: own.start_up_seconds,
            keeps_set_up,
        });
        if fresh.is_empty() && waiting.is_some() {
            // What waits is kept for the workers that have set it up.
            return self.choose_again(own.node(), most_jobs, None, clock).unwrap_or_default();
        }
        fresh
    }

    /// Jobs that were lost or have failed, unless one with a higher priority is `waiting`.
    fn choose_again(
        &mut self,
        node: NodeIndex,
        most_jobs: u32,
        waiting: Option<i8>,
        clock: Clock,
    ) -> Option<Vec<JobIndex>> {
        let lost = self.first_lost_job().filter(|&(priority, _)| Some(priority) >= waiting);
        for priority in self.to_retry().priorities() {
            if Some(priority) < waiting || lost.is_some_and(|lost| lost.0 >= priority) {
                break;
            }
            let workers = self.roster().all.present.max(1) as usize;
            let share = self.to_retry().count(priority).div_ceil(workers).min(most_jobs as usize);
            let mut jobs =
                Vec::from_iter(self.to_retry().of_other_nodes(priority, node).take(share));
            // A retry on the same node comes last, since another may yet join.
            if jobs.is_empty() && Some(priority) > waiting && !self.must_hold_back(node, clock) {
                jobs.extend(self.to_retry().all(priority).take(share));
            }
            if !jobs.is_empty() {
                jobs.sort_by_key(|&job| (self.tables().group_of(job), job));
                return Some(jobs);
            }
        }
        lost.map(|(_, job)| vec![job])
    }

    /// An idle worker has no lease that could expire. So if none comes for the retries within a
    /// lease's term, they are all taken to be gone.
    fn must_hold_back(&mut self, node: NodeIndex, clock: Clock) -> bool {
        let others = self.roster().on_other_nodes(node);
        let is_waiting_for_idle = others.present > 0 && others.busy == 0;
        let since = self.hold_back_retries(is_waiting_for_idle, clock.now);
        if !since.is_some_and(|since| clock.has_outlived(since, self.options().lease_seconds)) {
            return others.present > 0;
        }
        for worker in self.roster().workers.indexes() {
            if self.roster()[worker].is_present() && self.roster()[worker].node() != node {
                self.record(Event::WorkerLeft { worker, at: clock.now });
            }
        }
        false
    }
}
