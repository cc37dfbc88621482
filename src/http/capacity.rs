//! Bounds on the memory and the processor time that requests take outside of sessions.

use std::sync::Arc;
use std::time::Duration;

use makespan_core::model::Tenant;
use tokio::sync::oneshot;

use super::{Code, Problem, Result};
use crate::shares::{Lack, Permit, Pool, Tenants};

/// A body up to this size is not counted: the limit on connections bounds those.
const FREE_BYTES: usize = 64 * 1024;
const FEW_JOBS: u32 = 2_000;
const VIEW_WAIT: Duration = Duration::from_secs(10);
/// A view or a simulation counts once more for each of these many jobs, which bounds its memory.
const JOBS_PER_VIEW: u32 = 2_500_000;
const JOBS_PER_SEARCH: u64 = 250_000;
/// About what a listed job takes on its way into an answer.
const BYTES_PER_LISTED_JOB: u64 = 64;
/// An answer up to this size is built at once, so there is at most one for each thread.
const SMALL_ANSWER_BYTES: u64 = 1 << 20;
/// What a connection keeps of a stream that its client is slow to read.
const STREAM_BYTES: u64 = 96 * 1024;

/// What a view of a snapshot takes.
pub(super) struct Need {
    /// That it looks at.
    pub jobs: u32,
    /// A generous estimate.
    pub answer_bytes: u64,
    /// What the snapshot is of may leave memory meanwhile, and then lives on in it.
    pub snapshot_bytes: u64,
}

/// As `config/default.toml` explains them.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub body_mib: u64,
    pub body_timeout: Duration,
    pub buffers_mib: u64,
    pub work_memory_mib: u64,
    pub connections: u64,
    pub heavy_views: u64,
    pub heavy_requests: u64,
    pub heavy_requests_per_tenant: u64,
    pub logs_placements: bool,
}

pub(super) struct Capacity {
    buffer_kib: Pool,
    work_kib: Pool,
    /// The most of it that one tenant may hold.
    work_share_mib: u64,
    views: Pool,
    /// By weight.
    searches: Pool,
    /// By number.
    searches_of_tenants: Pool,
}

/// Counted memory, until it is dropped.
pub(super) struct Buffer {
    tenant: Tenant,
    permit: Option<Permit>,
    /// From the memory for computing, for an answer larger than the tenant's share of the buffers.
    excess: Option<Permit>,
}

impl Buffer {
    pub fn empty(tenant: Tenant) -> Self {
        Self { tenant, permit: None, excess: None }
    }
}

/// The memory of a stream, until it is dropped.
pub(super) type Hold = Permit;

/// The right to compute, until it and its clones are dropped.
#[derive(Clone)]
pub(super) struct Processor(Arc<[Permit]>);

impl Capacity {
    pub fn new(limits: &Limits, tenants: &Tenants) -> Self {
        let all = limits.heavy_requests;
        let each = limits.heavy_requests_per_tenant;
        let share = tenants.share_of(all).max(if each < all { each } else { 0 });
        Self {
            buffer_kib: Pool::new(limits.buffers_mib * 1024, tenants),
            work_kib: Pool::new(limits.work_memory_mib * 1024, tenants),
            work_share_mib: tenants.share_of(limits.work_memory_mib),
            views: Pool::new(limits.heavy_views, tenants),
            searches: Pool::with_share(all, share, tenants),
            searches_of_tenants: Pool::with_share(u64::MAX, each, tenants),
        }
    }

    pub fn buffer(&self, tenant: &Tenant, bytes: usize) -> Result<Buffer> {
        let mut buffer = Buffer::empty(tenant.clone());
        self.grow(&mut buffer, bytes)?;
        let kib = bytes.div_ceil(1024) as u64;
        let excess = kib - u64::from(self.buffer_kib.charge(kib));
        if excess > 0 {
            buffer.excess = Some(self.work_kib.try_take(tenant, excess).map_err(work_is_full)?);
        }
        Ok(buffer)
    }

    pub fn grow(&self, buffer: &mut Buffer, bytes: usize) -> Result<()> {
        let held = buffer.permit.as_ref().map_or(0, Permit::weight);
        let more = self.buffer_kib.charge(bytes.div_ceil(1024) as u64).saturating_sub(held);
        if bytes <= FREE_BYTES || more == 0 {
            return Ok(());
        }
        let full = |_| {
            Code::Unavailable.because("too many large bodies are under way (limits.buffers_mib)")
        };
        let mut permit = self.buffer_kib.try_take(&buffer.tenant, more.into()).map_err(full)?;
        buffer.permit.take().into_iter().for_each(|before| permit.merge(before));
        buffer.permit = Some(permit);
        Ok(())
    }

    /// For a body that will take this many `bytes` once it is parsed. A small one stays in the buffers,
    /// so that no view holds it up.
    pub fn expand(&self, buffer: &mut Buffer, bytes: usize) -> Result<Option<Permit>> {
        let kib = bytes.div_ceil(1024) as u64;
        if bytes <= FREE_BYTES || 4 * kib <= self.buffer_kib.charge(u64::MAX).into() {
            return self.grow(buffer, bytes).map(|()| None);
        }
        self.check_fits(bytes as u64)?;
        self.work_kib.try_take(&buffer.tenant, kib).map(Some).map_err(work_is_full)
    }

