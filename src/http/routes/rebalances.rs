//! Rebalancing what a request lists, and what a cluster holds.

use std::time::{Duration, Instant};

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::Response;
use makespan_core::model::Tenant;
use makespan_core::placement::{Cluster, MAX_JOBS, Move, Resources, wire};
use makespan_core::rebalance::{
    AppliedPreview, ClusterPlan, Effort, Goal, Plan, Problem, Request, TimeLimit,
};
use makespan_formats::jobfile::{Form, Inventory};
use makespan_formats::systems;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::clusters::writing::{Write, json};
use super::listings::{Fields, Listing, ListingFacts, ListingForm};
use crate::engine::Cost;
use crate::http::extract::{Body, Caller, Columns, Expansion, List, NoQuery, Object, is_file};
use crate::http::openapi::{ClusterParameter, KeyHeader};
use crate::http::{App, Code, Result, Shared, answer};

/// In the request, the search and the answer, beside the texts.
const BYTES_PER_JOB: u64 = 650;
const BYTES_PER_MACHINE: u64 = 1600;
/// More for each resource, whether or not a job names it.
const BYTES_PER_JOB_AND_RESOURCE: u64 = 80;
const BYTES_PER_MACHINE_AND_RESOURCE: u64 = 700;
/// About what a move and a machine take in an answer, beside their texts.
const ANSWER_BYTES_PER_ITEM: usize = 250;

/// The fields of a `NewRebalance`, but for the machines and jobs.
#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"tolerance": 0.05})))]
struct NewClusterRebalance {
    #[schema(minimum = 0, maximum = 1)]
    tolerance: Option<f64>,
    #[schema(exclusive_minimum = 0, maximum = 1e36)]
    target: Option<f64>,
    targets: Option<Resources>,
    spread: Option<bool>,
    #[serde(default, deserialize_with = "wire::count")]
    #[schema(format = Int64, maximum = 4_294_967_295u32)]
    max_moves: Option<u32>,
    #[schema(minimum = 0, maximum = 1e21)]
    max_moved: Option<f64>,
    /// The cluster's own holds too.
    #[schema(exclusive_minimum = 0, maximum = 1e36)]
    max_fill: Option<f64>,
    #[schema(value_type = Option<u32>, maximum = 30_000)]
    time_limit_ms: Option<TimeLimit>,
    /// Also record the moves in the cluster.
    apply: Option<bool>,
}

/// Even out machines by moving little
///
/// Nothing is stored. Without `time_limit_ms`, the same request gives the same answer. Check `met`.
/// With `Content-Type: text/csv`, the body is a listing in any form that `makespan rebalance` reads. A form
/// can also give its machines, and some to add or to drain.
#[utoipa::path(post, path = "/v1/rebalances", tag = "Without a session", request_body(content(
    (Request = "application/json"),
    (String = "text/csv", example = "name,size,machine\na,5,old\nb,5,old\nc,1,new\n"),
    (ListingForm = "multipart/form-data"),
)), responses((status = 200, description = "The moves", body = ListingRebalance)))]
pub(super) async fn create_rebalance(
    State(app): Shared,
    Caller(tenant): Caller,
    _: NoQuery,
    headers: HeaderMap,
    mut body: Body,
) -> Result<Response> {
    let text_bytes = body.bytes.len() as u64;
    let content_type = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let fields = match multer::parse_boundary(content_type.unwrap_or_default()) {
        Ok(boundary) => Some(Fields::of_form(body.bytes.clone(), boundary).await?),
        Err(_) => is_file(&headers, &body).then(|| Fields::of_file(body.bytes.clone())),
    };
    let is_listing = fields.is_some();
    let mut listing = match fields {
        Some(fields) => {
            Columns::default().parse(&mut body, move |_, usual| fields.read(usual)).await?
        }
        None => {
            let request = body.json_with(Expansion::REBALANCE).await?;
            let inventory = Inventory { request, has_capacities: true, ..Inventory::default() };
            Listing { inventory, topics: None }
        }
    };
    let inventory = &mut listing.inventory;
    let goal = inventory.request.goal();
    let goal = systems::complete(inventory, goal);
    goal.check()?;
    let request = &inventory.request;
    let work = Work {
        machines: request.machines.len() as u64,
        jobs: request.jobs.len() as u64,
        resources: request.machines.first().map_or(0, |it| it.resources.iter().len() as u64)
            + u64::from(inventory.form != Form::Other),
        text_bytes,
        time_limit: request.time_limit(),
    };
    // The search counts the request anew.
    drop(body);
    let json = search(&app, &tenant, work, move |effort| {
        let plan = systems::solve(&listing.inventory, &goal, effort)?;
        let facts = if is_listing { listing.facts(&plan)? } else { ListingFacts::default() };
        Ok(answer::to_json(&ListingRebalance { plan, facts }, 0))
    });
    answer::large_json(&app, &tenant, json.await?)
}

#[derive(Serialize, ToSchema)]
struct ListingRebalance {
    #[serde(flatten)]
    plan: Plan,
    #[serde(flatten)]
    facts: ListingFacts,
}

/// Even out a cluster by moving little
///
/// It works on a snapshot, while placements go on. Only with `apply` does it change the cluster, by the
/// moves that are still valid then. Otherwise move the data, and record each move by `changes`.
#[utoipa::path(post, path = "/v1/clusters/{id}/rebalance", tag = "Clusters", params(ClusterParameter, KeyHeader),
    request_body = NewClusterRebalance, responses((status = 200, description = "The moves", body = ClusterPlan)))]
