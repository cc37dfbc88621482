//! What is built into the binary for people: the web page, the API document and its browser.

use std::sync::{Arc, LazyLock};

use axum::Router;
use axum::body::Bytes;
use axum::http::{HeaderValue, StatusCode, Uri, header};
use axum::response::Response;
use axum::routing::get;

use super::swagger;
use crate::http::{App, Result, answer};

const HTML: &str = "text/html; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";
const STYLE: &str = "text/css; charset=utf-8";

const PAGE_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
/// Swagger UI styles its elements inline, and has its icons as data.
const DOCS_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; \
    img-src 'self' data: blob:; connect-src 'self'; base-uri 'none'; frame-ancestors 'none'";

const SAMPLE: &str = include_str!("../../../examples/secretary.txt");

macro_rules! assets {
    ($($name:literal: $media_type:expr,)+) => {
        &[$(($name, $media_type, include_str!(concat!("../../../web/", $name))),)+]
    };
}

const ASSETS: &[(&str, &str, &str)] = assets! {
    "api.js": SCRIPT,
    "app.css": STYLE,
    "app.js": SCRIPT,
    "cluster.js": SCRIPT,
    "cluster_sample.js": SCRIPT,
    "compare.js": SCRIPT,
    "docs.js": SCRIPT,
    "dom.js": SCRIPT,
    "failures.js": SCRIPT,
    "figures.js": SCRIPT,
    "files.js": SCRIPT,
    "fills.js": SCRIPT,
    "history.js": SCRIPT,
    "icon.svg": "image/svg+xml",
    "key.js": SCRIPT,
    "lists.js": SCRIPT,
    "machines.js": SCRIPT,
    "new_session.js": SCRIPT,
    "notices.js": SCRIPT,
    "plan.js": SCRIPT,
    "queue.js": SCRIPT,
    "queue_sample.js": SCRIPT,
    "rebalance.js": SCRIPT,
    "route.js": SCRIPT,
    "sample.js": SCRIPT,
    "session.js": SCRIPT,
    "timeline.js": SCRIPT,
    "trend.js": SCRIPT,
};

pub(super) fn routes() -> Router<Arc<App>> {
    static SPEC: LazyLock<String> = LazyLock::new(super::openapi_yaml);
    // Paths are relative, for a proxy that adds a prefix.
    const DOCS: &str = include_str!("../../../web/docs.html");
    static DOCS_ONE_DOWN: LazyLock<String> =
        LazyLock::new(|| DOCS.replace("href=\"", "href=\"../").replace("src=\"", "src=\"../"));
    Router::new()
        .route("/", get(async || page(include_str!("../../../web/index.html"), PAGE_POLICY)))
        .route("/assets/secretary.txt", get(async || fresh("text/plain", SAMPLE)))
        .route("/assets/{file}", get(asset))
        .route(
            "/openapi.yaml",
            get(async || answer::sliced("application/yaml", SPEC.as_str().into())),
        )
        .route("/docs", get(async || page(DOCS, DOCS_POLICY)))
        .route("/docs/", get(async || page(&DOCS_ONE_DOWN, DOCS_POLICY)))
        .route("/docs/{file}", get(swagger_asset))
}

fn page(html: &'static str, policy: &'static str) -> Response {
    let mut response = fresh(HTML, html);
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(policy));
    // On Back, Firefox would otherwise revive it with a copy of the tab's storage, and so with a former key.
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

/// A page and its scripts must come from the same release.
fn fresh(media_type: &'static str, content: &'static str) -> Response {
    let mut response = answer::with_type(StatusCode::OK, media_type, content);
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    response
}

async fn asset(uri: Uri) -> Result<Response> {
    let found = ASSETS.iter().find(|(name, ..)| Some(*name) == uri.path().strip_prefix("/assets/"));
    found
        .map(|(_, media_type, content)| fresh(media_type, content))
        .ok_or_else(|| super::no_route(&uri))
}

async fn swagger_asset(uri: Uri) -> Result<Response> {
    let (media_type, file) = match uri.path().strip_prefix("/docs/") {
        Some("swagger-ui-bundle.js") => (SCRIPT, &swagger::SCRIPT),
        Some("swagger-ui.css") => (STYLE, &swagger::STYLE),
        _ => return Err(super::no_route(&uri)),
    };
    Ok(answer::sliced(media_type, Bytes::from_static(file)))
}
