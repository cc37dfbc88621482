//! Pools that tenants share. Where there are several tenants, none can take all of one.

use std::collections::HashMap;
use std::sync::Arc;

use makespan_core::model::Tenant;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// All tenants that can call, without repeats.
#[derive(Clone, Default)]
pub(crate) struct Tenants(pub Vec<Tenant>);

impl Tenants {
    /// The most of a pool of this size that one tenant may hold.
    pub fn share_of(&self, size: u64) -> u64 {
        if self.0.len() > 1 { (size / 2).max(1) } else { size }
    }
}

pub(crate) struct Pool {
    all: Arc<Semaphore>,
    size: u32,
    /// Empty where a share is the whole pool.
    by_tenant: HashMap<Tenant, Arc<Semaphore>>,
    share: u32,
}

/// A part of a pool, until it is dropped.
pub(crate) struct Permit {
    all: OwnedSemaphorePermit,
    own: Option<OwnedSemaphorePermit>,
}

/// What was used up.
pub(crate) enum Lack {
    Share,
    Pool,
}

impl Pool {
    pub fn new(size: u64, tenants: &Tenants) -> Self {
        Self::with_share(size, tenants.share_of(size), tenants)
    }

    pub fn with_share(size: u64, share: u64, tenants: &Tenants) -> Self {
        let size = size.min(u64::from(u32::MAX >> 3)) as u32;
        let share = share.min(size.into()) as u32;
        let permits = |count: u32| Arc::new(Semaphore::new(count as usize));
        let limited = tenants.0.iter().filter(|_| share < size);
        let by_tenant = limited.map(|tenant| (tenant.clone(), permits(share))).collect();
        Self { all: permits(size), size, by_tenant, share }
    }

    /// Even the largest request fits a tenant's unused share.
    pub fn charge(&self, weight: u64) -> u32 {
        weight.min(self.share.into()) as u32
    }

    pub fn try_take(&self, tenant: &Tenant, weight: u64) -> Result<Permit, Lack> {
        let take = |from: &Arc<Semaphore>| from.clone().try_acquire_many_owned(self.charge(weight));
        let own = self.by_tenant.get(tenant).map(take).transpose().map_err(|_| Lack::Share)?;
        Ok(Permit { all: take(&self.all).map_err(|_| Lack::Pool)?, own })
    }

    /// Waits in the tenant's own line first, so that its backlog is not ahead of other tenants.
    pub async fn take(&self, tenant: &Tenant, weight: u64) -> Permit {
        let take = async |from: &Arc<Semaphore>| {
            let permit = from.clone().acquire_many_owned(self.charge(weight)).await;
            permit.expect("a pool is never closed")
        };
        let own = match self.by_tenant.get(tenant) {
            Some(share) => Some(take(share).await),
            None => None,
        };
        Permit { all: take(&self.all).await, own }
    }

    pub fn is_idle(&self) -> bool {
        self.all.available_permits() == self.size as usize
    }
}

impl Permit {
    pub fn weight(&self) -> u32 {
        self.all.num_permits() as u32
    }

    /// `more` must be of the same pool and tenant.
    pub fn merge(&mut self, more: Self) {
        self.all.merge(more.all);
        if let Some((own, more)) = self.own.as_mut().zip(more.own) {
            own.merge(more);
        }
    }
}
