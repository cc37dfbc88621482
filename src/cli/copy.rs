use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use makespan_core::model::Kind;

use super::output;
use crate::clusters;
use crate::engine::{self, State, opener};
use crate::histories::History;
use crate::metrics::Metrics;
use crate::queues;
use crate::sessions::{Session, Summary};
use crate::store::{self, Entry, Location};

/// Stop the servers first. Everything is read back and compared; an interrupted copy can be run
/// again.
#[derive(clap::Args)]
pub(super) struct Args {
    /// sqlite://PATH or postgres://…
    #[arg(long, value_name = "STORE")]
    from: String,
    /// Likewise; it is created if need be
    #[arg(long, value_name = "STORE")]
    to: String,
}

pub(super) async fn main(args: &Args) -> anyhow::Result<()> {
    let from = durable(&args.from).context("--from")?;
    let to = durable(&args.to).context("--to")?;
    ensure!(args.from != args.to, "--from and --to are the same store");
    if let Location::Sqlite(path) = &from {
        ensure!(path.exists(), "--from: {} does not exist", path.display());
    }
    let metrics = Arc::new(Metrics::new());
    let from = store::open(&from, metrics.clone()).await.context("--from")?;
    let to = store::open(&to, metrics).await.context("--to")?;
    let progress = output::progress("copying", Some(1));
    let copied = engine::copy(&*from, &*to, open, |done, all| {
        progress.set_length(all as u64);
        progress.set_position(done as u64);
    })
    .await?;
    drop(progress);
    let sessions = || copied.iter().filter(|log| log.entry.name.kind == Kind::Session);
    let jobs = sessions().map(|log| Ok(u64::from(Summary::of(&log.entry)?.progress.jobs)));
    let jobs = jobs.sum::<engine::Result<u64>>()?;
    output::print(|out| {
        let old = sessions().filter(|log| log.was_there).count();
        let new = sessions().count() - old;
        writeln!(out, "copied {new} sessions; {old} were there already; verified all {jobs} jobs")?;
        for kind in [Kind::Cluster, Kind::Queue, Kind::History] {
            let count = |was_there| {
                copied
                    .iter()
                    .filter(|log| (log.entry.name.kind, log.was_there) == (kind, was_there))
                    .count()
            };
            if count(false) + count(true) > 0 {
                writeln!(
                    out,
                    "copied {} {}; {} were there already",
                    count(false),
                    kind.plural(),
                    count(true)
                )?;
            }
        }
        Ok(())
    })
}

fn open(entry: &Entry) -> engine::Result<Box<dyn State>> {
    match entry.name.kind {
        Kind::Session => opener::<Session>(entry),
        Kind::Queue => opener::<queues::StoredQueue>(entry),
        Kind::History => opener::<History>(entry),
        Kind::Cluster => opener::<clusters::StoredCluster>(entry),
    }
}

/// Parsed here and not by clap, whose errors would show a password.
fn durable(store: &str) -> anyhow::Result<Location> {
    match store.parse()? {
        Location::Memory => {
            bail!("the memory store ends with its process; expected sqlite:// or postgres://")
        }
        location => Ok(location),
    }
}
