use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Context;
use makespan_core::simulation::all_cores;
use tokio::net::{TcpListener, TcpSocket};

use super::{allocator, logging};
use crate::config::{self, Config, LogFormat, Sources};
use crate::server;

/// Flags override MAKESPAN_* variables, which override the settings file.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Args {
    /// A TOML file of settings; MAKESPAN_* variables and flags override it
    #[arg(long, value_name = "FILE", env = "MAKESPAN_CONFIG")]
    pub config: Option<PathBuf>,
    /// The address and port [default: 127.0.0.1:8080]
    #[arg(long, value_name = "ADDR")]
    pub listen: Option<String>,
    /// memory, sqlite://PATH or postgres://… [default: sqlite://makespan.db]
    #[arg(long)]
    store: Option<String>,
    /// Listen beyond loopback even without API keys
    #[arg(long)]
    allow_anonymous: bool,
    /// plain or json [default: plain]
    #[arg(long, value_name = "FORMAT")]
    log_format: Option<String>,
    /// error, warn, info, debug, trace or off [default: info]
    #[arg(long, value_name = "LEVEL")]
    log_level: Option<String>,
}

/// All but the flags, and the variables that are no setting.
pub(super) fn sources(file: Option<&Path>) -> anyhow::Result<(Sources, Vec<String>)> {
    let mut sources = Sources::built_in();
    if let Some(path) = file {
        let name = path.display().to_string();
        sources.add_toml(
            &std::fs::read_to_string(path).with_context(|| format!("cannot read {name}"))?,
            &name,
        )?;
    }
    let unknown = sources.add_environment(std::env::vars_os())?;
    Ok((sources, unknown))
}

pub(super) fn main(args: Args) -> ExitCode {
    let format = log_format(&args).unwrap_or(LogFormat::Plain);
    let Err(error) = serve(args) else { return ExitCode::SUCCESS };
    logging::fatal(format, &error);
    ExitCode::FAILURE
}

/// Found by itself, so that an error in any other setting is logged in it too.
fn log_format(args: &Args) -> Option<LogFormat> {
    let in_file = || {
        let file: toml::Table =
            std::fs::read_to_string(args.config.as_ref()?).ok()?.parse().ok()?;
        Some(file.get("log")?.get("format")?.as_str()?.to_owned())
    };
    let in_variable = || std::env::var("MAKESPAN_LOG_FORMAT").ok();
    args.log_format.clone().or_else(in_variable).or_else(in_file)?.parse().ok()
}

fn serve(args: Args) -> anyhow::Result<()> {
    let (mut sources, unknown) = sources(args.config.as_deref())?;
    for (setting, value) in [
        ("listen", args.listen),
        ("store", args.store),
        ("allow_anonymous", args.allow_anonymous.then(|| "true".into())),
        ("log.format", args.log_format),
        ("log.level", args.log_level),
    ] {
        let flag = format!("--{}", setting.replace(['.', '_'], "-"));
        value.map_or(Ok(()), |value| sources.set(setting, value.into(), &flag))?;
    }
    let memory_limit = config::memory_limit();
    if let Some(bytes) = memory_limit {
        sources.fit_into(bytes);
        allocator::fit_into(bytes);
    }
    let config = sources.finish()?;
    let _flush_at_exit = logging::start(&config.settings.log)?;
    log_budgets(&config, memory_limit);
    unknown.iter().for_each(|variable| tracing::warn!(variable, "no such setting"));
    if config.keys.is_empty() && std::env::var_os("MAKESPAN_API_KEY").is_some() {
        tracing::warn!(
            "MAKESPAN_API_KEY is the client's variable, and this server has no keys: to require \
             one, set MAKESPAN_API_KEYS=name:key"
        );
    }
    // The usual limit of 1,024 open files is below that of connections.
    let _ = rlimit::increase_nofile_limit(config.settings.limits.connections.0 + 1024);

    let workers = match config.settings.worker_threads.0 {
        0 => all_cores().saturating_sub(1).max(1),
        chosen => chosen as usize,
    };
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(workers)
        // The allocator gives freed memory back to the system when a thread ends.
        .thread_keep_alive(Duration::from_millis(1500))
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(async {
        let shutdown = super::signals::termination()?;
        let listen = &config.settings.listen;
        let listener =
            bind(listen).await.with_context(|| format!("listen: cannot listen on {listen:?}"))?;
        tokio::spawn(allocator::keep_returning_memory());
        Ok(server::serve(listener, config, shutdown).await?)
    });
    runtime.shutdown_timeout(Duration::from_secs(1));
    outcome
}

fn log_budgets(config: &Config, memory_limit: Option<u64>) {
    let limits = &config.settings.limits;
    let memory_limit_mib = memory_limit.map(|bytes| bytes >> 20);
    let session_memory_mib = limits.session_memory_mib.0;
    let work_memory_mib = limits.work_memory_mib.0;
    let buffers_mib = limits.buffers_mib.0;
    tracing::info!(
        memory_limit_mib,
        session_memory_mib,
        work_memory_mib,
        buffers_mib,
        body_mib = limits.body_mib.0,
        connections = limits.connections.0,
        queued_writes = limits.queued_writes.0,
        "budgets"
    );
    if memory_limit_mib
        .is_some_and(|limit| session_memory_mib + work_memory_mib + buffers_mib > limit)
    {
        tracing::warn!(
            "the budgets add up to more than the memory limit, so the process can be killed"
        );
    }
}

/// With a longer queue than the default of 128, which a burst of new clients overflows.
async fn bind(listen: &str) -> anyhow::Result<TcpListener> {
    let address =
        tokio::net::lookup_host(listen).await?.min().context("the name has no address")?;
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    Ok(socket.listen(4096)?)
}
