use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use makespan_core::model::Whole;
use makespan_core::online::Anticipation;
use makespan_core::report::Report;
use makespan_formats::chart::{self, Bars, Chart, Pieces};
use serde::Serialize;
use utoipa::ToSchema;

use super::snapshots::{machines_as_json, with_report};
use crate::http::extract::{NamePath, NoQuery, Query};
use crate::http::openapi::{ChartWidth, SessionParameter};
use crate::http::{Result, Shared, answer};
use crate::sessions::Session;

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
    let reported = with_report(&app, &name, None::<fn(&mut Session)>).await?;
    Ok(answer::json(StatusCode::OK, &reported.report))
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
    let copy: fn(&mut Session) -> _ = |session| session.scheduler.anticipation();
    let reported = with_report(&app, &name, Some(copy)).await?;
    let svg = reported.draw(move |session, report, state| {
        let title = session.summary.params.algorithm.name();
        let lower_bound = report.lower_bound;
        let jobs = Pieces::of(&session.log, session.initial_loads.as_slice());
        Chart { title, state, jobs, lower_bound }.render(width)
    });
    answer::svg(&app, &name.tenant, svg.await?)
}

/// The schedule as text, for a terminal
#[utoipa::path(get, path = "/v1/sessions/{id}/chart.txt", tag = "Views", params(SessionParameter),
    responses((status = 200, description = "A bar for each machine, or for each group of many", body = String, content_type = "text/plain")))]
pub(super) async fn get_text_chart(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<Response> {
    let copy: fn(&mut Session) -> _ =
        |Session { scheduler, .. }| (scheduler.anticipation(), scheduler.job_counts().to_vec());
    let reported = with_report(&app, &name, Some(copy)).await?;
    let text = reported.draw(|session, report, (state, job_counts)| {
        let has_placeholders = !state.placeholders.is_empty();
        let bars = Bars {
            loads: &state.loads,
            job_counts,
            initial_loads: session.initial_loads.as_slice(),
            anticipated_loads: if has_placeholders { &state.anticipated_loads } else { &[] },
            reserve_machines: state.reserve_machines as usize,
        };
        let mut figures =
            makespan_formats::chart::figures(report, session.summary.params.algorithm);
        figures.extend(state.phase.map(|phase| ("phase", phase.to_string())));
        bars.render(&figures)
    });
    answer::text(&app, &name.tenant, text.await?)
}

pub(super) fn chart_width(mut query: Query) -> Result<u32> {
    let width = query.value::<Whole<280, 2000>>("width")?;
    query.finish().map(|()| width.map_or(chart::DEFAULT_WIDTH, Whole::as_u32))
}
