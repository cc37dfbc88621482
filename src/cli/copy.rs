use std::sync::Arc;

use anyhow::{Context, bail, ensure};

use super::output;
use crate::engine::{self, opener};
use crate::metrics::Metrics;
use crate::model::Kind;
use crate::sessions::Session;
use crate::store::{self, Location};

/// Stop the servers first. Each session is read back and compared; an interrupted copy can be run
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
    let (from, to) = (durable(&args.from).context("--from")?, durable(&args.to).context("--to")?);
    ensure!(args.from != args.to, "--from and --to are the same store");
    if let Location::Sqlite(path) = &from {
        ensure!(path.exists(), "--from: {} does not exist", path.display());
    }
    let metrics = Arc::new(Metrics::new());
    let from = store::open(&from, metrics.clone()).await.context("--from")?;
    let to = store::open(&to, metrics).await.context("--to")?;
    let progress = output::progress("copying", Some(1));
    let copied = engine::copy(&*from, &*to, opener::<Session>, |done, all| {
        progress.set_length(all as u64);
        progress.set_position(done as u64);
    })
    .await?;
    drop(progress);
    output::print(|out| {
        let sessions = || copied.iter().filter(|log| log.kind == Kind::Session);
        let old = sessions().filter(|log| log.was_there).count();
        let (new, jobs) =
            (sessions().count() - old, sessions().map(|log| log.records).sum::<u64>());
        writeln!(out, "copied {new} sessions; {old} were there already; verified all {jobs} jobs")
    })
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
