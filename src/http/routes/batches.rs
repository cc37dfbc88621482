use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::Response;
use makespan_core::model::{
    Assignment, Job, MAX_BATCH_JOBS, Order, Seed, check_id_for_session, invalid,
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::jobs::SessionJob;
use crate::http::capacity::Buffer;
use crate::http::extract::{Body, Columns, IdempotencyKey, List, Listed, NamePath, Query, is_file};
use crate::http::openapi::{KeyHeader, SessionParameter};
use crate::http::trace::Trace;
use crate::http::{Problem, Result, Shared, answer, streams};
use crate::sessions::{Batch, Placed, SessionError};

/// About the length of an assignment in JSON, without its id.
const ASSIGNMENT_BYTES: usize = 112;
/// A longer answer is streamed.
const MOST_JOBS_AT_ONCE: usize = 1024;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"jobs": [{"size": 3, "id": "a"}, {"size": 8, "id": "b"}], "order": "largest-first"})))]
struct NewBatch {
    #[schema(value_type = Vec<super::jobs::JobOrSize>, min_items = 1, max_items = 100_000)]
    jobs: List<Listed<SessionJob>, MAX_BATCH_JOBS>,
    /// `given` by default.
    order: Option<Order>,
    /// For `shuffled`; 0 by default.
    #[schema(value_type = Option<u64>, maximum = 9_007_199_254_740_992u64)]
    seed: Option<Seed>,
}

#[derive(Serialize, ToSchema)]
struct Assignments<'a> {
    /// In the order of the request.
    assignments: Vec<Assignment<'a>>,
    /// What was left out of a job file, or assumed in reading it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    warnings: Vec<String>,
}

/// Place many jobs, all or none
///
/// Known ids are answered as retries. With `Content-Type: text/csv`, `text/tab-separated-values` or
/// `application/xml`, the body is a job file in any form that the command line reads (send it with
/// `curl --data-binary`), and the options are query parameters.
#[utoipa::path(post, path = "/v1/sessions/{id}/batches", tag = "Jobs", params(
    SessionParameter,
    KeyHeader,
    ("order" = Option<Order>, Query, description = "For a file only"),
    ("seed" = Option<u64>, Query, description = "For a file only"),
    ("size_column" = Option<String>, Query, description = "For a file only: a name, or a number from 1"),
    ("id_column" = Option<String>, Query, description = "For a file only: a name, a number from 1, or `none`"),
), request_body(content(
    (NewBatch = "application/json"),
    (String = "text/csv", example = "name,seconds\nlogin,3.5\n"),
    (String = "text/tab-separated-values", example = "name\tseconds\nsearch\t8\n"),
    (String = "application/xml", example = "<testcase name='export' time='2'/>"),
)), responses((status = 200, description = "Placed", body = Assignments)))]
pub(super) async fn place_batch(
    State(app): Shared,
    NamePath(name): NamePath,
    IdempotencyKey(key): IdempotencyKey,
    headers: HeaderMap,
    query: Query,
    mut body: Body,
) -> Result<Response> {
    let (mut batch, warnings) = if is_file(&headers, &body) {
        from_file(query, &mut body).await?
    } else {
        (from_json(query, &mut body).await?, Vec::new())
    };
    let jobs = batch.jobs.len();
    let batch = answer::sized(jobs, move || {
        if let Some(key) = key {
            for (at, job) in batch.jobs.iter_mut().enumerate().filter(|(_, job)| job.id.is_none()) {
                job.id = Some(format!("{key}:{at}").try_into()?);
            }
        }
        super::refuse_repeated_ids(batch.jobs.iter().map(Job::id)).map(|()| batch)
    })
    .await??;
    // Room for the answer is taken now: once the jobs are placed, it must not be refused.
    let answer_bytes = jobs * ASSIGNMENT_BYTES + batch.id_bytes() as usize;
    app.capacity.grow(&mut body.buffer, answer_bytes)?;
    let placed = super::placing::place(&app, name, batch, Trace::of(&headers)).await;
    let placed = placed.map_err(naming_the_job)?;
    if jobs > MOST_JOBS_AT_ONCE {
        return Ok(long_answer(placed, jobs, warnings, body.buffer));
    }
    let assignments = Assignments { assignments: placed.assignments_from(0).collect(), warnings };
    Ok(answer::held_json(answer::to_json(&assignments, answer_bytes), body.buffer))
}

fn naming_the_job(error: SessionError) -> Problem {
    match error {
        SessionError::BadExclusion { position, cause } => {
            invalid!("jobs[{position}].{cause}").into()
        }
        other => other.into(),
    }
}

/// The JSON of [`Assignments`], in pieces.
fn long_answer(placed: Placed, jobs: usize, warnings: Vec<String>, buffer: Buffer) -> Response {
    let tail = match warnings.is_empty() {
        true => "}".into(),
        false => format!(r#","warnings":{}}}"#, serde_json::json!(warnings)),
    };
    let item = move |json: &mut Vec<u8>, at: u32| {
        serde_json::to_writer(json, &placed.assignments_from(at as usize).next())
    };
    streams::json_array([r#"{"assignments":"#.into(), tail], jobs as u32, item, buffer)
}

async fn from_json(query: Query, body: &mut Body) -> Result<Batch> {
    query.finish()?;
    let items = body.items();
    let NewBatch { jobs, order, seed } = body.json().await?;
    answer::sized(items, move || {
        let mut batch = Batch::of(Vec::with_capacity(jobs.0.len()));
        jobs.0.into_iter().for_each(|Listed(job)| job.add_to(&mut batch));
        batch.ordered(order.unwrap_or_default(), seed.map_or(0, |seed| seed.0))
    })
    .await
}

async fn from_file(mut query: Query, body: &mut Body) -> Result<(Batch, Vec<String>)> {
    #[derive(Default, Deserialize)]
    struct Fields {
        order: Option<Order>,
        seed: Option<Seed>,
    }

    let Fields { order, seed } = body.fields_beside_jobs().await?;
    let order = query.value_or("order", order)?.unwrap_or_default();
    let seed = query.value_or("seed", seed)?.map_or(0, |seed| seed.0);
    let file = Columns::from(query)?.read(body).await?;
    let mut ids = file.jobs.iter().filter_map(Job::id);
    ids.try_for_each(check_id_for_session).map_err(|error| invalid!("id: {error}"))?;
    Ok((Batch::of(file.jobs).ordered(order, seed), file.notices))
}
