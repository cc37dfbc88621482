//! Building responses.

use std::convert::Infallible;

use axum::body::{Body, Bytes};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;
use makespan_core::model::Tenant;
use serde::Serialize;

use super::{App, Problem, Result};
use crate::clusters::Answer;

pub(super) const JSON: &str = "application/json";
/// Work on more items than this, about a millisecond, leaves the async threads.
const INLINE_ITEMS: usize = 2_000;
/// A connection holds one of these beyond its own buffer.
pub(super) const PIECE_BYTES: usize = 16 * 1024;

pub(super) fn with_type(
    status: StatusCode,
    media_type: &'static str,
    body: impl Into<Body>,
) -> Response {
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(media_type));
    response
}

/// With a line end, for those who explore with curl.
pub(super) fn to_json(value: &impl Serialize, expected_bytes: usize) -> Vec<u8> {
    let mut body = Vec::with_capacity(expected_bytes);
    serde_json::to_writer(&mut body, value).expect("answers have only string keys");
    body.push(b'\n');
    body
}

pub(super) fn json(status: StatusCode, value: &impl Serialize) -> Response {
    with_type(status, JSON, to_json(value, 256))
}

/// Runs `task` here if it deals with few `items`, and else on a thread that may block.
pub(super) async fn sized<T: Send + 'static>(
    items: usize,
    task: impl FnOnce() -> T + Send + 'static,
) -> Result<T> {
    if items <= INLINE_ITEMS {
        return Ok(task());
    }
    tokio::task::spawn_blocking(task).await.map_err(Problem::internal)
}

/// A body that counts against the memory for buffers until the client has read it.
pub(super) fn held_json(body: Vec<u8>, buffer: impl Send + 'static) -> Response {
    if body.len() <= PIECE_BYTES {
        return with_type(StatusCode::OK, JSON, body);
    }
    held(JSON, body, buffer)
}

/// The answer to a cluster's write, which is made and so must not be refused for its size.
pub(super) fn of_write(Answer { status, body }: Answer, counted: impl Send + 'static) -> Response {
    let mut response = if body.is_empty() { Response::default() } else { held_json(body, counted) };
    *response.status_mut() = StatusCode::from_u16(status).unwrap_or_default();
    response
}

fn held(media_type: &'static str, mut body: Vec<u8>, buffer: impl Send + 'static) -> Response {
    struct Held<B> {
        body: Vec<u8>,
        _buffer: B,
    }

    impl<B> AsRef<[u8]> for Held<B> {
        fn as_ref(&self) -> &[u8] {
            &self.body
        }
    }

    body.shrink_to_fit();
    sliced(media_type, Bytes::from_owner(Held { body, _buffer: buffer }))
}

/// In pieces, as the connection copies each into its own buffer.
pub(super) fn sliced(media_type: &'static str, whole: Bytes) -> Response {
    let length = whole.len();
    let piece = move |start: usize| {
        Ok::<_, Infallible>(whole.slice(start..length.min(start + PIECE_BYTES)))
    };
    let pieces = futures_util::stream::iter((0..length).step_by(PIECE_BYTES).map(piece));
    let mut response = with_type(StatusCode::OK, media_type, Body::from_stream(pieces));
    response.headers_mut().insert(header::CONTENT_LENGTH, length.into());
    response
}

/// The answer to a request that changed nothing, so that it can still be refused for its size.
pub(super) fn large_json(app: &App, tenant: &Tenant, body: Vec<u8>) -> Result<Response> {
    let buffer = app.capacity.buffer(tenant, body.len())?;
    Ok(held_json(body, buffer))
}

/// For an answer that is seldom large, to a request that is safe to repeat.
pub(super) fn counted_json(app: &App, tenant: &Tenant, value: &impl Serialize) -> Result<Response> {
    large_json(app, tenant, to_json(value, 256))
}

/// For a route that answers by `Accept`.
pub(super) fn negotiated(mut response: Response) -> Response {
    response.headers_mut().insert(header::VARY, HeaderValue::from_static("accept"));
    response
}

pub(super) fn text(app: &App, tenant: &Tenant, text: String) -> Result<Response> {
    let buffer = app.capacity.buffer(tenant, text.len())?;
    Ok(held("text/plain; charset=utf-8", text.into(), buffer))
}

pub(super) fn svg(app: &App, tenant: &Tenant, picture: String) -> Result<Response> {
    let buffer = app.capacity.buffer(tenant, picture.len())?;
    let mut response = held("image/svg+xml", picture.into(), buffer);
    let policy = HeaderValue::from_static("default-src 'none'; style-src 'unsafe-inline'");
    response.headers_mut().insert(header::CONTENT_SECURITY_POLICY, policy);
    Ok(response)
}
