//! What every request passes: the origin check, a request id, a log line and the metrics.
//!
//! One function around the router, as a stack of layers would box and clone for each of them.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use axum::Router;
use axum::http::{HeaderName, HeaderValue, Method, Request, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use futures_util::FutureExt;
use hyper::body::Incoming;
use tower::ServiceExt;

use super::extract::{Body, IdempotencyKey};
use super::{App, Problem, Result, routes};
use crate::metrics::RouteMetrics;
use crate::model::{Kind, Name};

pub(super) const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
/// Their successes are logged at debug level: there can be tens of thousands a second.
const QUIET_ROUTES: [&str; 6] = [
    "/v1/sessions/{id}/jobs",
    "/v1/queues/{id}/next",
    "/v1/queues/{id}/heartbeat",
    "/healthz",
    "/readyz",
    "/metrics",
];

pub(crate) struct Front {
    app: Arc<App>,
    router: Router,
    /// The last stands for any other path.
    routes: Vec<Route>,
    /// Request ids count up from a random number.
    next_id: AtomicU64,
}

struct Route {
    template: String,
    slashes: usize,
    quiet: bool,
    metrics: RouteMetrics,
}

impl Route {
    fn matches(&self, path: &str) -> bool {
        let is_slash = |byte: &u8| *byte == b'/';
        let mut segments =
            path.as_bytes().rsplit(is_slash).zip(self.template.as_bytes().rsplit(is_slash));
        segments.all(|(segment, pattern)| segment == pattern || pattern.starts_with(b"{"))
    }
}

impl Front {
    pub fn new(app: Arc<App>) -> Self {
        let (mut router, templates) = routes::router();
        if let Some(cors) = app.access.cors() {
            router = router.layer(cors);
        }
        let routes = templates.into_iter().chain(["other".into()]).map(|template| Route {
            slashes: template.matches('/').count(),
            quiet: QUIET_ROUTES.contains(&template.as_str()),
            metrics: app.metrics.for_route(&template),
            template,
        });
        let next_id = AtomicU64::new(uuid::Uuid::new_v4().as_u64_pair().1.rotate_left(8));
        Self { routes: routes.collect(), router: router.with_state(app.clone()), app, next_id }
    }

    pub async fn handle(&self, request: Request<Incoming>) -> Response {
        let (started, method, uri) =
            (Instant::now(), request.method().clone(), request.uri().clone());
        let id = self.request_id(&request);
        let outcome = AssertUnwindSafe(self.dispatch(request)).catch_unwind().await;
        let mut response = outcome
            .unwrap_or_else(|_| Err(Problem::internal("a handler panicked")))
            .into_response();
        let (route, took) = (self.route(uri.path()), started.elapsed());
        route.metrics.observe(method.as_str(), response.status().as_u16(), took);
        log(&id, &method, &uri, route.quiet, &response, took);
        let headers = response.headers_mut();
        headers.insert(REQUEST_ID, id);
        if method.is_safe() {
            headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        }
        response
    }

    async fn dispatch(&self, request: Request<Incoming>) -> Result<Response> {
        // A load balancer probes by address, and these routes tell nothing of any tenant.
        if !(request.method().is_safe() && ["/healthz", "/readyz"].contains(&request.uri().path()))
        {
            self.app.access.check_origin(request.method(), request.headers())?;
        }
        // The router's boxes and extensions cost more than placing a job does, so the plainest
        // form of that one request goes straight to its handler.
        if let Some(id) = routes::jobs::session_of_plain_post(&request) {
            let name = Name {
                kind: Kind::Session,
                tenant: self.app.access.tenant(request.headers())?,
                id,
            };
            let key = IdempotencyKey::of(request.headers())?;
            let body = Body::read(request, &self.app).await?;
            return routes::jobs::place(&self.app, &name, key, body).await;
        }
        let Ok(response) = Box::pin(self.router.clone().oneshot(request)).await;
        Ok(response)
    }

    /// The caller's own, if it is harmless in a log, so that it can follow a request across services.
    fn request_id(&self, request: &Request<Incoming>) -> HeaderValue {
        let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"._-".contains(byte);
        let given = request.headers().get(REQUEST_ID);
        if let Some(id) =
            given.filter(|id| (1..=64).contains(&id.len()) && id.as_bytes().iter().all(is_plain))
        {
            return id.clone();
        }
        HeaderValue::from(self.next_id.fetch_add(1, Relaxed))
    }

    fn route(&self, path: &str) -> &Route {
        let slashes = path.bytes().filter(|&byte| byte == b'/').count();
        let found =
            self.routes.iter().find(|route| route.slashes == slashes && route.matches(path));
        found.unwrap_or(&self.routes[self.routes.len() - 1])
    }
}

/// Texts are logged in their quoted form, so that none can begin a line of its own.
fn log(
    id: &HeaderValue,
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
                    request_id = id.to_str().unwrap_or_default(),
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
