//! What ties a log line to its request, and to the caller's own trace.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, HeaderValue};

use super::access::REQUEST_ID;

const TRACEPARENT: HeaderName = HeaderName::from_static("traceparent");
const PARENT_BYTES: usize = 55;

#[derive(Clone)]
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

    pub fn parent(&self) -> Option<&str> {
        valid_parent(self.parent.as_ref()?.to_str().ok()?)
    }
}

/// As W3C Trace Context has it: version, trace id, parent id and flags. A later version may add
/// fields, which are left out.
fn valid_parent(text: &str) -> Option<&str> {
    let (known, rest) = text.split_at_checked(PARENT_BYTES)?;
    let fields = Vec::from_iter(known.split('-'));
    let [version, trace, parent, _flags] = fields[..] else { return None };
    let is_hex = known.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f' | b'-'));
    let is_well_formed = is_hex && fields.iter().map(|field| field.len()).eq([2, 32, 16, 2]);
    let has_ids = [trace, parent].iter().all(|id| id.bytes().any(|digit| digit != b'0'));
    let ends_well = rest.is_empty() || version != "00" && rest.starts_with('-');
    (is_well_formed && version != "ff" && has_ids && ends_well).then_some(known)
}

impl<S: Sync> FromRequestParts<S> for Trace {
    type Rejection = std::convert::Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Self::Rejection> {
        Ok(Self::of(&parts.headers))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parent_is_read_as_the_standard_says() {
        let (trace, parent) = ("4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7");
        for (text, is_valid) in [
            (format!("00-{trace}-{parent}-01"), true),
            (format!("cc-{trace}-{parent}-01"), true),
            (format!("cc-{trace}-{parent}-01-more"), true),
            (format!("cc-{trace}-{parent}-01more"), false),
            (format!("00-{trace}-{parent}-01-more"), false),
            (format!("ff-{trace}-{parent}-01"), false),
            (format!("00-{:032}-{parent}-01", 0), false),
            (format!("00-{trace}-{:016}-01", 0), false),
            (format!("00-{}-{parent}-01", trace.to_uppercase()), false),
            (format!("00-{trace}-{parent}"), false),
        ] {
            assert_eq!(valid_parent(&text), is_valid.then(|| &text[..55]), "{text}");
        }
    }
}
