//! A queue in memory. Its fields are private, so that all that a reload must find goes through
//! [`QueueState::record`] or into the summary.

mod apply;
mod leases;
mod reruns;
mod summary;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use makespan_core::dispatch::{Calibration, Dispatcher, Estimate, FreeWorker};
use makespan_core::model::{GroupIndex, JobIndex, Records, TextIndex, WorkerIndex};

use super::arrivals::Arrivals;
use super::errors::Errors;
use super::event::{Event, Micros};
use super::nodes::Nodes;
use super::renewals::{MOST_IN_SUMMARY, Renewal, Renewals};
use super::retries::RetryLine;
use super::roster::Roster;
use super::stopwatch::Stopwatch;
use super::tables::QueueTables;
use super::{Counts, QueueOptions};

/// What the queue's history has yet to hear.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Unrecorded {
    Nothing,
    /// That a late error has failed the run.
    Verdict,
    Run,
}

impl Unrecorded {
    fn at_first(options: &QueueOptions) -> Self {
        if options.history.is_some() { Self::Run } else { Self::Nothing }
    }
}

pub struct QueueState {
    options: QueueOptions,
    tables: QueueTables,
    /// Only adding and comparing jobs need it, so they bring it up to date.
    id_index: TextIndex<JobIndex>,
    group_index: TextIndex<GroupIndex>,
    roster: Roster,
    renewals: Renewals<WorkerIndex>,
    nodes: Nodes,
    counts: Counts,
    is_open: bool,
    unrecorded: Unrecorded,

    /// A queued job is in one of these three. A lost one may have killed its worker.
    dispatcher: Dispatcher,
    lost: BTreeSet<(Reverse<i8>, JobIndex)>,
    to_retry: RetryLine,
    /// Since when retries wait for other nodes that are idle. It is kept in the summary.
    held_back_since: Option<Micros>,
    /// The job that a worker was in at its last heartbeat, and since when. Also in the summary.
    running: BTreeMap<WorkerIndex, (JobIndex, Micros)>,

    errors: Errors,
    dropped_messages: u32,
    /// Rises with each error and rerun, which change what the history must know.
    revision: u32,

    arrivals: Arrivals,
    stopwatch: Stopwatch,
    releases: u64,
    /// How often a worker has joined or described itself.
    introductions: u64,
    calibration: Calibration,
    /// Of the jobs since the last `Added`, with whether each follows the one before.
    arriving: Vec<(Estimate, bool)>,
    unstored: Records,
    /// Whether the summary has changed with no event.
    has_unstored_summary: bool,
    uncounted_expiries: u64,
}

impl QueueState {
    pub fn new(options: QueueOptions) -> Self {
        Self {
            tables: QueueTables::default(),
            id_index: TextIndex::default(),
            group_index: TextIndex::default(),
            roster: Roster::default(),
            renewals: Renewals::default(),
            nodes: Nodes::default(),
            counts: Counts::default(),
            is_open: options.open,
            unrecorded: Unrecorded::at_first(&options),
            dispatcher: Dispatcher::new(options.m),
            lost: BTreeSet::new(),
            to_retry: RetryLine::default(),
            held_back_since: None,
            running: BTreeMap::new(),
            errors: Errors::default(),
            dropped_messages: 0,
            revision: 0,
            arrivals: Arrivals::default(),
            stopwatch: Stopwatch::default(),
            releases: 0,
            introductions: 0,
            calibration: Calibration::default(),
            arriving: Vec::new(),
            unstored: Records::default(),
            has_unstored_summary: false,
            uncounted_expiries: 0,
            options,
        }
    }

    pub(super) fn record(&mut self, event: Event) {
        self.uncounted_expiries += u64::from(matches!(event, Event::Expired { .. }));
        event.encode(self.unstored.add());
        self.apply(event).expect("a call only records what can be applied");
    }

    pub(super) fn renew_lease(&mut self, worker: WorkerIndex, now: Micros) {
        match self.renewals.renew(worker, now, self.options.lease_seconds) {
            Renewal::Needless => {}
            Renewal::InSummary => self.has_unstored_summary = true,
            Renewal::ToLog(at) => self.record(Event::Renewed { worker, at }),
        }
    }

