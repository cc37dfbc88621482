//! What every write to a cluster has in common: its key, its answer and its lines in the log.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use makespan_core::model::Name;
use makespan_core::placement::{self, Cluster};
use serde::Serialize;
use uuid::Uuid;

use crate::clusters::{Answer, ClusterError, Done, Placement, WriteKey};
use crate::engine::{self, Cost};
use crate::http::extract::{IdempotencyKey, NamePath};
use crate::http::routes::PLACEMENTS;
use crate::http::trace::Trace;
use crate::http::{App, Problem, Result, answer};

/// A request that may change the cluster of its path.
pub(in crate::http) struct Write {
    pub app: Arc<App>,
    pub name: Name,
    /// Its `Idempotency-Key`.
    pub header: Option<String>,
    /// That with its route, so that one key may serve a job's placement and its end.
    id: Option<Uuid>,
    trace: Trace,
}

impl FromRequestParts<Arc<App>> for Write {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        let NamePath(name) = NamePath::from_request_parts(parts, app).await?;
        let IdempotencyKey(header) = IdempotencyKey::from_request_parts(parts, app).await?;
        let id = header.as_ref().map(|key| {
            let text = format!("{} {} {key}", parts.method, parts.uri.path());
            Uuid::new_v5(&Uuid::NAMESPACE_URL, text.as_bytes())
        });
        Ok(Self { app: app.clone(), name, header, id, trace: Trace::of(&parts.headers) })
    }
}

impl Write {
    /// Of the parsed `fields`, so that their order and spacing make no difference.
    pub fn key(&self, fields: &impl Serialize) -> Option<WriteKey> {
        let id = self.id?.as_u64_pair().into();
        Some(WriteKey { id, request: crc32fast::hash(&answer::to_json(fields, 256)) })
    }

    pub async fn make(
        &self,
        cost: Cost,
        key: Option<WriteKey>,
        call: impl FnOnce(&mut Cluster) -> std::result::Result<Answer, placement::Error>
        + Send
        + 'static,
    ) -> Result<Done<Answer>> {
        if !self.app.limits.logs_placements {
            return Ok(self.app.clusters.change(&self.name, cost, key, call).await?);
        }
        let (app, name) = (self.app.clone(), self.name.clone());
        let change = async move { app.clusters.change(&name, cost, key, call).await };
        logged(self.name.clone(), self.trace.clone(), change).await
    }
}

pub(in crate::http) fn json(status: StatusCode, value: &impl Serialize) -> Answer {
    Answer { status: status.as_u16(), body: answer::to_json(value, 256) }
}

pub(super) fn no_content() -> Answer {
    Answer { status: StatusCode::NO_CONTENT.as_u16(), body: Vec::new() }
}

/// On a task of its own, since jobs are placed even if their client hangs up.
pub(super) async fn logged<T: Send + 'static>(
    name: Name,
    trace: Trace,
    write: impl Future<Output = std::result::Result<Done<T>, ClusterError>> + Send + 'static,
) -> Result<Done<T>> {
    let task = tokio::spawn(async move {
        let mut done = write.await?;
        let placements = std::mem::take(&mut done.placements);
        let work = 16 * placements.len();
        engine::compute(work, move || placements.iter().for_each(|it| log(&name, it, &trace)))
            .await?;
        Ok(done)
    });
    task.await.map_err(engine::Error::from)?
}

fn log(name: &Name, placement: &Placement, trace: &Trace) {
    tracing::info!(
        target: PLACEMENTS,
        request_id = trace.request_id(),
        traceparent = trace.parent(),
        tenant = name.tenant.as_str(),
        cluster = name.id.as_str(),
        id = &*placement.id,
        size = placement.size.get(),
        machine = placement.machine.as_str(),
        load = placement.load,
        moved = placement.is_move,
        "placement"
    );
}
