//! Histories: the last few durations of each job id, from which queues take their estimates, and
//! how the last runs went.

mod history;
mod ranking;
mod row;
mod run;

use std::sync::Arc;

pub(crate) use history::{Durations, History, Summary};
pub(crate) use ranking::HistorySort;
pub(crate) use row::Row;
pub(crate) use run::{Ending, JobRun, RunRecord, RunSummary};

use makespan_core::dispatch::Recent;
use makespan_core::model::Name;

use crate::engine::{Cost, Engine, Error, Result, Room};

/// What to do where there is no memory for a run's new ids. The known ones take none.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shortage {
    RecordLess,
    /// Refuse the run if the shortage is transient, or if nothing of it could be kept.
    MayRefuse,
}

pub(crate) struct Recorded {
    pub runs: u64,
    /// The new ids for which there was no room.
    pub ignored: usize,
}

pub(crate) struct Histories(pub Arc<Engine>);

impl Histories {
    /// A history is made on first use.
    pub async fn ensure(&self, name: &Name) -> Result<()> {
        match self.0.entry(name).await {
            Err(Error::NotFound(..)) => self
                .0
                .create(name.clone(), "{}".into(), History::default().changes())
                .await
                .map(drop),
            found => found.map(drop),
        }
    }

    pub async fn record(
        &self,
        name: &Name,
        run: RunRecord,
        shortage: Shortage,
    ) -> Result<Recorded> {
        self.ensure(name).await?;
        let bytes = run.jobs.iter().map(|job| 40 + job.id.len() as u64).sum();
        let cost = Cost { bytes, items: 1 + run.jobs.len() };
        let recorded = self.0.write(name, cost, move |history: &mut History, room| {
            let ignored = history.record(run, room, shortage)?;
            Ok(Recorded { runs: history.durations.runs, ignored })
        });
        recorded.await?
    }

    /// Of the run with this token, if it is still listed.
    pub async fn change_verdict(
        &self,
        name: &Name,
        token: u128,
        revision: u32,
        verdict: &'static str,
    ) -> Result<()> {
        let change = move |history: &mut History, _: &mut Room| {
            history.change_verdict(token, revision, verdict)
        };
        self.0.write(name, Cost::default(), change).await
    }

    pub async fn last_runs(&self, name: &Name) -> Result<Vec<RunSummary>> {
        self.0.read(name, |history: &mut History| history.last_runs()).await
    }

    pub async fn durations(&self, name: &Name) -> Result<Durations> {
        self.0.read(name, |history: &mut History| history.snapshot()).await
    }

    /// For each of `jobs`, what its id has taken. A history that does not exist knows nothing.
    pub async fn recent<J: Send + Sync + 'static>(
        &self,
        name: &Name,
        jobs: Arc<[J]>,
        id: fn(&J) -> &str,
    ) -> Result<Vec<Recent>> {
        let count = jobs.len();
        let view =
            move |history: &mut History| jobs.iter().map(|job| history.recent(id(job))).collect();
        match self.0.read(name, view).await {
            Err(Error::NotFound(..)) => Ok(vec![Recent::default(); count]),
            found => found,
        }
    }
}
