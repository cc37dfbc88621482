//! The list of routes, for people: whole at `/v1`, and the nearest one in a 404.

use std::sync::LazyLock;

use axum::http::{StatusCode, Uri};
use axum::response::Response;
use makespan_core::model::quoted;
use serde::Serialize;
use utoipa::ToSchema;

use crate::http::extract::NoQuery;
use crate::http::{Code, Problem, answer};

/// A path is near a route if less than about half of one segment differs.
const NEAR: f64 = 0.6;
/// Longer paths are near nothing, which bounds the comparison.
const MAX_PATH_BYTES: usize = 256;

#[derive(Serialize, ToSchema)]
struct Route {
    method: &'static str,
    path: String,
    summary: String,
}

#[derive(Serialize, ToSchema)]
struct Routes {
    routes: Vec<Route>,
}

/// From the API document.
static ALL: LazyLock<Routes> = LazyLock::new(|| {
    let mut routes = Vec::new();
    for (path, item) in super::documented().into_openapi().paths.paths {
        let operations = [item.post, item.put, item.get, item.patch, item.delete];
        for (method, operation) in
            ["POST", "PUT", "GET", "PATCH", "DELETE"].into_iter().zip(operations)
        {
            if let Some(operation) = operation {
                let summary = operation.summary.unwrap_or_default();
                routes.push(Route { method, path: path.clone(), summary });
            }
        }
    }
    Routes { routes }
});

/// List the routes
///
/// It needs no key. `/openapi.yaml` has every field of each.
#[utoipa::path(get, path = "/v1", tag = "Operations", responses((status = 200, description = "A line for each", body = Routes)))]
pub(super) async fn list_routes(_: NoQuery) -> Response {
    let lines =
        ALL.routes.iter().map(|route| serde_json::to_string(route).expect("a route is plain text"));
    let json = format!("{{\"routes\":[\n{}\n]}}\n", Vec::from_iter(lines).join(",\n"));
    answer::with_type(StatusCode::OK, answer::JSON, json)
}

pub(super) fn no_route(uri: &Uri) -> Problem {
    let hint = nearest(uri.path()).map(|route| format!("did you mean {route}? "));
    let path = quoted(uri.path());
    let hint = hint.unwrap_or_default();
    Code::NotFound.because(format!("there is no route {path}; {hint}GET /v1 lists them"))
}

fn nearest(path: &str) -> Option<&'static str> {
    if path.len() > MAX_PATH_BYTES {
        return None;
    }
    let path = path.to_ascii_lowercase();
    let asked = segments(&path);
    let scored =
        ALL.routes.iter().map(|route| (distance(&asked, &segments(&route.path)), &route.path));
    let (distance, route) = scored.min_by(|a, b| a.0.total_cmp(&b.0))?;
    (distance < NEAR).then_some(route)
}

/// Without the prefix, which people leave out or get wrong.
fn segments(path: &str) -> Vec<&str> {
    let is_prefix = |segment: &&str| {
        let version = segment.strip_prefix('v').and_then(|number| number.parse::<u8>().ok());
        *segment == "api" || version.is_some()
    };
    path.split('/').filter(|segment| !segment.is_empty()).skip_while(is_prefix).collect()
}

fn distance(asked: &[&str], template: &[&str]) -> f64 {
    if asked.len() != template.len() {
        return f64::INFINITY;
    }
    let of_segment = |(asked, known): (&&str, &&str)| match known.starts_with('{') {
        true => 0.0,
        false => 1.0 - strsim::normalized_damerau_levenshtein(asked, known),
    };
    asked.iter().zip(template).map(of_segment).sum()
}
