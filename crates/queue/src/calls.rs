//! What a worker's calls decide. A call that is refused changes nothing, and a call that is
//! repeated changes nothing more. The time is passed in.

use makespan_core::model::{LeaseIndex, WorkerIndex};

use super::event::{Event, Micros};
use super::{LeaseReport, LeasedJob, Next, NextStatus, QueueError, QueueState, Result, TimedJob};

/// Past this many more introductions than leases, a worker is only noted while jobs are queued.
const MOST_IDLE_INTRODUCTIONS: u64 = 10_000;
const MOST_COMMANDS: usize = 1000;

/// The worker that makes a call.
#[derive(Clone, Copy)]
pub struct Caller<'a> {
    pub name: &'a str,
    /// Stands for its process, and becomes the nonce of its leases.
    pub stamp: Option<u32>,
}

impl<'a> From<&'a str> for Caller<'a> {
    fn from(name: &'a str) -> Self {
        Self { name, stamp: None }
    }
}

/// What a worker asks for, and under which conditions.
#[derive(Clone, Copy)]
pub struct Ask<'a> {
    pub most_jobs: u32,
    /// By default, the worker is a node of its own.
    pub node: Option<&'a str>,
    pub start_up_seconds: Option<f64>,
    pub keeps_set_up: bool,
    pub command: Option<&'a str>,
    /// Releases have used up the queue's memory, so jobs go only to workers that run what they take.
    pub is_over_budget: bool,
}

