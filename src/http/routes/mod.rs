//! Each route is registered together with its part of the OpenAPI document.

mod batches;
mod binary;
mod clusters;
mod directory;
mod histories;
mod instances;
mod jobs;
mod listings;
mod nodes;
mod pages;
mod placing;
mod plans;
mod queue_views;
mod queues;
mod rebalances;
mod resources;
mod service;
mod sessions;
mod simulations;
mod snapshots;
mod swagger;
mod views;
mod workers;

use std::sync::Arc;

use axum::Router;
use axum::http::{Method, Uri};
use makespan_core::model::{first_repeat, invalid, quoted};
use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub(crate) use placing::PLACEMENTS;

use super::{App, Code, Result, openapi};
use directory::no_route;

pub(crate) fn openapi_yaml() -> String {
    openapi::yaml(documented().into_openapi())
}

fn documented() -> OpenApiRouter<Arc<App>> {
    // Schemas that only query parameters refer to are not found by themselves.
    #[derive(OpenApi)]
    #[openapi(components(schemas(
        crate::histories::HistorySort,
        makespan_core::placement::Orphans,
        makespan_formats::timings::Grouping
    )))]
    struct OfParameters;

    OpenApiRouter::with_openapi(openapi::Base::openapi().merge_from(OfParameters::openapi()))
        .routes(routes!(sessions::create_session, sessions::list_sessions))
        .routes(routes!(sessions::get_session, sessions::delete_session))
        .routes(routes!(jobs::place_job, jobs::list_jobs))
        .routes(routes!(jobs::get_job))
        .routes(routes!(batches::place_batch))
        .routes(routes!(sessions::close_session))
        .routes(routes!(views::get_loads))
        .routes(routes!(views::get_anticipated_loads))
        .routes(routes!(views::get_result))
        .routes(routes!(views::get_chart))
        .routes(routes!(views::get_text_chart))
        .merge(clusters::routes())
        .routes(routes!(rebalances::rebalance_cluster))
        .routes(routes!(rebalances::apply_preview))
        .routes(routes!(queues::create_queue, queues::list_queues))
        .routes(routes!(queues::get_queue, queues::delete_queue))
        .routes(routes!(queues::add_jobs, queue_views::list_queue_jobs))
        .routes(routes!(queues::close_queue))
        .routes(routes!(workers::take_next))
        .routes(routes!(workers::renew_lease))
        .routes(routes!(workers::leave_queue))
        .routes(routes!(workers::report_error))
        .routes(routes!(nodes::report_node))
        .routes(routes!(queues::rerun_queue))
        .routes(routes!(queue_views::get_queue_result))
        .routes(routes!(queue_views::get_timeline))
        .routes(routes!(queue_views::get_queue_chart))
        .routes(routes!(histories::list_histories))
        .routes(routes!(histories::add_run, histories::list_runs))
        .routes(routes!(histories::get_history, histories::delete_history))
        .routes(routes!(plans::create_plan))
        .routes(routes!(rebalances::create_rebalance))
        .routes(routes!(simulations::run_simulation))
        .routes(routes!(instances::get_instance))
        .routes(routes!(service::list_algorithms))
        .routes(routes!(directory::list_routes))
        .routes(routes!(binary::describe_binary))
        .routes(routes!(binary::download_binary))
        .routes(routes!(binary::get_checksum))
        .routes(routes!(service::get_tenant))
        .routes(routes!(service::health))
        .routes(routes!(service::readiness))
        .routes(routes!(service::metrics))
}

pub(super) fn router() -> Router<Arc<App>> {
    let wrong_method = async |method: Method| {
        Code::MethodNotAllowed.because(format!("this route takes no {method}; see Allow"))
    };
    Router::from(documented())
        .merge(pages::routes())
        .fallback(async |uri: Uri| no_route(&uri))
        .method_not_allowed_fallback(wrong_method)
}

fn refuse_repeated_ids<'a>(ids: impl Iterator<Item = Option<&'a str>>) -> Result<()> {
    let Some((first, again, id)) = first_repeat(ids) else { return Ok(()) };
    let id = quoted(id);
    Err(invalid!("jobs[{again}].id: {id} is also the id of jobs[{first}]; expected each id once")
        .into())
}
