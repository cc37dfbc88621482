//! One session in memory. Nothing here waits, and nothing knows whether it is committed.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use hashbrown::HashTable;
use tokio::sync::OnceCell;

use super::codec::Record;
use super::summary::Progress;
use super::{Result, SessionError, Summary};
use crate::engine::{self, Changes, Error, Room, State};
use crate::metrics::Metrics;
use crate::model::bytes::Reader;
use crate::model::{Assignment, Job, JobLog, Order, Phase, Rule, quoted};
use crate::online::Scheduler;
use crate::report::Report;
use crate::store::{Entry, Head, Records};

/// An estimate, from the largest algorithm's state and the index of ids at its emptiest.
pub(super) fn bytes_for(m: u32, jobs: u32, id_bytes: u64) -> u64 {
    let index = 20 * id_bytes.min(jobs.into());
    3072 + 64 * u64::from(m) + JobLog::bytes_for(jobs, id_bytes) + index
}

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
    decisions: Vec<Decision>,
    /// How many of the jobs were not retries.
    pub new_jobs: usize,
}

#[derive(Clone, Copy)]
struct Decision {
    index: u32,
    machine: u32,
    load: f64,
    rule: Rule,
}

impl Placed {
    /// In the order of the request.
    pub fn assignments_from(&self, first: usize) -> impl Iterator<Item = Assignment<'_>> {
        self.jobs[first..].iter().zip(&self.decisions[first..]).map(
            |(job, &Decision { index, machine, load, rule })| Assignment {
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
    unstored: Records,
    /// As of the last [`Changes`].
    stored: Progress,
    /// The jobs of those changes, and whether the Critical-Job strategy failed in them.
    uncounted_jobs: u32,
    strategy_failed: bool,
}

impl State for Session {
    fn open(entry: &Entry) -> engine::Result<Self> {
        let summary = Summary::of(entry)?;
        Ok(Self {
            scheduler: Scheduler::start(&summary.params),
            stored: summary.progress,
            summary,
            log: JobLog::default(),
            ids: HashTable::new(),
            hasher: RandomState::new(),
            report: None,
            unstored: Records::default(),
            uncounted_jobs: 0,
            strategy_failed: false,
        })
    }

    fn replay(&mut self, records: &[u8]) -> engine::Result<()> {
        let mut input = Reader(records);
        while !input.is_empty() {
            let record = Record::decode(&mut input);
            let Record { id, size, placement } =
                record.ok_or_else(|| Error::damaged("a job cannot be decoded"))?;
            self.scheduler.record(size, placement).map_err(Error::damaged)?;
            self.remember(id);
            self.log.push(id, size, placement, self.scheduler.loads()[placement.machine as usize]);
        }
        Ok(())
    }

    fn caught_up(&mut self, head: &Head) -> engine::Result<()> {
        let progress = Progress::of(head)?;
        if (self.log.len(), self.scheduler.makespan()) != (progress.jobs, progress.makespan) {
            let (found, expected) = (self.log.len(), progress.jobs);
            return Err(Error::damaged(format!(
                "{found} stored jobs do not add up to the session's {expected}"
            )));
        }
        (self.summary.progress, self.stored) = (progress, progress);
        Ok(())
    }

    fn summary(&self) -> String {
        self.summary.progress.to_json()
    }

    fn take_changes(&mut self) -> Option<Changes> {
        let before = std::mem::replace(&mut self.stored, self.summary.progress);
        self.uncounted_jobs = self.stored.jobs - before.jobs;
        (before != self.stored).then(|| Changes {
            records: std::mem::take(&mut self.unstored),
            replaces: false,
            summary: self.summary(),
            bytes: bytes_for(self.summary.params.m, self.log.len(), self.log.id_bytes()),
        })
    }

    fn committed(&mut self, metrics: &Metrics) {
        metrics.count_placements(self.summary.params.algorithm, self.uncounted_jobs);
        if std::mem::take(&mut self.strategy_failed) {
            metrics.secretary_failures.inc();
        }
    }

    fn work_to_add(&self, jobs: usize) -> usize {
        let rehashing = (self.ids.len() + jobs > self.ids.capacity()).then(|| self.ids.len() / 8);
        jobs + self.scheduler.one_off_work(jobs) + rehashing.unwrap_or(0)
    }

    /// A view copies loads, which is far cheaper a machine than a decision is.
    fn work_to_view(&self) -> usize {
        self.summary.params.m as usize / 32
    }
}

impl Session {
    /// Places the new jobs and looks up the known ones. An error changes nothing.
    pub(super) fn place(&mut self, batch: Batch, room: &mut Room) -> Result<Placed> {
        let Batch { jobs, order, seed } = batch;
        let mut decisions = Vec::with_capacity(jobs.len());
        let (mut new_jobs, mut id_bytes) = (0, self.log.id_bytes());
        for job in &jobs {
            let known = self.retried(job)?;
            if known.is_none() {
                new_jobs += 1;
                id_bytes += job.id().map_or(0, str::len) as u64;
            }
            decisions.push(known.map(|Assignment { index, machine, load, rule, .. }| Decision {
                index,
                machine,
                load,
                rule,
            }));
        }
        if new_jobs > 0 {
            self.check_open_for(new_jobs)?;
            room.grow_to(bytes_for(
                self.summary.params.m,
                self.log.len() + new_jobs as u32,
                id_bytes,
            ))?;
        }
        let mut place = |at: usize| {
            decisions[at].get_or_insert_with(|| self.add(&jobs[at]));
        };
        match order {
            Order::Given => (0..jobs.len()).for_each(place),
            _ => order.arrange(&jobs, seed).into_iter().for_each(|at| place(at as usize)),
        }
        let progress = &mut self.summary.progress;
        progress.jobs = self.log.len();
        (progress.makespan, progress.phase) = (self.scheduler.makespan(), self.scheduler.phase());
        Ok(Placed { jobs, decisions: decisions.into_iter().flatten().collect(), new_jobs })
    }

    pub(super) fn close(&mut self) -> Summary {
        self.summary.progress.closed = true;
        self.summary.clone()
    }

    /// Where the result for the jobs so far is kept, by whoever computes it first.
    pub fn report_cache(&mut self) -> Arc<OnceCell<Report>> {
        let jobs = self.log.len();
        self.report.take_if(|(cached, _)| *cached != jobs);
        self.report.get_or_insert_with(|| (jobs, Arc::default())).1.clone()
    }

    pub fn find(&self, id: &str) -> Option<Assignment<'_>> {
        let hash = self.hasher.hash_one(id) as u32;
        let same = |&(other, index): &(u32, u32)| other == hash && self.log.id(index) == Some(id);
        self.ids.find(widen(hash), same).and_then(|&(_, index)| self.log.get(index))
    }

    fn retried(&self, job: &Job) -> Result<Option<Assignment<'_>>> {
        let Some(id) = job.id() else { return Ok(None) };
        match self.find(id) {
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

    fn add(&mut self, job: &Job) -> Decision {
        let (index, before) = (self.log.len(), self.scheduler.phase());
        self.remember(job.id());
        let (placement, load) = self.scheduler.assign(job, &mut self.log);
        self.strategy_failed |=
            before == Some(Phase::CriticalJob) && self.scheduler.phase() != before;
        Record { id: job.id(), size: job.size, placement }.encode(self.unstored.next());
        Decision { index, machine: placement.machine, load, rule: placement.rule }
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
