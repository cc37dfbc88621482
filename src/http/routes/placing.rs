//! Placing jobs, with a log line for each if `log.placements` is set.

use std::sync::Arc;

use makespan_core::model::Name;

use crate::engine;
use crate::http::App;
use crate::http::trace::Trace;
use crate::sessions::{Batch, Placed, SessionError};

/// The `tracing` target of those lines.
pub(crate) const PLACEMENTS: &str = "makespan::placements";

pub(super) async fn place(
    app: &Arc<App>,
    name: Name,
    batch: Batch,
    trace: Trace,
) -> Result<Placed, SessionError> {
    if !app.limits.logs_placements {
        return app.sessions.place(&name, batch).await;
    }
    // A task of its own, since jobs are placed even if their client hangs up.
    let app = app.clone();
    let logged = tokio::spawn(async move {
        let placed = app.sessions.place(&name, batch).await?;
        let work = 16 * placed.new_indexes.len();
        let logged = engine::compute(work, move || {
            log(&name, &placed, &trace);
            placed
        });
        Ok(logged.await?)
    });
    logged.await.map_err(engine::Error::from)?
}

fn log(name: &Name, placed: &Placed, trace: &Trace) {
    for job in placed.assignments_from(0).filter(|job| placed.new_indexes.contains(&job.index)) {
        tracing::info!(
            target: PLACEMENTS,
            request_id = trace.request_id(),
            traceparent = trace.parent(),
            tenant = name.tenant.as_str(),
            session = name.id.as_str(),
            index = job.index,
            id = job.id,
            size = job.size.get(),
            machine = job.machine,
            load = job.load,
            rule = job.rule.name(),
            "placement"
        );
    }
}
