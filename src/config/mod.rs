//! A server's settings. `config/default.toml` explains each.

#[cfg(feature = "cli")]
mod budgets;
#[cfg(feature = "cli")]
mod cgroup;
#[cfg(feature = "cli")]
mod environment;
mod sources;

use std::path::Path;

use makespan_core::model::{Invalid, Whole, invalid, named_enum, quoted};
use serde::Deserialize;

#[cfg(feature = "cli")]
pub(crate) use cgroup::memory_limit;
pub(crate) use sources::Sources;

use crate::http::Keys;
use crate::store::Location;

type Seconds<const MIN: u64> = Whole<MIN, 4_000_000_000>;
type Count = Whole<1, 1_000_000_000>;

/// A server's settings, checked.
pub struct Config {
    pub(crate) settings: Settings,
    pub(crate) keys: Keys,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the binary reads some"))]
pub(crate) struct Settings {
    pub listen: String,
    pub store: Location,
    pub worker_threads: Whole<0, 1024>,
    pub retention_seconds: Seconds<0>,
    pub finished_queue_retention_seconds: Seconds<0>,
    api_keys: Vec<String>,
    api_keys_file: String,
    pub allow_anonymous: bool,
    pub public_metrics: bool,
    pub allowed_hosts: Vec<String>,
    pub cors_origins: Vec<String>,
    pub log: Log,
    pub limits: Limits,
    pub shutdown: Shutdown,
}

named_enum! {
    pub(crate) enum LogFormat {
        Plain = "plain",
        Json = "json",
    }
}

named_enum! {
    pub(crate) enum LogLevel {
        Off = "off",
        Error = "error",
        Warn = "warn",
        Info = "info",
        Debug = "debug",
        Trace = "trace",
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the binary reads some"))]
pub(crate) struct Log {
    pub format: LogFormat,
    pub level: LogLevel,
    pub placements: bool,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Limits {
    pub body_mib: Whole<1, 1024>,
    pub buffers_mib: Whole<1, 1_000_000>,
    pub header_timeout_seconds: Seconds<1>,
    pub idle_timeout_seconds: Seconds<1>,
    pub body_timeout_seconds: Seconds<1>,
    pub connections: Count,
    pub queued_writes: Count,
    pub sessions_per_tenant: Count,
    pub heavy_requests: Count,
    pub heavy_requests_per_tenant: Count,
    pub heavy_views: Count,
    pub session_memory_mib: Count,
    pub work_memory_mib: Count,
    pub unload_idle_seconds: Seconds<0>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Shutdown {
    pub delay_seconds: Seconds<0>,
    pub deadline_seconds: Seconds<1>,
}

impl Config {
    /// The built-in settings, overridden by these in the form of a settings file. The environment
    /// is not read.
    pub fn from_toml(settings: &str) -> Result<Self, Invalid> {
        let mut sources = Sources::built_in();
        sources.add_toml(settings, "the settings")?;
        sources.finish()
    }

    fn checked(settings: Settings) -> Result<Self, Invalid> {
        let Limits { body_mib, buffers_mib, .. } = settings.limits;
        if buffers_mib.0 < body_mib.0 {
            return Err(invalid!(
                "limits.buffers_mib: expected at least limits.body_mib, got {}",
                buffers_mib.0
            ));
        }
        let is_host = |host: &str| {
            !host.is_empty()
                && host.bytes().all(|b| b.is_ascii_alphanumeric() || b".-_:[]".contains(&b))
        };
        let is_origin = |origin: &str| {
            origin.split_once("://").is_some_and(|(scheme, host)| is_host(scheme) && is_host(host))
        };
        if let Some(origin) = settings.cors_origins.iter().find(|origin| !is_origin(origin)) {
            return Err(invalid!(
                "cors_origins: expected scheme://host[:port], got {}",
                quoted(origin)
            ));
        }
        if let Some(host) = settings.allowed_hosts.iter().find(|host| !is_host(host)) {
            return Err(invalid!("allowed_hosts: expected a host name, got {}", quoted(host)));
        }
        let file =
            Some(Path::new(&settings.api_keys_file)).filter(|path| !path.as_os_str().is_empty());
        Ok(Self { keys: Keys::load(&settings.api_keys, file)?, settings })
    }
}
