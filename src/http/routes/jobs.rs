use axum::extract::State;
use axum::http::{HeaderMap, Method, Request, StatusCode, header};
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;

use crate::http::extract::{Body, IdempotencyKey, JobIndex, NamePath, NoQuery, Query, prefers_csv};
use crate::http::openapi::{KeyHeader, SessionParameter};
use crate::http::{App, Code, Problem, Result, Shared, answer};
use crate::jobfile::{ASSIGNMENT_COLUMNS, CsvWriter};
use crate::model::{
    Assignment, Id, Job, JobLog, MAX_JOBS, MAX_MACHINES, Name, Order, Whole, invalid,
};
use crate::sessions::Batch;

#[derive(Serialize, ToSchema)]
struct AssignmentPage<'a> {
    assignments: Vec<Assignment<'a>>,
    /// Null at the end.
    #[schema(required)]
    next_cursor: Option<String>,
}

/// Place a job
///
/// The answer is final, and is given only once it is stored. The same id and size again give the
/// first answer, so only a request with an id is safe to retry.
#[utoipa::path(post, path = "/v1/sessions/{id}/jobs", tag = "Jobs", params(SessionParameter, KeyHeader),
    request_body = Job, responses(
    (status = 201, description = "Placed", body = Assignment),
    (status = 200, description = "A retry: the first assignment", body = Assignment),
))]
pub(super) async fn place_job(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
    key: IdempotencyKey,
    body: Body,
) -> Result<Response> {
    place(&app, &name, key, body).await
}

/// The session, if this is a request for [`place_job`] with nothing to decode, refuse or tell a
/// browser.
pub(in crate::http) fn session_of_plain_post<B>(request: &Request<B>) -> Option<Id> {
    let id = request.uri().path().strip_prefix("/v1/sessions/")?.strip_suffix("/jobs")?;
    let is_plain = request.method() == Method::POST
        && request.uri().query().is_none()
        && !request.headers().contains_key(header::ORIGIN);
    id.parse().ok().filter(|_| is_plain)
}

pub(in crate::http) async fn place(
    app: &App,
    name: &Name,
    IdempotencyKey(key): IdempotencyKey,
    mut body: Body,
) -> Result<Response> {
    let mut job: Job = body.json().await?;
    if job.id.is_none() {
        job.id = key.map(TryInto::try_into).transpose()?;
    }
    let placed =
        app.sessions.place(name, Batch { jobs: vec![job], order: Order::Given, seed: 0 }).await?;
    let status = if placed.new_jobs > 0 { StatusCode::CREATED } else { StatusCode::OK };
    Ok(answer::json(status, &placed.assignments_from(0).next()))
}

/// List assignments by index
///
/// With `Accept: text/csv`, all of them are sent as CSV, whatever `limit` and `cursor` say.
#[utoipa::path(get, path = "/v1/sessions/{id}/jobs", tag = "Jobs", params(
    SessionParameter,
    ("machine" = Option<u32>, Query, maximum = 999_999, description = "Only this machine's"),
    ("limit" = Option<u32>, Query, minimum = 1, maximum = 10_000, description = "1,000 by default"),
    ("cursor" = Option<String>, Query, description = "The `next_cursor` of the page before"),
), responses((status = 200, description = "A page", content((AssignmentPage = "application/json"), (String = "text/csv")))))]
pub(super) async fn list_jobs(
    State(app): Shared,
    NamePath(name): NamePath,
    headers: HeaderMap,
    mut query: Query,
) -> Result<Response> {
    let machine =
        query.value::<Whole<0, { MAX_MACHINES as u64 - 1 }>>("machine")?.map(Whole::as_u32);
    let limit = query.value::<Whole<1, 10_000>>("limit")?.map_or(1000, Whole::as_u32);
    let first = query.value::<Whole<0, { MAX_JOBS as u64 }>>("cursor")?.map_or(0, Whole::as_u32);
    query.finish()?;
    let (m, log) =
        app.sessions.read(&name, |session| (session.summary.params.m, session.log.clone())).await?;
    if let Some(machine) = machine.filter(|&machine| machine >= m) {
        return Err(
            invalid!("machine: expected an integer from 0 to {}, got {machine}", m - 1).into()
        );
    }
    let wanted = move |job: &Assignment| machine.is_none_or(|machine| machine == job.machine);
    if prefers_csv(&headers) {
        return Ok(export(log, wanted));
    }
    // A job that is passed over takes far less work than one that is listed.
    let scanned = machine.map_or(0, |_| log.len().saturating_sub(first) / 64);
    let page = app.capacity.compute(&name.tenant, limit.min(log.len()) + scanned, move || {
        let mut jobs = log.iter_from(first).filter(wanted);
        let assignments = jobs.by_ref().take(limit as usize).collect();
        let next_cursor = jobs.next().map(|job| job.index.to_string());
        answer::to_json(&AssignmentPage { assignments, next_cursor }, 0)
    });
    answer::large_json(&app, &name.tenant, page.await?).map(answer::negotiated)
}

/// Read one assignment
#[utoipa::path(get, path = "/v1/sessions/{id}/jobs/{index}", tag = "Jobs",
    params(SessionParameter, ("index" = u32, Path, example = 0)),
    responses((status = 200, description = "The assignment", body = Assignment)))]
pub(super) async fn get_job(
    State(app): Shared,
    NamePath(name): NamePath,
    JobIndex(index): JobIndex,
    _: NoQuery,
) -> Result<Response> {
    let found = app.sessions.read(&name, move |session| {
        session
            .log
            .get(index)
            .map(|job| answer::json(StatusCode::OK, &job))
            .ok_or(session.log.len())
    });
    let missing = |jobs| -> Problem {
        Code::NotFound
            .because(format!("there is no job with index {index}; the session has {jobs}"))
    };
    found.await?.map_err(missing)
}

fn export(log: JobLog, wanted: impl Fn(&Assignment) -> bool + Send + 'static) -> Response {
    answer::csv(log.len(), &ASSIGNMENT_COLUMNS, move |csv: &mut CsvWriter<_>, indexes| {
        let mut jobs = indexes.filter_map(|index| log.get(index)).filter(&wanted);
        jobs.try_for_each(|job| {
            csv.job(job.index, job.id, (job.size, job.machine, job.load, job.rule))
        })
    })
}
