use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use serde::Serialize;
use tokio::sync::OnceCell;
use utoipa::ToSchema;

use crate::chart::{self, Chart, Pieces};
use crate::http::capacity::Worker;
use crate::http::extract::{NamePath, NoQuery, Query};
use crate::http::openapi::{ChartWidth, SessionParameter};
use crate::http::{App, Result, Shared, answer};
use crate::model::{InitialLoads, JobLog, Name, Whole};
use crate::online::Anticipation;
use crate::report::Report;
use crate::sessions::{Session, Summary};

/// A view of more machines than this waits for a [`Worker`] before it copies them.
const FEW_MACHINES: u32 = 5_000;

#[derive(Serialize, ToSchema)]
struct Loads {
    jobs: u32,
    makespan: f64,
    average_load: f64,
    loads: Vec<f64>,
    job_counts: Vec<u32>,
}

/// Each machine's load
#[utoipa::path(get, path = "/v1/sessions/{id}/loads", tag = "Views", params(SessionParameter),
    responses((status = 200, description = "The loads", body = Loads)))]
pub(super) async fn get_loads(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<Response> {
    machines_as_json(&app, &name, |Session { scheduler, log, summary, .. }| Loads {
        jobs: log.len(),
        makespan: scheduler.makespan(),
        average_load: (scheduler.total_load() / f64::from(summary.params.m))
            .min(scheduler.makespan()),
        loads: scheduler.loads().to_vec(),
        job_counts: scheduler.job_counts().to_vec(),
    })
    .await
}

/// Loads with placeholders, and the algorithm's estimates
#[utoipa::path(get, path = "/v1/sessions/{id}/anticipated-loads", tag = "Views", params(SessionParameter),
    responses((status = 200, description = "The anticipated loads", body = Anticipation)))]
pub(super) async fn get_anticipated_loads(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<Response> {
    machines_as_json(&app, &name, |session| session.scheduler.anticipation()).await
}

/// How close the schedule is to the optimum
///
/// For the jobs so far. The same jobs always give the same result.
#[utoipa::path(get, path = "/v1/sessions/{id}/result", tag = "Views", params(SessionParameter),
    responses((status = 200, description = "The result", body = Report)))]
pub(super) async fn get_result(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<Response> {
    let snapshot = app.sessions.read(&name, Snapshot::of).await?;
    Ok(answer::json(StatusCode::OK, &snapshot.report(&app).await?))
}

/// The schedule as a picture
#[utoipa::path(get, path = "/v1/sessions/{id}/chart.svg", tag = "Views", params(
    SessionParameter,
    ChartWidth,
), responses((status = 200, description = "A stacked bar for each machine", body = String, content_type = "image/svg+xml")))]
pub(super) async fn get_chart(
    State(app): Shared,
    NamePath(name): NamePath,
    query: Query,
) -> Result<Response> {
    let width = chart_width(query)?;
    let copy = |session: &mut Session| (Snapshot::of(session), session.scheduler.anticipation());
    let ((snapshot, state), worker) = copy_machines(&app, &name, copy).await?;
    // A result needs a worker too, and holding one while waiting for another could starve both.
    drop(worker);
    let lower_bound = snapshot.report(&app).await?.lower_bound;
    let svg = answer::sized(state.loads.len() / 16, move || {
        let title = snapshot.summary.params.algorithm.name();
        let jobs = Pieces::of(&snapshot.log, snapshot.initial_loads.as_slice());
        Chart { title, state: &state, jobs, lower_bound }.render(width)
    });
    Ok(answer::svg(svg.await?))
}

pub(super) fn chart_width(mut query: Query) -> Result<u32> {
    let width = query.value::<Whole<280, 2000>>("width")?;
    query.finish().map(|()| width.map_or(chart::DEFAULT_WIDTH, Whole::as_u32))
}

/// A session at one moment, taken in constant time.
struct Snapshot {
    summary: Summary,
    log: JobLog,
    initial_loads: InitialLoads,
    cache: Arc<OnceCell<Report>>,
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

    /// Of all who ask for the same jobs at once, one computes and the others wait.
    async fn report(&self, app: &App) -> Result<Report> {
        let (params, log, makespan) =
            (self.summary.params, self.log.clone(), self.summary.progress.makespan);
        let initial = self.initial_loads.clone();
        let compute = async || {
            app.capacity
                .view(&self.summary.name.tenant, log.len())
                .await?
                .run(move |_| Report::of(&params, initial.as_slice(), &log, makespan, false))
                .await
        };
        let report = self.cache.get_or_try_init(compute).await?;
        Ok(Report { complete: self.summary.is_complete(), ..report.clone() })
    }
}

/// Runs `copy`, which takes O(m), and for many machines returns the worker that it waited for.
async fn copy_machines<T: Send + 'static>(
    app: &App,
    name: &Name,
    copy: fn(&mut Session) -> T,
) -> Result<(T, Option<Worker>)> {
    let if_few = move |session: &mut Session| {
        (session.summary.params.m <= FEW_MACHINES).then(|| copy(session))
    };
    if let Some(view) = app.sessions.read(name, if_few).await? {
        return Ok((view, None));
    }
    let worker = app.capacity.view(&name.tenant, 0).await?;
    Ok((app.sessions.read(name, copy).await?, Some(worker)))
}

async fn machines_as_json<T: Serialize + Send + 'static>(
    app: &App,
    name: &Name,
    copy: fn(&mut Session) -> T,
) -> Result<Response> {
    match copy_machines(app, name, copy).await? {
        (view, None) => answer::large_json(app, &name.tenant, answer::to_json(&view, 0)),
        (view, Some(worker)) => answer::large_json(
            app,
            &name.tenant,
            worker.run(move |_| answer::to_json(&view, 0)).await?,
        ),
    }
}
