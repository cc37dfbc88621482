//! What a node of a CI build calls, beside the calls of its workers.

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use makespan_core::model::{Size, WorkerName};
use makespan_queue::{Arrival, NodeState, Place};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::http::extract::{Body, NamePath, NoQuery, Object};
use crate::http::openapi::QueueParameter;
use crate::http::{Result, Shared, answer};
use crate::queues::NodeCall;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"node": "node-1", "process": "4f1c", "place": {"name": "1", "attempt": "1"}, "state": "waiting"})))]
struct NodeReport {
    #[schema(value_type = String, min_length = 1, max_length = 256)]
    node: WorkerName,
    /// Any text that is this process's alone. Its workers send the same.
    #[schema(value_type = String, min_length = 1, max_length = 256)]
    process: WorkerName,
    /// The queue's. A queue that was made anew under the same id then refuses the call.
    #[schema(format = DateTime)]
    created_at: Option<String>,
    /// Without one, the node counts as a retry.
    #[schema(value_type = Option<Place>)]
    place: Option<Object<Place>>,
    /// `working` by default. It only goes forward, and cannot be `lost`.
    state: Option<NodeState>,
    /// For how long the answer has been `undecided`.
    #[schema(value_type = Option<f64>, minimum = 0, maximum = 1e15)]
    waited_seconds: Option<Size>,
    /// As it joins: what it took to start and to list its jobs.
    #[schema(value_type = Option<f64>, minimum = 0, maximum = 1e15)]
    collection_seconds: Option<Size>,
}

#[derive(Serialize, ToSchema)]
struct NodeAnswer {
    arrival: Arrival,
}

/// Join as a node of a build, stay, or finish
///
/// A node must call at least every `lease_seconds`. If its workers have run jobs, the verdict waits
/// until it is no longer `working`. A place that another job of the same attempt holds gets 409 `place-taken`.
#[utoipa::path(post, path = "/v1/queues/{id}/nodes", tag = "Workers", params(QueueParameter), request_body = NodeReport,
    responses((status = 200, description = "How it has found its place", body = NodeAnswer)))]
pub(super) async fn report_node(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
    mut body: Body,
) -> Result<Response> {
    let NodeReport { node, process, created_at, place, state, waited_seconds, collection_seconds } =
        body.json().await?;
    let call = NodeCall {
        identity: super::workers::identity(node, Some(process), created_at)?,
        place: place.map(|Object(place)| place),
        state: state.unwrap_or(NodeState::Working),
        waited_seconds: waited_seconds.map_or(0.0, Size::get),
        collection_seconds: collection_seconds.map_or(0.0, Size::get),
    };
    Ok(answer::json(StatusCode::OK, &NodeAnswer { arrival: app.queues.greet(&name, call).await? }))
}
