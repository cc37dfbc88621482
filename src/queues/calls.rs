//! What each call to a queue decides. A call that is refused changes nothing, and a call that is
//! repeated changes nothing more. The time is passed in.

use std::collections::{HashMap, HashSet};

use super::event::{Event, JobResult, Micros};
use super::{LeaseReport, LeasedJob, Ledger, Next, NextStatus, QueueError, Result};
use crate::dispatch::{Clues, Recent};
use crate::model::{JobId, JobIndex, LeaseIndex, Size, Whole, WorkerIndex, invalid, quoted};

pub(crate) const MAX_QUEUE_JOBS: usize = 1_000_000;
pub(crate) const MAX_LEASE_JOBS: u32 = 10_000;
/// Past this many more arrivals than leases, a worker is only noted once it is given one.
const MOST_IDLE_JOINS: u64 = 10_000;
/// A report on all jobs of a lease must fit the smallest limit on bodies, 1 MiB, with room to spare.
const MAX_REPORT_BYTES: usize = 900_000;
/// In a report, beside the id.
const BYTES_A_REPORTED_JOB: usize = 68;

pub(crate) type LeaseSeconds = Whole<1, 86_400>;
pub(crate) type Retries = Whole<0, 10>;
pub(crate) type FailureLimit = Whole<1, { MAX_QUEUE_JOBS as u64 }>;

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = NewQueueJob)]
pub(crate) struct NewJob {
    /// Up to 16,384 bytes without NUL, unique in the queue.
    #[schema(value_type = String, min_length = 1, max_length = 16_384)]
    pub id: JobId,
    /// An estimate, in any unit.
    #[schema(value_type = Option<f64>, minimum = 0, maximum = 1e15)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size: Option<Size>,
}

/// The worker that makes a call.
#[derive(Clone, Copy)]
pub(crate) struct Caller<'a> {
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
pub(crate) struct Ask {
    pub most_jobs: u32,
    /// Releases have used up the queue's memory, so jobs go only to workers that run what they take.
    pub is_cramped: bool,
}

