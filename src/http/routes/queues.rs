use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use makespan_core::model::NewJob;
use makespan_core::model::{
    Id, Kind, MAX_BATCH_JOBS, MachineCount, Name, Whole, WorkerName, invalid,
};
use makespan_queue::{Build, FailureLimit, LeaseSeconds, Queue, QueueOptions, Retries, Verdict};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::resources::{self, Paging};
use crate::engine;
use crate::http::extract::{Body, Caller, IdempotencyKey, List, NamePath, NoQuery, Object, Query};
use crate::http::openapi::{KeyHeader, QueueParameter};
use crate::http::{Result, Shared, answer};
use crate::store::Entry;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"id": "demo", "history": "demo", "open": true, "jobs": [{"id": "login"}, {"id": "search"}]})))]
struct NewQueue {
    /// Not dots alone. A UUID by default.
    #[schema(value_type = Option<String>, pattern = "^[A-Za-z0-9._-]{1,128}$")]
    id: Option<Id>,
    /// At least one, unless the queue is `open`.
    #[schema(value_type = Option<Vec<NewJob>>, max_items = 100_000)]
    jobs: Option<List<Object<NewJob>, MAX_BATCH_JOBS, 0>>,
    /// Where estimates come from, and where durations go. It is made on first use.
    #[schema(value_type = Option<String>, pattern = "^[A-Za-z0-9._-]{1,128}$")]
    history: Option<Id>,
    /// The workers expected, 1 by default. It only sizes batches: any number may come and go.
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 1_000_000)]
    m: Option<MachineCount>,
    /// More jobs will follow, until the queue is closed.
    open: Option<bool>,
    /// How long a worker may be silent; 60 by default.
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 86_400)]
    lease_seconds: Option<LeaseSeconds>,
    /// How often a failed job runs again; 0 by default.
    #[schema(value_type = Option<u32>, maximum = 10)]
    retries: Option<Retries>,
    /// After this many failed jobs, the queued ones are cancelled.
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 1_000_000)]
    max_failures: Option<FailureLimit>,
    /// What a list's `search` finds the queue by. That of the call which creates it is kept.
    #[schema(value_type = Option<NewBuild>)]
    build: Option<Object<NewBuild>>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewBuild {
    #[schema(value_type = Option<String>, min_length = 1, max_length = 256)]
    run: Option<WorkerName>,
    #[schema(value_type = Option<String>, min_length = 1, max_length = 256)]
    commit: Option<WorkerName>,
    #[schema(value_type = Option<String>, min_length = 1, max_length = 256)]
    branch: Option<WorkerName>,
}

impl NewBuild {
    fn into_build(self) -> Build {
        let [run, commit, branch] =
            [self.run, self.commit, self.branch].map(|text| Some(text?.as_str().into()));
        Build::new(run, commit, branch)
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"jobs": [{"id": "export", "size": 4.5}]})))]
struct MoreJobs {
    #[schema(value_type = Vec<NewJob>, min_items = 1, max_items = 100_000)]
    jobs: List<Object<NewJob>, MAX_BATCH_JOBS>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"reruns": 0})))]
struct Rerun {
    /// The queue's own count, as the caller has read it.
    #[schema(value_type = u32, maximum = 1_000_000)]
    reruns: Whole<0, 1_000_000>,
}

#[derive(Serialize, ToSchema)]
struct QueuePage {
    queues: Vec<Queue>,
    /// Null at the end.
    #[schema(required)]
    next_cursor: Option<String>,
}

async fn distinct(jobs: Vec<NewJob>) -> Result<Arc<[NewJob]>> {
    answer::sized(jobs.len(), move || {
        super::refuse_repeated_ids(jobs.iter().map(|job| Some(job.id.as_str())))
            .map(|()| jobs.into())
    })
    .await?
}

