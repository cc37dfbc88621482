//! What a worker calls. It holds at most one lease, which makes each of these safe to repeat.

use std::time::Duration;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use makespan_core::model::{Size, Whole, WorkerName, invalid, quoted};
use makespan_queue::{JobOutcome, JobReport, LeaseReport, MAX_LEASE_JOBS, Next, Queue, TimedJob};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::http::extract::{Body, IdempotencyKey, List, NamePath, NoQuery, Object};
use crate::http::openapi::{KeyHeader, QueueParameter};
use crate::http::{Result, Shared, answer};
use crate::queues::{Call, Identity, Wish};

const LONGEST_WAIT_SECONDS: f64 = 30.0;

/// What became of a lease. A report that was applied before changes nothing.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Report {
    /// From the answer that gave the jobs.
    lease: String,
    /// Stands for each job that gives none.
    outcome: JobOutcome,
    /// What the whole lease took; by default, by the server's clock. In a lease of one job it is
    /// that job's too. What exceeds the jobs' own sum is the start-up cost of a batch.
    #[schema(value_type = Option<f64>, minimum = 0, maximum = 1e15)]
    seconds: Option<Size>,
    /// Beyond `seconds`: a set-up that the worker does only once, and that says nothing of its next lease.
    #[schema(value_type = Option<f64>, minimum = 0, maximum = 1e15)]
    set_up_seconds: Option<Size>,
    #[schema(value_type = Option<Vec<JobReport>>, max_items = 10_000)]
    jobs: Option<List<Object<JobReport>, { MAX_LEASE_JOBS as usize }, 0>>,
    /// Stands for each failed job that gives none.
    #[schema(max_length = 8192)]
    message: Option<String>,
}

pub(super) fn identity(
    worker: WorkerName,
    process: Option<WorkerName>,
    created_at: Option<String>,
) -> Result<Identity> {
    let time = |text: String| {
        text.parse()
            .map_err(|_| invalid!("created_at: expected the queue's, got {}", quoted(&text)))
    };
    Ok(Identity { worker, process, created_at: created_at.map(time).transpose()? })
}

fn call(identity: Identity, report: Option<Object<Report>>) -> Call {
    let report = report.map(|Object(given)| {
        let mut report = LeaseReport::new(given.lease, given.outcome);
        report.seconds = given.seconds;
        report.set_up_seconds = given.set_up_seconds;
        report.jobs = given.jobs.map(List::into_objects).unwrap_or_default();
        report.message = given.message;
        report
    });
    Call { identity, report }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"worker": "node-1"})))]
struct AskForWork {
    /// A name of the worker's own choice, of up to 256 bytes.
    #[schema(value_type = String, min_length = 1, max_length = 256)]
    worker: WorkerName,
    /// Any text that is this process's alone. While one holds a lease, other processes with its name are refused.
    #[schema(value_type = Option<String>, min_length = 1, max_length = 256)]
    process: Option<WorkerName>,
    /// The queue's. A queue that was made anew under the same id then refuses the call.
    #[schema(format = DateTime)]
    created_at: Option<String>,
    #[schema(value_type = Option<Report>)]
    report: Option<Object<Report>>,
    /// 1 by default. It is a cap: the service sizes the batch.
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 10_000)]
    max_jobs: Option<Whole<1, { MAX_LEASE_JOBS as u64 }>>,
    /// Hold the request for this long, until there is work or the queue is done; 0 by default.
    #[schema(minimum = 0, maximum = 30)]
    wait_seconds: Option<f64>,
    /// The machine that this worker is on; by default its name. A failed job is retried on another.
    #[schema(value_type = Option<String>, min_length = 1, max_length = 256)]
    node: Option<WorkerName>,
    /// What a lease costs this worker to start. What one takes beyond that and its jobs is then its groups' set-up.
    #[schema(value_type = Option<f64>, minimum = 0, maximum = 1e15)]
    start_up_seconds: Option<Size>,
    /// Whether the group in which its last lease ended is still set up. Groups with a costly set-up then stay with their workers.
    keeps_set_up: Option<bool>,
    /// Any text that stands for what it runs. The queue lists it once the worker is given a job.
    #[schema(value_type = Option<String>, min_length = 1, max_length = 256)]
    command: Option<WorkerName>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"worker": "node-1", "message": "cannot drop the test database"})))]
struct NewError {
    #[schema(value_type = String, min_length = 1, max_length = 256)]
    worker: WorkerName,
    /// What went wrong, in up to 8,192 bytes.
    #[schema(min_length = 1, max_length = 8192)]
    message: String,
    /// The queue's. A queue that was made anew under the same id then refuses the call.
    #[schema(format = DateTime)]
    created_at: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"worker": "node-1"})))]
