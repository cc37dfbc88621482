//! A server's log on standard error.

use std::io::IsTerminal;
use std::sync::Arc;

use makespan_core::terminal::one_line;
use tracing::Subscriber;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::prelude::*;

use super::log_queue::{FlushOnDrop, LogQueue, WhenFull};
use crate::config::{Log, LogFormat};
use crate::http::PLACEMENTS;

pub(super) fn start(log: &Log) -> anyhow::Result<FlushOnDrop> {
    let level: LevelFilter = log.level.name().parse()?;
    let of_placements = if level == LevelFilter::OFF { level } else { LevelFilter::INFO };
    // Libraries stay at warnings: at lower levels they may log what they send.
    let filter = Targets::new()
        .with_default(level.min(LevelFilter::WARN))
        .with_target("makespan", level)
        .with_target(PLACEMENTS, of_placements);
    // A log of placements is a record, and may have no gaps.
    let when_full = if log.placements { WhenFull::Wait } else { WhenFull::Drop };
    let (queue, flush) = LogQueue::start(std::io::stderr(), when_full)?;
    subscriber(log.format, Arc::new(queue)).with(filter).try_init()?;
    Ok(flush)
}

/// For a command that calls a server: the client's retries, and nothing else.
pub(super) fn show_retries() {
    let layer = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_ansi(false)
        .with_target(false)
        .without_time()
        .log_internal_errors(false);
    let filter = Targets::new().with_target("makespan_client", LevelFilter::WARN);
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
