use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use makespan_core::model::invalid;
use makespan_core::placement::{Assignment, Changes, Cluster, Job, JobUpdate, Order, missing};
use serde::Serialize;
use utoipa::{IntoParams, ToSchema};

use super::writing::{Write, json, no_content};
use crate::engine::Cost;
use crate::http::extract::{Body, Expansion, MemberId, NamePath, NoQuery, Query};
use crate::http::openapi::{ClusterParameter, KeyHeader};
use crate::http::{Result, Shared, answer};

/// About what an assignment takes in an answer, beside the texts of the request.
const BYTES_PER_ASSIGNMENT: usize = 200;

#[derive(IntoParams)]
#[into_params(names("job"), parameter_in = Path)]
#[expect(dead_code, reason = "only describes the parameter")]
struct JobParameter(
    /// The job's id, percent-encoded.
    #[param(example = "demo", min_length = 1)]
    String,
);

#[derive(Serialize, ToSchema)]
struct ClusterAssignments {
    /// In the order of the request's `jobs`.
    assignments: Vec<Assignment>,
}

fn cost_of(body: &Body) -> Cost {
    Cost { bytes: body.bytes.len() as u64, items: 1 + body.items() }
}

/// Place a job
///
/// It is answered once it is stored. The same id again gives where the job is now, so only a request
/// with an id or a key is safe to retry.
#[utoipa::path(post, path = "/v1/clusters/{id}/jobs", tag = "Clusters", params(ClusterParameter, KeyHeader),
    request_body = Job, responses(
    (status = 201, description = "Placed", body = Assignment),
    (status = 200, description = "It was there already", body = Assignment),
))]
pub(super) async fn place_cluster_job(
    write: Write,
    _: NoQuery,
    mut body: Body,
) -> Result<Response> {
    let cost = cost_of(&body);
    let mut job: Job = body.json().await?;
    let key = write.key(&job);
    job.id.get_or_insert_with(|| write.header.clone().unwrap_or_else(super::new_id));
    let place =
        write.make(cost, key, move |cluster| Ok(json(StatusCode::OK, &cluster.place(&job)?)));
    let mut done = place.await?;
    if done.placed > 0 {
        done.value.status = StatusCode::CREATED.as_u16();
    }
    Ok(answer::of_write(done.value, ()))
}

/// Find a present job
#[utoipa::path(get, path = "/v1/clusters/{id}/jobs/{job}", tag = "Clusters", params(ClusterParameter, JobParameter),
    responses((status = 200, description = "The job", body = Assignment)))]
pub(super) async fn get_cluster_job(
    State(app): Shared,
    NamePath(name): NamePath,
    MemberId(id): MemberId,
    _: NoQuery,
) -> Result<Response> {
    let found = app
        .clusters
        .read(&name, move |cluster| cluster.job(&id).ok_or_else(|| missing("job", &id)));
    Ok(answer::json(StatusCode::OK, &found.await??))
}

/// Resize, pin or renew a job, or say that it has started
#[utoipa::path(patch, path = "/v1/clusters/{id}/jobs/{job}", tag = "Clusters", params(ClusterParameter, JobParameter, KeyHeader),
    request_body = JobUpdate, responses((status = 200, description = "The job", body = Assignment)))]
pub(super) async fn update_cluster_job(
    write: Write,
    MemberId(id): MemberId,
    _: NoQuery,
    mut body: Body,
) -> Result<Response> {
    let cost = cost_of(&body);
    let update: JobUpdate = body.json().await?;
    if update == JobUpdate::default() {
        // It might be meant to renew the job, which would then expire all the same.
        return Err(invalid!(
            "the body: expected a field to change, such as size, pinned or ttl_seconds"
        )
        .into());
    }
    let key = write.key(&update);
    let done = write
        .make(cost, key, move |cluster| Ok(json(StatusCode::OK, &cluster.update(&id, &update)?)));
    Ok(answer::of_write(done.await?.value, ()))
}

/// End a job
#[utoipa::path(delete, path = "/v1/clusters/{id}/jobs/{job}", tag = "Clusters", params(
    ClusterParameter,
    JobParameter,
    KeyHeader,
    ("failed" = Option<bool>, Query, description = "Its machine has failed it"),
), responses((status = 204, description = "It has ended, now or before; the id is free again")))]
pub(super) async fn finish_cluster_job(
    write: Write,
    MemberId(id): MemberId,
    mut query: Query,
) -> Result<Response> {
    let has_failed = query.flag_or("failed", None)? == Some(true);
    query.finish()?;
    let done = write.make(Cost { bytes: 0, items: 1 }, write.key(&has_failed), move |cluster| {
        let end = if has_failed { Cluster::fail } else { Cluster::finish };
        end(cluster, &id);
        Ok(no_content())
    });
    Ok(answer::of_write(done.await?.value, ()))
}

/// Make many changes, all or none
///
/// In this order: machines are put, and jobs are started, ended, resized, moved and placed.
#[utoipa::path(post, path = "/v1/clusters/{id}/changes", tag = "Clusters", params(ClusterParameter, KeyHeader),
    request_body = Changes, responses((status = 200, description = "Made", body = ClusterAssignments)))]
pub(super) async fn change_cluster(write: Write, _: NoQuery, mut body: Body) -> Result<Response> {
    let mut cost = cost_of(&body);
    let mut changes: Changes = body.json_with(Expansion::CLUSTER_CHANGES).await?;
    if changes.seed != 0 && changes.order != Order::Shuffled {
        return Err(invalid!("seed: it is only for the order shuffled").into());
    }
    let jobs = changes.jobs.len();
    let ends = changes.finish.len() + changes.failed.len() + changes.cancelled.len();
    cost.items += jobs + changes.started.len() + ends;
    // Room for the answer is taken now: once the jobs are placed, it must not be refused.
    write.app.capacity.grow(&mut body.buffer, jobs * BYTES_PER_ASSIGNMENT + cost.bytes as usize)?;
    let header = write.header.clone();
    let done = write.make(cost, write.key(&changes), move |cluster| {
        super::name_jobs(&mut changes.jobs, header.as_deref());
        Ok(json(StatusCode::OK, &ClusterAssignments { assignments: cluster.apply(&changes)? }))
    });
    Ok(answer::of_write(done.await?.value, body.buffer))
}
