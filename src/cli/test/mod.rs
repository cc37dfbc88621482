//! `makespan test`: from the options to a queue, a crew of test runners, and the run's end.

mod cache;
mod ci;
mod junit;
mod place;
mod replay;
mod summary;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::ensure;
use tokio_util::sync::CancellationToken;

use super::crew_args::{self, QueueArgs, check_folder_of, positive_seconds};
use super::output;
use crate::model::{Id, Whole, WorkerName};
use crate::queues::{Filter, Verdict};
use crate::simulation::all_cores;
use crate::worker::testing::{Framework, Launcher, SlotNumbers, Suite};
use crate::worker::{Crew, ProcessGroups, Reporter, Source, supervised};
use place::Place;
use summary::Summary;

/// The command is started once for each worker, and then runs the tests that it is given, the
/// longest first. Nothing is installed in the project. The exit status is 0 only if the runner has
/// said of every test that it passed or was skipped.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  makespan test -- pytest -k 'not slow'
  makespan test --server \"$URL\" --suite unit -- bundle exec rspec")]
pub(super) struct Args {
    /// The runners on this machine [default: one for each core]
    #[arg(short = 'j', long, value_name = "N")]
    jobs: Option<Whole<1, 1024>>,
    /// Which runner the command starts, if it does not say
    #[arg(long, value_enum)]
    runner: Option<Framework>,
    /// Fail a test after this long, and replace its runner
    #[arg(long, value_name = "SECONDS", value_parser = positive_seconds)]
    timeout: Option<Duration>,
    /// Never split a file, for tests that rely on those before them
    #[arg(long)]
    whole_files: bool,
    /// Write one JUnit report of all tests
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write the timeline as an SVG picture
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Print each runner's own output as it ends
    #[arg(long)]
    show_output: bool,
    /// Run only what this worker ran in the last run, or in --queue, in its order
    #[arg(long, value_name = "WORKER")]
    order_of: Option<String>,
    #[command(flatten)]
    queue: QueueArgs,
    #[command(flatten)]
    remote: ServerArgs,
    /// Your usual command for the whole suite, run with no shell
    #[arg(last = true, required = true, value_name = "COMMAND")]
    command: Vec<OsString>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "With a server")]
struct ServerArgs {
    /// The server; the key comes from MAKESPAN_API_KEY [default with --suite or --queue: MAKESPAN_SERVER]
    #[arg(long, value_name = "URL")]
    server: Option<String>,
    /// The suite's name, under which its durations are kept
    #[arg(long, value_name = "NAME")]
    suite: Option<Id>,
    /// The queue that the nodes share [default: from the CI system's build and step]
    #[arg(long, value_name = "ID")]
    queue: Option<Id>,
    /// What tells the legs of a matrix apart; on GitHub, '${{ toJSON(matrix) }}'
    #[arg(long, value_name = "JSON")]
    matrix: Option<String>,
    /// This node's name [default: the host's, and a random part]
    #[arg(long)]
    name: Option<WorkerName>,
    /// Fail once the server has been away for this long
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = positive_seconds)]
    server_timeout: Duration,
}

pub(super) async fn main(args: &Args) -> anyhow::Result<ExitCode> {
    let started = Instant::now();
    let framework = args.runner.map_or_else(|| Framework::of(&args.command), Ok)?;
    args.junit.iter().chain(&args.chart).try_for_each(|path| check_folder_of(path))?;
    let place = Place::of(args, framework)?;
    let workers = if args.order_of.is_some() {
        1
    } else {
        args.jobs.map_or(all_cores() as u32, Whole::as_u32)
    };
    let slots = SlotNumbers::take(&place.suite_key(), workers);
    let node = crew_args::node_name(
        args.remote.name.as_ref(),
        place.is_shared() && args.order_of.is_none(),
    );
    let names = crew_args::worker_names(&node, workers);

    let stop = CancellationToken::new();
    let process_groups = ProcessGroups::new();
    let reporter = Reporter::start()?;
    let suite = Suite {
        launcher: Launcher::new(framework, &args.command, workers)?,
        process_groups: &process_groups,
        reporter: &reporter,
        timeout: args.timeout,
        by_file: args.whole_files,
        shows_output: args.show_output,
        catalogue: Default::default(),
        stops_at_failure: Default::default(),
        findings: Default::default(),
        processes: Default::default(),
    };
    let run = async {
        let (runners, catalogue) = suite.start(&slots.numbers, &stop).await?;
        let source = match &args.order_of {
            Some(worker) => replay::source(&place, worker, catalogue).await?,
            None => place.source(args, catalogue, workers).await?,
        };
        if source.queue().await?.options.max_failures.is_some() {
            let _ = suite.stops_at_failure.set(());
        }
        let crew =
            Crew { source: &source, reporter: &reporter, node: &node, waits: true, stop: &stop };
        crew.run(names.iter().cloned().zip(runners)).await?;
        Ok((source, catalogue))
    };
    let ran = supervised(&process_groups, &stop, run).await;
    let tally = reporter.finish().await?;
    let findings = std::mem::take(&mut *suite.findings.lock());
    findings.start_errors.iter().for_each(|cause| summary::print_text(cause));
    let (source, catalogue) = ran?;
    ensure!(
        !(stop.is_cancelled() && place.is_shared()),
        "interrupted; the unfinished tests were given back"
    );

    let jobs = source.jobs(&Filter::default()).await?;
    let result = source.result().await?;
    let queue = source.queue().await?;
    let summary = Summary { catalogue, jobs: &jobs, queue: &queue, findings: &findings };
    summary.print(&result, started.elapsed(), tally.jobs);
    if args.order_of.is_none() {
        place.remember(&source, &jobs).await?;
        let own_workers = Vec::from_iter(names.iter().zip(&slots.numbers));
        replay::print_commands(args, &summary, &place, &own_workers);
    }
    write_files(args, &summary, &source, framework).await?;
    ensure!(!stop.is_cancelled(), "interrupted");
    Ok(if queue.verdict == Some(Verdict::Succeeded) {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

async fn write_files(
    args: &Args,
    summary: &Summary<'_>,
    source: &Source,
    framework: Framework,
) -> anyhow::Result<()> {
    for (path, parts) in &summary.findings.reports {
        junit::merge(path, parts)?;
    }
    if let Some(path) = &args.junit {
        output::replace_file(path, junit::of_run(summary, framework).as_bytes())?;
    }
    if let Some(path) = &args.chart {
        output::replace_file(path, source.chart().await?.as_bytes())?;
    }
    Ok(())
}
