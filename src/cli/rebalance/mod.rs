//! `makespan rebalance`: from a listing to moves, with no server.

mod fleet;
mod print;
mod reroute;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{bail, ensure};
use makespan_core::model::{counted, quoted};
use makespan_core::placement::{MAX_JOBS, MachineState, Resources};
use makespan_core::rebalance::{Effort, Goal, Plan, Problem};
use makespan_formats::jobfile::{self, Form, Inventory, InventoryColumns};

use super::input::{self, FileArgs};
use super::output;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Table,
    Json,
    Csv,
    /// A body for _cluster/reroute of Elasticsearch or OpenSearch
    Reroute,
}

#[derive(clap::Args)]
#[command(mut_arg("path", |arg| arg.help("Which job is on which machine, or - for standard input").long_help(
    "Which job is on which machine, or - for standard input\n\nThe JSON of POST /v1/rebalances, a table with a \
     machine column, _cat/shards, or the output of kafka-log-dirs. The form is told from the content."
)))]
#[command(after_help = "Examples:
  makespan rebalance shards.txt --machines allocation.txt --add node-7 --drain node-2
  makespan rebalance log-dirs.json --max-moved 500gb --format csv

It exits with 1 if a draining machine keeps a job, a job gets no machine, or replicas stay together.
A fill that stays above its target is a warning.")]
pub(super) struct Args {
    #[command(flatten)]
    file: FileArgs,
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
    /// How far above its fill in a perfect balance a machine may end [default: 2%]
    #[arg(long, value_name = "SHARE", value_parser = share)]
    tolerance: Option<f64>,
    /// Bring every machine down to this fill instead, in the size or as cpu=70% in a resource; repeatable
    #[arg(long = "target", value_name = "[RESOURCE=]FILL", value_parser = target)]
    targets: Vec<(Option<String>, f64)>,
    /// Also bring each group down to its fair share on every machine
    #[arg(long)]
    spread: bool,
    /// Move at most so many jobs
    #[arg(long, value_name = "N")]
    max_moves: Option<u32>,
    /// Move at most so much, such as 500gb
    #[arg(long, value_name = "SIZE", value_parser = amount)]
    max_moved: Option<f64>,
    /// Let no move take a machine above this fill
    #[arg(long, value_name = "FILL", value_parser = share)]
    max_fill: Option<f64>,
    /// Search for up to this long; the moves may then differ from run to run
    #[arg(long, value_name = "MS")]
    time_limit_ms: Option<u64>,
    /// How to print the result
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    /// Also write the fills before and after as an SVG picture
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
}

fn amount(text: &str) -> Result<f64, &'static str> {
    jobfile::amount(text).ok_or("expected a number, or a size such as 500gb")
}

fn share(text: &str) -> Result<f64, &'static str> {
    let percent = text.strip_suffix('%').and_then(|number| number.parse::<f64>().ok());
    let share = percent.map(|percent| percent / 100.0).or_else(|| jobfile::amount(text));
    share.ok_or("expected a number such as 0.85, or 85%")
}

fn target(text: &str) -> Result<(Option<String>, f64), &'static str> {
    let (name, fill) = text.rsplit_once('=').map_or((None, text), |(name, it)| (Some(name), it));
    Ok((name.map(String::from), share(fill)?))
}

impl Args {
    /// The flags win over the file.
    fn goal(&self, mut goal: Goal) -> Goal {
        let of_size = self.targets.iter().rfind(|(name, _)| name.is_none()).map(|&(_, fill)| fill);
        let named = self.targets.iter().filter_map(|(name, fill)| Some((name.as_deref()?, *fill)));
        if self.tolerance.or(of_size).is_some() {
            goal.tolerance = self.tolerance;
            goal.target = of_size;
        }
        goal.targets = goal.targets.with(&Resources::from_iter(named));
        goal.spread |= self.spread;
        goal.max_moves = self.max_moves.or(goal.max_moves);
        goal.max_moved = self.max_moved.or(goal.max_moved);
        goal.max_fill = self.max_fill.or(goal.max_fill);
        goal
    }

