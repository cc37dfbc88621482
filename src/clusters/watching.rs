//! What clusters need with no request coming in: jobs expire, and compactions go on.
//!
//! The store knows when each is next due. So this finds them after a restart, and whichever replica
//! wrote them. If several replicas come, the first does the work.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use futures_util::{StreamExt, stream};
use makespan_core::model::Name;

use super::{Clusters, StoredCluster};
use crate::engine::{self, Cost};

const PAUSE: Duration = Duration::from_millis(500);
const PAUSE_WHILE_COMPACTING: Duration = Duration::from_millis(10);
/// A damaged cluster stays due, and must not be loaded again and again.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(60);
const AT_ONCE: usize = 16;

impl Clusters {
    /// Never returns; drop it to stop.
    pub async fn watch(&self) {
        let mut failed = HashMap::<Name, Instant>::new();
        let mut pause = PAUSE;
        loop {
            tokio::time::sleep(std::mem::replace(&mut pause, PAUSE)).await;
            failed.retain(|_, since| since.elapsed() < PAUSE_AFTER_FAILURE);
            // A store that is down is reported by the engine's own housekeeping.
            let mut due = self.engine.due().await.unwrap_or_default();
            due.retain(|name| !failed.contains_key(name));
            let ticks = stream::iter(due).map(|name| async { (self.tick(&name).await, name) });
            let mut ticks = ticks.buffer_unordered(AT_ONCE);
            while let Some((outcome, name)) = ticks.next().await {
                match outcome {
                    Ok(true) => pause = PAUSE_WHILE_COMPACTING,
                    Err(error) if !error.is_transient() => {
                        let (tenant, cluster) = (name.tenant.as_str(), name.id.as_str());
                        tracing::warn!(tenant, cluster, cause = ?error.to_string(), "jobs cannot expire");
                        failed.insert(name, Instant::now());
                    }
                    _ => {}
                }
            }
        }
    }

    pub(super) async fn tick(&self, name: &Name) -> engine::Result<bool> {
        self.engine
            .write(name, Cost::default(), |stored: &mut StoredCluster, _| stored.tick())
            .await
    }
}
