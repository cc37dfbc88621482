//! A round that takes no lock: it decides first, and the store appends only if the log has not changed.
//!
//! That saves a round trip to a shared store. But there is no undo, so a wrong guess costs a reload.
//! A server therefore only guesses on a log that it has had to itself for long enough to pay for one.

use super::request::{Requests, items_of, writes_of};
use super::residency::{Resident, Room};
use super::{Engine, INLINE_WORK, Result};
use crate::store::Version;

/// Where two replicas share a log at random, one round in 256 follows so many of its own.
const LEAST_OWN_COMMITS: u64 = 8;
/// Reloading this much takes about as long as the lock that one round saves.
const BYTES_PER_OWN_COMMIT: u64 = 16 << 10;
/// A larger log would keep its requests waiting for too long while it is reloaded.
const MOST_BYTES: u64 = 8 << 20;
/// With the longest ids, these still make one run of records, and so one statement.
const MOST_ITEMS: usize = 32;

pub(super) enum Attempt {
    Committed(Box<Resident>),
    /// Nothing was written. It has the state, unless the decisions have changed that.
    NeedsLock(Option<Box<Resident>>),
}

impl Engine {
    pub(super) fn may_skip_lock(&self, resident: &Resident, requests: &Requests) -> bool {
        let bytes = resident.reservation.bytes();
        let items = items_of(requests);
        self.store.is_shared()
            && bytes <= MOST_BYTES
            && resident.own_commits >= LEAST_OWN_COMMITS + bytes / BYTES_PER_OWN_COMMIT
            && requests.iter().all(|(request, _)| request.steps.is_repeatable())
            && items <= MOST_ITEMS
            && resident.state.work_to_add(items) <= INLINE_WORK
    }

    pub(super) async fn try_without_lock(
        &self,
        mut resident: Box<Resident>,
        requests: &mut Requests,
    ) -> Result<Attempt> {
        let expected = Version { end: resident.cursor, summary: resident.state.summary() };
        let mut room = Room { engine: self, reservation: &mut resident.reservation };
        for (request, _) in &mut *requests {
            request.steps.decide_tentatively(&mut *resident.state, &mut room);
        }
        // With nothing to append, nothing would show that a refusal rests on the latest state.
        let Some(changes) = resident.state.take_changes() else {
            return Ok(Attempt::NeedsLock(Some(resident)));
        };
        let append = resident.append(changes, writes_of(requests));
        if !self.store.append_if_unchanged(expected, append).await? {
            return Ok(Attempt::NeedsLock(None));
        }
        resident.committed(&self.metrics);
        Ok(Attempt::Committed(resident))
    }
}
