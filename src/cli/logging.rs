//! A server's log on standard error.

use std::io::IsTerminal;

use tracing::Subscriber;
use tracing::level_filters::LevelFilter;
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::prelude::*;

use crate::config::{Log, LogFormat};
use crate::http::PLACEMENTS;
use crate::terminal::one_line;

/// Log lines that may wait for standard error. More are dropped, unless placements are logged: a
/// stalled reader of the log must not stall the service.
const QUEUED_LINES: usize = 16_384;

/// The guard writes out what is queued as it is dropped.
pub(super) fn start(log: &Log) -> anyhow::Result<WorkerGuard> {
    let level: LevelFilter = log.level.name().parse()?;
    let of_placements = if level == LevelFilter::OFF { level } else { LevelFilter::INFO };
    // Libraries stay at warnings: at lower levels they may log what they send.
    let filter = Targets::new()
        .with_default(level.min(LevelFilter::WARN))
        .with_target("makespan", level)
        .with_target(PLACEMENTS, of_placements);
    let (writer, guard) = NonBlockingBuilder::default()
        .buffered_lines_limit(QUEUED_LINES)
        .lossy(!log.placements)
        .finish(std::io::stderr());
    subscriber(log.format, writer).with(filter).try_init()?;
    Ok(guard)
}

/// For a command that calls a server: the client's retries, and nothing else.
pub(super) fn show_retries() {
    let layer = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_ansi(false)
        .with_target(false)
        .without_time()
        .log_internal_errors(false);
    let filter = Targets::new().with_target("makespan::client", LevelFilter::WARN);
    let _ = tracing_subscriber::registry().with(layer).with(filter).try_init();
}

/// Why the server ends: at any level, and whether or not the log was started.
pub(super) fn fatal(format: LogFormat, error: &anyhow::Error) {
    let message = one_line(&format!("{error:#}"));
    tracing::subscriber::with_default(subscriber(format, std::io::stderr), || {
        tracing::error!("{message}")
    });
}

fn subscriber<W>(format: LogFormat, writer: W) -> impl Subscriber + Send + Sync
where
    W: for<'a> MakeWriter<'a> + Send + Sync + 'static,
{
    // Reporting a failed write to standard error on standard error would panic.
    let layer = tracing_subscriber::fmt::layer()
        .with_writer(writer)
        .with_target(false)
        .log_internal_errors(false);
    tracing_subscriber::registry().with(match format {
        LogFormat::Plain => layer.with_ansi(std::io::stderr().is_terminal()).boxed(),
        LogFormat::Json => layer.json().flatten_event(true).boxed(),
    })
}
