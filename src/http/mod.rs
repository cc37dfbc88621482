//! The HTTP API: [`routes`] has a file for each resource, and [`front`] what every request passes.

mod access;
mod answer;
mod capacity;
mod extract;
mod front;
mod keys;
mod openapi;
mod problem;
mod routes;
mod streams;
mod trace;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use tokio_util::sync::CancellationToken;

pub(crate) use access::Access;
pub(crate) use capacity::Limits;
pub(crate) use front::router;
pub(crate) use keys::Keys;
pub(crate) use problem::{Code, Problem};
#[cfg(feature = "cli")]
pub(crate) use routes::{PLACEMENTS, openapi_yaml};

use crate::clusters::Clusters;
use crate::engine::Engine;
use crate::histories::Histories;
use crate::metrics::Metrics;
use crate::queues::Queues;
use crate::sessions::Sessions;
use crate::shares::Pool;
use capacity::Capacity;

/// What the handlers share.
pub(crate) struct App {
    engine: Arc<Engine>,
    sessions: Sessions,
    pub clusters: Clusters,
    pub queues: Queues,
    histories: Histories,
    metrics: Arc<Metrics>,
    access: Access,
    capacity: Capacity,
    limits: Limits,
    /// Set as shutdown begins: `/readyz` fails, and all else is still served.
    pub draining: AtomicBool,
    /// Cancelled once new requests are refused. Long computations end early.
    pub stopping: CancellationToken,
}

impl App {
    pub fn new(
        access: Access,
        limits: Limits,
        engine: Arc<Engine>,
        metrics: Arc<Metrics>,
    ) -> Arc<Self> {
        let capacity = Capacity::new(&limits, &access.keys.tenants());
        let draining = AtomicBool::new(false);
        let stopping = CancellationToken::new();
        let sessions = Sessions(engine.clone());
        let clusters = Clusters::new(engine.clone(), limits.logs_placements);
        let histories = Histories(engine.clone());
        let sleepers = Pool::new(limits.connections, &access.keys.tenants());
        let queues = Queues::new(engine.clone(), sleepers, metrics.waiting_workers.clone());
        Arc::new(Self {
            engine,
            sessions,
            clusters,
            queues,
            histories,
            metrics,
            access,
            capacity,
            limits,
            draining,
            stopping,
        })
    }
}

type Shared = axum::extract::State<Arc<App>>;
type Result<T> = std::result::Result<T, Problem>;
