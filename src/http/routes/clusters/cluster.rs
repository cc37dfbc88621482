use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use makespan_core::model::{Id, Kind, Name};
use makespan_core::placement::{Changes, Job, MAX_JOBS, Machine, Options, wire};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::clusters::{self, Summary};
use crate::engine;
use crate::http::extract::{Body, Caller, Expansion, IdempotencyKey, NamePath, NoQuery, Query};
use crate::http::openapi::{ClusterParameter, KeyHeader};
use crate::http::routes::resources::{self, Paging};
use crate::http::trace::Trace;
use crate::http::{Result, Shared, answer};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"id": "demo", "machines": [{"id": "demo", "capacity": 2.5}, {"id": "a100"}]})))]
struct NewCluster {
    /// Not dots alone. A UUID by default.
    #[schema(value_type = Option<String>, pattern = "^[A-Za-z0-9._-]{1,128}$")]
    id: Option<Id>,
    #[serde(default, deserialize_with = "wire::objects")]
    #[schema(value_type = Option<Vec<Machine>>, max_items = 100_000)]
    machines: Vec<Machine>,
    /// Those with a `machine` are recorded, and then the others are placed in their order.
    #[serde(default, deserialize_with = "wire::jobs_up_to::<_, MAX_JOBS>")]
    #[schema(value_type = Option<Vec<wire::ClusterJobOrSize>>, max_items = 1_000_000)]
    jobs: Vec<Job>,
    /// No placement or move takes a machine above this fill.
    #[schema(exclusive_minimum = 0, maximum = 1e36)]
    max_fill: Option<f64>,
    /// For the jobs that have none of their own.
    #[schema(exclusive_minimum = 0, maximum = 1e9)]
    ttl_seconds: Option<f64>,
    /// After so many failures in a row a machine is ejected; 5 by default, and never with 0.
    #[serde(default, deserialize_with = "wire::count")]
    #[schema(format = Int64, maximum = 4_294_967_295u32)]
    eject_after_failures: Option<u32>,
    /// For how long it then gets no jobs; 10 by default. Each failed trial doubles that.
    #[schema(exclusive_minimum = 0, maximum = 1e9)]
    ejection_seconds: Option<f64>,
    /// The longest such wait; 300 by default.
    #[schema(exclusive_minimum = 0, maximum = 1e9)]
    max_ejection_seconds: Option<f64>,
    /// A machine that is new or back counts with a capacity that grows to its own over this time.
    #[schema(exclusive_minimum = 0, maximum = 1e9)]
    warm_up_seconds: Option<f64>,
}

/// A cluster's parameters and its state.
#[derive(Serialize, ToSchema)]
struct Cluster {
    id: String,
    #[schema(required)]
    max_fill: Option<f64>,
    #[schema(required)]
    ttl_seconds: Option<f64>,
    /// How many it has. Its `loads` list them.
    machines: u64,
    /// How many are present.
    jobs: u64,
    /// How many jobs it has ever had.
    placed: u64,
    /// The largest fill, in any resource.
    makespan: f64,
    #[schema(format = DateTime)]
    created_at: String,
    #[schema(required)]
    eject_after_failures: Option<u32>,
    #[schema(required)]
    ejection_seconds: Option<f64>,
    #[schema(required)]
    max_ejection_seconds: Option<f64>,
    #[schema(required)]
    warm_up_seconds: Option<f64>,
}

impl From<Summary> for Cluster {
    fn from(Summary { name, params, created_at, totals }: Summary) -> Self {
        Self {
            id: name.id.as_str().into(),
            max_fill: params.options.max_fill,
            ttl_seconds: params.options.ttl_seconds,
            machines: totals.machines,
            jobs: totals.jobs,
            placed: totals.placed,
            makespan: totals.makespan,
            created_at: format!("{created_at:.6}"),
            eject_after_failures: params.options.eject_after_failures,
            ejection_seconds: params.options.ejection_seconds,
            max_ejection_seconds: params.options.max_ejection_seconds,
            warm_up_seconds: params.options.warm_up_seconds,
        }
    }
}

