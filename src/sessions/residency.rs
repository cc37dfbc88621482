//! The memory budget: what sessions take, and which ones leave to make room.

use std::time::Instant;

use super::ledger::{Allowance, Reservation};
use super::{Result, Session, SessionError, Sessions};
use crate::model::{JobLog, Tenant};
use crate::shares::Lack;

/// An estimate, from the largest algorithm's state and the index of ids at its emptiest.
pub(super) fn bytes_for(m: u32, jobs: u32, id_bytes: u64) -> u64 {
    let index = 20 * id_bytes.min(jobs.into());
    3072 + 64 * u64::from(m) + JobLog::bytes_for(jobs, id_bytes) + index
}

/// A session in memory, and its share of the budget.
pub(super) struct Resident {
    pub session: Session,
    pub reservation: Reservation,
}

impl Sessions {
    /// What is left after the memory store, whose contents count too.
    pub(super) fn allowance(&self, tenant: &Tenant) -> Allowance {
        let (budget, stored) = (self.limits.memory_bytes, self.store.bytes_in_memory(tenant));
        let share = self.limits.tenants.share_of(budget).saturating_sub(stored.of_tenant);
        Allowance { budget: budget.saturating_sub(stored.of_all), share }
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
        let allowance = self.allowance(&reservation.tenant);
        let whole_share = self.limits.tenants.share_of(self.limits.memory_bytes);
        match reservation.bytes() + more {
            _ if stored => {}
            after if after > whole_share => {
                return Err(SessionError::TooLarge(whole_share.div_ceil(1 << 20)));
            }
            after if after > allowance.share => return Err(SessionError::ShareIsStored),
            _ => {}
        }
        if reservation.take(more, allowance, false).is_ok() {
            return Ok(());
        }
        // A tenth extra, so that the scan is not repeated for each that loads.
        self.unload_for(&reservation.tenant, more + allowance.share / 10, allowance);
        reservation.take(more, allowance, stored).map_err(|_| {
            SessionError::Overloaded("the memory is in use by others (limits.session_memory_mib)")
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
            match self.ledger.lack(tenant, bytes, allowance) {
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
