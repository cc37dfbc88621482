use std::ops::Range;

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::Response;
use makespan_core::model::json::JobSize;
use makespan_core::model::{
    Assignment, Excluded, Job, JobId, JobLog, MAX_JOBS, MAX_MACHINES, Size, Whole, invalid,
    session_id,
};
use makespan_formats::jobfile::{ASSIGNMENT_COLUMNS, CsvWriter};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::http::capacity::Need;
use crate::http::extract::{
    Body, Expansion, IdempotencyKey, JobIndex, List, NamePath, NoQuery, Query, prefers_csv,
};
use crate::http::openapi::{KeyHeader, SessionParameter};
use crate::http::trace::Trace;
use crate::http::{Code, Problem, Result, Shared, answer, streams};
use crate::sessions::Batch;

/// A job to place.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Job, examples(json!({"size": 4.5, "id": "spec/login_spec.rb"})))]
pub(super) struct SessionJob {
    /// In any unit.
    #[schema(value_type = f64, minimum = 0, maximum = 1e15)]
    size: Size,
    /// Up to 1,024 bytes without NUL, unique in the session. Makes a retry safe.
    #[schema(value_type = Option<String>, min_length = 1, max_length = 1024)]
    #[serde(default, deserialize_with = "session_id")]
    id: Option<JobId>,
    /// Machines that must not get it. Only in a session of `greedy` or `adaptive`, and not in a plan.
    #[schema(value_type = Option<Vec<u32>>, max_items = 1_000_000)]
    exclude: Option<List<Whole<0, { u32::MAX as u64 }>, { MAX_MACHINES as usize }, 0>>,
}

/// A job, or only its size.
#[derive(Deserialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "only describes the field")]
pub(super) enum JobOrSize {
    Job(SessionJob),
    Size(JobSize),
}

impl SessionJob {
    pub fn add_to(self, batch: &mut Batch) {
        let machines = self.exclude.into_iter().flat_map(|list| list.0).map(Whole::as_u32);
        batch.push(Job { size: self.size, id: self.id }, Excluded::new(machines.collect()));
    }
}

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
    request_body = SessionJob, responses(
    (status = 201, description = "Placed", body = Assignment),
    (status = 200, description = "A retry: the first assignment", body = Assignment),
))]
pub(super) async fn place_job(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
    IdempotencyKey(key): IdempotencyKey,
    trace: Trace,
    mut body: Body,
) -> Result<Response> {
    let items = body.items();
    let mut job: SessionJob = body.json_with(Expansion::NUMBERS).await?;
    if job.id.is_none() {
        job.id = key.map(TryInto::try_into).transpose()?;
    }
    let as_batch = move || {
        let mut batch = Batch::default();
        job.add_to(&mut batch);
        batch
    };
    let batch = answer::sized(items, as_batch).await?;
    let placed = super::placing::place(&app, name, batch, trace).await?;
    let status = if placed.new_indexes.is_empty() { StatusCode::OK } else { StatusCode::CREATED };
    Ok(answer::json(status, &placed.assignments_from(0).next()))
}

/// List assignments by index
///
/// With `Accept: text/csv`, all of them are sent as CSV, whatever `limit` and `cursor` say.
#[utoipa::path(get, path = "/v1/sessions/{id}/jobs", tag = "Jobs", params(
    SessionParameter,
    ("machine" = Option<u32>, Query, maximum = 999_999, description = "Only this machine's"),
    ("id" = Option<String>, Query, description = "Only the job with this id, which is found in constant time"),
    ("search" = Option<String>, Query, description = "Only those with this text in their id"),
    ("ignore_case" = Option<bool>, Query, description = "For `search`"),
    ("exact" = Option<bool>, Query, description = "For `search`: the text is the whole id"),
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
    let id = query.text("id")?;
    let search = query.search()?;
    query.finish()?;
    let take = || async {
        let id = id.clone();
        let snapshot = app.sessions.read(&name, move |session| {
            let found = |id: String| session.find(&id).map_or(0..0, |job| job.index..job.index + 1);
            (session.summary.params.m, session.log.clone(), id.map_or(0..session.log.len(), found))
        });
        let (m, log, indexes) = snapshot.await?;
        match machine.filter(|&machine| machine >= m) {
            Some(bad) => {
                Err(invalid!("machine: expected an integer from 0 to {}, got {bad}", m - 1).into())
            }
            None => Ok((log, indexes)),
        }
    };
    let is_filtered = machine.is_some() || search.is_some();
    let wanted = move |job: &Assignment| {
        machine.is_none_or(|machine| machine == job.machine)
            && search.as_ref().is_none_or(|part| job.id.is_some_and(|id| part.finds(id)))
    };
    let bytes_of = |(log, _): &(JobLog, Range<u32>)| JobLog::bytes_for(log.len(), log.id_bytes());
    if prefers_csv(&headers) {
        let ((log, indexes), held) =
            app.capacity.hold_snapshot(&name.tenant, take, bytes_of).await?;
        let count = indexes.len() as u32;
        let row = move |csv: &mut CsvWriter<_>, at| match log
            .get(indexes.start + at)
            .filter(&wanted)
        {
            Some(job) => csv.job(job.index, job.id, (job.size, job.machine, job.load, job.rule)),
            None => Ok(()),
        };
        return Ok(streams::csv(count, ASSIGNMENT_COLUMNS, row, held));
    }
    let need = |snapshot @ (log, indexes): &(JobLog, Range<u32>)| {
        let listed = limit.min(indexes.len() as u32);
        // A job that is passed over takes far less work than one that is listed.
        let scanned = if is_filtered { indexes.len() as u32 / 64 } else { 0 };
        let id_bytes = log.id_bytes().min(1024 * u64::from(listed));
        let answer_bytes = 128 * u64::from(listed) + id_bytes;
        Need { jobs: listed + scanned, answer_bytes, snapshot_bytes: bytes_of(snapshot) }
    };
    let page = app.capacity.compute_on(&name.tenant, take, need, move |(log, indexes)| {
        let mut jobs = (first.max(indexes.start)..indexes.end)
            .filter_map(|index| log.get(index))
            .filter(wanted);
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
