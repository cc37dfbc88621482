//! Work that no request asks for: unloading what is idle, retention, and freeing old records.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use makespan_core::model::Kind;

use super::request::Action;
use super::{Engine, Error, Result};

const TICK: Duration = Duration::from_secs(1);
/// Looking for expired logs scans them all, so it is done at most this far apart.
const LONGEST_EXPIRY_PAUSE: Duration = Duration::from_secs(60);
const EXPIRED_AT_ONCE: u32 = 256;

impl Engine {
    /// Never returns; drop it to stop.
    pub async fn keep_house(self: &Arc<Self>) {
        tokio::join!(self.watch_store(), self.tidy_up(), self.free_records());
    }

    async fn watch_store(&self) {
        loop {
            tokio::time::sleep(TICK).await;
            match self.store.probe().await {
                Ok(()) => self.uptime.succeeded(),
                Err(_) => self.uptime.failed(),
            }
        }
    }

    async fn tidy_up(self: &Arc<Self>) {
        let mut next_expiry = Instant::now();
        loop {
            tokio::time::sleep(TICK).await;
            self.unload_idle();
            if Instant::now() >= next_expiry {
                next_expiry = Instant::now() + self.expiry_pause();
                self.apply_retention().await.unwrap_or_else(warn);
            }
        }
    }

    /// It starts at once after a compaction, or a file's size would depend on the rate of writes.
    async fn free_records(&self) {
        loop {
            let _ = tokio::time::timeout(TICK, self.garbage.notified()).await;
            self.sweep().await.unwrap_or_else(warn);
        }
    }

    async fn sweep(&self) -> Result<()> {
        while self.store.sweep().await? {}
        Ok(())
    }

    fn expiry_pause(&self) -> Duration {
        let retentions = [self.limits.retention, self.limits.finished_queue_retention];
        retentions
            .into_iter()
            .flatten()
            .map(|time| time / 10)
            .fold(LONGEST_EXPIRY_PAUSE, Duration::min)
    }

    /// Uses are stored even with no retention, for the day on which one is set.
    async fn apply_retention(self: &Arc<Self>) -> Result<()> {
        self.store_uses().await?;
        if let Some(retention) = self.limits.retention {
            self.expire(None, retention).await?;
        }
        if let Some(retention) = self.limits.finished_queue_retention {
            self.expire(Some(Kind::Queue), retention).await?;
        }
        Ok(())
    }

    async fn store_uses(&self) -> Result<()> {
        let names = Vec::from_iter(self.used.iter().map(|name| name.clone()));
        if !names.is_empty() {
            self.store.touch(&names, crate::store::now()).await?;
        }
        for name in &names {
            self.used.remove(name);
        }
        Ok(())
    }

    async fn expire(self: &Arc<Self>, inactive: Option<Kind>, retention: Duration) -> Result<()> {
        let Ok(used_before) = Timestamp::now().checked_sub(retention) else { return Ok(()) };
        loop {
            let expired = self.store.expired(inactive, used_before, EXPIRED_AT_ONCE).await?;
            for name in &expired {
                // The store checks the time again: a write may have come in since.
                match self.ask(name, 0, |reply| Action::Delete { used_before, reply }).await {
                    Ok(()) | Err(Error::NotFound(..)) => {}
                    Err(error) => return Err(error),
                }
            }
            if expired.len() < EXPIRED_AT_ONCE as usize {
                return Ok(());
            }
        }
    }
}

fn warn(error: Error) {
    tracing::warn!(cause = ?error.to_string(), "housekeeping failed, and will be tried again");
}
