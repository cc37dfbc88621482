//! One session in memory. Nothing here waits, and nothing knows whether it is committed.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use hashbrown::HashTable;
use makespan_core::model::bytes::Reader;
use makespan_core::model::{
    Assignment, Excluded, InitialLoads, Job, JobLog, Order, Phase, quoted, widen,
};
use makespan_core::online::Scheduler;
use makespan_core::report::Report;
use tokio::sync::OnceCell;

use super::batch::{Batch, Decision, Placed};
use super::codec::{self, Record};
use super::summary::Progress;
use super::{Result, SessionError, Summary};
use crate::engine::{self, Changes, Error, Room, State};
use crate::metrics::Metrics;
use crate::store::{Entry, Head, Records};

/// An estimate, from the largest algorithm's state and the index of ids at its emptiest.
pub(super) fn bytes_for(m: u32, has_initial_loads: bool, jobs: u32, id_bytes: u64) -> u64 {
    let of_a_machine = if has_initial_loads { 72 } else { 64 };
    let index = 20 * id_bytes.min(jobs.into());
    3072 + of_a_machine * u64::from(m) + JobLog::bytes_for(jobs, id_bytes) + index
}

pub(crate) struct Session {
    pub summary: Summary,
    pub scheduler: Scheduler,
    pub initial_loads: InitialLoads,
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
            initial_loads: InitialLoads::default(),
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
        if self.awaits_initial_loads() {
            self.replay_initial_loads(&mut input)?;
        }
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
        if self.awaits_initial_loads() {
            return Err(Error::damaged("the initial loads are missing"));
        }
        let progress = Progress::of(head, self.initial_loads.is_given())?;
        if (self.log.len(), self.scheduler.makespan()) != (progress.jobs, progress.makespan) {
            let found = self.log.len();
            let expected = progress.jobs;
            return Err(Error::damaged(format!(
                "{found} stored jobs do not add up to the session's {expected}"
            )));
        }
        self.summary.progress = progress;
        self.stored = progress;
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
            summary: self.summary(),
            bytes: self.bytes_with(self.log.len(), self.log.id_bytes()),
            ..Changes::default()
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
        let params = self.summary.params;
        let first_new = self.log.len();
        let mut decisions = Vec::with_capacity(batch.jobs.len());
        let mut new_jobs = 0;
        let mut id_bytes = self.log.id_bytes();
        for (position, job) in batch.jobs.iter().enumerate() {
            if let Some(Assignment { index, machine, load, rule, .. }) = self.retried(job)? {
                decisions.push(Some(Decision { index, machine, load, rule }));
                continue;
            }
            if let Some(excluded) = batch.excluded_by(position) {
                let checked = excluded.check(params.algorithm, params.m);
                checked.map_err(|cause| SessionError::BadExclusion { position, cause })?;
            }
            new_jobs += 1;
            id_bytes += job.id().map_or(0, str::len) as u64;
            decisions.push(None);
        }
        if new_jobs > 0 {
            self.check_open_for(new_jobs)?;
            room.grow_to(self.bytes_with(first_new + new_jobs as u32, id_bytes))?;
        }
        let mut place = |at: usize| {
            decisions[at].get_or_insert_with(|| self.add(&batch.jobs[at], batch.excluded_by(at)));
        };
        match batch.order {
            Order::Given => (0..batch.jobs.len()).for_each(place),
            order => {
                order.arrange(&batch.jobs, batch.seed).into_iter().for_each(|at| place(at as usize))
            }
        }
        let progress = &mut self.summary.progress;
        progress.jobs = self.log.len();
        progress.makespan = self.scheduler.makespan();
        progress.phase = self.scheduler.phase();
        let decisions = decisions.into_iter().flatten().collect();
        Ok(Placed { jobs: batch.jobs, decisions, new_indexes: first_new..self.log.len() })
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

    fn bytes_with(&self, jobs: u32, id_bytes: u64) -> u64 {
        bytes_for(self.summary.params.m, self.initial_loads.is_given(), jobs, id_bytes)
    }

    fn awaits_initial_loads(&self) -> bool {
        self.summary.loads_digest.is_some() && !self.initial_loads.is_given()
    }

    fn replay_initial_loads(&mut self, input: &mut Reader<'_>) -> engine::Result<()> {
        let params = &self.summary.params;
        let loads = codec::decode_loads(params.m, input);
        let loads = loads.ok_or_else(|| Error::damaged("the initial loads cannot be decoded"))?;
        self.initial_loads = InitialLoads::new(params, loads).map_err(Error::damaged)?;
        self.scheduler = Scheduler::start_from(params, &self.initial_loads);
        Ok(())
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

    fn add(&mut self, job: &Job, excluded: Option<&Excluded>) -> Decision {
        let index = self.log.len();
        let before = self.scheduler.phase();
        self.remember(job.id());
        let placement = match excluded {
            Some(excluded) => self.scheduler.place_around(job.size, excluded),
            None => self.scheduler.place(job.size),
        };
        let load = self.scheduler.loads()[placement.machine as usize];
        self.log.push(job.id(), job.size, placement, load);
        self.strategy_failed |=
            before == Some(Phase::CriticalJob) && self.scheduler.phase() != before;
        Record { id: job.id(), size: job.size, placement }.encode(self.unstored.add());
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