    pub(super) fn note_running(&mut self, worker: WorkerIndex, job: Option<(JobIndex, Micros)>) {
        let before = self.running.remove(&worker);
        let job = job.filter(|_| self.running.len() < MOST_IN_SUMMARY);
        self.running.extend(job.map(|job| (worker, job)));
        self.has_unstored_summary |= job != before;
    }

    pub(super) fn running(&self) -> impl Iterator<Item = (WorkerIndex, JobIndex, Micros)> {
        self.running.iter().map(|(&worker, &(job, since))| (worker, job, since))
    }

    pub(super) fn renew_node(&mut self, node: u32, now: Micros) {
        let state = self.nodes.all()[node as usize].state;
        match self.nodes.renewals.renew(node, now, self.options.lease_seconds) {
            Renewal::Needless => {}
            Renewal::InSummary => self.has_unstored_summary = true,
            Renewal::ToLog(at) => self.record(Event::NodeChanged { node, state, at }),
        }
    }

    /// Notes whether retries wait for idle nodes, and returns since when they have.
    pub(super) fn hold_back_retries(&mut self, must_wait: bool, now: Micros) -> Option<Micros> {
        let since = must_wait.then(|| self.held_back_since.unwrap_or(now));
        self.has_unstored_summary |= since != self.held_back_since;
        self.held_back_since = since;
        since
    }

    /// The jobs that the dispatcher would give out. They stay queued until a lease is recorded.
    pub(super) fn propose(&mut self, worker: FreeWorker) -> Vec<JobIndex> {
        self.dispatcher.choose(worker)
    }

    pub(super) fn update_id_index(&mut self) {
        self.id_index.catch_up(&self.tables.ids);
    }

    /// Its history now has the run as it stands.
    pub fn note_run_recorded(&mut self) {
        self.record(Event::RunRecorded);
    }

    /// How many leases have expired here since the last call.
    pub fn take_expiry_count(&mut self) -> u64 {
        std::mem::take(&mut self.uncounted_expiries)
    }
}

/// What the deciding code may read.
impl QueueState {
    pub fn options(&self) -> &QueueOptions {
        &self.options
    }

    pub fn tables(&self) -> &QueueTables {
        &self.tables
    }

    pub fn id_index(&self) -> &TextIndex<JobIndex> {
        &self.id_index
    }

    pub(super) fn group_index(&self) -> &TextIndex<GroupIndex> {
        &self.group_index
    }

    pub(super) fn roster(&self) -> &Roster {
        &self.roster
    }

    pub(super) fn renewals(&self) -> &Renewals<WorkerIndex> {
        &self.renewals
    }

    pub fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    pub fn errors(&self) -> &Errors {
        &self.errors
    }

    pub(super) fn calibration(&self) -> &Calibration {
        &self.calibration
    }

    pub(super) fn to_retry(&self) -> &RetryLine {
        &self.to_retry
    }

    pub fn is_open(&self) -> bool {
        self.is_open
    }

    pub fn revision(&self) -> u32 {
        self.revision
    }

    pub(super) fn releases(&self) -> u64 {
        self.releases
    }

    pub(super) fn introductions(&self) -> u64 {
        self.introductions
    }

    /// As clients see them.
    pub fn counts(&self) -> Counts {
        if self.tables.is_halted {
            Counts { queued: 0, cancelled: self.counts.queued, ..self.counts }
        } else {
            self.counts
        }
    }

    pub(super) fn is_finished(&self) -> bool {
        !self.is_open && self.counts().unfinished() == 0
    }

    pub(super) fn find_worker(&self, name: &str) -> Option<WorkerIndex> {
        self.roster.find(&self.tables.worker_names, name)
    }

    /// Of the jobs that have neither failed nor been lost.
    pub(super) fn highest_fresh_priority(&self) -> Option<i8> {
        self.dispatcher.highest_priority()
    }

    /// With its priority.
    pub(super) fn first_lost_job(&self) -> Option<(i8, JobIndex)> {
        self.lost.first().map(|&(Reverse(priority), job)| (priority, job))
    }

    #[cfg(test)]
    pub(super) fn unstored_events(&self) -> u64 {
        self.unstored.count()
    }
}