    fn read(&self) -> anyhow::Result<Inventory> {
        let options = jobfile::Options { max_jobs: MAX_JOBS, ..self.file.options() };
        let columns = InventoryColumns {
            machine: self.machine_column.as_deref(),
            replica_of: self.replica_column.as_deref(),
            resources: &self.resources,
        };
        input::parse(&self.file.path, |bytes| jobfile::read_inventory(bytes, &options, columns))
    }
}

pub(super) fn main(args: &Args) -> anyhow::Result<()> {
    let mut inventory = args.read()?;
    ensure!(
        args.format != Format::Reroute || inventory.form == Form::CatShards,
        "--format reroute needs the output of _cat/shards"
    );
    args.fleet.apply_to(&mut inventory)?;
    let goal = inventory.within_disks(args.goal(inventory.request.goal()));
    check_goal(&inventory, &goal)?;
    let time_limit = args.time_limit_ms.map(Duration::from_millis);
    let plan = solve(&inventory, &goal, time_limit.or(inventory.request.time_limit()))?;
    if let Some(path) = &args.chart {
        output::replace_file(path, print::chart(&plan, &inventory).as_bytes())?;
    }
    match args.format {
        Format::Table => output::print(|out| print::table(out, &plan, &inventory))?,
        Format::Json => output::print(|out| output::json(out, &plan))?,
        Format::Csv => output::print(|out| print::csv(out, &plan))?,
        Format::Reroute => {
            let body = reroute::body(&plan, &inventory.request.jobs)?;
            output::print(|out| output::json(out, &body))?;
        }
    }
    if args.format != Format::Table {
        print::shortfalls(&plan, &inventory).iter().for_each(|line| output::warn(line));
        inventory.assumptions.iter().for_each(|line| output::note(&format!("assumed: {line}")));
    }
    input::warn_about(&args.file.path, &inventory.notices);
    check_duties(&plan)
}

/// Without capacities a fill is a load, and 0.85 would be less than a byte.
fn check_goal(inventory: &Inventory, goal: &Goal) -> anyhow::Result<()> {
    let largest = inventory.request.jobs.iter().map(|job| job.size.get()).fold(0.0, f64::max);
    ensure!(
        !goal.spread || inventory.request.jobs.iter().any(|job| job.group.is_some()),
        "--spread: no job has a group; give the table a column group"
    );
    let is_assumed = |name: &str| {
        inventory.request.machines.iter().all(|it| it.resources.get(name) == Some(1.0))
    };
    ensure!(
        inventory.has_capacities
            || goal.targets.iter().all(|(name, fill)| fill > 1.0 || !is_assumed(name)),
        "--target: a share of a capacity needs the capacities; give them with --machines"
    );
    for (flag, fill) in [("--target", goal.target), ("--max-fill", goal.max_fill)] {
        ensure!(
            inventory.has_capacities || fill.is_none_or(|fill| fill > 1.0 || fill >= largest),
            "{flag}: a share of a capacity needs the capacities; give them with --machines"
        );
    }
    Ok(())
}

fn solve(inventory: &Inventory, goal: &Goal, time_limit: Option<Duration>) -> anyhow::Result<Plan> {
    let mut problem = Problem::new(&inventory.request.machines, &inventory.request.jobs)?;
    problem.may_follow_replicas = inventory.form == Form::Other;
    let _progress = output::progress("searching", None);
    let started = Instant::now();
    let is_time_up = || time_limit.is_some_and(|limit| started.elapsed() >= limit);
    Ok(problem.solve(goal, Effort::new(&is_time_up, time_limit.is_some()))?)
}

/// Someone may switch a machine off because this command has succeeded.
fn check_duties(plan: &Plan) -> anyhow::Result<()> {
    let mut draining = plan.machines.iter().filter(|it| it.state == MachineState::Draining);
    if let Some(machine) = draining.find(|machine| machine.jobs > 0) {
        let jobs = counted(machine.jobs as usize, "job");
        bail!("the moves leave {jobs} on the draining machine {}", quoted(&machine.id));
    }
    ensure!(plan.unplaced.is_empty(), "the moves leave jobs without a machine");
    ensure!(plan.unparted.is_empty(), "the moves leave replicas together");
    Ok(())
}
