//! How each event changes a queue.

use std::cmp::Reverse;
use std::sync::Arc;

use makespan_core::dispatch::{Basis, Estimate, NewWork};
use makespan_core::model::{AttemptIndex, GroupIndex, JobIndex, Link, WorkerIndex};

use super::{QueueState, Unrecorded};
use crate::error::Damage;
use crate::event::{Event, Micros};
use crate::nodes::Node;
use crate::retries::Retry;
use crate::roster::Worker;
use crate::tables::Job;
use crate::{JobState, NodeState, Verdict, WorkerError};

impl QueueState {
    pub(crate) fn apply(&mut self, event: Event) -> Result<(), Damage> {
        match event {
            Event::Group { name, priority } => self.add_group(name, priority),
            Event::Job { id, size, estimate, group } => self.add_job(id, size, estimate, group)?,
            Event::Follows => self.arriving.last_mut().ok_or(Damage::Undecodable)?.1 = true,
            Event::Added { at } => self.enqueue(at),
            Event::Closed => self.is_open = false,
            Event::WorkerJoined { name } => {
                let worker = self.roster.find_or_add(&mut self.tables.worker_names, name);
                self.roster.set_present(worker, true);
                self.roster.note_run(worker, self.tables.rerun_count());
                self.introductions += 1;
            }
            Event::WorkerDescribed { worker, node, start_up_seconds } => {
                self.joined_worker(worker)?;
                self.roster.set_node(worker, node);
                self.roster[worker].start_up_seconds = start_up_seconds;
                self.introductions += 1;
            }
            Event::Leased { worker, nonce, at, jobs } => self.lease(worker, nonce, at, &jobs)?,
            Event::Renewed { worker, at } => {
                self.renewals.apply_logged(worker, at).ok_or(Damage::NoLease(worker))?
            }
            Event::Reported { lease, seconds, results } => {
                self.take_report(lease, seconds, &results)?
            }
            Event::Explained { attempts, message } => self.explain(&attempts, message)?,
            Event::Expired { worker, at } => self.take_back(worker, at, Self::lose)?,
            Event::WorkerLeft { worker, at } => self.take_back(worker, at, Self::release)?,
            Event::Error { worker, message, digest, key } => {
                self.add_error(worker, message, digest, key)
            }
            Event::Rerun => self.begin_rerun(self.jobs_to_rerun())?,
            Event::NextRound => self.begin_round()?,
            Event::Ran { command } => Arc::make_mut(&mut self.roster.commands).push(command.into()),
            Event::Retried { attempt } => {
                self.tables.attempts.get(attempt).ok_or(Damage::UnknownAttempt(attempt))?;
                self.tables.attempts[attempt].was_retried = true;
            }
            Event::NodeJoined { name, stamp, claim, collection_seconds, at } => {
                let node = Node {
                    name: name.into(),
                    claim,
                    state: NodeState::Working,
                    collection_seconds,
                    round: self.tables.rerun_count(),
                    has_worked: false,
                    since: at,
                };
                self.nodes.add(stamp, node);
            }
            Event::NodeChanged { node, state, at } => self.change_node(node, state, at)?,
            Event::Contested { step } => _ = self.nodes.contested.insert(step.into()),
            Event::Counted { attempt, tests } => {
                self.tables.attempts.get(attempt).ok_or(Damage::UnknownAttempt(attempt))?;
                self.tables.attempts[attempt].tests = Link::to(self.tables.test_counts.push(tests));
            }
            Event::SetUp { lease, seconds } => {
                _ = Arc::make_mut(&mut self.tables.set_ups).insert(lease, seconds)
            }
            Event::RunRecorded => self.unrecorded = Unrecorded::Nothing,
        }
        if self.stopwatch.is_stale && self.is_finished() {
            self.stopwatch = self.tables.time_leases(0, |_| {});
        }
        Ok(())
    }

    pub(super) fn joined_worker(&self, worker: WorkerIndex) -> Result<Worker, Damage> {
        self.roster.workers.get(worker).copied().ok_or(Damage::UnknownWorker(worker))
    }

    fn change_node(&mut self, node: u32, state: NodeState, at: Micros) -> Result<(), Damage> {
        let unfinished = self.nodes.unfinished();
        self.nodes.set_state(node, state, at)?;
        if self.nodes.unfinished() < unfinished && state != NodeState::Lost && self.is_finished() {
            self.tables.teardown_seconds += self.stopwatch.teardown_until(at);
        }
        Ok(())
    }

