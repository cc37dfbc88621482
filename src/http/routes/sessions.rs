use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use makespan_core::model::{
    Algorithm, Id, InitialLoads, Kind, MAX_JOBS, MAX_MACHINES, MachineCount, Name, Params, Phase,
    Size, Whole,
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::resources::{self, Paging};
use crate::engine;
use crate::http::extract::{
    Body, Caller, Expansion, IdempotencyKey, List, NamePath, NoQuery, Query,
};
use crate::http::openapi::{KeyHeader, SessionParameter};
use crate::http::{App, Result, Shared, answer};
use crate::sessions::Summary;

/// An option that the algorithm does not use is refused.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"id": "demo", "m": 3, "n": 7})))]
struct NewSession {
    /// The number of machines.
    #[schema(value_type = u32, minimum = 1, maximum = 1_000_000)]
    m: MachineCount,
    /// The number of jobs. Needed by `secretary`, the `-rom` algorithms and `random_order`.
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 10_000_000)]
    n: Option<Whole<1, { MAX_JOBS as u64 }>>,
    /// `adaptive` by default.
    algorithm: Option<Algorithm>,
    /// Not dots alone. A UUID by default.
    #[schema(value_type = Option<String>, pattern = "^[A-Za-z0-9._-]{1,128}$")]
    id: Option<Id>,
    /// The sum of all sizes: needed by `light-load`, a hint for `adaptive`.
    #[schema(minimum = 0, maximum = 1e22)]
    total_size: Option<f64>,
    /// A promise to `adaptive` that the jobs arrive shuffled.
    random_order: Option<bool>,
    /// The margin of `secretary` and `light-load-rom`; min(1/4, 1/log₂ m) by default.
    #[schema(minimum = 0.001, maximum = 0.5)]
    delta: Option<f64>,
    /// The load that each of the m machines starts with, for `greedy` and `adaptive`.
    #[schema(value_type = Option<Vec<f64>>, min_items = 1, max_items = 1_000_000)]
    initial_loads: Option<List<Size, { MAX_MACHINES as usize }>>,
}

/// A session's parameters, with defaults filled in, and its state.
#[derive(Serialize, ToSchema)]
struct Session {
    id: String,
    #[serde(flatten)]
    params: Params,
    /// Only if some were given, and never in a list of sessions.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(value_type = Vec<f64>, required = false)]
    initial_loads: Vec<Size>,
    status: Status,
    /// How many jobs were placed.
    jobs: u32,
    makespan: f64,
    #[schema(required)]
    phase: Option<Phase>,
    #[schema(format = DateTime)]
    created_at: String,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Status {
    Open,
    Complete,
}

impl From<&Summary> for Session {
    fn from(summary: &Summary) -> Self {
        Self {
            id: summary.name.id.as_str().into(),
            params: *summary.params,
            initial_loads: Vec::new(),
            status: if summary.is_complete() { Status::Complete } else { Status::Open },
            jobs: summary.progress.jobs,
            makespan: summary.progress.makespan,
            phase: summary.progress.phase,
            created_at: format!("{:.6}", summary.created_at),
        }
    }
}

/// The session with its initial loads, of which there may be a million.
async fn described(app: &App, summary: &Summary, loads: InitialLoads) -> Result<Response> {
    let session = Session::from(summary);
    if !loads.is_given() {
        return Ok(answer::json(StatusCode::OK, &session));
    }
    let json = answer::sized(loads.as_slice().len(), move || {
        answer::to_json(&Session { initial_loads: loads.as_slice().to_vec(), ..session }, 0)
    });
    answer::large_json(app, &summary.name.tenant, json.await?)
}

#[derive(Serialize, ToSchema)]
struct SessionPage {
    sessions: Vec<Session>,
    /// Null at the end.
    #[schema(required)]
    next_cursor: Option<String>,
}

/// Open a session
///
/// The same id with the same parameters gives the existing session, so every client may create it.
#[utoipa::path(post, path = "/v1/sessions", tag = "Sessions", params(KeyHeader), request_body = NewSession, responses(
    (status = 201, description = "Created", body = Session, headers(("Location" = String))),
    (status = 200, description = "It existed", body = Session),
))]
pub(super) async fn create_session(
    State(app): Shared,
    Caller(tenant): Caller,
    _: NoQuery,
    key: IdempotencyKey,
    mut body: Body,
) -> Result<Response> {
    let asked: NewSession = body.json_with(Expansion::NUMBERS).await?;
    let mut params = Params::new(asked.m.as_u32());
    params.n = asked.n.map(Whole::as_u32);
    params.algorithm = asked.algorithm.unwrap_or_default();
    params.total_size = asked.total_size;
    params.random_order = asked.random_order.unwrap_or_default();
    params.delta = asked.delta;
    let params = params.validated()?;
    let loads = asked.initial_loads.map(|list| InitialLoads::new(&params, list.0));
    let loads = loads.transpose()?.unwrap_or_default();
    let name = Name { kind: Kind::Session, tenant, id: key.id_unless(asked.id) };
    let (summary, is_new) = app.sessions.create(name, params, loads.clone()).await?;
    drop(body);
    resources::created(&summary.name, is_new, described(&app, &summary, loads).await?)
}

/// List sessions, newest first
#[utoipa::path(get, path = "/v1/sessions", tag = "Sessions", params(Paging),
    responses((status = 200, description = "A page", body = SessionPage)))]
pub(super) async fn list_sessions(
    State(app): Shared,
    Caller(tenant): Caller,
    query: Query,
) -> Result<Response> {
    resources::list(&app, &tenant, Kind::Session, query, |entries, next_cursor| {
        let sessions = entries.iter().map(|entry| Ok(Session::from(&Summary::of(entry)?)));
        Ok(SessionPage { sessions: sessions.collect::<engine::Result<_>>()?, next_cursor })
    })
    .await
}

/// Read a session
#[utoipa::path(get, path = "/v1/sessions/{id}", tag = "Sessions", params(SessionParameter),
    responses((status = 200, description = "The session", body = Session)))]
pub(super) async fn get_session(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<Response> {
    let summary = app.sessions.summary(&name).await?;
    described(&app, &summary, app.sessions.initial_loads(&summary).await?).await
}

/// Complete a session with the jobs that it has
#[utoipa::path(post, path = "/v1/sessions/{id}/close", tag = "Sessions", params(SessionParameter),
    responses((status = 200, description = "The session, now complete", body = Session)))]
pub(super) async fn close_session(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
    body: Body,
) -> Result<Response> {
    body.expect_empty().await?;
    let summary = app.sessions.close(&name).await?;
    described(&app, &summary, app.sessions.initial_loads(&summary).await?).await
}

/// Delete a session and its jobs
#[utoipa::path(delete, path = "/v1/sessions/{id}", tag = "Sessions", params(SessionParameter),
    responses((status = 204, description = "Deleted; the id is free again")))]
pub(super) async fn delete_session(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<StatusCode> {
    resources::delete(&app, &name).await
}
