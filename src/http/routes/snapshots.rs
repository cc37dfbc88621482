//! Copies of a session for its views, within the bounds on time and memory.
//!
//! A large copy is taken only once its turn has come. Requests that waited with one in hand would
//! keep sessions in memory that the budget has unloaded.

use std::sync::Arc;

use axum::response::Response;
use makespan_core::model::{InitialLoads, JobLog, Name};
use makespan_core::offline;
use makespan_core::report::Report;
use serde::Serialize;
use tokio::sync::OnceCell;

use crate::http::capacity::Processor;
use crate::http::{App, Result, answer};
use crate::sessions::{Session, Summary};

/// A view of more machines than this waits for a [`Processor`] before it copies them.
const FEW_MACHINES: u32 = 5_000;
/// Two copies of a load and their JSON.
const BYTES_PER_LISTED_MACHINE: u64 = 56;
const BYTES_PER_DRAWN_MACHINE: u64 = 8;

/// Takes what a view needs of the machines, in O(m).
type Copier<T> = fn(&mut Session) -> T;

/// A session at one moment, taken in constant time.
pub(super) struct Snapshot {
    pub summary: Summary,
    pub log: JobLog,
    pub initial_loads: InitialLoads,
    cache: Arc<OnceCell<Report>>,
}

/// A snapshot with its result, and with what was copied at the same moment.
pub(super) struct Reported<T> {
    snapshot: Snapshot,
    pub report: Report,
    copied: Option<T>,
    _processor: Option<Processor>,
}

impl<T: Send + 'static> Reported<T> {
    pub async fn draw(
        self,
        draw: impl FnOnce(&Snapshot, &Report, &T) -> String + Send + 'static,
    ) -> Result<String> {
        answer::sized(self.snapshot.summary.params.m as usize / 16, move || {
            let Self { snapshot, report, copied, _processor } = self;
            copied.map(|copied| draw(&snapshot, &report, &copied)).unwrap_or_default()
        })
        .await
    }
}

impl Snapshot {
    fn of(session: &mut Session) -> Self {
        Self {
            summary: session.summary.clone(),
            log: session.log.clone(),
            initial_loads: session.initial_loads.clone(),
            cache: session.report_cache(),
        }
    }

    /// The solver takes an initial load for one more job.
    fn bytes_to_report(&self) -> u64 {
        let m = u64::from(self.summary.params.m);
        let jobs = self.log.len();
        let items = u64::from(jobs) + self.initial_loads.as_slice().len() as u64;
        JobLog::bytes_for(jobs, self.log.id_bytes())
            + offline::bytes_to_solve(m, items)
            + m * BYTES_PER_DRAWN_MACHINE
    }

    fn compute_report(&self) -> impl FnOnce() -> Report + use<> {
        let params = self.summary.params;
        let makespan = self.summary.progress.makespan;
        let initial_loads = self.initial_loads.clone();
        let log = self.log.clone();
        move || Report::of(&params, initial_loads.as_slice(), &log, makespan, false)
    }

    fn reported<T>(
        self,
        mut report: Report,
        copied: Option<T>,
        processor: Option<Processor>,
    ) -> Reported<T> {
        report.complete = self.summary.is_complete();
        Reported { snapshot: self, report, copied, _processor: processor }
    }
}

pub(super) async fn with_report<T: Send + 'static>(
    app: &App,
    name: &Name,
    copy: Option<Copier<T>>,
) -> Result<Reported<T>> {
    let if_cached = move |session: &mut Session| {
        let snapshot = Snapshot::of(session);
        let is_cheap = copy.is_none() || session.summary.params.m <= FEW_MACHINES;
        match snapshot.cache.get().filter(|_| is_cheap).cloned() {
            Some(report) => Ok(snapshot.reported(report, copy.map(|copy| copy(session)), None)),
            None => Err((snapshot.log.len(), snapshot.bytes_to_report())),
        }
    };
    let (jobs, bytes) = match app.sessions.read(name, if_cached).await? {
        Ok(reported) => return Ok(reported),
        Err(needs) => needs,
    };
    let processor = app.capacity.view(&name.tenant, jobs, bytes).await?;
    let take = move |session: &mut Session| (Snapshot::of(session), copy.map(|copy| copy(session)));
    let (snapshot, copied) = app.sessions.read(name, take).await?;
    // Of all who ask for the same jobs at once, one computes and the others wait.
    let compute = snapshot.compute_report();
    let computer = processor.clone();
    let report = snapshot.cache.get_or_try_init(|| computer.run(|_| compute())).await?.clone();
    Ok(snapshot.reported(report, copied, Some(processor)))
}

pub(super) async fn machines_as_json<T: Serialize + Send + 'static>(
    app: &App,
    name: &Name,
    copy: Copier<T>,
) -> Result<Response> {
    let if_few = move |session: &mut Session| match session.summary.params.m {
        ..=FEW_MACHINES => Ok(copy(session)),
        m => Err(m),
    };
    let json = match app.sessions.read(name, if_few).await? {
        Ok(view) => answer::to_json(&view, 0),
        Err(m) => {
            let processor =
                app.capacity.view(&name.tenant, 0, u64::from(m) * BYTES_PER_LISTED_MACHINE).await?;
            let view = app.sessions.read(name, copy).await?;
            processor.run(move |_| answer::to_json(&view, 0)).await?
        }
    };
    answer::large_json(app, &name.tenant, json)
}
