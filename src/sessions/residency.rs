//! The memory budget: what sessions take, and which ones leave to make room.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use prometheus::IntGauge;

use super::{Result, Session, SessionError, Sessions};
use crate::metrics::Metrics;
use crate::model::JobLog;

/// A session pays ahead by this much, so that most placements touch no shared counter.
const STEP_BYTES: u64 = 2048;

/// An estimate, from the largest algorithm's state and the index of ids at its emptiest.
pub(super) fn bytes_for(m: u32, jobs: u32, id_bytes: u64) -> u64 {
    let index = 20 * id_bytes.min(jobs.into());
    3072 + 64 * u64::from(m) + JobLog::bytes_for(jobs, id_bytes) + index
}

pub(super) struct Ledger {
    bytes: AtomicU64,
    bytes_gauge: IntGauge,
    sessions_gauge: IntGauge,
}

impl Ledger {
    pub fn new(metrics: &Metrics) -> Self {
        let (bytes_gauge, sessions_gauge) =
            (metrics.resident_bytes.clone(), metrics.resident_sessions.clone());
        Self { bytes: AtomicU64::new(0), bytes_gauge, sessions_gauge }
    }
}

/// One session's share of the budget, until it is dropped.
pub(super) struct Reservation {
    ledger: Arc<Ledger>,
    bytes: u64,
}

impl Reservation {
    pub fn new(ledger: &Arc<Ledger>) -> Self {
        ledger.sessions_gauge.inc();
        Self { ledger: ledger.clone(), bytes: 0 }
    }

    /// Gives back what was reserved for jobs that turned out to be retries, or were refused.
    pub fn shrink_to(&mut self, bytes: u64) {
        if self.bytes > bytes + STEP_BYTES {
            self.release(self.bytes - bytes);
        }
    }

    fn release(&mut self, bytes: u64) {
        self.bytes -= bytes;
        self.ledger.bytes.fetch_sub(bytes, Relaxed);
        self.ledger.bytes_gauge.sub(bytes.cast_signed());
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.release(self.bytes);
        self.ledger.sessions_gauge.dec();
    }
}

/// A session in memory, and its share of the budget.
pub(super) struct Resident {
    pub session: Session,
    pub reservation: Reservation,
}

impl Resident {
    /// With this many more jobs.
    pub fn bytes_with(&self, jobs: u32, id_bytes: u64) -> u64 {
        let Session { summary, log, .. } = &self.session;
        bytes_for(summary.params.m, log.len() + jobs, log.id_bytes() + id_bytes)
    }
}

impl Sessions {
    /// Grows a reservation to `bytes`, and unloads idle sessions if that is needed.
    ///
    /// What is `stored` already may exceed the budget if it has the memory to itself: lowering the
    /// budget must not lock a session away.
    pub(super) fn reserve(
        &self,
        reservation: &mut Reservation,
        bytes: u64,
        stored: bool,
    ) -> Result<()> {
        if bytes <= reservation.bytes {
            return Ok(());
        }
        let (own, more) =
            (reservation.bytes, bytes.next_multiple_of(STEP_BYTES) - reservation.bytes);
        let budget = self.limits.memory_bytes.saturating_sub(self.store.bytes_in_memory());
        let take =
            |used: u64| (used + more <= budget || stored && used == own).then_some(used + more);
        if self.ledger.bytes.fetch_update(Relaxed, Relaxed, take).is_err() {
            if stored || own + more <= budget {
                // A tenth extra, so that the scan is not repeated for every session that loads.
                self.unload_down_to((budget - budget / 10).saturating_sub(more));
            }
            self.ledger.bytes.fetch_update(Relaxed, Relaxed, take).map_err(|_| {
                SessionError::Overloaded(
                    "the memory for sessions is used up (limits.session_memory_mib)",
                )
            })?;
        }
        reservation.bytes += more;
        self.ledger.bytes_gauge.add(more.cast_signed());
        Ok(())
    }

    /// Least recently used first.
    fn unload_down_to(&self, bytes: u64) {
        let idle = self
            .slots
            .iter()
            .filter_map(|slot| Some((slot.lock().idle_since()?, slot.key().clone())));
        let mut idle: Vec<_> = idle.collect();
        idle.sort_unstable_by_key(|(since, _)| *since);
        for (_, name) in idle {
            if self.ledger.bytes.load(Relaxed) <= bytes {
                return;
            }
            // Taken out by hand: a driver that is just ending may still hold the slot.
            if let Some((_, slot)) =
                self.slots.remove_if(&name, |_, slot| slot.lock().idle_since().is_some())
            {
                slot.lock().unload();
            }
        }
    }

    pub(super) fn unload_idle(&self) {
        let now = Instant::now();
        let is_stale = |since| now.saturating_duration_since(since) >= self.limits.unload_after;
        self.slots.retain(|_, slot| !slot.lock().idle_since().is_some_and(is_stale));
    }
}