impl From<u32> for Ask<'_> {
    fn from(most_jobs: u32) -> Self {
        Self {
            most_jobs,
            node: None,
            start_up_seconds: None,
            keeps_set_up: false,
            command: None,
            is_over_budget: false,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Clock {
    pub now: Micros,
    /// When the call came in. A lease that was good then has not expired while the call waited.
    pub arrived: Micros,
    /// No silence before this counts.
    pub available_since: Micros,
}

impl Clock {
    /// Whether a lease that was last renewed then has expired.
    pub fn has_outlived(&self, renewed_at: Micros, lease_seconds: u32) -> bool {
        self.arrived - renewed_at.max(self.available_since) > i64::from(lease_seconds) * 1_000_000
    }
}

impl QueueState {
    /// Applies the report, and answers with the lease that the worker holds or a new one.
    pub fn next(
        &mut self,
        caller: Caller,
        report: Option<&LeaseReport>,
        ask: Ask,
        clock: Clock,
    ) -> Result<Next> {
        let known = self.hear(caller, report, clock)?;
        let node = caller.stamp.and_then(|stamp| self.nodes().find(stamp));
        let round = node.map(|node| self.nodes().all()[node as usize].round);
        // The verdict waits for a node's teardown, so its workers must not wait for the verdict.
        if round.is_some_and(|round| self.is_finished() || round < self.tables().rerun_count()) {
            return Ok(Next { status: NextStatus::Done, ..self.answer(None) });
        }
        if self.is_finished() {
            return Ok(self.answer(None));
        }
        let own = known.map(|worker| self.roster()[worker]);
        if let Some((worker, lease)) = known.zip(own.and_then(|own| own.lease)) {
            self.renew_lease(worker, clock.now);
            return Ok(self.answer(Some(lease)));
        }
        if ask.is_over_budget && own.is_none_or(|own| own.excess_releases > 0) {
            // A report is never refused.
            return if report.is_some() {
                Ok(self.answer(None))
            } else {
                Err(QueueError::OverBudget)
            };
        }
        let has_room =
            self.introductions() < MOST_IDLE_INTRODUCTIONS + u64::from(self.tables().leases.len());
        if !has_room && self.counts().queued == 0 {
            return Ok(self.answer(None));
        }
        let worker = self.introduce(caller.name, known, ask);
        let mut jobs = self.choose(worker, ask, clock);
        jobs.truncate(self.reportable(&jobs));
        if !jobs.is_empty() {
            let nonce = caller.stamp.unwrap_or(clock.now as u32);
            self.record(Event::Leased { worker, nonce, at: clock.now, jobs });
            let known = &self.roster().commands;
            if let Some(command) = ask.command
                && known.len() < MOST_COMMANDS
                && known.iter().all(|it| it != command)
            {
                self.record(Event::Ran { command });
            }
        }
        Ok(self.answer(self.roster()[worker].lease))
    }

    /// The lease, if the worker still has it.
    pub fn heartbeat(
        &mut self,
        name: &str,
        running: Option<&TimedJob>,
        clock: Clock,
    ) -> Option<String> {
        self.expire(clock);
        let worker = self.find_worker(name)?;
        let lease = self.roster()[worker].lease?;
        self.renew_lease(worker, clock.now);
        let tables = self.tables();
        let job = running.and_then(|TimedJob { id, seconds }| {
            let mut jobs = tables.leases[lease].attempts().map(|at| tables.attempts[at].job);
            let since = clock.now.saturating_sub((seconds * 1e6) as i64);
            Some((
                jobs.find(|&job| tables.ids[job] == **id)?,
                since.max(tables.leases[lease].started_at),
            ))
        });
        self.note_running(worker, job);
        Some(self.tables().lease_text(lease))
    }

    pub fn leave(
        &mut self,
        caller: Caller,
        report: Option<&LeaseReport>,
        clock: Clock,
    ) -> Result<()> {
        let known = self.hear(caller, report, clock)?;
        if let Some(worker) = known.filter(|&worker| self.roster()[worker].is_present()) {
            self.record(Event::WorkerLeft { worker, at: clock.now });
        }
        Ok(())
    }

    pub fn expire(&mut self, clock: Clock) {
        while let Some((renewed_at, worker)) = self.renewals().oldest()
            && clock.has_outlived(renewed_at, self.options().lease_seconds)
        {
            self.record(Event::Expired { worker, at: clock.now });
        }
        self.expire_nodes(clock);
    }

    /// Checks the call, ends the leases that are over, and applies the report. Returns the caller if it is known.
    fn hear(
        &mut self,
        caller: Caller,
        report: Option<&LeaseReport>,
        clock: Clock,
    ) -> Result<Option<WorkerIndex>> {
        let known = self.find_worker(caller.name);
        if known.is_some_and(|worker| self.is_name_taken(worker, caller, clock)) {
            return Err(QueueError::NameTaken(caller.name.into()));
        }
        let checked = report.map(|report| self.check_report(known, report)).transpose()?;
        self.expire(clock);
        if let Some(checked) = checked {
            self.apply_report(&checked, clock.now);
        }
        Ok(known)
    }

    fn is_name_taken(&self, worker: WorkerIndex, caller: Caller, clock: Clock) -> bool {
        let Some((lease, stamp)) = self.roster()[worker].lease.zip(caller.stamp) else {
            return false;
        };
        let is_alive = |at| !clock.has_outlived(at, self.options().lease_seconds);
        self.tables().leases[lease].nonce != stamp
            && self.renewals().of(worker).is_some_and(is_alive)
    }

    /// Records that it is here, and whatever it says of itself that is news.
    fn introduce(&mut self, name: &str, known: Option<WorkerIndex>, ask: Ask) -> WorkerIndex {
        let worker = known.unwrap_or(self.roster().workers.end());
        if known.is_none_or(|worker| !self.roster()[worker].is_present()) {
            self.record(Event::WorkerJoined { name });
        }
        let own = self.roster()[worker];
        let node = ask.node.unwrap_or(name);
        // A measured start-up differs a little each time.
        let is_as_quick = match (own.start_up_seconds, ask.start_up_seconds) {
            (Some(before), Some(now)) => before.max(now) <= 1.25 * before.min(now),
            (before, now) => before == now,
        };
        if !is_as_quick || self.roster().node_names[own.node()] != *node {
            self.record(Event::WorkerDescribed {
                worker,
                node,
                start_up_seconds: ask.start_up_seconds,
            });
        }
        worker
    }

    fn answer(&self, lease: Option<LeaseIndex>) -> Next {
        let attempts = lease.into_iter().flat_map(|lease| self.tables().leases[lease].attempts());
        let jobs = attempts.filter(|&attempt| self.tables().is_held(attempt)).map(|attempt| {
            let index = self.tables().attempts[attempt].job;
            LeasedJob {
                id: self.tables().ids[index].into(),
                attempt: self.tables().attempt_count(index),
                estimate: self.tables().jobs[index].estimate,
                group: self.tables().group_name_of(index).map(String::from),
            }
        });
        let verdict = self.progress().verdict();
        let status = match (lease, verdict) {
            (Some(_), _) => NextStatus::Work,
            (None, Some(_)) => NextStatus::Done,
            (None, None) => NextStatus::Wait,
        };
        Next {
            status,
            lease: lease.map(|lease| self.tables().lease_text(lease)),
            jobs: jobs.collect(),
            lease_seconds: self.options().lease_seconds,
            verdict,
        }
    }
}
