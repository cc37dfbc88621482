//! Since when the server and its store have been there without a break. Nobody is to blame for
//! being silent while they could not be heard.

use std::collections::HashMap;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use jiff::{SignedDuration, Timestamp};
use makespan_core::model::Name;
use parking_lot::RwLock;

/// The store is probed every second. A longer gap is a stall of the store, or of this process.
const LONGEST_GAP: SignedDuration = SignedDuration::from_millis(2500);
/// With trouble in more logs than this, it is the store's.
const MOST_TROUBLED_LOGS: usize = 10_000;

/// In microseconds since 1970.
pub(super) struct Uptime {
    since: AtomicI64,
    last_success: AtomicI64,
    /// When the store last failed each log, which says nothing about the others.
    troubled: RwLock<HashMap<Name, Timestamp>>,
}

impl Uptime {
    pub fn new() -> Self {
        let now = Timestamp::now().as_microsecond();
        Self { since: now.into(), last_success: now.into(), troubled: RwLock::default() }
    }

    pub fn since_for(&self, name: &Name, now: Timestamp) -> Timestamp {
        let troubled_at = self.troubled.read().get(name).copied();
        self.since(now).max(troubled_at.unwrap_or(Timestamp::MIN))
    }

    pub fn failed_for(&self, name: &Name) {
        let mut troubled = self.troubled.write();
        if troubled.len() == MOST_TROUBLED_LOGS {
            troubled.clear();
            self.failed();
        }
        troubled.insert(name.clone(), Timestamp::now());
    }

    fn since(&self, now: Timestamp) -> Timestamp {
        let gap =
            SignedDuration::from_micros(now.as_microsecond() - self.last_success.load(Relaxed));
        let since = Timestamp::from_microsecond(self.since.load(Relaxed));
        since.ok().filter(|_| gap <= LONGEST_GAP).unwrap_or(now)
    }

    pub fn succeeded(&self) {
        let now = Timestamp::now();
        self.since.store(self.since(now).as_microsecond(), Relaxed);
        self.last_success.store(now.as_microsecond(), Relaxed);
    }

    pub fn failed(&self) {
        self.last_success.store(0, Relaxed);
    }
}
