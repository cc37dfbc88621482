//! The bound on requests that wait for their turn: past it, one is refused at once.

use std::time::Duration;

use makespan_core::model::Tenant;

use super::{Error, Result};
use crate::shares::{Permit, Pool, Tenants};

/// A request counts once more for each of these, so that the bound is one on memory too.
const BYTES_PER_PLACE: u64 = 16 * 1024;

pub(super) struct Admission(Pool);

/// A place in the line, until it is dropped.
pub(super) type Ticket = Permit;

impl Admission {
    pub fn new(places: u64, tenants: &Tenants) -> Self {
        Self(Pool::new(places, tenants))
    }

    pub fn admit(&self, tenant: &Tenant, bytes: u64) -> Result<Ticket> {
        let full = Error::Overloaded("too many requests are queued (limits.queued_writes)");
        self.0.try_take(tenant, 1 + bytes / BYTES_PER_PLACE).map_err(|_| full)
    }

    pub async fn drained(&self) {
        while !self.0.is_idle() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    }
}
