//! The routes under `/v1/clusters`.

mod cluster;
mod jobs;
mod machines;
mod metrics;
mod views;
pub(super) mod writing;

use std::sync::Arc;

use makespan_core::placement::Job;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::http::App;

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
        .routes(routes!(machines::set_machines))
        .routes(routes!(views::get_cluster_loads))
        .routes(routes!(metrics::get_cluster_metrics))
        .routes(routes!(views::get_cluster_result))
        .routes(routes!(views::get_cluster_chart))
        .routes(routes!(views::get_cluster_text_chart))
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
