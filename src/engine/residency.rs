//! The memory budget: what may be in memory, and what leaves to make room.

use std::time::Instant;

use super::accounts::{Allowance, Reservation};
use super::{Engine, Error, Result, State};
use crate::model::Tenant;
use crate::shares::Lack;
use crate::store::Cursor;

/// A state in memory, how much of its log it holds, and its part of the budget.
pub(super) struct Resident {
    pub state: Box<dyn State>,
    pub cursor: Cursor,
    pub reservation: Reservation,
}

/// What a write asks for memory before it grows its state.
pub(crate) struct Room<'a> {
    pub(super) engine: &'a Engine,
    pub(super) reservation: &'a mut Reservation,
}

impl Room<'_> {
    /// `bytes` is what the whole state would take.
    pub fn grow_to(&mut self, bytes: u64) -> Result<()> {
        self.engine.reserve(self.reservation, bytes, false)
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

    /// Grows a reservation to `bytes`, and unloads what is idle if that is needed. What is `stored`
    /// already is never too large.
    pub(super) fn reserve(
        &self,
        reservation: &mut Reservation,
        bytes: u64,
        stored: bool,
    ) -> Result<()> {
        let more = reservation.missing(bytes);
        if more == 0 {
            return Ok(());
        }
        if !stored {
            self.check_size(&reservation.tenant, Reservation::rounded(bytes))?;
        }
        let allowance = self.allowance(&reservation.tenant);
        if reservation.take(more, allowance, false).is_ok() {
            return Ok(());
        }
        // A tenth extra, so that the scan is not repeated for each that loads.
        self.unload_for(&reservation.tenant, more + allowance.share / 10, allowance);
        reservation.take(more, allowance, stored).map_err(|_| {
            Error::Overloaded("the memory is in use by others (limits.session_memory_mib)")
        })
    }

    /// Least recently used first, and only the tenant's own while it is its share that lacks.
    fn unload_for(&self, tenant: &Tenant, bytes: u64, allowance: Allowance) {
        let idle = self
            .slots
            .iter()
            .filter_map(|slot| Some((slot.lock().idle_since()?, slot.key().clone())));
        let mut idle: Vec<_> = idle.collect();
        idle.sort_unstable_by_key(|(since, _)| *since);
        for (_, name) in idle.iter().chain(&idle) {
            match self.accounts.lack(tenant, bytes, allowance) {
                None => return,
                Some(Lack::Share) if name.tenant != *tenant => continue,
                Some(_) => {}
            }
            // Taken out by hand: a driver that is just ending may still hold the slot.
            if let Some((_, slot)) =
                self.slots.remove_if(name, |_, slot| slot.lock().idle_since().is_some())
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
