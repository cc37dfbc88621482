//! One session in memory. Nothing here waits, and nothing knows whether it is committed.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use hashbrown::HashTable;
use tokio::sync::OnceCell;

use super::residency::bytes_for;
use super::{Result, SessionError};
use crate::model::{Assignment, Job, JobLog, Order, Phase, Rule, quoted};
use crate::online::Scheduler;
use crate::report::Report;
use crate::store::{StoreError, Summary, Tail};

/// Jobs to place together. No id occurs twice.
pub(crate) struct Batch {
    pub jobs: Vec<Job>,
    pub order: Order,
    pub seed: u64,
}

impl Batch {
    pub fn id_bytes(&self) -> u64 {
        self.jobs.iter().filter_map(Job::id).map(|id| id.len() as u64).sum()
    }

    pub(super) fn bytes(&self) -> u64 {
        size_of_val(self.jobs.as_slice()) as u64 + self.id_bytes()
    }
}

/// The answer to a [`Batch`].
pub(crate) struct Placed {
    jobs: Vec<Job>,
    /// Index, machine, load and rule.
    decisions: Vec<(u32, u32, f64, Rule)>,
    /// How many of the jobs were not retries.
    pub new_jobs: usize,
}

impl Placed {
    /// In the order of the request.
    pub fn assignments_from(&self, first: usize) -> impl Iterator<Item = Assignment<'_>> {
        self.jobs[first..].iter().zip(&self.decisions[first..]).map(
            |(job, &(index, machine, load, rule))| Assignment {
                index,
                id: job.id(),
                size: job.size,
                machine,
                load,
                rule,
            },
        )
    }
}

pub(crate) struct Session {
    pub summary: Summary,
    pub scheduler: Scheduler,
    pub log: JobLog,
    /// The hash and index of each job that has an id. The id itself is in the log.
    ids: HashTable<(u32, u32)>,
    hasher: RandomState,
    /// The result for this many jobs.
    report: Option<(u32, Arc<OnceCell<Report>>)>,
    /// Set where the Critical-Job strategy fails, for the caller to count.
    pub(super) strategy_failed: bool,
}

impl Session {
    /// With no jobs yet, whatever `summary` says: [`Self::replay`] adds them.
    pub(super) fn new(mut summary: Summary) -> Self {
        summary.progress.jobs = 0;
        Self {
            scheduler: Scheduler::start(&summary.params),
            summary,
            log: JobLog::default(),
            ids: HashTable::new(),
            hasher: RandomState::new(),
            report: None,
            strategy_failed: false,
        }
    }

    /// Records what the store holds. After an error the session must be dropped.
    pub(super) fn replay(&mut self, tail: Tail) -> Result<()> {
        let Some(progress) = tail.progress else { return Ok(()) };
        for records in tail.records {
            for record in records.iter() {
                let record = record?;
                let recorded = self.scheduler.record(record.size, record.placement);
                recorded.map_err(|error| StoreError::Damaged(error.0))?;
                self.remember(record.id);
                let load = self.scheduler.loads()[record.placement.machine as usize];
                self.log.push(record.id, record.size, record.placement, load);
            }
        }
        if (self.log.len(), self.scheduler.makespan()) != (progress.jobs, progress.makespan) {
            let (found, expected) = (self.log.len(), progress.jobs);
            let cause = format!("{found} stored jobs do not add up to the session's {expected}");
            return Err(StoreError::Damaged(cause).into());
        }
        self.summary.progress = progress;
        Ok(())
    }

    /// Places the new jobs and looks up the known ones. An error changes nothing. `room` is
    /// asked for the memory that the session would then take.
    pub(super) fn place(
        &mut self,
        batch: Batch,
        room: impl FnOnce(u64) -> Result<()>,
    ) -> Result<Placed> {
        let Batch { jobs, order, seed } = batch;
        const NEW: u32 = u32::MAX;
        let mut decisions = vec![(NEW, 0, 0.0, Rule::LeastLoaded); jobs.len()];
        let (mut new_jobs, mut id_bytes) = (0, self.log.id_bytes());
        for (job, decision) in jobs.iter().zip(&mut decisions) {
            if let Some(known) = self.retried(job)? {
                *decision = (known.index, known.machine, known.load, known.rule);
            } else {
                new_jobs += 1;
                id_bytes += job.id().map_or(0, str::len) as u64;
            }
        }
        if new_jobs > 0 {
            self.check_open_for(new_jobs)?;
            room(bytes_for(self.summary.params.m, self.log.len() + new_jobs as u32, id_bytes))?;
        }
        let mut place = |at: usize| {
            if decisions[at].0 == NEW {
                decisions[at] = self.add(&jobs[at]);
            }
        };
        match order {
            Order::Given => (0..jobs.len()).for_each(place),
            _ => order.arrange(&jobs, seed).into_iter().for_each(|at| place(at as usize)),
        }
        let progress = &mut self.summary.progress;
        (progress.jobs, progress.id_bytes) = (self.log.len(), self.log.id_bytes());
        (progress.makespan, progress.phase) = (self.scheduler.makespan(), self.scheduler.phase());
        Ok(Placed { jobs, decisions, new_jobs })
    }

    /// Where the result for the jobs so far is kept, by whoever computes it first.
    pub fn report_cache(&mut self) -> Arc<OnceCell<Report>> {
        let jobs = self.log.len();
        self.report.take_if(|(cached, _)| *cached != jobs);
        self.report.get_or_insert_with(|| (jobs, Arc::default())).1.clone()
    }

    /// About how many machines or jobs it takes work on to add this many jobs.
    pub(super) fn work_to_add(&self, jobs: usize) -> usize {
        let rehashing = (self.ids.len() + jobs > self.ids.capacity()).then(|| self.ids.len() / 8);
        jobs + self.scheduler.one_off_work(jobs) + rehashing.unwrap_or(0)
    }

    fn retried(&self, job: &Job) -> Result<Option<Assignment<'_>>> {
        let Some(id) = job.id() else { return Ok(None) };
        let hash = self.hasher.hash_one(id) as u32;
        let same = |&(other, index): &(u32, u32)| other == hash && self.log.id(index) == Some(id);
        match self.ids.find(widen(hash), same).and_then(|&(_, index)| self.log.get(index)) {
            Some(known) if known.size != job.size => Err(SessionError::IdConflict(format!(
                "id: job {} was placed with size {:?}, not {:?}",
                quoted(id),
                known.size.get(),
                job.size.get()
            ))),
            known => Ok(known),
        }
    }

    fn check_open_for(&self, new: usize) -> Result<()> {
        if self.summary.is_complete() {
            return Err(SessionError::Complete);
        }
        let room = self.summary.params.job_limit() - self.log.len();
        if new > room as usize { Err(SessionError::TooManyJobs { new, room }) } else { Ok(()) }
    }

    fn add(&mut self, job: &Job) -> (u32, u32, f64, Rule) {
        let (index, before) = (self.log.len(), self.scheduler.phase());
        self.remember(job.id());
        let (placement, load) = self.scheduler.assign(job, &mut self.log);
        self.strategy_failed |=
            before == Some(Phase::CriticalJob) && self.scheduler.phase() != before;
        (index, placement.machine, load, placement.rule)
    }

    /// Takes note of the id of the job that the log gets next.
    fn remember(&mut self, id: Option<&str>) {
        if let Some(id) = id {
            let hash = self.hasher.hash_one(id) as u32;
            self.ids.insert_unique(widen(hash), (hash, self.log.len()), |&(hash, _)| widen(hash));
        }
    }
}

/// The table looks at both the lowest and the highest bits of a hash.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
