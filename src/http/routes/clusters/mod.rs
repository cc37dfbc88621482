//! The routes under `/v1/clusters`.

mod cluster;
mod jobs;
mod machines;
mod views;

use std::sync::Arc;

use makespan_core::model::Name;
use makespan_core::placement::{self, Cluster, Job};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::PLACEMENTS;
use crate::clusters::{ClusterError, Done, Placement};
use crate::engine::{self, Cost};
use crate::http::trace::Trace;
use crate::http::{App, Result};

pub(super) fn routes() -> OpenApiRouter<Arc<App>> {
    OpenApiRouter::new()
        .routes(routes!(cluster::create_cluster, cluster::list_clusters))
        .routes(routes!(cluster::get_cluster, cluster::delete_cluster))
        .routes(routes!(jobs::place_cluster_job, views::list_cluster_jobs))
        .routes(routes!(jobs::get_cluster_job, jobs::update_cluster_job, jobs::finish_cluster_job))
        .routes(routes!(jobs::change_cluster))
        .routes(routes!(
            machines::put_machine,
            machines::get_machine,
            machines::update_machine,
            machines::remove_machine
        ))
        .routes(routes!(views::get_cluster_loads))
        .routes(routes!(views::get_cluster_result))
        .routes(routes!(views::get_cluster_chart))
        .routes(routes!(views::get_cluster_text_chart))
}

/// Makes one call that may change a cluster.
pub(super) async fn change<T: Send + 'static>(
    app: &Arc<App>,
    name: Name,
    trace: Trace,
    cost: Cost,
    call: impl FnOnce(&mut Cluster) -> std::result::Result<T, placement::Error> + Send + 'static,
) -> Result<Done<T>> {
    if !app.limits.logs_placements {
        return Ok(app.clusters.change(&name, cost, call).await?);
    }
    let app = app.clone();
    logged(name.clone(), trace, async move { app.clusters.change(&name, cost, call).await }).await
}

/// On a task of its own, since jobs are placed even if their client hangs up.
async fn logged<T: Send + 'static>(
    name: Name,
    trace: Trace,
    write: impl Future<Output = std::result::Result<Done<T>, ClusterError>> + Send + 'static,
) -> Result<Done<T>> {
    let task = tokio::spawn(async move {
        let mut done = write.await?;
        let placements = std::mem::take(&mut done.placements);
        let work = 16 * placements.len();
        engine::compute(work, move || placements.iter().for_each(|it| log(&name, it, &trace)))
            .await?;
        Ok(done)
    });
    task.await.map_err(engine::Error::from)?
}

fn log(name: &Name, placement: &Placement, trace: &Trace) {
    tracing::info!(
        target: PLACEMENTS,
        request_id = trace.request_id(),
        traceparent = trace.parent(),
        tenant = name.tenant.as_str(),
        cluster = name.id.as_str(),
        id = &*placement.id,
        size = placement.size.get(),
        machine = placement.machine.as_str(),
        load = placement.load,
        moved = placement.is_move,
        "placement"
    );
}

/// The ids follow from the request's key, so that a retry finds its jobs.
fn name_jobs(jobs: &mut [Job], key: Option<&str>) {
    for (at, job) in jobs.iter_mut().enumerate().filter(|(_, job)| job.id.is_none()) {
        job.id = Some(key.map_or_else(new_id, |key| format!("{key}:{at}")));
    }
}

fn new_id() -> String {
    uuid::Uuid::new_v4().to_string()
}
