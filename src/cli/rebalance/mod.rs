//! `makespan rebalance`: from a listing or a live system to moves, with no server.

mod duties;
mod fleet;
mod goal;
mod kafka;
mod opensearch;
mod print;

use std::path::PathBuf;

use anyhow::{Context, ensure};
use makespan_core::placement::MAX_JOBS;
use makespan_core::rebalance::Plan;
use makespan_formats::jobfile::{self, Form, Inventory, InventoryColumns};
use makespan_formats::systems;
use makespan_formats::systems::kafka::Topics;
use makespan_formats::systems::opensearch::{Reroute, moves_of};

use super::input::{self, FileArgs};
use super::output;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Table,
    Json,
    Csv,
    /// A body for _cluster/reroute of Elasticsearch or OpenSearch
    Reroute,
    /// A file for kafka-reassign-partitions; it needs --topics
    Kafka,
}

#[derive(clap::Args)]
#[command(mut_arg("path", |arg| arg.required(false).required_unless_present("cluster")
    .help("Which job is on which machine, or - for standard input").long_help(
    "Which job is on which machine, or - for standard input\n\nThe JSON of POST /v1/rebalances, a table with a \
     machine column, _cat/shards, or the output of kafka-log-dirs. The form is told from the content."
)))]
#[command(after_help = "Examples:
  makespan rebalance --opensearch https://localhost:9200 --drain node-2 --apply
  makespan rebalance log-dirs.json --topics topics.txt --add 7 --format kafka > plan.json
  makespan rebalance jobs.csv --machines disks.csv --max-moved 500gb

It exits with 0 if the plan can be run, even as one round under a budget. It exits with 1 if a draining
machine cannot be emptied, a job gets no machine, or replicas must stay together. A fill that stays
above its target is a warning.")]
pub(super) struct Args {
    #[command(flatten)]
    file: Option<FileArgs>,
    /// The column with each job's machine: its name, or its number from 1
    #[arg(long, value_name = "COLUMN")]
    machine_column: Option<String>,
    /// The column whose text replicas share, or none
    #[arg(long, value_name = "COLUMN")]
    replica_column: Option<String>,
    /// A column with a further resource that jobs use, such as cpu; repeatable
    ///
    /// --machines then has the capacities in a column of the same name.
    #[arg(long = "resource", value_name = "COLUMN", value_delimiter = ',')]
    resources: Vec<String>,
    #[command(flatten)]
    fleet: fleet::Args,
    /// How to print the result
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    /// Also write the fills before and after as an SVG picture
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    #[command(flatten)]
    goal: goal::Args,
    #[command(flatten)]
    opensearch: opensearch::Args,
    #[command(flatten)]
    kafka: kafka::Args,
}

impl Args {
    fn read(&self) -> anyhow::Result<(Inventory, Option<Topics>)> {
        let file = self.file.as_ref().context("expected a file")?;
        let options = jobfile::Options { max_jobs: MAX_JOBS, ..file.options() };
        let columns = InventoryColumns {
            machine: self.machine_column.as_deref(),
            replica_of: self.replica_column.as_deref(),
            resources: &self.resources,
        };
        let mut inventory =
            input::parse(&file.path, |it| jobfile::read_inventory(it, &options, columns))?;
        let topics = self.kafka.join_topics(&mut inventory)?;
        self.fleet.read_machines(&mut inventory)?;
        systems::conclude(&mut inventory)?;
        input::warn_about(&file.path, &inventory.notices);
        Ok((inventory, topics))
    }

    /// Returns what else there is to say of a plan that can be run.
    fn print(
        &self,
        plan: &Plan,
        inventory: &Inventory,
        topics: Option<&Topics>,
    ) -> anyhow::Result<Vec<String>> {
        if let Some(path) = &self.chart {
            output::replace_file(path, print::chart(plan, inventory).as_bytes())?;
        }
        if self.format != Format::Table {
            print::shortfalls(plan, inventory).iter().for_each(|line| output::warn(line));
            print::summary(plan, inventory)
                .iter()
                .for_each(|(name, it)| output::note(&format!("{name}: {it}")));
        }
        match self.format {
            Format::Table => output::print(|out| print::table(out, plan, inventory))?,
            Format::Json => output::print(|out| output::json(out, plan))?,
            Format::Csv => output::print(|out| print::csv(out, plan))?,
            Format::Reroute => {
                let body = Reroute::from_iter(moves_of(plan, &inventory.request.jobs)?);
                output::print(|out| output::json(out, &body))?;
            }
            Format::Kafka => {
                return self.kafka.print(plan, inventory, topics.context("expected --topics")?);
            }
        }
        Ok(Vec::new())
    }
}

pub(super) fn main(args: &Args) -> anyhow::Result<()> {
    ensure!(
        args.kafka.rollback.is_none() || args.format == Format::Kafka,
        "--rollback needs --format kafka"
    );
    ensure!(
        !args.opensearch.apply || args.format != Format::Reroute,
        "--apply makes the moves itself; leave out --format reroute"
    );
    let cluster = args.opensearch.ask()?;
    let (mut inventory, topics) = match &cluster {
        Some(cluster) => {
            let inventory = cluster.state.inventory(args.goal.max_fill)?;
            inventory.notices.iter().for_each(|notice| output::warn(notice));
            (inventory, None)
        }
        None => args.read()?,
    };
    if args.format == Format::Reroute {
        ensure!(
            inventory.form == Form::CatShards,
            "--format reroute needs the output of _cat/shards"
        );
        inventory.rules.moves_start_together = true;
    }
    args.fleet.change(&mut inventory)?;
    let goal = args.goal.goal(&mut inventory)?;
    let solve = |goal: &_| args.goal.solve(&inventory, goal);
    let plan = solve(&goal)?;
    let remarks = args.print(&plan, &inventory, topics.as_ref())?;
    let is_a_round = duties::check(&plan, &goal, solve)?;
    remarks.iter().for_each(|line| output::note(line));
    cluster.map_or(Ok(()), |cluster| {
        cluster.warn_about(&plan);
        cluster.run(&plan, &inventory, goal.max_fill, is_a_round)
    })
}
