//! The accounts of the memory budget: what each tenant has in memory.

use std::collections::HashMap;
use std::sync::Arc;

use makespan_core::model::Tenant;
use parking_lot::Mutex;
use prometheus::IntGauge;

use crate::metrics::Counted;
use crate::shares::Lack;

/// A reservation pays ahead by this much, so that most writes do not touch the accounts.
const STEP_BYTES: u64 = 2048;

pub(super) struct Accounts {
    by_tenant: Mutex<HashMap<Tenant, u64>>,
    bytes_gauge: IntGauge,
}

/// What one tenant may have in memory at the moment.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    /// For all tenants.
    pub budget: u64,
    pub share: u64,
}

impl Accounts {
    pub fn new(bytes_gauge: IntGauge) -> Self {
        Self { by_tenant: Mutex::default(), bytes_gauge }
    }

    /// What keeps `tenant` from taking `more`, if anything.
    pub fn lack(&self, tenant: &Tenant, more: u64, allowance: Allowance) -> Option<Lack> {
        lack(&self.by_tenant.lock(), tenant, more, allowance)
    }
}

/// No tenant counts for more than a share. One that is over it, since what it had stored was
/// loaded, thus takes nothing from the others.
fn lack(
    accounts: &HashMap<Tenant, u64>,
    tenant: &Tenant,
    more: u64,
    Allowance { budget, share }: Allowance,
) -> Option<Lack> {
    let own = accounts.get(tenant).unwrap_or(&0) + more;
    let others = accounts.iter().filter(|(other, _)| *other != tenant);
    let others: u64 = others.map(|(_, &bytes)| bytes.min(budget / 2)).sum();
    if own > share { Some(Lack::Share) } else { (own + others > budget).then_some(Lack::Pool) }
}

/// A part of the budget, until it is dropped.
pub(super) struct Reservation {
    accounts: Arc<Accounts>,
    _counted: Counted,
    pub tenant: Tenant,
    bytes: u64,
}

impl Reservation {
    pub fn new(accounts: &Arc<Accounts>, tenant: Tenant, counted: Counted) -> Self {
        Self { accounts: accounts.clone(), _counted: counted, tenant, bytes: 0 }
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// What it must take to cover `bytes`.
    pub fn missing(&self, bytes: u64) -> u64 {
        if bytes <= self.bytes { 0 } else { Self::rounded(bytes) - self.bytes }
    }

    pub fn rounded(bytes: u64) -> u64 {
        bytes.next_multiple_of(STEP_BYTES)
    }

    /// What is `stored` already may exceed the tenant's share if it has that share to itself:
    /// lowering the budget must not lock anything away.
    pub fn take(&mut self, more: u64, allowance: Allowance, stored: bool) -> Result<(), Lack> {
        let mut accounts = self.accounts.by_tenant.lock();
        let is_alone = *accounts.get(&self.tenant).unwrap_or(&0) == self.bytes;
        match lack(&accounts, &self.tenant, more, allowance) {
            Some(Lack::Share) if stored && is_alone => {}
            Some(lack) => return Err(lack),
            None => {}
        }
        *accounts.entry(self.tenant.clone()).or_default() += more;
        self.bytes += more;
        self.accounts.bytes_gauge.add(more.cast_signed());
        Ok(())
    }

    /// Follows what a commit has come to, which a write that cannot be refused may have raised.
    pub fn settle_at(&mut self, bytes: u64) {
        if self.bytes > bytes + STEP_BYTES {
            self.release(self.bytes - bytes);
        } else if bytes > self.bytes {
            let unlimited = Allowance { budget: u64::MAX, share: u64::MAX };
            let _ = self.take(self.missing(bytes), unlimited, true);
        }
    }

    fn release(&mut self, bytes: u64) {
        self.bytes -= bytes;
        if let Some(account) = self.accounts.by_tenant.lock().get_mut(&self.tenant) {
            *account -= bytes;
        }
        self.accounts.bytes_gauge.sub(bytes.cast_signed());
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.release(self.bytes);
    }
}
