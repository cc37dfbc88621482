//! A queue as the engine keeps it.

use std::collections::HashSet;

use jiff::Timestamp;
use makespan_core::model::bytes::Reader;
use makespan_core::model::{Id, Kind, Name};

use super::adding::Newcomer;
use super::error::Damage;
use super::event::Event;
use super::overview::Overview;
use super::progress::Params;
use super::{Build, Counts, JobState, QueueState, QueueTables};
use crate::engine::{self, Changes, Error, Room, State};
use crate::metrics::Metrics;
use crate::store::{Entry, Head};

const BYTES_PER_JOB: u64 = 96;
const BYTES_PER_ATTEMPT: u64 = 32;
const BYTES_PER_LEASE: u64 = 48;
const BYTES_PER_WORKER: u64 = 200;
const BYTES_PER_GROUP: u64 = 280;
const BYTES_PER_MESSAGE: u64 = 8;
const BYTES_PER_SET_UP: u64 = 32;
const BYTES_OF_TEST_COUNTS: u64 = 16;
const BYTES_PER_LOGGED_RENEWAL: u64 = 16;

pub(crate) struct StoredQueue {
    pub(super) name: Name,
    pub(super) created_at: Timestamp,
    pub(super) first_jobs: u32,
    build: Option<Build>,
    pub(super) state: QueueState,
    /// As of the last commit.
    counted: Counts,
    counted_leases: u32,
}

impl StoredQueue {
    pub(super) fn overview(&self) -> Overview {
        let created_at = format!("{:.6}", self.created_at);
        let mut overview = self.state.overview(self.name.id.as_str(), created_at);
        overview.queue.build = self.build.clone();
        overview
    }

    pub(super) fn history(&self) -> Option<Name> {
        history_name(&self.name, self.state.options().history.as_deref())
    }
}

pub(super) fn history_name(queue: &Name, history: Option<&str>) -> Option<Name> {
    Some(Name {
        kind: Kind::History,
        tenant: queue.tenant.clone(),
        id: history?.parse::<Id>().ok()?,
    })
}

impl QueueTables {
    /// With what the queue's state keeps of each job and group beside it.
    pub fn bytes(&self) -> u64 {
        self.ids.bytes()
            + self.worker_names.bytes()
            + BYTES_PER_JOB * u64::from(self.jobs.len())
            + BYTES_PER_ATTEMPT * u64::from(self.attempts.len())
            + BYTES_PER_LEASE * u64::from(self.leases.len())
            + self.group_names.bytes()
            + BYTES_PER_GROUP * u64::from(self.priorities.len())
            + self.messages.bytes()
            + BYTES_PER_MESSAGE * u64::from(self.messages.len())
            + BYTES_OF_TEST_COUNTS * u64::from(self.test_counts.len())
            + BYTES_PER_SET_UP * self.set_ups.len() as u64
    }
}

impl QueueState {
    pub(super) fn bytes(&self) -> u64 {
        4096 + self.tables().bytes()
            + BYTES_PER_WORKER * u64::from(self.roster().workers.len())
            + self.roster().node_names.bytes()
            + self.errors().bytes()
            + BYTES_PER_LOGGED_RENEWAL * (self.renewals().logged + self.nodes().renewals.logged)
            + self.nodes().bytes()
    }

    /// With these jobs, once each has been given out. Retries may take it past the budget, since a
    /// queue that was accepted must be able to finish.
    pub(super) fn final_bytes_with(&self, jobs: &[Newcomer]) -> u64 {
        let unleased = u64::from(self.counts().queued) + jobs.len() as u64;
        let (mut new, mut groups) = (0, HashSet::new());
        for Newcomer { job, .. } in jobs {
            new += BYTES_PER_JOB + job.id.as_str().len() as u64;
            let is_new_group = job.group().map_or(job.priority() != 0, |name| groups.insert(name));
            if is_new_group {
                new += BYTES_PER_GROUP + job.group().map_or(0, str::len) as u64;
            }
        }
        new + self.bytes_after_running(unleased)
    }

    pub(super) fn bytes_after_running(&self, jobs: u64) -> u64 {
        self.bytes() + (BYTES_PER_ATTEMPT + BYTES_PER_LEASE) * jobs
    }

    /// All other growth is bounded by the jobs and their retries, but releases can go on without end.
    pub(super) fn is_over_budget(&self, room: &mut Room) -> bool {
        let usual = 1000 + 2 * u64::from(self.tables().jobs.len());
        self.releases() > usual && room.grow_to(self.bytes() + 4096).is_err()
    }
}

impl State for StoredQueue {
    fn open(entry: &Entry) -> engine::Result<Self> {
        let Params { options, first_jobs, build } = Params::of(entry)?;
        let name = entry.name.clone();
        let created_at = entry.created_at;
        let state = QueueState::new(options);
        Ok(Self {
            name,
            created_at,
            first_jobs,
            build,
            state,
            counted: Counts::default(),
            counted_leases: 0,
        })
    }

    fn replay(&mut self, records: &[u8]) -> engine::Result<()> {
        let mut input = Reader(records);
        while !input.is_empty() {
            let event = Event::decode(&mut input).ok_or(Damage::Undecodable);
            event.and_then(|event| self.state.apply(event)).map_err(Error::damaged)?;
        }
        Ok(())
    }

    fn caught_up(&mut self, head: &Head) -> engine::Result<()> {
        self.state.restore(&head.summary)?;
        self.counted = self.state.counts();
        self.counted_leases = self.state.tables().leases.len();
        Ok(())
    }

    fn summary(&self) -> String {
        self.state.summary()
    }

    fn take_changes(&mut self) -> Option<Changes> {
        self.state.has_changes().then(|| self.state.take_changes())
    }

    fn committed(&mut self, metrics: &Metrics) {
        let mut now = self.state.counts();
        let leases = self.state.tables().leases.len();
        for state in [JobState::Succeeded, JobState::Failed, JobState::Skipped, JobState::Cancelled]
        {
            metrics.count_finished_jobs(
                state.name(),
                now.of(state).saturating_sub(*self.counted.of(state)),
            );
        }
        metrics.leases.inc_by((leases - self.counted_leases).into());
        metrics.expired_leases.inc_by(self.state.take_expiry_count());
        self.counted = now;
        self.counted_leases = leases;
    }

    /// A queue's job takes about ten times the work of a session's.
    fn work_to_add(&self, items: usize) -> usize {
        if items <= 500 { items } else { 10 * self.state.id_index().work_to_add(items) }
    }

    fn work_to_view(&self) -> usize {
        self.state.tables().size() as usize / 1024
    }
}
