//! What the service says about itself.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::Response;
use makespan_core::model::Algorithm;
use makespan_core::online::Description;
use serde::Serialize;
use utoipa::ToSchema;

use crate::engine;
use crate::http::extract::{Caller, NoQuery};
use crate::http::{Code, Result, Shared, answer};

const BACKLOG_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Serialize, ToSchema)]
struct Algorithms {
    algorithms: Vec<Description>,
}

#[derive(Serialize, ToSchema)]
struct Health {
    status: &'static str,
}

/// List the algorithms
#[utoipa::path(get, path = "/v1/algorithms", tag = "Without a session",
    responses((status = 200, description = "All of them", body = Algorithms)))]
pub(super) async fn list_algorithms(_: Caller, _: NoQuery) -> Response {
    let algorithms = Algorithm::ALL.iter().copied().map(Description::of).collect();
    answer::json(StatusCode::OK, &Algorithms { algorithms })
}

#[derive(Serialize, ToSchema)]
struct Whose<'a> {
    /// Null on a server without keys.
    #[schema(required)]
    tenant: Option<&'a str>,
}

/// Whose the key is
#[utoipa::path(get, path = "/v1/tenant", tag = "Operations", responses((status = 200, description = "Its tenant", body = Whose)))]
pub(super) async fn get_tenant(State(app): Shared, Caller(tenant): Caller, _: NoQuery) -> Response {
    let tenant = (!app.access.keys.is_empty()).then(|| tenant.as_str());
    answer::json(StatusCode::OK, &Whose { tenant })
}

/// Whether the process lives
#[utoipa::path(get, path = "/healthz", tag = "Operations", responses((status = 200, description = "It does", body = Health)))]
pub(super) async fn health(_: NoQuery) -> Response {
    answer::json(StatusCode::OK, &Health { status: "ok" })
}

/// Whether it can take writes
#[utoipa::path(get, path = "/readyz", tag = "Operations", responses((status = 200, description = "It can", body = Health)))]
pub(super) async fn readiness(State(app): Shared, query: NoQuery) -> Result<Response> {
    if app.draining.load(Relaxed) {
        return Err(Code::Unavailable.because("the server is shutting down"));
    }
    app.engine.probe().await.map_err(|error| engine::Error::StoreDown(error.to_string()))?;
    Ok(health(query).await)
}

/// Prometheus metrics
///
/// Needs a key where keys are set, unless `public_metrics` is on.
#[utoipa::path(get, path = "/metrics", tag = "Operations",
    responses((status = 200, description = "The text format", body = String, content_type = "text/plain")))]
pub(super) async fn metrics(
    State(app): Shared,
    headers: HeaderMap,
    _: NoQuery,
) -> Result<Response> {
    if !app.access.public_metrics {
        app.access.tenant(&headers)?;
    }
    // While the store is away these keep their values, and the rest is needed all the more.
    if let Ok(Ok(backlog)) = tokio::time::timeout(BACKLOG_TIMEOUT, app.queues.backlog()).await {
        app.metrics.queued_jobs.set(backlog.queued_jobs.cast_signed());
        app.metrics.oldest_wait_seconds.set(backlog.oldest_wait_seconds);
    }
    Ok(answer::with_type(
        StatusCode::OK,
        "text/plain; version=0.0.4; charset=utf-8",
        app.metrics.render(),
    ))
}