impl From<u32> for Ask {
    fn from(most_jobs: u32) -> Self {
        Self { most_jobs, is_cramped: false }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Clock {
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

impl Ledger {
    /// Those of `jobs` that it does not have, if it can take them.
    pub(super) fn new_among<'a>(
        &self,
        jobs: &'a [NewJob],
        past: &[Recent],
    ) -> Result<Vec<Clues<'a>>> {
        let clues = jobs.iter().enumerate().map(|(at, job)| Clues {
            id: job.id.as_str(),
            size: job.size.map(Size::get),
            past: past.get(at).copied().unwrap_or_default(),
        });
        let new: Vec<_> =
            clues.filter(|job| self.id_index.find(&self.board.ids, job.id).is_none()).collect();
        let room = MAX_QUEUE_JOBS - self.board.jobs.len() as usize;
        if new.len() > room {
            let new = new.len();
            return Err(QueueError::TooMany(format!(
                "jobs: {new} are new, and the queue has room for {room} more"
            )));
        }
        Ok(new)
    }

    pub(super) fn add(&mut self, jobs: &[Clues], now: Micros) {
        if jobs.is_empty() {
            return;
        }
        for (job, estimate) in jobs.iter().zip(self.calibration.estimate(jobs)) {
            self.record(Event::Job { id: job.id, size: job.size, estimate });
        }
        self.record(Event::Added { at: Some(now) });
    }

    /// An id that is among `jobs` or among the queue's first `count`, but not among both.
    pub(super) fn first_difference(&self, jobs: &[NewJob], count: u32) -> Option<String> {
        let is_missing =
            |id: &&str| self.id_index.find(&self.board.ids, id).is_none_or(|at| at.0 >= count);
        let asked = || jobs.iter().map(|job| job.id.as_str());
        if let Some(id) = asked().find(is_missing) {
            return Some(format!("it was created without the job {}", quoted(id)));
        }
        let asked: HashSet<&str> =
            if jobs.len() == count as usize { return None } else { asked().collect() };
        let extra =
            (0..count).map(|at| &self.board.ids[JobIndex(at)]).find(|id| !asked.contains(id))?;
        Some(format!("it also has the job {}", quoted(extra)))
    }

    pub(super) fn close(&mut self) {
        if self.is_open {
            self.record(Event::Closed);
        }
    }

    pub(super) fn expire(&mut self, clock: Clock) {
        while let Some((renewed_at, worker)) = self.renewals.oldest()
            && clock.has_outlived(renewed_at, self.options.lease_seconds)
        {
            self.record(Event::Expired { worker, at: clock.now });
            self.uncounted_expiries += 1;
        }
    }

    fn find_worker(&self, name: &str) -> Option<WorkerIndex> {
        self.worker_index.find(&self.board.worker_names, name)
    }

    /// The caller, if it is known. A namesake of the holder of a lease is refused.
    fn identify(
        &self,
        Caller { name, stamp }: Caller,
        clock: Clock,
    ) -> Result<Option<WorkerIndex>> {
        let Some(index) = self.find_worker(name) else { return Ok(None) };
        let worker = &self.workers[index];
        let is_alive = self
            .renewals
            .of(index)
            .is_some_and(|at| !clock.has_outlived(at, self.options.lease_seconds));
        let holder = worker.lease.filter(|_| is_alive).map(|lease| self.board.leases[lease].nonce);
        if holder.zip(stamp).is_some_and(|(holder, caller)| holder != caller) {
            return Err(QueueError::NameTaken(name.into()));
        }
        Ok(Some(index))
    }

    /// Applies the report, and answers with the lease that the worker holds or a new one.
    pub fn next(
        &mut self,
        caller: Caller,
        report: Option<&LeaseReport>,
        ask: Ask,
        clock: Clock,
    ) -> Result<Next> {
        let known = self.identify(caller, clock)?;
        let has_reported = self.take(known, report, clock)?;
        if self.progress().is_finished() {
            return Ok(self.answer(None));
        }
        let own = known.map(|worker| self.workers[worker]);
        if let Some((worker, lease)) = known.zip(own.and_then(|own| own.lease)) {
            self.renew(worker, clock);
            return Ok(self.answer(Some(lease)));
        }
        if ask.is_cramped && own.is_none_or(|own| own.excess_releases > 0) {
            // A report is never refused.
            return if report.is_some() { Ok(self.answer(None)) } else { Err(QueueError::Cramped) };
        }
        let worker = known.unwrap_or(self.workers.end());
        let is_joining = own.is_none_or(|own| !own.is_present);
        let present = self.present_workers + u32::from(is_joining);
        let mut jobs = self.choose(worker, ask.most_jobs, present, has_reported);
        jobs.truncate(self.reportable(&jobs));
        if is_joining && (!jobs.is_empty() || self.has_room_for_idle_worker()) {
            self.record(Event::Joined { name: caller.name });
        }
        if jobs.is_empty() {
            return Ok(self.answer(None));
        }
        let nonce = caller.stamp.unwrap_or(clock.now as u32);
        self.record(Event::Leased { worker, nonce, at: clock.now, jobs });
        Ok(self.answer(self.workers[worker].lease))
    }

    fn has_room_for_idle_worker(&self) -> bool {
        self.joins < MOST_IDLE_JOINS + u64::from(self.board.leases.len())
    }

    /// How many of the first of `jobs` fit into one report.
    fn reportable(&self, jobs: &[JobIndex]) -> usize {
        let mut bytes = 0;
        let fits = |&&job: &&JobIndex| {
            bytes += BYTES_A_REPORTED_JOB + most_bytes_in_json(&self.board.ids[job]);
            bytes <= MAX_REPORT_BYTES
        };
        jobs.iter().take_while(fits).count()
    }

    fn renew(&mut self, worker: WorkerIndex, clock: Clock) {
        if self.renewals.of(worker).is_some_and(|at| at >= clock.now) {
            return;
        }
        if self.renewals.has_room_for(worker) {
            self.renewals.renew_in_summary(worker, clock.now);
        } else {
            // Dated ahead, so that there are at most eight in a term, however often it calls.
            let ahead = i64::from(self.options.lease_seconds) * 1_000_000 / 8;
            self.record(Event::Renewed { worker, at: clock.now + ahead });
        }
    }

    /// The lease, if the worker still has it.
    pub fn heartbeat(&mut self, name: &str, clock: Clock) -> Option<String> {
        self.expire(clock);
        let worker = self.find_worker(name)?;
        let lease = self.workers[worker].lease?;
        self.renew(worker, clock);
        Some(self.lease_text(lease))
    }

    pub fn leave(
        &mut self,
        caller: Caller,
        report: Option<&LeaseReport>,
        clock: Clock,
    ) -> Result<()> {
        let known = self.identify(caller, clock)?;
        self.take(known, report, clock)?;
        if let Some(worker) = known.filter(|&worker| self.workers[worker].is_present) {
            self.record(Event::Left { worker, at: clock.now });
        }
        Ok(())
    }

    /// Checks the report, ends the leases that are over, and applies it. Returns whether it was new.
    fn take(
        &mut self,
        worker: Option<WorkerIndex>,
        report: Option<&LeaseReport>,
        clock: Clock,
    ) -> Result<bool> {
        let event =
            report.map(|report| self.checked(worker, report, clock.now)).transpose()?.flatten();
        self.expire(clock);
        Ok(event.map(|event| self.record(event)).is_some())
    }

    /// `None` if the lease was reported before.
    fn checked(
        &self,
        worker: Option<WorkerIndex>,
        report: &LeaseReport,
        now: Micros,
    ) -> Result<Option<Event<'static>>> {
        let index = report
            .lease
            .split_once('-')
            .and_then(|(index, _)| index.parse().ok().map(LeaseIndex))
            .filter(|&index| {
                self.board.leases.get(index).is_some_and(|lease| Some(lease.worker) == worker)
                    && self.lease_text(index) == report.lease
            });
        let index = index.ok_or_else(|| QueueError::UnknownLease(report.lease.clone()))?;
        let lease = self.board.leases[index];
        let mut results =
            vec![JobResult { outcome: report.outcome, seconds: None }; lease.jobs as usize];
        if !report.jobs.is_empty() {
            let ids =
                lease.attempts().map(|attempt| &self.board.ids[self.board.attempts[attempt].job]);
            let mut unreported: HashMap<&str, &mut JobResult> = ids.zip(&mut results).collect();
            for (at, job) in report.jobs.iter().enumerate() {
                let result = unreported.remove(job.id.as_str()).ok_or_else(|| {
                    invalid!(
                        "report.jobs[{at}].id: expected each job of the lease at most once, got {}",
                        quoted(&job.id)
                    )
                })?;
                *result = JobResult {
                    outcome: job.outcome.unwrap_or(report.outcome),
                    seconds: job.seconds.map(Size::get),
                };
            }
        }
        let seconds = report.seconds.map_or(lease.seconds_until(now), Size::get);
        Ok((!lease.is_reported).then_some(Event::Reported { lease: index, seconds, results }))
    }

