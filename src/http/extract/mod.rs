//! From a request to typed values, or to a problem that names the field.

mod body;
mod expansion;
mod file;
mod json;
mod query;

use std::sync::Arc;

use axum::extract::{FromRequestParts, RawPathParams};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, header};
use makespan_core::model::{Id, Kind, Name, Tenant, invalid, quoted};
use makespan_core::simulation::Instance;
use uuid::Uuid;

pub(super) use body::Body;
pub(super) use expansion::Expansion;
pub(super) use file::{Columns, is_file};
pub(super) use query::{NoQuery, Query};

use super::{App, Code, Problem, Result};
use crate::engine;
pub(super) use makespan_core::model::json::{List, Listed, Object};

/// The authenticated tenant. A route without it, or a [`NamePath`], is open.
pub(super) struct Caller(pub Tenant);

impl FromRequestParts<Arc<App>> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        app.access.tenant(&parts.headers).map(Self)
    }
}

/// The caller's session, cluster, queue or history with the `{id}` of the path.
pub(super) struct NamePath(pub Name);

impl FromRequestParts<Arc<App>> for NamePath {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        let (tenant, kind, id) = parts_of_name(parts, app).await?;
        let id = id.parse().map_err(|_| engine::Error::NotFound(kind, id))?;
        Ok(Self(Name { kind, tenant, id }))
    }
}

/// The same, for what the request may create.
pub(super) struct NewNamePath(pub Name);

impl FromRequestParts<Arc<App>> for NewNamePath {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        let (tenant, kind, id) = parts_of_name(parts, app).await?;
        Ok(Self(Name { kind, tenant, id: id.parse().map_err(|error| invalid!("name: {error}"))? }))
    }
}

async fn parts_of_name(parts: &mut Parts, app: &App) -> Result<(Tenant, Kind, String)> {
    let tenant = app.access.tenant(&parts.headers)?;
    let resource = parts.uri.path().split('/').nth(2);
    let kind = Kind::ALL.iter().copied().find(|kind| Some(kind.plural()) == resource);
    let kind = kind.ok_or_else(|| Problem::internal("a route has an id of no kind"))?;
    Ok((
        tenant,
        kind,
        path_parameter(parts, if kind == Kind::History { "name" } else { "id" }).await?,
    ))
}

/// The `{index}` of the path.
pub(super) struct JobIndex(pub u32);

impl<S: Sync> FromRequestParts<S> for JobIndex {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let index = path_parameter(parts, "index").await?;
        let missing =
            |_| Code::NotFound.because(format!("there is no job with index {}", quoted(&index)));
        index.parse().map(Self).map_err(missing)
    }
}

/// The instance with the `{name}` of the path.
pub(super) struct InstancePath(pub Instance);

impl<S: Sync> FromRequestParts<S> for InstancePath {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let missing = |error| Code::NotFound.because(format!("there is no such instance: {error}"));
        path_parameter(parts, "name").await?.parse().map(Self).map_err(missing)
    }
}

/// The `{job}` or `{machine}` of a cluster's path.
pub(super) struct MemberId(pub String);

impl<S: Sync> FromRequestParts<S> for MemberId {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let is_job = parts.uri.path().split('/').nth(4) == Some("jobs");
        path_parameter(parts, if is_job { "job" } else { "machine" }).await.map(Self)
    }
}

async fn path_parameter(parts: &mut Parts, name: &str) -> Result<String> {
    let parameters = RawPathParams::from_request_parts(parts, &()).await.ok();
    let value =
        parameters.iter().flatten().find(|(key, _)| *key == name).map(|(_, value)| value.into());
    value.ok_or_else(|| Code::NotFound.because("the path is not valid UTF-8"))
}

/// The `Idempotency-Key` header, without its quotes.
pub(super) struct IdempotencyKey(pub Option<String>);

impl<S: Sync> FromRequestParts<S> for IdempotencyKey {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        Self::of(&parts.headers)
    }
}

impl IdempotencyKey {
    /// The id of what is to be created: the given one, one that follows from the key, or a new one.
    pub fn id_unless(self, given: Option<Id>) -> Id {
        given.unwrap_or_else(|| self.uuid().to_string().parse().expect("a UUID is a valid id"))
    }

    pub fn uuid(&self) -> Uuid {
        let derived = |key: &String| Uuid::new_v5(&Uuid::NAMESPACE_URL, key.as_bytes());
        self.0.as_ref().map_or_else(Uuid::new_v4, derived)
    }

    fn of(headers: &HeaderMap) -> Result<Self> {
        const NAME: HeaderName = HeaderName::from_static("idempotency-key");
        let mut values = headers.get_all(NAME).iter();
        let Some(value) = values.next() else { return Ok(Self(None)) };
        let text = String::from_utf8_lossy(value.as_bytes());
        let key = match text.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')) {
            Some(inner) => inner
                .split("\\\\")
                .map(|part| part.replace("\\\"", "\""))
                .collect::<Vec<_>>()
                .join("\\"),
            None => text.to_string(),
        };
        if !(1..=255).contains(&key.len())
            || !key.bytes().all(|b| b.is_ascii_graphic())
            || values.next().is_some()
        {
            let text = quoted(&text);
            return Err(invalid!(
                "Idempotency-Key: expected one key of 1 to 255 visible ASCII characters, got {text}"
            )
            .into());
        }
        Ok(Self(Some(key)))
    }
}

pub(super) fn prefers_csv(headers: &HeaderMap) -> bool {
    let accepted =
        headers.get(header::ACCEPT).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let quality = |media_type: &str| {
        let ranges = accepted.split(',').map(|range| range.split(';').map(str::trim));
        let mut matching = ranges.filter_map(|mut parts| {
            parts.next()?.eq_ignore_ascii_case(media_type).then_some(parts)
        });
        matching.next().map_or(0.0, |mut parts| {
            parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0)
        })
    };
    quality("text/csv") > 0.0 && quality("text/csv") >= quality("application/json")
}
