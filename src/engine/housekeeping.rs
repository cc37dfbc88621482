//! Work that no request asks for: unloading what is idle, retention, and freeing deleted records.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::request::Action;
use super::{Engine, Error, Result};

const TICK: Duration = Duration::from_secs(1);
/// Looking for expired logs scans them all, so it is done at most this far apart.
const LONGEST_EXPIRY_PAUSE: Duration = Duration::from_secs(60);
const EXPIRED_AT_ONCE: u32 = 256;

impl Engine {
    /// Never returns; drop it to stop.
    pub async fn keep_house(self: &Arc<Self>) {
        tokio::join!(self.watch_store(), self.tidy_up());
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
            let mut outcome = self.sweep().await;
            if let Some(retention) = self.limits.retention.filter(|_| Instant::now() >= next_expiry)
            {
                next_expiry = Instant::now() + (retention / 10).min(LONGEST_EXPIRY_PAUSE);
                outcome = outcome.and(self.expire(retention).await);
            }
            if let Err(error) = outcome {
                tracing::warn!(cause = ?error.to_string(), "housekeeping failed, and will be tried again");
            }
        }
    }

    async fn sweep(&self) -> Result<()> {
        let started = Instant::now();
        while started.elapsed() < TICK && self.store.sweep().await? {}
        Ok(())
    }

    async fn expire(self: &Arc<Self>, retention: Duration) -> Result<()> {
        let Ok(used_before) = Timestamp::now().checked_sub(retention) else { return Ok(()) };
        loop {
            let expired = self.store.expired(used_before, EXPIRED_AT_ONCE).await?;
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