    /// Jobs that were lost go singly. Those that failed go to another worker, unless none is free
    /// or, as this one asks again, none has come for them.
    fn choose(
        &self,
        worker: WorkerIndex,
        most_jobs: u32,
        present: u32,
        has_reported: bool,
    ) -> Vec<JobIndex> {
        if self.board.is_halted {
            return Vec::new();
        }
        if let Some(&job) = self.lost.first() {
            return vec![job];
        }
        let share = self.to_retry.len().div_ceil(present as usize).min(most_jobs as usize);
        let of_others = self
            .to_retry
            .range(..(worker, JobIndex(0)))
            .chain(self.to_retry.range((WorkerIndex(worker.0 + 1), JobIndex(0))..));
        let mut jobs: Vec<JobIndex> = of_others.take(share).map(|&(_, job)| job).collect();
        if jobs.is_empty() {
            jobs = self.dispatcher.choose(worker, most_jobs, present);
        }
        let is_another_free = present as usize > self.renewals.holders() + 1;
        if jobs.is_empty() && !(has_reported && is_another_free) {
            jobs.extend(self.to_retry.iter().take(share).map(|&(_, job)| job));
        }
        jobs
    }

    fn lease_text(&self, lease: LeaseIndex) -> String {
        format!("{}-{:08x}", lease.0, self.board.leases[lease].nonce)
    }

    fn answer(&self, lease: Option<LeaseIndex>) -> Next {
        let held = lease.into_iter().flat_map(|lease| self.board.leases[lease].attempts());
        let jobs = held.filter(|&attempt| self.is_held(attempt)).map(|attempt| {
            let index = self.board.attempts[attempt].job;
            let job = self.board.jobs[index];
            LeasedJob {
                id: self.board.ids[index].into(),
                attempt: job.attempts.into(),
                estimate: job.estimate,
            }
        });
        let verdict = self.progress().verdict();
        let status = match (lease, verdict) {
            (Some(_), _) => NextStatus::Work,
            (None, Some(_)) => NextStatus::Done,
            (None, None) => NextStatus::Wait,
        };
        let (lease, lease_seconds) =
            (lease.map(|lease| self.lease_text(lease)), self.options.lease_seconds);
        Next { status, lease, jobs: jobs.collect(), lease_seconds, verdict }
    }
}

/// With the most wasteful of the usual encoders: Python's escapes all that is not ASCII, and Go's markup.
fn most_bytes_in_json(text: &str) -> usize {
    let bytes = |letter: char| match letter {
        '"' | '\\' | '/' => 2,
        '<' | '>' | '&' | '\'' => 6,
        ' '..='~' => 1,
        _ => 6 * letter.len_utf16(),
    };
    text.chars().map(bytes).sum()
}
