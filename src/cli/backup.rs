use std::path::PathBuf;

use anyhow::bail;

use super::{output, serve};
use crate::store::{self, Location};

/// It is safe while a server runs on the database. An earlier backup in FILE is replaced once the
/// new one is whole.
#[derive(clap::Args)]
pub(super) struct Args {
    /// Where the backup goes
    file: PathBuf,
    /// sqlite://PATH [default: the store that a server would use]
    #[arg(long)]
    store: Option<String>,
    /// The server's settings file
    #[arg(long, value_name = "FILE", env = "MAKESPAN_CONFIG")]
    config: Option<PathBuf>,
}

pub(super) fn main(args: &Args) -> anyhow::Result<()> {
    let (mut sources, _) = serve::sources(args.config.as_deref())?;
    if let Some(store) = &args.store {
        sources.set("store", store.as_str().into(), "--store")?;
    }
    match sources.finish()?.settings.store {
        Location::Sqlite(path) => store::backup(&path, &args.file)?,
        Location::Postgres(_) => bail!("back up PostgreSQL with its own pg_dump"),
        Location::Memory => bail!("the memory store cannot be read from another process"),
    }
    output::print(|out| writeln!(out, "wrote {}", args.file.display()))
}
