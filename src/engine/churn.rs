//! Logs that are in use and do not all fit the budget. Left to least-recently-used, they would push
//! each other out at every call, and the server would do little but load them.
//!
//! So those of 1 MiB or more take turns. One that was just loaded again stays for four times what that
//! took, up to 2 seconds, as long as calls for it keep coming.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use makespan_core::model::Name;
use parking_lot::Mutex;

/// Smaller logs load in about the time of a commit.
const LARGE_BYTES: u64 = 1 << 20;
/// A log that is asked for within this time of being pushed out has come *back*.
const MEMORY: Duration = Duration::from_secs(10);
/// It then has a turn of this many times what its loading took.
const TURN: u32 = 4;
pub(super) const LONGEST_TURN: Duration = Duration::from_secs(2);
/// A turn ends early if nobody uses it for this long.
pub(super) const PAUSE: Duration = Duration::from_millis(20);

enum Fate {
    PushedOut(Instant),
    Back { turn_ends: Instant },
}

#[derive(Default)]
pub(super) struct Churn(Mutex<HashMap<Name, Fate>>);

impl Churn {
    pub fn push_out(&self, name: &Name, bytes: u64) {
        if bytes >= LARGE_BYTES {
            self.0.lock().insert(name.clone(), Fate::PushedOut(Instant::now()));
        }
    }

    pub fn was_pushed_out(&self, name: &Name) -> bool {
        matches!(self.0.lock().get(name), Some(Fate::PushedOut(at)) if at.elapsed() < MEMORY)
    }

    pub fn come_back(&self, name: &Name, loading: Duration) {
        let turn_ends = Instant::now() + LONGEST_TURN.min(TURN * loading);
        self.0.lock().insert(name.clone(), Fate::Back { turn_ends });
    }

    /// When its turn ends, if it has come back and is still in use.
    pub fn turn_of(&self, name: &Name, idle_since: Instant) -> Option<Instant> {
        match self.0.lock().get(name)? {
            Fate::Back { turn_ends } => (idle_since.elapsed() < MEMORY).then_some(*turn_ends),
            Fate::PushedOut(_) => None,
        }
    }

    pub fn forget_old(&self) {
        self.0.lock().retain(|_, fate| match fate {
            Fate::PushedOut(at) => at.elapsed() < MEMORY,
            Fate::Back { turn_ends } => turn_ends.elapsed() < 6 * MEMORY,
        });
    }
}