/// Create a queue
///
/// The same id with the same options and the same set of jobs gives the existing queue, so every
/// worker may create it. Groups and priorities are compared, and sizes are not.
#[utoipa::path(post, path = "/v1/queues", tag = "Queues", params(KeyHeader), request_body = NewQueue, responses(
    (status = 201, description = "Created", body = Queue, headers(("Location" = String))),
    (status = 200, description = "It existed", body = Queue),
))]
pub(super) async fn create_queue(
    State(app): Shared,
    Caller(tenant): Caller,
    _: NoQuery,
    key: IdempotencyKey,
    mut body: Body,
) -> Result<Response> {
    let asked: NewQueue = body.json().await?;
    let mut options = QueueOptions::default();
    options.history = asked.history.map(|name| name.as_str().into());
    options.m = asked.m.map_or(options.m, Whole::as_u32);
    options.open = asked.open.unwrap_or(options.open);
    options.lease_seconds = asked.lease_seconds.map_or(options.lease_seconds, Whole::as_u32);
    options.retries = asked.retries.map_or(options.retries, Whole::as_u32);
    options.max_failures = asked.max_failures.map(Whole::as_u32);
    let jobs = distinct(asked.jobs.map(List::into_objects).unwrap_or_default()).await?;
    if jobs.is_empty() && !options.open {
        return Err(invalid!("jobs: expected at least one, unless the queue is open").into());
    }
    let name = Name { kind: Kind::Queue, tenant, id: key.id_unless(asked.id) };
    let (queue, is_new) = app
        .queues
        .create(&name, options, asked.build.map(|Object(build)| build.into_build()), jobs)
        .await?;
    resources::created(&name, is_new, answer::counted_json(&app, &name.tenant, &queue)?)
}

/// List queues, newest first
#[utoipa::path(get, path = "/v1/queues", tag = "Queues", params(Paging, ("verdict" = Option<Verdict>, Query, description = "Only those that are done, with this verdict")),
    responses((status = 200, description = "A page", body = QueuePage)))]
pub(super) async fn list_queues(
    State(app): Shared,
    Caller(tenant): Caller,
    mut query: Query,
) -> Result<Response> {
    let verdict = query.value::<Verdict>("verdict")?;
    // One that is damaged is let through, to be reported.
    let wanted = |entry: &Entry| {
        verdict.is_none()
            || crate::queues::listed(entry).ok().is_none_or(|it| it.verdict == verdict)
    };
    resources::list_some(&app, &tenant, Kind::Queue, query, wanted, |entries, next_cursor| {
        Ok(QueuePage {
            queues: entries.iter().map(crate::queues::listed).collect::<engine::Result<_>>()?,
            next_cursor,
        })
    })
    .await
}

/// Read a queue
#[utoipa::path(get, path = "/v1/queues/{id}", tag = "Queues", params(QueueParameter),
    responses((status = 200, description = "The queue", body = Queue)))]
pub(super) async fn get_queue(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<Response> {
    answer::counted_json(&app, &name.tenant, &app.queues.get(&name).await?)
}

/// Add jobs to an open queue, all or none
///
/// A known id is a retry, and changes nothing.
#[utoipa::path(post, path = "/v1/queues/{id}/jobs", tag = "Queues", params(QueueParameter), request_body = MoreJobs,
    responses((status = 200, description = "The queue", body = Queue)))]
pub(super) async fn add_jobs(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
    mut body: Body,
) -> Result<Response> {
    let jobs = distinct(body.json::<MoreJobs>().await?.jobs.into_objects()).await?;
    answer::counted_json(&app, &name.tenant, &app.queues.add(&name, jobs).await?)
}

/// Say that no more jobs will come
#[utoipa::path(post, path = "/v1/queues/{id}/close", tag = "Queues", params(QueueParameter),
    responses((status = 200, description = "The queue", body = Queue)))]
pub(super) async fn close_queue(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
    body: Body,
) -> Result<Response> {
    body.expect_empty().await?;
    answer::counted_json(&app, &name.tenant, &app.queues.close(&name).await?)
}

/// Run a failed queue again
///
/// Its failed and cancelled jobs are queued with fresh retries, and so is every job of a worker that
/// reported an error. Unless it is done, has failed and has had this many reruns, nothing changes.
#[utoipa::path(post, path = "/v1/queues/{id}/rerun", tag = "Queues", params(QueueParameter), request_body = Rerun,
    responses((status = 200, description = "The queue", body = Queue)))]
pub(super) async fn rerun_queue(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
    mut body: Body,
) -> Result<Response> {
    let Rerun { reruns } = body.json().await?;
    answer::counted_json(&app, &name.tenant, &app.queues.rerun(&name, reruns.as_u32()).await?)
}

/// Delete a queue and its jobs
#[utoipa::path(delete, path = "/v1/queues/{id}", tag = "Queues", params(QueueParameter),
    responses((status = 204, description = "Deleted; the id is free again")))]
pub(super) async fn delete_queue(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<StatusCode> {
    app.queues.delete(&name).await?;
    Ok(StatusCode::NO_CONTENT)
}
