//! What the routes of sessions, clusters, queues and histories have in common.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;
use makespan_core::model::{Kind, Name, Tenant, Whole, invalid};
use serde::Serialize;
use utoipa::IntoParams;

use crate::engine;
use crate::http::extract::Query;
use crate::http::{App, Problem, Result, answer};
use crate::store::{Entry, Key, Scope};

const FEW_ENTRIES: u32 = 100;
/// As it is stored, as it is shown, and as JSON.
const BYTES_PER_ENTRY: u64 = 2048;

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "only describes the parameters")]
pub(super) struct Paging {
    /// 100 by default
    #[param(minimum = 1, maximum = 10_000, nullable = false)]
    limit: Option<u32>,
    /// The `next_cursor` of the page before
    #[param(nullable = false)]
    cursor: Option<String>,
    /// Those with this text in their id or name, or in the run, commit or branch of a queue's build
    #[param(nullable = false)]
    search: Option<String>,
    /// For `search`
    #[param(nullable = false)]
    ignore_case: Option<bool>,
    /// For `search`: the text is the whole id or name
    #[param(nullable = false)]
    exact: Option<bool>,
}

/// 201 with a `Location`, or 200 for what existed.
pub(super) fn created(name: &Name, is_new: bool, mut response: Response) -> Result<Response> {
    if is_new {
        *response.status_mut() = StatusCode::CREATED;
    }
    let location =
        HeaderValue::try_from(format!("/v1/{}/{}", name.kind.plural(), name.id.as_str()));
    response.headers_mut().insert(header::LOCATION, location.map_err(Problem::internal)?);
    Ok(response)
}

/// A page of the tenant's entries, newest first. `page` is given them and the next cursor.
pub(super) async fn list<P: Serialize + 'static>(
    app: &App,
    tenant: &Tenant,
    kind: Kind,
    query: Query,
    page: fn(&[Entry], Option<String>) -> engine::Result<P>,
) -> Result<Response> {
    list_some(app, tenant, kind, query, |_| true, page).await
}

/// Of those that are `wanted`.
pub(super) async fn list_some<P: Serialize + 'static>(
    app: &App,
    tenant: &Tenant,
    kind: Kind,
    mut query: Query,
    wanted: impl Fn(&Entry) -> bool,
    page: fn(&[Entry], Option<String>) -> engine::Result<P>,
) -> Result<Response> {
    let limit = query.value::<Whole<1, 10_000>>("limit")?.map_or(100, Whole::as_u32);
    let before = query.value::<Whole<0, { Key::MAX as u64 }>>("cursor")?;
    let search = query.search()?.unwrap_or_default();
    query.finish()?;
    if search.part().contains('\0') {
        return Err(invalid!("search: expected text without NUL").into());
    }
    let scope = Scope { tenant: tenant.clone(), kind, search };
    let mut before = before.map_or(Key::MAX, |key| key.0 as Key);
    let _room = match limit {
        ..=FEW_ENTRIES => None,
        _ => Some(app.capacity.hold(tenant, BYTES_PER_ENTRY * u64::from(limit)).await?),
    };
    let (mut found, mut asked) = (Vec::new(), limit + 1);
    while found.len() <= limit as usize {
        let entries = app.engine.list(&scope, before, asked).await?;
        let next = entries.last().filter(|_| entries.len() == asked as usize).map(|it| it.key);
        found.extend(entries.into_iter().filter(&wanted));
        let Some(next) = next else { break };
        (before, asked) = (next, asked.max(FEW_ENTRIES));
    }
    let more = found.len() > limit as usize;
    found.truncate(limit as usize);
    let body = answer::sized(found.len(), move || {
        let next_cursor = found.last().filter(|_| more).map(|last| last.key.to_string());
        page(&found, next_cursor).map(|page| answer::to_json(&page, 0))
    });
    answer::large_json(app, tenant, body.await??)
}

pub(super) async fn delete(app: &App, name: &Name) -> Result<StatusCode> {
    app.engine.delete(name).await?;
    Ok(StatusCode::NO_CONTENT)
}