    /// Views wait their turn: all nodes of a CI run may ask at the same moment.
    pub async fn view(&self, tenant: &Tenant, jobs: u32, bytes: u64) -> Result<Processor> {
        self.check_fits(bytes)?;
        let permits = async {
            let turn = self.views.take(tenant, u64::from(1 + jobs / JOBS_PER_VIEW)).await;
            [turn, self.work_kib.take(tenant, bytes.div_ceil(1024)).await]
        };
        Ok(Processor(Arc::new(in_time(permits).await?)))
    }

    /// For a stream that a client reads at its own pace, and that keeps this many `bytes` alive.
    pub async fn hold(&self, tenant: &Tenant, bytes: u64) -> Result<Hold> {
        let kib = (STREAM_BYTES + bytes).div_ceil(1024);
        in_time(self.work_kib.take(tenant, kib)).await
    }

    /// For a stream that must not be refused.
    pub fn hold_if_free(&self, tenant: &Tenant, bytes: u64) -> Option<Permit> {
        self.work_kib.try_take(tenant, bytes.div_ceil(1024)).ok()
    }

    /// A snapshot to stream. A large one is taken anew once there is room, so that those who wait keep none.
    pub async fn hold_snapshot<S, F: Future<Output = Result<S>>>(
        &self,
        tenant: &Tenant,
        take: impl Fn() -> F,
        bytes_of: impl Fn(&S) -> u64,
    ) -> Result<(S, Option<Hold>)> {
        let snapshot = take().await?;
        let bytes = bytes_of(&snapshot);
        if bytes <= FREE_BYTES as u64 {
            return Ok((snapshot, None));
        }
        drop(snapshot);
        let permit = self.hold(tenant, bytes).await?;
        Ok((take().await?, Some(permit)))
    }

    /// Runs a `view` of a snapshot: here if it needs little, and else once there is room, on a new one.
    pub async fn compute_on<S: Send + 'static, T: Send + 'static, F: Future<Output = Result<S>>>(
        &self,
        tenant: &Tenant,
        take: impl Fn() -> F,
        need_of: impl Fn(&S) -> Need,
        view: impl FnOnce(S) -> T + Send + 'static,
    ) -> Result<T> {
        let snapshot = take().await?;
        let Need { jobs, answer_bytes, snapshot_bytes } = need_of(&snapshot);
        if jobs <= FEW_JOBS && answer_bytes <= SMALL_ANSWER_BYTES {
            return Ok(view(snapshot));
        }
        drop(snapshot);
        // An answer's buffer grows by doubling.
        let bytes = u64::from(jobs) * BYTES_PER_LISTED_JOB + 2 * answer_bytes + snapshot_bytes;
        let processor = self.view(tenant, jobs, bytes.min(self.work_share_mib << 20)).await?;
        let snapshot = take().await?;
        processor.run(|_| view(snapshot)).await
    }

    fn check_fits(&self, bytes: u64) -> Result<()> {
        let needed = bytes.div_ceil(1 << 20);
        let most = self.work_share_mib;
        if needed <= most {
            return Ok(());
        }
        Err(Code::TooManyJobs.because(format!(
            "this takes about {needed} MiB to compute, and a tenant may have {most} MiB for that: \
             raise limits.work_memory_mib, or the memory limit that it follows from"
        )))
    }

    /// Runs work whose memory is counted already: here if the jobs are few, and else on a [`Processor`].
    pub async fn compute_counted<T: Send + 'static>(
        &self,
        tenant: &Tenant,
        jobs: u32,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        if jobs <= FEW_JOBS {
            Ok(work())
        } else {
            self.view(tenant, jobs, 0).await?.run(|_| work()).await
        }
    }

    /// For a plan or a simulation.
    pub fn search(&self, tenant: &Tenant, jobs: u64, bytes: u64) -> Result<Processor> {
        self.check_fits(bytes)?;
        let refusal = |lack| match lack {
            Lack::Share => Code::QuotaExceeded.because(
                "this tenant has its share of plans and simulations under way, where a large one \
                 counts as several (limits.heavy_requests_per_tenant)",
            ),
            Lack::Pool => Code::Unavailable
                .because("too many plans and simulations are under way (limits.heavy_requests)"),
        };
        let counted = self.searches_of_tenants.try_take(tenant, 1).map_err(refusal)?;
        let weighed =
            self.searches.try_take(tenant, 1 + jobs / JOBS_PER_SEARCH).map_err(refusal)?;
        let memory = self.work_kib.try_take(tenant, bytes.div_ceil(1024)).map_err(work_is_full)?;
        Ok(Processor(Arc::new([counted, weighed, memory])))
    }
}

fn work_is_full(_: Lack) -> Problem {
    Code::Unavailable.because("the memory for computing is in use (limits.work_memory_mib)")
}

async fn in_time<T>(permits: impl Future<Output = T>) -> Result<T> {
    tokio::time::timeout(VIEW_WAIT, permits).await.map_err(|_| {
        Code::Unavailable.because(
            "too many views are being computed (limits.heavy_views, limits.work_memory_mib)",
        )
    })
}

impl Processor {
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
            // The value is counted until it has arrived.
            let _ = reply.send((value, self.0));
        });
        thread.map_err(|error| {
            Code::Unavailable.because(format!("no thread can be started: {error}"))
        })?;
        let (value, _permits) =
            answer.await.map_err(|_| Problem::internal("a computation panicked"))?;
        Ok(value)
    }
}

/// A priority cannot be raised again, which is why these threads are not pooled.
fn lower_priority() {
    let _ = rustix::process::setpriority_process(Some(rustix::thread::gettid()), 15);
}