struct Heartbeat {
    #[schema(value_type = String, min_length = 1, max_length = 256)]
    worker: WorkerName,
    /// The job of its lease that it is in, and for how long, so that one which hangs can be named.
    #[schema(value_type = Option<TimedJob>)]
    running: Option<Object<TimedJob>>,
}

#[derive(Serialize, ToSchema)]
struct Renewal {
    /// Null means that the worker has lost it, and should stop what it runs.
    #[schema(required)]
    lease: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"worker": "node-1"})))]
struct Farewell {
    #[schema(value_type = String, min_length = 1, max_length = 256)]
    worker: WorkerName,
    /// Any text that is this process's alone. While one holds a lease, other processes with its name are refused.
    #[schema(value_type = Option<String>, min_length = 1, max_length = 256)]
    process: Option<WorkerName>,
    /// The queue's. A queue that was made anew under the same id then refuses the call.
    #[schema(format = DateTime)]
    created_at: Option<String>,
    #[schema(value_type = Option<Report>)]
    report: Option<Object<Report>>,
}

/// Report, and take the next jobs
///
/// Applies the report and answers with the worker's lease, in one commit: the one that it still
/// holds, or a new one.
#[utoipa::path(post, path = "/v1/queues/{id}/next", tag = "Workers", params(QueueParameter), request_body = AskForWork,
    responses((status = 200, description = "What to do", body = Next)))]
pub(super) async fn take_next(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
    mut body: Body,
) -> Result<Response> {
    let AskForWork {
        worker,
        process,
        created_at,
        report,
        max_jobs,
        wait_seconds,
        node,
        start_up_seconds,
        keeps_set_up,
        command,
    } = body.json().await?;
    let call = call(identity(worker, process, created_at)?, report);
    let seconds = wait_seconds.unwrap_or(0.0);
    if !(0.0..=LONGEST_WAIT_SECONDS).contains(&seconds) {
        return Err(invalid!(
            "wait_seconds: expected a number from 0 to {LONGEST_WAIT_SECONDS}, got {seconds:?}"
        )
        .into());
    }
    let most_jobs = max_jobs.map_or(1, Whole::as_u32);
    let wish = Wish {
        most_jobs,
        node,
        start_up_seconds: start_up_seconds.map(Size::get),
        keeps_set_up: keeps_set_up == Some(true),
        command,
    };
    let patience = Duration::from_secs_f64(seconds.abs());
    let next = app.queues.next(&name, call, wish, patience, app.stopping.cancelled());
    answer::counted_json(&app, &name.tenant, &next.await?)
}

/// Renew the worker's lease
#[utoipa::path(post, path = "/v1/queues/{id}/heartbeat", tag = "Workers", params(QueueParameter), request_body = Heartbeat,
    responses((status = 200, description = "The lease", body = Renewal)))]
pub(super) async fn renew_lease(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
    mut body: Body,
) -> Result<Response> {
    let Heartbeat { worker, running } = body.json().await?;
    let lease = app.queues.heartbeat(&name, worker, running.map(|Object(job)| job)).await?;
    Ok(answer::json(StatusCode::OK, &Renewal { lease }))
}

/// Report, and take no more jobs
///
/// What the worker still holds goes back, with no attempt used.
#[utoipa::path(post, path = "/v1/queues/{id}/leave", tag = "Workers", params(QueueParameter), request_body = Farewell,
    responses((status = 200, description = "The queue", body = Queue)))]
pub(super) async fn leave_queue(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
    mut body: Body,
) -> Result<Response> {
    let Farewell { worker, process, created_at, report } = body.json().await?;
    let call = call(identity(worker, process, created_at)?, report);
    answer::counted_json(&app, &name.tenant, &app.queues.leave(&name, call).await?)
}

/// Report a failure that belongs to no job
///
/// With any error the verdict is `failed`, also if the queue had already succeeded. A repeat changes nothing.
/// After a rerun, a repeat is known by its `Idempotency-Key`, or else by a worker that has not called `next` since.
#[utoipa::path(post, path = "/v1/queues/{id}/errors", tag = "Workers", params(QueueParameter, KeyHeader), request_body = NewError,
    responses((status = 200, description = "The queue", body = Queue)))]
pub(super) async fn report_error(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
    IdempotencyKey(key): IdempotencyKey,
    mut body: Body,
) -> Result<Response> {
    let NewError { worker, message, created_at } = body.json().await?;
    let queue =
        app.queues.report_error(&name, identity(worker, None, created_at)?, message, key).await?;
    answer::counted_json(&app, &name.tenant, &queue)
}
