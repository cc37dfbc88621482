//! What a node of a CI build calls, beside the calls of its workers.

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use makespan_core::model::{Size, WorkerName};
use makespan_queue::{Claim, NodeState};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::http::extract::{Body, NamePath, NoQuery, Object};
use crate::http::openapi::QueueParameter;
use crate::http::{Result, Shared, answer};
use crate::queues::NodeCall;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"node": "node-1", "process": "4f1c", "claim": {"part": "1", "parts": 4, "attempt": "1"}, "state": "waiting"})))]
struct NodeReport {
    #[schema(value_type = String, min_length = 1, max_length = 256)]
    node: WorkerName,
    /// Any text that is this process's alone. Its workers send the same.
    #[schema(value_type = String, min_length = 1, max_length = 256)]
    process: WorkerName,
    /// The queue's. A queue that was made anew under the same id then refuses the call.
    #[schema(format = DateTime)]
    created_at: Option<String>,
    /// As it joins. Without a `part`, it is a member only of a round that is running.
    #[schema(value_type = Option<Claim>)]
    claim: Option<Object<Claim>>,
    /// `working` by default. It only goes forward, and cannot be `lost`.
    state: Option<NodeState>,
    /// If it starts a round after a failed one, that runs only what failed.
    rerun_failed: Option<bool>,
    /// As it joins: what it took to start and to list its jobs.
    #[schema(value_type = Option<f64>, minimum = 0, maximum = 1e15)]
    collection_seconds: Option<Size>,
}

#[derive(Serialize, ToSchema)]
struct NodeAnswer {
    /// The queue's `reruns` in the round that it is a member of. With null it must ask again.
    #[schema(required)]
    round: Option<u32>,
}

/// Join as a node of a build, stay, or finish
///
/// A node must call at least every `lease_seconds`. If its workers have run jobs, the verdict waits
/// until it is no longer `working`. One that can be a member of no round gets 409 `part-taken` or `no-member`.
#[utoipa::path(post, path = "/v1/queues/{id}/nodes", tag = "Workers", params(QueueParameter), request_body = NodeReport,
    responses((status = 200, description = "Its round", body = NodeAnswer)))]
pub(super) async fn report_node(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
    mut body: Body,
) -> Result<Response> {
    let NodeReport { node, process, created_at, claim, state, rerun_failed, collection_seconds } =
        body.json().await?;
    let call = NodeCall {
        identity: super::workers::identity(node, Some(process), created_at)?,
        claim: claim.map(|Object(claim)| claim).unwrap_or_default(),
        state: state.unwrap_or(NodeState::Working),
        rerun_failed: rerun_failed == Some(true),
        collection_seconds: collection_seconds.map_or(0.0, Size::get),
    };
    Ok(answer::json(StatusCode::OK, &NodeAnswer { round: app.queues.greet(&name, call).await? }))
}
