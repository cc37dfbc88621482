//! Starting and stopping a server.
//!
//! ```no_run
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! use makespan::server::{Config, serve};
//!
//! let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
//! let shutdown = async { tokio::signal::ctrl_c().await.unwrap_or_default() };
//! serve(listener, Config::from_toml("store = 'memory'")?, shutdown).await?;
//! # Ok(())
//! # }
//! ```

mod connections;
mod head_limit;
mod unread_body;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::ensure;
use tokio::net::TcpListener;

pub use crate::config::Config;

use crate::config::Settings;
use crate::engine::{self, Engine};
use crate::http::{self, Access, App, Keys};
use crate::metrics::Metrics;
use crate::store;
use connections::Connections;

/// Why a server could not start. The message says what to do.
#[derive(Debug, thiserror::Error)]
#[error("{0:#}")]
pub struct StartError(anyhow::Error);

/// Opens the store and serves on `listener`, whatever the `listen` setting says. Once `shutdown`
/// resolves, it finishes the requests under way and returns within the configured deadline.
///
/// Logs go to the current `tracing` subscriber.
pub async fn serve(
    listener: TcpListener,
    config: Config,
    shutdown: impl Future<Output = ()>,
) -> Result<(), StartError> {
    run(listener, config, shutdown).await.map_err(StartError)
}

async fn run(
    listener: TcpListener,
    config: Config,
    shutdown: impl Future<Output = ()>,
) -> anyhow::Result<()> {
    let address = listener.local_addr()?;
    let on_loopback = address.ip().to_canonical().is_loopback();
    ensure!(
        on_loopback || !config.keys.is_empty() || config.settings.allow_anonymous,
        "refusing to listen on {address} without keys: set MAKESPAN_API_KEYS=name:key, or \
         allow_anonymous (MAKESPAN_ALLOW_ANONYMOUS=true) if all who can reach it may use it"
    );
    let metrics = Arc::new(Metrics::new());
    let mut shutdown = std::pin::pin!(shutdown);
    let store = tokio::select! {
        store = store::open(&config.settings.store, metrics.clone()) => store?,
        () = &mut shutdown => return Ok(()),
    };
    let engine = Engine::new(store, engine_limits(&config), metrics.clone());
    let Config { settings, keys } = config;
    let app = App::new(
        access(&settings, keys, on_loopback),
        http_limits(&settings),
        engine.clone(),
        metrics,
    );
    let connections = Connections::new(app.clone(), settings.limits);
    let timing = settings.shutdown;
    tracing::info!(
        store = settings.store.to_string(),
        version = env!("CARGO_PKG_VERSION"),
        "listening on http://{address} (GET /v1 lists the routes)"
    );

    let stop = async {
        shutdown.await;
        tracing::info!("shutting down");
        app.draining.store(true, Relaxed);
        tokio::time::sleep(timing.delay_seconds.duration()).await;
        app.stopping.cancel();
        let finished = async {
            connections.closed().await;
            engine.drain().await;
        };
        if tokio::time::timeout(timing.deadline_seconds.duration(), finished).await.is_err() {
            tracing::warn!("requests were still open at the deadline");
        }
    };
    tokio::select! {
        () = stop => {}
        () = connections.accept(&listener) => {}
        () = engine.keep_house() => {}
        () = app.clusters.watch() => {}
        () = app.queues.watch() => {}
    }
    connections.abort().await;
    Ok(())
}

fn access(settings: &Settings, keys: Keys, on_loopback: bool) -> Access {
    let checks_host = keys.is_empty() && (on_loopback || !settings.allowed_hosts.is_empty());
    Access {
        keys,
        public_metrics: settings.public_metrics,
        hosts: checks_host.then(|| settings.allowed_hosts.clone()),
        origins: settings.cors_origins.iter().map(|origin| origin.to_lowercase()).collect(),
    }
}

fn http_limits(Settings { limits, log, .. }: &Settings) -> http::Limits {
    http::Limits {
        body_mib: limits.body_mib.0,
        body_timeout: limits.body_timeout_seconds.duration(),
        buffers_mib: limits.buffers_mib.0,
        work_memory_mib: limits.work_memory_mib.0,
        connections: limits.connections.0,
        heavy_views: limits.heavy_views.0,
        heavy_requests: limits.heavy_requests.0,
        heavy_requests_per_tenant: limits.heavy_requests_per_tenant.0,
        logs_placements: log.placements,
    }
}

fn engine_limits(Config { settings, keys }: &Config) -> engine::Limits {
    let unless_zero = |time: std::time::Duration| (!time.is_zero()).then_some(time);
    engine::Limits {
        tenants: keys.tenants(),
        logs_per_tenant: settings.limits.sessions_per_tenant.0,
        queued_writes: settings.limits.queued_writes.0,
        memory_bytes: settings.limits.session_memory_mib.0 << 20,
        unload_after: settings.limits.unload_idle_seconds.duration(),
        retention: unless_zero(settings.retention_seconds.duration()),
        finished_queue_retention: unless_zero(settings.finished_queue_retention_seconds.duration()),
    }
}
