//! What every request passes: a request id, a log line and the metrics, and the origin check.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::{MatchedPath, Request, State};
use axum::http::{self, HeaderValue, Method, StatusCode, Uri, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use tower::ServiceBuilder;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::request_id::{
    MakeRequestId, PropagateRequestIdLayer, RequestId, SetRequestIdLayer,
};

use super::access::REQUEST_ID;
use super::trace::Trace;
use super::{App, Problem, Shared, routes};

/// A load balancer probes these by address, and they tell nothing of any tenant.
const HEALTH_ROUTES: [&str; 2] = ["/healthz", "/readyz"];
/// Their successes are logged at debug level: there can be tens of thousands a second.
const QUIET_ROUTES: [&str; 8] = [
    "/v1/sessions/{id}/jobs",
    "/v1/clusters/{id}/jobs",
    "/v1/clusters/{id}/jobs/{job}",
    "/v1/clusters/{id}/changes",
    "/v1/clusters/{id}/metrics",
    "/v1/queues/{id}/next",
    "/v1/queues/{id}/heartbeat",
    "/metrics",
];

pub(crate) fn router(app: Arc<App>) -> Router {
    let mut router = routes::router();
    if let Some(cors) = app.access.cors() {
        router = router.layer(cors);
    }
    let layers = ServiceBuilder::new()
        .map_request(drop_unsafe_request_id)
        .layer(SetRequestIdLayer::new(
            REQUEST_ID,
            RequestIds(Arc::new(crate::store::random().into())),
        ))
        .layer(PropagateRequestIdLayer::new(REQUEST_ID))
        .layer(from_fn_with_state(app.clone(), guard_and_observe))
        .layer(CatchPanicLayer::custom(|_| {
            Problem::internal("a handler panicked").into_response()
        }));
    router.layer(layers).with_state(app)
}

/// The caller's own id is kept if it is harmless in a log, so that it can follow a request across
/// services.
fn drop_unsafe_request_id(mut request: Request) -> Request {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"._-".contains(byte);
    let is_safe =
        |id: &HeaderValue| (1..=64).contains(&id.len()) && id.as_bytes().iter().all(is_plain);
    if !request.headers().get(REQUEST_ID).is_none_or(is_safe) {
        request.headers_mut().remove(REQUEST_ID);
    }
    request
}

/// They count up from a random number.
#[derive(Clone)]
struct RequestIds(Arc<AtomicU64>);

impl MakeRequestId for RequestIds {
    fn make_request_id<B>(&mut self, _: &http::Request<B>) -> Option<RequestId> {
        Some(HeaderValue::from(self.0.fetch_add(1, Relaxed)).into())
    }
}

/// One layer for both, since each `from_fn` boxes and clones for every request.
async fn guard_and_observe(State(app): Shared, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let method = request.method().clone();
    let uri = request.uri().clone();
    let trace = Trace::of(request.headers());
    let matched = request.extensions().get::<MatchedPath>().cloned();
    let is_probe = method.is_safe() && HEALTH_ROUTES.contains(&uri.path());
    let mut response = match app.access.check_origin(&method, uri.path(), request.headers()) {
        Err(problem) if !is_probe => problem.into_response(),
        _ => next.run(request).await,
    };
    if method.is_safe() {
        response
            .headers_mut()
            .insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    }
    let route = matched.as_ref().map_or("other", MatchedPath::as_str);
    let took = started.elapsed();
    app.metrics.observe_request(method.as_str(), route, response.status().as_str(), took);
    log(&trace, &method, &uri, is_probe || QUIET_ROUTES.contains(&route), &response, took);
    response
}

/// Texts are logged in their quoted form, so that none can begin a line of its own.
fn log(
    trace: &Trace,
    method: &Method,
    uri: &Uri,
    quiet: bool,
    response: &Response,
    took: Duration,
) {
    let status = response.status();
    macro_rules! log_at {
        ($level:ident) => {
            if tracing::enabled!(tracing::Level::$level) {
                let problem = response.extensions().get::<Problem>();
                tracing::event!(
                    tracing::Level::$level,
                    request_id = trace.request_id(),
                    traceparent = trace.parent(),
                    method = method.as_str(),
                    path = &uri.path()[..uri.path().floor_char_boundary(300)],
                    status = status.as_u16(),
                    ms = took.as_micros() as f64 / 1000.0,
                    code = problem.map(|problem| problem.code.name()),
                    cause = problem
                        .filter(|_| status.is_server_error())
                        .map(|p| p.cause.as_deref().unwrap_or(&p.detail)),
                    "request"
                );
            }
        };
    }
    match status {
        StatusCode::SERVICE_UNAVAILABLE => log_at!(WARN),
        _ if status.is_server_error() => log_at!(ERROR),
        _ if status.is_success() && quiet => log_at!(DEBUG),
        _ => log_at!(INFO),
    }
}
