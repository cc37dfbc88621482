//! The memory budget: what may be in memory, and what leaves to make room.

use std::time::Instant;

use makespan_core::model::{Name, Tenant};

use super::accounts::{Allowance, Reservation};
use super::state::Changes;
use super::{Engine, Error, Result, State, churn};
use crate::metrics::Metrics;
use crate::shares::Lack;
use crate::store::{self, Append, Cursor, Head, Obsolete};

/// A state in memory, how much of its log it holds, and its part of the budget.
pub(super) struct Resident {
    pub state: Box<dyn State>,
    pub cursor: Cursor,
    /// Where its log starts.
    pub start: u64,
    pub reservation: Reservation,
    /// How many of the latest commits in a row were this server's.
    pub own_commits: u64,
}

/// What memory is asked for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Claim {
    Growth,
    /// What is stored already is never too large.
    Load,
    /// A load that leaves others their turn.
    Return,
}

/// What a write asks for memory before it grows its state.
pub(crate) struct Room<'a> {
    pub(super) engine: &'a Engine,
    pub(super) reservation: &'a mut Reservation,
}

impl Room<'_> {
    /// `bytes` is what the whole state would take.
    pub fn grow_to(&mut self, bytes: u64) -> Result<()> {
        self.engine.reserve(self.reservation, bytes, Claim::Growth)
    }

    pub fn reserved(&self) -> u64 {
        self.reservation.bytes()
    }

    /// What a state could take if its tenant had no other loaded.
    pub fn most(&self) -> u64 {
        self.engine.allowance(&self.reservation.tenant).share
    }

    /// Whether a state of this size could ever have room.
    pub fn could_hold(&self, bytes: u64) -> bool {
        self.engine.check_size(&self.reservation.tenant, Reservation::rounded(bytes)).is_ok()
    }
}

impl Engine {
    /// What is left after the memory store, whose contents count too.
    fn allowance(&self, tenant: &Tenant) -> Allowance {
        let budget = self.limits.memory_bytes;
        let stored = self.store.bytes_in_memory(tenant);
        let share = self.limits.tenants.share_of(budget).saturating_sub(stored.of_tenant);
        Allowance { budget: budget.saturating_sub(stored.of_all), share }
    }

    /// Refuses a size that no unloading could make room for.
    pub fn check_size(&self, tenant: &Tenant, bytes: u64) -> Result<()> {
        let share = self.limits.tenants.share_of(self.limits.memory_bytes);
        if bytes > share {
            return Err(Error::TooLarge(share.div_ceil(1 << 20)));
        }
        if bytes > self.allowance(tenant).share { Err(Error::ShareIsStored) } else { Ok(()) }
    }

    /// Grows a reservation to `bytes`, and unloads what is idle if that is needed.
    pub(super) fn reserve(
        &self,
        reservation: &mut Reservation,
        bytes: u64,
        claim: Claim,
    ) -> Result<()> {
        let more = reservation.missing(bytes);
        if more == 0 {
            return Ok(());
        }
        if claim == Claim::Growth {
            self.check_size(&reservation.tenant, Reservation::rounded(bytes))?;
        }
        let allowance = self.allowance(&reservation.tenant);
        if reservation.take(more, allowance, false).is_ok() {
            return Ok(());
        }
        self.unload_for(&reservation.tenant, more, allowance, claim);
        reservation.take(more, allowance, claim != Claim::Growth).map_err(|_| {
            Error::Overloaded("the memory is in use by others (limits.session_memory_mib)")
        })
    }

    /// For a log that was pushed out a moment ago. Its calls gather meanwhile, and share one loading.
    pub(super) async fn wait_for_turn(&self, reservation: &mut Reservation, bytes: u64) {
        let deadline = Instant::now() + 2 * churn::LONGEST_TURN;
        while self.reserve(reservation, bytes, Claim::Return).is_err() && Instant::now() < deadline
        {
            tokio::time::sleep(churn::PAUSE / 4).await;
        }
    }

    /// Only the tenant's own while it is its share that lacks.
    fn unload_for(&self, tenant: &Tenant, bytes: u64, allowance: Allowance, claim: Claim) {
        let idle = self
            .slots
            .iter()
            .filter_map(|slot| Some((slot.lock().idle_since()?, slot.key().clone())));
        let mut idle: Vec<_> = idle.collect();
        idle.sort_unstable_by_key(|(since, _)| *since);
        let (mut back, others): (Vec<_>, Vec<_>) =
            idle.into_iter().partition(|(since, name)| self.churn.turn_of(name, *since).is_some());
        // A tenth extra, so that the scan is not repeated for each that loads.
        self.unload_among(&others, tenant, bytes + allowance.share / 10, allowance);
        // Of logs that are used in turns, the one used last is needed again last.
        back.reverse();
        let now = Instant::now();
        let has_its_turn = |(since, name): &(Instant, Name)| {
            since.elapsed() < churn::PAUSE && self.churn.turn_of(name, *since) > Some(now)
        };
        if claim == Claim::Return {
            // The one used before it would be needed again sooner, so it is better to wait.
            back.truncate(back.iter().position(has_its_turn).unwrap_or(back.len()));
        }
        self.unload_among(&back, tenant, bytes, allowance);
    }

    fn unload_among(
        &self,
        idle: &[(Instant, Name)],
        tenant: &Tenant,
        bytes: u64,
        allowance: Allowance,
    ) {
        for (_, name) in idle.iter().chain(idle) {
            match self.accounts.lack(tenant, bytes, allowance) {
                None => return,
                Some(Lack::Share) if name.tenant != *tenant => continue,
                Some(_) => {}
            }
            // Taken out by hand: a driver that is just ending may still hold the slot.
            if let Some((_, slot)) =
                self.slots.remove_if(name, |_, slot| slot.lock().idle_since().is_some())
            {
                let bytes = slot.lock().unload();
                self.churn.push_out(name, bytes);
            }
        }
    }

    pub(super) fn unload_idle(&self) {
        self.churn.forget_old();
        let now = Instant::now();
        let is_stale = |since| now.saturating_duration_since(since) >= self.limits.unload_after;
        self.slots.retain(|_, slot| !slot.lock().idle_since().is_some_and(is_stale));
    }
}

impl Resident {
    pub(super) fn move_to(&mut self, head: &Head) {
        self.cursor.length = head.length;
        self.cursor.mark = head.mark;
        self.start = head.start;
    }

    pub(super) fn committed(&mut self, metrics: &Metrics) {
        self.own_commits += 1;
        self.state.committed(metrics);
    }

    pub(super) fn append(&mut self, changes: Changes, requests: u32) -> Append {
        let Changes { records, obsolete, summary, bytes, is_active, due_at } = changes;
        let (start, from) = match obsolete {
            Obsolete::None => (self.start, self.cursor.length),
            Obsolete::Before(start) => (start, self.cursor.length),
            Obsolete::All => (0, 0),
        };
        let is_same = records.count() == 0 && obsolete != Obsolete::All;
        let mark = if is_same { self.cursor.mark } else { store::random().cast_signed() };
        let head = Head {
            length: from + records.count(),
            start,
            mark,
            bytes,
            summary,
            used_at: store::now(),
            is_active,
            due_at,
        };
        self.move_to(&head);
        self.reservation.settle_at(bytes);
        Append { pieces: records.placed_at(from), head, obsolete, requests }
    }
}
