//! Bounds on the memory and the processor time that requests take outside of sessions.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use super::{Code, Problem, Result};
use crate::model::Tenant;

/// A body up to this size is not counted: the limit on connections bounds those.
const FREE_BYTES: usize = 64 * 1024;
const VIEW_WAIT: Duration = Duration::from_secs(10);
/// A view or a simulation counts once more for each of these many jobs, which bounds its memory.
const JOBS_A_VIEW: u32 = 2_500_000;
const JOBS_A_SEARCH: u64 = 250_000;

/// As `config/default.toml` explains them.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub body_mib: u64,
    pub body_timeout: Duration,
    pub buffers_mib: u64,
    pub heavy_views: u64,
    pub heavy_requests: u64,
    pub heavy_requests_per_tenant: u64,
}

struct Pool {
    permits: Arc<Semaphore>,
    size: u32,
}

impl Pool {
    fn new(size: u64) -> Self {
        let size = size.min(u64::from(u32::MAX >> 3)) as u32;
        Self { permits: Arc::new(Semaphore::new(size as usize)), size }
    }

    /// Even the largest request fits an idle pool.
    fn share(&self, wanted: u64) -> u32 {
        wanted.min(self.size.into()) as u32
    }

    fn try_take(&self, wanted: u64) -> Option<OwnedSemaphorePermit> {
        self.permits.clone().try_acquire_many_owned(self.share(wanted)).ok()
    }
}

pub(super) struct Capacity {
    buffer_kib: Pool,
    views: Pool,
    searches: Pool,
    /// Tenants come from the settings, so this does not grow with requests.
    searches_of: Mutex<HashMap<Tenant, Pool>>,
    searches_per_tenant: u64,
}

/// Counted memory, until it is dropped.
#[derive(Default)]
pub(super) struct Buffer(Option<OwnedSemaphorePermit>);

/// The right to compute, until it is dropped.
pub(super) struct Worker(Vec<OwnedSemaphorePermit>);

impl Capacity {
    pub fn new(limits: &Limits) -> Self {
        Self {
            buffer_kib: Pool::new(limits.buffers_mib * 1024),
            views: Pool::new(limits.heavy_views),
            searches: Pool::new(limits.heavy_requests),
            searches_of: Mutex::default(),
            searches_per_tenant: limits.heavy_requests_per_tenant,
        }
    }

    pub fn buffer(&self, bytes: usize) -> Result<Buffer> {
        let mut buffer = Buffer::default();
        self.grow(&mut buffer, bytes).map(|()| buffer)
    }

    pub fn grow(&self, buffer: &mut Buffer, bytes: usize) -> Result<()> {
        let held = buffer.0.as_ref().map_or(0, OwnedSemaphorePermit::num_permits) as u32;
        let more = self.buffer_kib.share(bytes.div_ceil(1024) as u64).saturating_sub(held);
        if bytes <= FREE_BYTES || more == 0 {
            return Ok(());
        }
        let full = || {
            Code::Unavailable.because("too many large bodies are under way (limits.buffers_mib)")
        };
        let mut permit = self.buffer_kib.try_take(more.into()).ok_or_else(full)?;
        buffer.0.take().into_iter().for_each(|before| permit.merge(before));
        buffer.0 = Some(permit);
        Ok(())
    }

    /// Views wait their turn: all nodes of a CI run may ask at the same moment.
    pub async fn view(&self, jobs: u32) -> Result<Worker> {
        let share = self.views.share(u64::from(1 + jobs / JOBS_A_VIEW));
        match tokio::time::timeout(VIEW_WAIT, self.views.permits.clone().acquire_many_owned(share))
            .await
        {
            Ok(Ok(permit)) => Ok(Worker(vec![permit])),
            _ => {
                Err(Code::Unavailable
                    .because("too many views are being computed (limits.heavy_views)"))
            }
        }
    }

    /// For a plan or a simulation.
    pub fn search(&self, tenant: &Tenant, jobs: u64) -> Result<Worker> {
        let limit = self.searches_per_tenant;
        let own = self
            .searches_of
            .lock()
            .entry(tenant.clone())
            .or_insert_with(|| Pool::new(limit))
            .try_take(1);
        let own = own.ok_or_else(|| {
            Code::QuotaExceeded.because(format!(
                "this tenant has {limit} plans and simulations under way (limits.heavy_requests_per_tenant)"
            ))
        })?;
        let full = || {
            Code::Unavailable
                .because("too many plans and simulations are under way (limits.heavy_requests)")
        };
        Ok(Worker(vec![own, self.searches.try_take(1 + jobs / JOBS_A_SEARCH).ok_or_else(full)?]))
    }
}

impl Worker {
    /// Runs `task` on a thread of its own that yields to placements. The task is given a test for
    /// whether anyone still waits for it.
    pub async fn run<T: Send + 'static>(
        self,
        task: impl FnOnce(&(dyn Fn() -> bool + Sync)) -> T + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        let thread = std::thread::Builder::new().name("heavy".into()).spawn(move || {
            lower_priority();
            let value = task(&|| !reply.is_closed());
            drop(self.0);
            let _ = reply.send(value);
        });
        thread.map_err(|error| {
            Code::Unavailable.because(format!("no thread can be started: {error}"))
        })?;
        answer.await.map_err(|_| Problem::internal("a computation panicked"))
    }
}

/// A priority cannot be raised again, which is why these threads are not pooled. Only Linux has
/// one for each thread.
fn lower_priority() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::setpriority_process(Some(rustix::thread::gettid()), 15);
}
