use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use makespan_core::model::{invalid, quoted};
use makespan_core::placement::{
    Cluster, Error, Machine, MachineLoad, MachineState, Move, Orphans, missing, wire,
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::change;
use crate::engine::{Cost, INLINE_WORK};
use crate::http::extract::{Body, MemberId, NamePath, NoQuery, Query};
use crate::http::openapi::ClusterParameter;
use crate::http::trace::Trace;
use crate::http::{Result, Shared, answer, streams};

const BYTES_PER_MOVE: u64 = 200;

const ONE_ITEM: Cost = Cost { bytes: 0, items: 1 };

#[derive(IntoParams)]
#[into_params(names("machine"), parameter_in = Path)]
#[expect(dead_code, reason = "only describes the parameter")]
struct MachineParameter(
    /// The machine's id, percent-encoded.
    #[param(example = "demo", min_length = 1, max_length = 256)]
    String,
);

/// The fields of a `Machine`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"capacity": 2.5, "zone": "east", "state": "active"})))]
struct MachineFields {
    /// If it is given, it must be the path's.
    id: Option<String>,
    #[schema(minimum = 1e-15, maximum = 1e18)]
    capacity: Option<f64>,
    #[schema(min_length = 1, max_length = 256)]
    zone: Option<String>,
    state: Option<MachineState>,
    #[serde(default, deserialize_with = "wire::count")]
    #[schema(maximum = 4_294_967_295u32)]
    max_jobs: Option<u32>,
}

#[derive(Serialize, ToSchema)]
struct Moves {
    moves: Vec<Move>,
}

impl MachineFields {
    async fn read(body: &mut Body, id: &str) -> Result<Self> {
        let fields: Self = body.json().await?;
        match &fields.id {
            Some(other) if other != id => {
                Err(invalid!("id: expected the path's {}, got {}", quoted(id), quoted(other))
                    .into())
            }
            _ => Ok(fields),
        }
    }

    /// Stores the machine with the given fields changed.
    fn put(
        self,
        cluster: &mut Cluster,
        mut machine: Machine,
    ) -> std::result::Result<MachineLoad, Error> {
        let id = machine.id.clone();
        machine.capacity = self.capacity.unwrap_or(machine.capacity);
        machine.zone = self.zone.or(machine.zone);
        machine.state = self.state.unwrap_or(machine.state);
        machine.max_jobs = self.max_jobs.or(machine.max_jobs);
        cluster.put(machine)?;
        find(cluster, &id)
    }
}

fn find(cluster: &Cluster, id: &str) -> std::result::Result<MachineLoad, Error> {
    cluster.machine(id).ok_or_else(|| missing("machine", id))
}

/// Add a machine, or replace all its fields
///
/// Its jobs stay. A field that is left out gets its default; PATCH keeps it.
#[utoipa::path(put, path = "/v1/clusters/{id}/machines/{machine}", tag = "Clusters",
    params(ClusterParameter, MachineParameter), request_body = MachineFields, responses(
    (status = 201, description = "Added", body = MachineLoad),
    (status = 200, description = "Replaced", body = MachineLoad),
))]
pub(super) async fn put_machine(
    State(app): Shared,
    NamePath(name): NamePath,
    MemberId(id): MemberId,
    _: NoQuery,
    trace: Trace,
    mut body: Body,
) -> Result<Response> {
    let fields = MachineFields::read(&mut body, &id).await?;
    let done = change(&app, name, trace, ONE_ITEM, move |cluster| {
        let status = cluster.machine(&id).map_or(StatusCode::CREATED, |_| StatusCode::OK);
        Ok((status, fields.put(cluster, Machine::new(id, 1.0))?))
    });
    let (status, machine) = done.await?.value;
    Ok(answer::json(status, &machine))
}

/// Read a machine, with its load
#[utoipa::path(get, path = "/v1/clusters/{id}/machines/{machine}", tag = "Clusters",
    params(ClusterParameter, MachineParameter),
    responses((status = 200, description = "The machine", body = MachineLoad)))]
pub(super) async fn get_machine(
    State(app): Shared,
    NamePath(name): NamePath,
    MemberId(id): MemberId,
    _: NoQuery,
) -> Result<Response> {
    let machine = app.clusters.read(&name, move |cluster| find(cluster, &id)).await??;
    Ok(answer::json(StatusCode::OK, &machine))
}

/// Change some fields of a machine, such as its state
#[utoipa::path(patch, path = "/v1/clusters/{id}/machines/{machine}", tag = "Clusters",
    params(ClusterParameter, MachineParameter), request_body = MachineFields,
    responses((status = 200, description = "The machine", body = MachineLoad)))]
pub(super) async fn update_machine(
    State(app): Shared,
    NamePath(name): NamePath,
    MemberId(id): MemberId,
    _: NoQuery,
    trace: Trace,
    mut body: Body,
) -> Result<Response> {
    let fields = MachineFields::read(&mut body, &id).await?;
    if let MachineFields { capacity: None, zone: None, state: None, max_jobs: None, .. } = fields {
        let expected = "expected capacity, zone, state or max_jobs; PUT removes a field";
        return Err(invalid!("the body: {expected}").into());
    }
    let done = change(&app, name, trace, ONE_ITEM, move |cluster| {
        let machine = find(cluster, &id)?.into();
        fields.put(cluster, machine)
    });
    Ok(answer::json(StatusCode::OK, &done.await?.value))
}

/// Remove a machine
#[utoipa::path(delete, path = "/v1/clusters/{id}/machines/{machine}", tag = "Clusters", params(
    ClusterParameter,
    MachineParameter,
    ("jobs" = Option<Orphans>, Query, description = "What becomes of its jobs. Without this it must be empty"),
), responses(
    (status = 204, description = "Removed"),
    (status = 200, description = "Removed, and its jobs placed again", body = Moves),
))]
pub(super) async fn remove_machine(
    State(app): Shared,
    NamePath(name): NamePath,
    MemberId(id): MemberId,
    mut query: Query,
    trace: Trace,
) -> Result<Response> {
    let orphans = query.value::<Orphans>("jobs")?;
    query.finish()?;
    // It may have all of the cluster's jobs.
    let cost = Cost { bytes: 0, items: INLINE_WORK };
    let tenant = name.tenant.clone();
    let moves = change(&app, name, trace, cost, move |cluster| cluster.remove(&id, orphans));
    let moves = moves.await?.value;
    if orphans != Some(Orphans::Place) {
        return Ok(StatusCode::NO_CONTENT.into_response());
    }
    // The moves are made, so their list must not be refused for its size.
    let answer = Moves { moves };
    let count = answer.moves.len() as u32;
    let held = app.capacity.hold_if_free(&tenant, BYTES_PER_MOVE * u64::from(count));
    let item =
        move |json: &mut Vec<u8>, at: u32| serde_json::to_writer(json, &answer.moves[at as usize]);
    Ok(streams::json_array([r#"{"moves":"#.into(), "}".into()], count, item, held))
}
