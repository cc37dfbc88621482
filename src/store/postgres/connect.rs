//! From a URL to a pool of connections, with TLS as `sslmode` asks.

use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use deadpool_postgres::{Hook, HookError, Manager, Pool, Runtime};
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::tls;

const DEFAULT_POOL_SIZE: usize = 16;
const POOL_TIMEOUT: Duration = Duration::from_secs(5);

/// A frozen replica loses its locks after 3 seconds, before those who wait for them give up.
const SESSION_SETTINGS: &str = "
    SET idle_in_transaction_session_timeout = '3s';
    SET tcp_user_timeout = '3s';
    SET lock_timeout = '7s';
    SET statement_timeout = '8s';
    SET default_transaction_isolation = 'read committed';
    SET client_min_messages = 'warning';
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off';";

pub(super) fn pool(url: &str) -> anyhow::Result<Pool> {
    let (base, query) = url.split_once('?').unwrap_or((url, ""));
    let (mut mode, mut root, mut size) = (None, None, DEFAULT_POOL_SIZE);
    // The driver knows none of these three as they are used here.
    let mut others = Vec::new();
    for pair in query.split('&') {
        let Some((name, value)) = form_urlencoded::parse(pair.as_bytes()).next() else { continue };
        match &*name {
            "sslmode" => mode = Some(value),
            "sslrootcert" => root = Some(value).filter(|root| root != "system"),
            "pool_size" => {
                let parsed = value.parse().ok().filter(|size| (1..=1000).contains(size));
                size = parsed.context("store: pool_size: expected an integer from 1 to 1000")?;
            }
            _ => others.push(pair),
        }
    }
    // The driver's message may quote a piece of a password that was not percent-encoded.
    let mut config: tokio_postgres::Config = format!("{base}?{}", others.join("&")).parse().map_err(|_| {
        anyhow!("store: not a valid PostgreSQL URL: check its port and options, and percent-encode the password")
    })?;
    let (mode, verified) = match mode.as_deref() {
        Some("disable") => (SslMode::Disable, false),
        None if root.is_some() => (SslMode::Require, true),
        None | Some("prefer") => (SslMode::Prefer, false),
        Some("require" | "verify-ca" | "verify-full") => (SslMode::Require, true),
        Some(_) => {
            bail!("store: sslmode: expected disable, prefer, require, verify-ca or verify-full")
        }
    };
    let tls = if verified {
        tls::verifying(root.as_deref().map(AsRef::as_ref))?
    } else {
        tls::opportunistic()?
    };
    config.ssl_mode(mode);
    if config.get_application_name().is_none() {
        config.application_name("makespan");
    }
    let configure = Hook::async_fn(|client, _| {
        Box::pin(async move {
            let settings =
                tokio::time::timeout(POOL_TIMEOUT, client.batch_execute(SESSION_SETTINGS));
            settings
                .await
                .map_err(|_| HookError::message("no answer in time"))?
                .map_err(HookError::Backend)
        })
    });
    let manager = Manager::new(config, MakeRustlsConnect::new(tls));
    Ok(Pool::builder(manager)
        .max_size(size)
        .runtime(Runtime::Tokio1)
        .wait_timeout(Some(POOL_TIMEOUT))
        .create_timeout(Some(POOL_TIMEOUT))
        .post_create(configure)
        .build()?)
}
