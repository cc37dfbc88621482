//! Each route is registered together with its part of the OpenAPI document.

mod batches;
pub(super) mod jobs;
mod pages;
mod plans;
mod resources;
mod service;
mod sessions;
mod simulations;
mod views;

use std::sync::Arc;

use axum::Router;
use axum::http::{Method, Uri};
use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{App, Code, Result, openapi};
use crate::model::{Job, invalid, quoted};

pub(crate) fn openapi_yaml() -> String {
    openapi::yaml(documented().into_openapi())
}

fn documented() -> OpenApiRouter<Arc<App>> {
    OpenApiRouter::with_openapi(openapi::Base::openapi())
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
        .routes(routes!(plans::create_plan))
        .routes(routes!(simulations::run_simulation))
        .routes(routes!(service::list_algorithms))
        .routes(routes!(service::health))
        .routes(routes!(service::readiness))
        .routes(routes!(service::metrics))
}

/// The router, and the templates of its paths.
pub(super) fn router() -> (Router<Arc<App>>, Vec<String>) {
    let (mut router, api) = documented().split_for_parts();
    let mut templates: Vec<String> = api.paths.paths.into_keys().collect();
    for (template, handler) in pages::routes() {
        router = router.route(template, handler);
        templates.push(template.into());
    }
    let router = router.fallback(async |uri: Uri| no_route(&uri)).method_not_allowed_fallback(
        async |method: Method| {
            Code::MethodNotAllowed.because(format!("this route takes no {method}; see Allow"))
        },
    );
    (router, templates)
}

fn no_route(uri: &Uri) -> super::Problem {
    Code::NotFound.because(format!("there is no route {}; see /docs", quoted(uri.path())))
}

fn refuse_repeated_ids(jobs: &[Job]) -> Result<()> {
    let Some((first, again)) = Job::first_repeat(jobs) else { return Ok(()) };
    let id = quoted(jobs[again].id().unwrap_or_default());
    Err(invalid!("jobs[{again}].id: {id} is also the id of jobs[{first}]; expected each id once")
        .into())
}