    fn add_group(&mut self, name: &str, priority: i8) {
        self.tables.longest_text = self.tables.longest_text.max(name.len());
        if name.is_empty() {
            self.tables.group_names.push(name);
        } else {
            self.group_index.add(&mut self.tables.group_names, name);
        }
        self.tables.priorities.push(priority);
        self.dispatcher.add_group(priority);
    }

    fn add_job(
        &mut self,
        id: &str,
        size: Option<f64>,
        estimate: Estimate,
        group: Option<GroupIndex>,
    ) -> Result<(), Damage> {
        let job = self.tables.ids.push(id);
        self.tables.longest_text = self.tables.longest_text.max(id.len());
        self.calibration.add(size, estimate);
        self.arriving.push((estimate, false));
        if let Some(group) = group {
            self.tables.priorities.get(group).ok_or(Damage::UnknownGroup(group))?;
            while self.tables.groups_of_jobs.end() < job {
                self.tables.groups_of_jobs.push(Link::none());
            }
            self.tables.groups_of_jobs.push(Link::to(group));
        }
        Ok(())
    }

    fn enqueue(&mut self, at: Option<Micros>) {
        let first = self.tables.jobs.end();
        let estimates = std::mem::take(&mut self.arriving);
        self.arrivals.add(first, at);
        for (estimate, _) in &estimates {
            let last = Link::none();
            let state = JobState::Queued;
            self.tables.jobs.push(Job {
                estimate: estimate.value,
                is_from_history: estimate.basis == Basis::History,
                last,
                state,
                failures: 0,
                losses: 0,
            });
        }
        self.counts.queued += estimates.len() as u32;
        let new =
            (first.0..).map(JobIndex).zip(estimates).map(|(job, (estimate, follows))| NewWork {
                follows,
                id: &self.tables.ids[job],
                estimate,
                group: self.tables.group_of(job),
            });
        self.dispatcher.add(&Vec::from_iter(new));
    }

    fn explain(&mut self, attempts: &[AttemptIndex], message: Option<&str>) -> Result<(), Damage> {
        let kept = message.map(|message| self.tables.messages.push(message));
        self.tables.longest_text = self.tables.longest_text.max(message.map_or(0, str::len));
        self.dropped_messages += u32::from(kept.is_none());
        for &attempt in attempts {
            self.tables.attempts.get(attempt).ok_or(Damage::UnknownAttempt(attempt))?;
            self.tables.attempts[attempt].message = kept.map_or(Link::none(), Link::to);
            self.tables.attempts[attempt].is_message_dropped = kept.is_none();
        }
        Ok(())
    }

    /// The only place where a job changes its state. It keeps the counts and the lines in step.
    pub(super) fn set_state(&mut self, index: JobIndex, state: JobState) {
        let job = self.tables.jobs[index];
        let priority = self.tables.priority_of(index);
        let node = job.last.get().map(|attempt| self.tables.lease_of(attempt).node);
        let retry = node.map(|node| Retry { priority, node, job: index });
        if job.state == JobState::Queued {
            self.dispatcher.withdraw(index);
            self.lost.remove(&(Reverse(priority), index));
            if retry.is_some_and(|retry| self.to_retry.remove(retry)) {
                self.held_back_since = None;
            }
        }
        if state == JobState::Queued {
            if job.losses > 0 {
                self.lost.insert((Reverse(priority), index));
            } else if let Some(retry) = retry.filter(|_| job.failures > 0) {
                self.to_retry.insert(retry);
            } else {
                self.dispatcher.put_back(index);
            }
        }
        *self.counts.of(job.state) -= 1;
        *self.counts.of(state) += 1;
        self.tables.jobs[index].state = state;
        self.tables.is_halted =
            self.options.max_failures.is_some_and(|most| self.counts.failed >= most);
        self.arrivals.note(index, &self.tables);
    }

    fn add_error(&mut self, name: &str, message: Option<&str>, digest: u64, key: Option<u64>) {
        let had_passed = self.progress().verdict_so_far() == Verdict::Succeeded;
        let worker = self.roster.find_or_add(&mut self.tables.worker_names, name);
        self.roster[worker].has_erred = true;
        let kept =
            message.map(|message| WorkerError { worker: name.into(), message: message.into() });
        self.errors.add(kept, digest, key, self.tables.rerun_count());
        self.revision += 1;
        if had_passed && self.options.history.is_some() {
            self.unrecorded = self.unrecorded.max(Unrecorded::Verdict);
        }
    }
}
