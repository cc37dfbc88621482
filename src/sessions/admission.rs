//! The bound on requests that wait for sessions: past it, one is refused at once.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::{Result, SessionError};

/// A batch counts once more for each of these, so that the bound is one on memory too.
const BYTES_A_PLACE: u64 = 16 * 1024;

pub(super) struct Admission {
    taken: Arc<AtomicU64>,
    places: u64,
}

/// A place in the queue, until it is dropped.
pub(super) struct Ticket {
    taken: Arc<AtomicU64>,
    places: u64,
}

impl Admission {
    pub fn new(places: u64) -> Self {
        Self { taken: Arc::default(), places }
    }

    pub fn admit(&self, bytes: u64) -> Result<Ticket> {
        // Even the largest batch fits an empty queue.
        let places = (1 + bytes / BYTES_A_PLACE).min(self.places);
        let take = |taken| Some(taken + places).filter(|&after| after <= self.places);
        match self.taken.fetch_update(Relaxed, Relaxed, take) {
            Ok(_) => Ok(Ticket { taken: self.taken.clone(), places }),
            Err(_) => {
                Err(SessionError::Overloaded("too many requests are queued (limits.queued_writes)"))
            }
        }
    }

    pub async fn drained(&self) {
        while self.taken.load(Relaxed) > 0 {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.taken.fetch_sub(self.places, Relaxed);
    }
}
