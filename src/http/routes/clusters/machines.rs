use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use makespan_core::model::{invalid, quoted};
use makespan_core::placement::{
    Cluster, Error, Loads, Machine, MachineLoad, MachineState, Orphans, Removal, Resources,
    missing, wire,
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::writing::{Write, json, no_content};
use crate::clusters::Answer;
use crate::engine::{Cost, INLINE_WORK};
use crate::http::extract::{Body, Expansion, MemberId, NamePath, NoQuery, Query};
use crate::http::openapi::{ClusterParameter, KeyHeader};
use crate::http::{Result, Shared, answer};

const ONE_ITEM: Cost = Cost { bytes: 0, items: 1 };
/// For a call that may touch all of the cluster's jobs or machines.
const MANY_ITEMS: Cost = Cost { bytes: 0, items: INLINE_WORK };

#[derive(IntoParams)]
#[into_params(names("machine"), parameter_in = Path)]
#[expect(dead_code, reason = "only describes the parameter")]
struct MachineParameter(
    /// The machine's id, percent-encoded.
    #[param(example = "demo", min_length = 1, max_length = 256)]
    String,
);

/// The fields of a `Machine`.
#[derive(Default, PartialEq, Deserialize, Serialize, ToSchema)]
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
    #[schema(format = Int64, maximum = 4_294_967_295u32)]
    max_jobs: Option<u32>,
    #[serde(default, deserialize_with = "wire::count")]
    #[schema(format = Int64, maximum = 4_294_967_295u32)]
    cache_keys: Option<u32>,
    /// PATCH keeps the others.
    resources: Option<Resources>,
    #[schema(min_length = 1, max_length = 256)]
    pool: Option<String>,
}

#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"machines": [{"id": "demo", "capacity": 2.5}, {"id": "a100"}]})))]
struct AllMachines {
    #[serde(deserialize_with = "wire::objects")]
    #[schema(min_items = 1, max_items = 100_000)]
    machines: Vec<Machine>,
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

    fn laid_over(self, mut machine: Machine) -> Machine {
        machine.capacity = self.capacity.unwrap_or(machine.capacity);
        machine.zone = self.zone.or(machine.zone);
        machine.state = self.state.unwrap_or(machine.state);
        machine.max_jobs = self.max_jobs.or(machine.max_jobs);
        machine.cache_keys = self.cache_keys.or(machine.cache_keys);
        machine.resources = machine.resources.with(&self.resources.unwrap_or_default());
        machine.pool = self.pool.or(machine.pool);
        machine
    }
}

fn find(cluster: &Cluster, id: &str) -> std::result::Result<MachineLoad, Error> {
    cluster.machine(id).ok_or_else(|| missing("machine", id))
}

/// State all machines
///
/// It adds and updates these, and cordons the others until a list has them again. A machine that was
/// cordoned or drained in another way stays so. Every gateway may send its backends as it starts.
#[utoipa::path(put, path = "/v1/clusters/{id}/machines", tag = "Clusters", params(ClusterParameter, KeyHeader),
    request_body = AllMachines, responses((status = 200, description = "The machines", body = Loads)))]
pub(super) async fn set_machines(write: Write, _: NoQuery, mut body: Body) -> Result<Response> {
    let all: AllMachines = body.json_with(Expansion::CLUSTER_CHANGES).await?;
    let done = write.make(MANY_ITEMS, write.key(&all), move |cluster| {
        cluster.set_machines(&all.machines)?;
        Ok(json(StatusCode::OK, &cluster.loads()))
    });
    Ok(long_answer(&write, done.await?.value))
}

fn long_answer(write: &Write, answer: Answer) -> Response {
    let counted = write.app.capacity.hold_if_free(&write.name.tenant, answer.body.len() as u64);
    answer::of_write(answer, counted)
}

/// Add a machine, or replace all its fields
///
/// Its jobs stay. A field that is left out gets its default; PATCH keeps it.
#[utoipa::path(put, path = "/v1/clusters/{id}/machines/{machine}", tag = "Clusters",
    params(ClusterParameter, MachineParameter, KeyHeader), request_body = MachineFields, responses(
    (status = 201, description = "Added", body = MachineLoad),
    (status = 200, description = "Replaced", body = MachineLoad),
))]
pub(super) async fn put_machine(
    write: Write,
    MemberId(id): MemberId,
    _: NoQuery,
    mut body: Body,
) -> Result<Response> {
    let fields = MachineFields::read(&mut body, &id).await?;
    let done = write.make(ONE_ITEM, write.key(&fields), move |cluster| {
        let status = cluster.machine(&id).map_or(StatusCode::CREATED, |_| StatusCode::OK);
        cluster.put(fields.laid_over(Machine::new(&id, 1.0)))?;
        Ok(json(status, &find(cluster, &id)?))
    });
    Ok(answer::of_write(done.await?.value, ()))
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
///
/// The state `active` also ends an ejection.
#[utoipa::path(patch, path = "/v1/clusters/{id}/machines/{machine}", tag = "Clusters",
    params(ClusterParameter, MachineParameter, KeyHeader), request_body = MachineFields,
    responses((status = 200, description = "The machine", body = MachineLoad)))]
pub(super) async fn update_machine(
    write: Write,
    MemberId(id): MemberId,
    _: NoQuery,
    mut body: Body,
) -> Result<Response> {
    let fields = MachineFields::read(&mut body, &id).await?;
    if fields == (MachineFields { id: fields.id.clone(), ..MachineFields::default() }) {
        let expected = "expected a field to change, such as capacity or state; PUT removes one";
        return Err(invalid!("the body: {expected}").into());
    }
    let done = write.make(ONE_ITEM, write.key(&fields), move |cluster| {
        let state = fields.state;
        cluster.patch(fields.laid_over(find(cluster, &id)?.into()), state)?;
        Ok(json(StatusCode::OK, &find(cluster, &id)?))
    });
    Ok(answer::of_write(done.await?.value, ()))
}

/// Remove a machine
#[utoipa::path(delete, path = "/v1/clusters/{id}/machines/{machine}", tag = "Clusters", params(
    ClusterParameter,
    MachineParameter,
    KeyHeader,
    ("jobs" = Option<Orphans>, Query, description = "What becomes of its jobs. Without this it must be empty"),
), responses(
    (status = 204, description = "Removed"),
    (status = 200, description = "Removed, and its jobs placed again", body = Removal),
))]
pub(super) async fn remove_machine(
    write: Write,
    MemberId(id): MemberId,
    mut query: Query,
) -> Result<Response> {
    let orphans = query.value::<Orphans>("jobs")?;
    query.finish()?;
    let done = write.make(MANY_ITEMS, write.key(&orphans), move |cluster| {
        let removal = cluster.remove(&id, orphans)?;
        Ok(if orphans == Some(Orphans::Place) {
            json(StatusCode::OK, &removal)
        } else {
            no_content()
        })
    });
    Ok(long_answer(&write, done.await?.value))
}
