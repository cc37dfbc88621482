//! What ties a log line to its request, and to the caller's own trace.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, HeaderValue};

use super::access::REQUEST_ID;

const TRACEPARENT: HeaderName = HeaderName::from_static("traceparent");

pub(super) struct Trace {
    request_id: Option<HeaderValue>,
    parent: Option<HeaderValue>,
}

impl Trace {
    pub fn of(headers: &HeaderMap) -> Self {
        Self {
            request_id: headers.get(REQUEST_ID).cloned(),
            parent: headers.get(TRACEPARENT).cloned(),
        }
    }

    pub fn request_id(&self) -> &str {
        self.request_id.as_ref().and_then(|id| id.to_str().ok()).unwrap_or_default()
    }

    /// Only in the form of W3C Trace Context: version, trace id, parent id and flags, in hexadecimal.
    pub fn parent(&self) -> Option<&str> {
        let text = self.parent.as_ref()?.to_str().ok()?;
        let is_hex = text.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-');
        (is_hex && text.split('-').map(str::len).eq([2, 32, 16, 2])).then_some(text)
    }
}

impl<S: Sync> FromRequestParts<S> for Trace {
    type Rejection = std::convert::Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Self::Rejection> {
        Ok(Self::of(&parts.headers))
    }
}
