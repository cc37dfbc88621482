//! Asking OpenSearch or Elasticsearch itself.

mod apply;
mod connection;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use makespan_core::model::{counted, quoted};
use makespan_core::placement::MachineState;
use makespan_core::rebalance::{MachineChange, Plan};
use makespan_formats::jobfile::Inventory;
use makespan_formats::systems::opensearch::{self, State};
use tokio::runtime::Runtime;

use crate::cli::output;
use connection::{Connection, Denied};

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "OpenSearch and Elasticsearch")]
#[command(group = clap::ArgGroup::new("cluster").conflicts_with_all([
    "path", "machines", "topics", "resources", "size_column", "id_column", "machine_column", "replica_column",
]))]
pub(super) struct Args {
    /// Ask this cluster, in place of a file; it only reads, unless --apply is given
    ///
    /// Credentials come from OPENSEARCH_USERNAME and OPENSEARCH_PASSWORD, or from OPENSEARCH_API_KEY.
    #[arg(long, value_name = "URL", group = "cluster")]
    opensearch: Option<String>,
    /// The same, with ELASTICSEARCH_ in the names of the variables
    #[arg(long, value_name = "URL", group = "cluster")]
    elasticsearch: Option<String>,
    /// A file with USER:PASSWORD or an API key, in place of the variables
    #[arg(long, value_name = "FILE", requires = "cluster", conflicts_with = "path")]
    credentials: Option<PathBuf>,
    /// Trust only the authorities in this PEM file
    #[arg(long, value_name = "FILE", requires = "cluster", conflicts_with = "path")]
    ca_file: Option<PathBuf>,
    /// Make the moves, wave by wave; Ctrl-C starts no more
    #[arg(long, requires = "cluster", conflicts_with = "path")]
    pub apply: bool,
    /// The most moves that a node takes part in at a time
    #[arg(long, value_name = "N", default_value = "2")]
    moves_per_node: NonZeroUsize,
}

pub(super) struct Cluster<'a> {
    args: &'a Args,
    runtime: Runtime,
    connection: Connection,
    pub state: State,
}

impl Args {
    pub fn ask(&self) -> anyhow::Result<Option<Cluster<'_>>> {
        let (url, prefix) = match (&self.opensearch, &self.elasticsearch) {
            (Some(url), _) => (url, "OPENSEARCH"),
            (_, Some(url)) => (url, "ELASTICSEARCH"),
            _ => return Ok(None),
        };
        let connection =
            Connection::new(url, prefix, self.credentials.as_deref(), self.ca_file.as_deref());
        let connection = connection.with_context(|| format!("--{}", prefix.to_lowercase()))?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let state = runtime.block_on(connection.state())?;
        Ok(Some(Cluster { args: self, runtime, connection, state }))
    }
}

impl Cluster<'_> {
    /// What the cluster may do to the plan by itself.
    pub fn warn_about(&self, plan: &Plan) {
        if self.state.balances_itself() && !plan.moves.is_empty() {
            output::warn(
                "the cluster's own balancer is on, and may undo these moves; to stop it, set \
                 cluster.routing.rebalance.enable to none",
            );
        }
        let draining = plan.machines.iter().filter(|it| it.state == MachineState::Draining);
        for machine in draining.filter(|machine| self.state.takes_shards(&machine.id)) {
            output::warn(&format!(
                "the cluster may still put shards on {}; before you stop that node, name it in \
                 cluster.routing.allocation.exclude._name",
                quoted(&machine.id)
            ));
        }
    }

    /// Has the cluster check the first moves, or with `--apply` makes all.
    pub fn run(
        &self,
        plan: &Plan,
        inventory: &Inventory,
        max_fill: Option<f64>,
        is_a_round: bool,
    ) -> anyhow::Result<()> {
        let moves = opensearch::moves_of(plan, &inventory.request.jobs)?;
        let per_node = self.args.moves_per_node.get();
        let is_absent = |machine: &&MachineChange| self.state.id_of(&machine.id).is_none();
        if let Some(added) = plan.machines.iter().find(is_absent) {
            ensure!(
                !self.args.apply,
                "--apply: the node {} has not joined the cluster",
                quoted(&added.id)
            );
            return Ok(());
        }
        if self.args.apply {
            let run = apply::Run::new(&self.connection, plan, moves, max_fill, per_node);
            return self.runtime.block_on(run.until_interrupted(is_a_round));
        }
        let wave = match inventory.rules.moves_start_together {
            true => moves,
            false => opensearch::next_wave(inventory, max_fill, &moves, &[], per_node),
        };
        if wave.is_empty() {
            return Ok(());
        }
        match self.runtime.block_on(self.connection.try_out(&self.state, &wave)) {
            Ok(refusals) if refusals.is_empty() => output::note(&format!(
                "nothing was moved; the cluster's dry run accepts the first {}, and --apply makes all",
                counted(wave.len(), "move")
            )),
            Ok(refusals) => {
                refusals.iter().for_each(connection::tell_of);
                bail!("the cluster's dry run refuses {}", counted(refusals.len(), "move"));
            }
            Err(error) if error.is::<Denied>() => {
                output::warn("this user may not try the moves in a dry run")
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }
}
