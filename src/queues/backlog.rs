//! How much work waits in all queues together, for an autoscaler.

use jiff::Timestamp;

use super::entries::progress_of;
use super::{Queues, Result, clock};

/// Each may have to be loaded, so the rest are left to the next call.
const MOST_QUEUES_TO_EXPIRE: usize = 16;

#[derive(Default)]
pub(crate) struct Backlog {
    pub queued_jobs: u64,
    pub oldest_wait_seconds: f64,
}

impl Queues {
    /// From the store, so it is the same on every replica.
    pub async fn backlog(&self) -> Result<Backlog> {
        let mut backlog = Backlog::default();
        let mut expired = 0;
        let now = Timestamp::now();
        for entry in self.engine.active().await? {
            let Ok(mut progress) = progress_of(&entry.head) else { continue };
            // Where the last worker has died, nobody else asks for its jobs to go back.
            if expired < MOST_QUEUES_TO_EXPIRE
                && progress.has_expired_lease(clock(&self.engine, &entry.name, now))
                && let Ok(current) = self.read(&entry.name, |queue| queue.state.progress()).await
            {
                progress = current;
                expired += 1;
            }
            if progress.counts.queued > 0 {
                let since = progress.queued_since.unwrap_or(entry.created_at.as_microsecond());
                let wait_seconds = now.as_microsecond().saturating_sub(since) as f64 / 1e6;
                backlog.queued_jobs += u64::from(progress.counts.queued);
                backlog.oldest_wait_seconds = backlog.oldest_wait_seconds.max(wait_seconds);
            }
        }
        Ok(backlog)
    }
}
