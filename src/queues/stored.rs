//! A queue as the engine keeps it.

use jiff::Timestamp;
use makespan_core::model::{Id, Kind, Name};
use makespan_queue::Overview;
use makespan_queue::{Build, Counts, JobState, QueueState};

use super::entries::Params;
use crate::engine::{self, Changes, Error, State};
use crate::metrics::Metrics;
use crate::store::{Entry, Head};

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
        let mut overview = self.state.overview(
            self.name.id.as_str(),
            created_at,
            Timestamp::now().as_microsecond(),
        );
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

pub(super) fn take_changes(state: &mut QueueState) -> Changes {
    let records = state.take_records();
    let progress = state.progress();
    let is_active = !progress.is_finished() && !progress.has_failed_to_start;
    Changes {
        records,
        summary: state.summary(),
        bytes: state.bytes(),
        is_active,
        ..Changes::default()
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
        self.state.replay(records).map_err(Error::damaged)
    }

    fn caught_up(&mut self, head: &Head) -> engine::Result<()> {
        self.state.restore(&head.summary).map_err(Error::damaged)?;
        self.counted = self.state.counts();
        self.counted_leases = self.state.tables().leases.len();
        Ok(())
    }

    fn summary(&self) -> String {
        self.state.summary()
    }

    fn take_changes(&mut self) -> Option<Changes> {
        self.state.has_changes().then(|| take_changes(&mut self.state))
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