#[derive(Serialize, ToSchema)]
struct ClusterPage {
    clusters: Vec<Cluster>,
    /// Null at the end.
    #[schema(required)]
    next_cursor: Option<String>,
}

/// Create a cluster
///
/// The same id with the same body gives the existing cluster as it is now, so every client may create it.
/// A body without machines and jobs fits whichever it began with.
#[utoipa::path(post, path = "/v1/clusters", tag = "Clusters", params(KeyHeader), request_body = NewCluster, responses(
    (status = 201, description = "Created", body = Cluster, headers(("Location" = String))),
    (status = 200, description = "It existed", body = Cluster),
))]
pub(super) async fn create_cluster(
    State(app): Shared,
    Caller(tenant): Caller,
    _: NoQuery,
    key: IdempotencyKey,
    trace: Trace,
    mut body: Body,
) -> Result<Response> {
    let asked: NewCluster = body.json_with(Expansion::NEW_CLUSTER).await?;
    let mut options = Options::default();
    options.max_fill = asked.max_fill;
    options.ttl_seconds = asked.ttl_seconds;
    options.eject_after_failures = asked.eject_after_failures;
    options.ejection_seconds = asked.ejection_seconds;
    options.max_ejection_seconds = asked.max_ejection_seconds;
    options.warm_up_seconds = asked.warm_up_seconds;
    let mut first = Changes::default();
    first.machines = asked.machines;
    first.jobs = asked.jobs;
    let job_key = key.0.clone();
    let name = Name { kind: Kind::Cluster, tenant, id: key.id_unless(asked.id) };
    let (own_name, is_logged) = (name.clone(), app.limits.logs_placements);
    // An item is about as much work as listing ten jobs.
    let work = 10 * (first.machines.len() + first.jobs.len()) as u32;
    let new = app.capacity.compute_counted(&name.tenant, work, move || {
        let name_jobs = |jobs: &mut [Job]| super::name_jobs(jobs, job_key.as_deref());
        clusters::NewCluster::new(own_name, options, first, name_jobs, is_logged)
    });
    let new = new.await??;
    let creating = async move { app.clusters.create(new).await };
    let (summary, is_new) = super::writing::logged(name.clone(), trace, creating).await?.value;
    resources::created(&name, is_new, answer::json(StatusCode::OK, &Cluster::from(summary)))
}

/// List clusters, newest first
#[utoipa::path(get, path = "/v1/clusters", tag = "Clusters", params(Paging),
    responses((status = 200, description = "A page", body = ClusterPage)))]
pub(super) async fn list_clusters(
    State(app): Shared,
    Caller(tenant): Caller,
    query: Query,
) -> Result<Response> {
    resources::list(&app, &tenant, Kind::Cluster, query, |entries, next_cursor| {
        let clusters = entries.iter().map(|entry| Summary::of(entry).map(Cluster::from));
        Ok(ClusterPage { clusters: clusters.collect::<engine::Result<_>>()?, next_cursor })
    })
    .await
}

/// Read a cluster
#[utoipa::path(get, path = "/v1/clusters/{id}", tag = "Clusters", params(ClusterParameter),
    responses((status = 200, description = "The cluster", body = Cluster)))]
pub(super) async fn get_cluster(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<Response> {
    Ok(answer::json(StatusCode::OK, &Cluster::from(app.clusters.summary(&name).await?)))
}

/// Delete a cluster, with its machines and jobs
#[utoipa::path(delete, path = "/v1/clusters/{id}", tag = "Clusters", params(ClusterParameter),
    responses((status = 204, description = "Deleted; the id is free again")))]
pub(super) async fn delete_cluster(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<StatusCode> {
    resources::delete(&app, &name).await
}
