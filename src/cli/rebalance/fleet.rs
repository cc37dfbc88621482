//! The flags that change the machines.

use std::path::PathBuf;

use anyhow::Context;
use makespan_core::placement::MAX_MACHINES;
use makespan_formats::jobfile::{self, Inventory};
use makespan_formats::systems;

use crate::cli::input;

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// All machines, with their capacities and zones: _cat/allocation, or a table
    #[arg(long, value_name = "FILE")]
    machines: Option<PathBuf>,
    /// Add an empty machine, such as node-7 or node-7=2tb@east#hot, unless it is there; repeatable
    ///
    /// Without a capacity it gets the median of its pool, as it does in each resource.
    #[arg(long, value_name = "NAME[=CAPACITY][@ZONE][#POOL]", value_delimiter = ',')]
    add: Vec<String>,
    /// Empty this machine; repeatable
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    drain: Vec<String>,
}

impl Args {
    pub fn read_machines(&self, inventory: &mut Inventory) -> anyhow::Result<()> {
        let options = jobfile::Options { max_jobs: MAX_MACHINES, ..input::options(None, None) };
        let file = self.machines.as_ref().map(|path| {
            let read = |bytes: &[u8]| jobfile::read_machines(bytes, &options, &inventory.resources);
            input::parse(path, read).inspect(|file| input::warn_about(path, file.notice.as_slice()))
        });
        systems::set_machines(inventory, file.transpose()?).context("--machines")
    }

    pub fn change(&self, inventory: &mut Inventory) -> anyhow::Result<()> {
        systems::add(inventory, &self.add).context("--add")?;
        systems::drain(inventory, &self.drain).context("--drain")
    }
}