pub(super) async fn rebalance_cluster(
    write: Write,
    _: NoQuery,
    mut body: Body,
) -> Result<Response> {
    let Write { app, name, .. } = &write;
    let asked: NewClusterRebalance =
        if body.bytes.trim_ascii().is_empty() { Default::default() } else { body.json().await? };
    let mut goal = Goal::default();
    goal.tolerance = asked.tolerance;
    goal.target = asked.target;
    goal.targets = asked.targets.unwrap_or_default();
    goal.spread = asked.spread == Some(true);
    goal.max_moves = asked.max_moves;
    goal.max_moved = asked.max_moved;
    goal.max_fill = asked.max_fill;
    goal.check()?;
    let is_applied = asked.apply == Some(true);
    let key = write.key(&goal).filter(|_| is_applied);
    if key.is_some()
        && let Some(kept) = app.clusters.answer_to(name, key).await?
    {
        return answer::large_json(app, &name.tenant, kept.body);
    }
    let snapshot = app.clusters.read(name, Cluster::snapshot).await?;
    goal.max_fill = goal.max_fill.into_iter().chain(snapshot.max_fill).reduce(f64::min);
    let work = Work {
        machines: snapshot.machine_slots().into(),
        jobs: snapshot.jobs.into(),
        resources: snapshot.resources().len() as u64,
        text_bytes: snapshot.text_bytes,
        time_limit: asked.time_limit_ms.map(|limit| Duration::from_millis(limit.0)),
    };
    let max_fill = goal.max_fill;
    let solving = move |effort: Effort| Ok(Problem::of(&snapshot)?.solve(&goal, effort)?);
    let plan = search(app, &name.tenant, work, solving).await?;
    let of_machines = plan.machines.iter().map(|machine| 1 + machine.resources.iter().len());
    let items = plan.moves.len() + plan.gathered.len() + of_machines.sum::<usize>();
    // Room for the answer is taken now: once the moves are made, it must not be refused.
    let texts = plan.moves.iter().map(|step| step.job.len() + 2 * step.to.len());
    app.capacity.grow(&mut body.buffer, items * ANSWER_BYTES_PER_ITEM + texts.sum::<usize>())?;
    if !is_applied {
        let json = answer::sized(items, move || answer::to_json(&ClusterPlan::preview(plan), 0));
        return Ok(answer::held_json(json.await?, body.buffer));
    }
    let done = write.make(Cost { bytes: 0, items }, key, move |cluster| {
        Ok(json(StatusCode::OK, &ClusterPlan::apply(plan, cluster, max_fill)))
    });
    Ok(answer::of_write(done.await?.value, body.buffer))
}

/// The answer of a rebalance that was not applied. Its other fields may stay in, and are not read.
#[derive(Deserialize, ToSchema)]
#[schema(examples(json!({"moves": [{"job": "req-1", "from": "a", "to": "b"}], "makespan": 0.8})))]
struct Preview {
    #[schema(value_type = Vec<Move>, max_items = 1_000_000)]
    moves: List<Object<Move>, MAX_JOBS>,
    /// The largest fill that the moves were to end with.
    makespan: f64,
}

/// Record those moves of a preview that are still valid, and still help
///
/// It is for jobs that move at no cost. Where data has been moved, that is a fact, which `changes` records.
#[utoipa::path(post, path = "/v1/clusters/{id}/rebalance/apply", tag = "Clusters", params(ClusterParameter, KeyHeader),
    request_body = Preview, responses((status = 200, description = "What was recorded, and what not", body = AppliedPreview)))]
pub(super) async fn apply_preview(write: Write, _: NoQuery, mut body: Body) -> Result<Response> {
    let text_bytes = body.bytes.len();
    let Preview { moves, makespan } = body.json_with(Expansion::REBALANCE).await?;
    let moves = moves.into_objects();
    write.app.capacity.grow(&mut body.buffer, text_bytes + moves.len() * ANSWER_BYTES_PER_ITEM)?;
    let key = write.key(&(&moves, makespan));
    let done = write.make(Cost { bytes: 0, items: 3 * moves.len() }, key, move |cluster| {
        Ok(json(StatusCode::OK, &AppliedPreview::of(moves, makespan, cluster)))
    });
    Ok(answer::of_write(done.await?.value, body.buffer))
}

struct Work {
    machines: u64,
    jobs: u64,
    resources: u64,
    text_bytes: u64,
    time_limit: Option<Duration>,
}

/// Off the request threads, and within the memory for computing.
async fn search<T: Send + 'static>(
    app: &App,
    tenant: &Tenant,
    work: Work,
    solve: impl FnOnce(Effort) -> Result<T> + Send + 'static,
) -> Result<T> {
    let bytes = work.jobs * (BYTES_PER_JOB + work.resources * BYTES_PER_JOB_AND_RESOURCE)
        + work.machines * (BYTES_PER_MACHINE + work.resources * BYTES_PER_MACHINE_AND_RESOURCE)
        + 2 * work.text_bytes;
    let deadline = work.time_limit.map(|limit| Instant::now() + limit);
    let stopping = app.stopping.clone();
    let solving = app.capacity.search(tenant, work.jobs, bytes)?.run(move |is_awaited| {
        let is_late = || deadline.is_some_and(|deadline| Instant::now() >= deadline);
        let must_end = || is_late() || !is_awaited() || stopping.is_cancelled();
        let solved = solve(Effort::new(&must_end, deadline.is_some()));
        // What was cut short is not the answer that the request stands for.
        if stopping.is_cancelled() {
            Err(Code::Unavailable.because("the server is stopping"))
        } else {
            solved
        }
    });
    solving.await?
}
