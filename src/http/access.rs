//! Who may call: keys, and the checks that keep other sites' pages out.

use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, header};
use makespan_core::model::{Tenant, is_loopback, quoted};
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

use super::{Code, Keys, Result};

pub(super) const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const FETCH_SITE: HeaderName = HeaderName::from_static("sec-fetch-site");

pub(crate) struct Access {
    pub keys: Keys,
    pub public_metrics: bool,
    /// Beside loopback's own names; `None` if any is allowed.
    pub hosts: Option<Vec<String>>,
    /// In lower case.
    pub origins: Vec<String>,
}

impl Access {
    pub(super) fn tenant(&self, headers: &HeaderMap) -> Result<Tenant> {
        if self.keys.is_empty() {
            return Ok(Tenant::default());
        }
        let credentials =
            text(headers, &header::AUTHORIZATION).and_then(|value| value.split_once(' '));
        let key = credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        let tenant = key.and_then(|(_, key)| self.keys.tenant_of(key.trim().as_bytes()));
        tenant.cloned().ok_or_else(|| {
            Code::Unauthorized
                .because("expected the header Authorization: Bearer KEY, with a valid key")
        })
    }

    /// Any page can make a browser send a form to loopback, and by DNS rebinding read the answers.
    pub(super) fn check_origin(
        &self,
        method: &Method,
        path: &str,
        headers: &HeaderMap,
    ) -> Result<()> {
        let host = text(headers, &header::HOST);
        // Prometheus scrapes by address, and an address cannot be rebound.
        if method.is_safe() && path == "/metrics" && host.is_some_and(is_address) {
            return Ok(());
        }
        if let (Some(allowed), Some(host)) = (&self.hosts, host)
            && !is_loopback(without_port(host))
            && !allowed.iter().any(|name| {
                name.eq_ignore_ascii_case(host) || name.eq_ignore_ascii_case(without_port(host))
            })
        {
            let detail = format!(
                "Host: {} is not loopback; set keys, or add it to allowed_hosts",
                quoted(host)
            );
            return Err(Code::ForbiddenOrigin.because(detail));
        }
        if method.is_safe() {
            return Ok(());
        }
        let origin = text(headers, &header::ORIGIN);
        // Behind a proxy Host may be rewritten, so the browser's own verdict comes first.
        let is_own = match text(headers, &FETCH_SITE) {
            Some(site) => site == "same-origin" || site == "none",
            None => origin.is_none_or(|origin| {
                origin.split_once("://").is_some_and(|(_, at)| Some(at) == host)
            }),
        };
        if is_own || self.origins.iter().any(|allowed| Some(allowed.as_str()) == origin) {
            return Ok(());
        }
        let origin = quoted(origin.unwrap_or_default());
        Err(Code::ForbiddenOrigin
            .because(format!("Origin: {origin} is another site; add it to cors_origins")))
    }

    pub(super) fn cors(&self) -> Option<CorsLayer> {
        let origins = self.origins.iter().filter_map(|origin| HeaderValue::from_str(origin).ok());
        (!self.origins.is_empty()).then(|| {
            CorsLayer::new()
                .allow_origin(AllowOrigin::list(origins))
                .allow_methods([
                    Method::GET,
                    Method::POST,
                    Method::PUT,
                    Method::PATCH,
                    Method::DELETE,
                ])
                .allow_headers(AllowHeaders::mirror_request())
                .expose_headers([header::LOCATION, header::RETRY_AFTER, REQUEST_ID])
        })
    }
}

/// A header that is not text is present all the same, and matches nothing.
fn text<'a>(headers: &'a HeaderMap, name: &HeaderName) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}

fn is_address(host: &str) -> bool {
    without_port(host).trim_matches(['[', ']']).parse::<std::net::IpAddr>().is_ok()
}

fn without_port(host: &str) -> &str {
    host.rsplit_once(':')
        .filter(|(_, port)| port.bytes().all(|b| b.is_ascii_digit()))
        .map_or(host, |(name, _)| name)
}
