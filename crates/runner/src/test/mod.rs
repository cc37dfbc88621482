//! `makespan test`: from the options to a queue, a pool of test runners, and the run's end.

mod cache;
mod ci;
mod fallback;
mod junit;
mod place;
mod replay;
mod reproduction;
mod running;
mod server;
mod sharing;
mod summary;

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use makespan_core::model::{Id, Whole, WorkerName};
use makespan_core::simulation::all_cores;
use makespan_queue::Verdict;
use tokio_util::sync::CancellationToken;

use super::output;
use super::pool_args::{self, QueueArgs, check_folder_of, positive_seconds};
use crate::worker::testing::{Findings, Framework, Launcher, SlotNumbers, Starts, Suite};
use crate::worker::{ProcessGroups, Progress, Reporter, Source, supervised};
use place::Place;
use running::{Ended, Run, Worked};
use sharing::is_outage;
use summary::Summary;

/// The command is started once for each worker, and then runs the tests that it is given, the
/// longest first. Nothing is installed in the project. The exit status is 0 only if the runner has
/// said of every test that it passed or was skipped. For pytest it is started once more, as the
/// controller that prints and reports for all workers.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  makespan test -- pytest -k 'not slow'
  makespan test --server \"$URL\" --history unit -- bundle exec rspec")]
pub struct Args {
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
    /// The server; the key comes from MAKESPAN_API_KEY [default with --history or --queue: MAKESPAN_SERVER]
    #[arg(long, value_name = "URL")]
    server: Option<String>,
    /// The name under which this suite's durations are kept
    #[arg(long, value_name = "NAME")]
    history: Option<Id>,
    /// The queue that the nodes share [default: from the CI system's build and step]
    #[arg(long, value_name = "ID")]
    queue: Option<Id>,
    /// Which of the nodes that share the suite this is, such as 2/4 [default: from the CI system]
    #[arg(long, value_name = "I/N")]
    part: Option<ci::Part>,
    /// What tells the legs of a matrix apart; on GitHub, '${{ toJSON(matrix) }}'. A value such as "2/4" is the part
    #[arg(long, value_name = "JSON")]
    matrix: Option<String>,
    /// When a failed build is run again, run only what failed
    #[arg(long)]
    rerun_failed: bool,
    /// This node's name [default: the host's, and a random part]
    #[arg(long)]
    name: Option<WorkerName>,
    /// Fail once the server has been away for this long
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = positive_seconds)]
    server_timeout: Duration,
    /// If the server is down, do not fail: run the whole suite on this node, with a warning
    #[arg(long, conflicts_with = "order_of")]
    fall_back: bool,
}

enum Ending {
    /// The command is to run by itself.
    Plain,
    Status(ExitCode),
    /// Only with `--fall-back`. A test may have failed for good before it.
    Outage {
        cause: anyhow::Error,
        has_failed: bool,
    },
}

pub async fn main(args: &Args) -> anyhow::Result<ExitCode> {
    let framework = args.runner.map_or_else(|| Framework::of(&args.command), Ok)?;
    if !framework.runs_no_test(&args.command) {
        args.junit.iter().chain(&args.chart).try_for_each(|path| check_folder_of(path))?;
        let place = Place::of(args, framework)?;
        let ending = match fallback::probe(args, &place).await {
            Some(cause) => Ending::Outage { cause, has_failed: false },
            None => spread(args, framework, &place).await?,
        };
        match ending {
            Ending::Plain => {}
            Ending::Status(status) => return Ok(status),
            Ending::Outage { cause, has_failed } => {
                if let Some(status) = fallback::run_alone(args, framework, &cause).await? {
                    ensure!(
                        !has_failed,
                        "a test had failed on this node before the server went down"
                    );
                    return Ok(status);
                }
            }
        }
    }
    let error = Command::new(&args.command[0]).args(&args.command[1..]).exec();
    Err(error).with_context(|| format!("cannot run {}", args.command[0].display()))
}

async fn spread(args: &Args, framework: Framework, place: &Place) -> anyhow::Result<Ending> {
    let started = Instant::now();
    let workers = if args.order_of.is_some() {
        1
    } else {
        args.jobs.map_or(all_cores() as u32, Whole::as_u32)
    };
    let slots = SlotNumbers::take(&place.suite_key(), workers);
    let node = pool_args::node_name(
        args.remote.name.as_ref(),
        place.is_shared() && args.order_of.is_none(),
    );
    let names = pool_args::worker_names(&node, workers);

    let interruption = CancellationToken::new();
    let stop = interruption.child_token();
    let process_groups = ProcessGroups::new();
    let has_controller = framework == Framework::Pytest;
    let reporter = Reporter::start(match (has_controller, place.is_shared()) {
        (false, _) => Progress::BarOrLines,
        (true, true) => Progress::Lines,
        (true, false) => Progress::Hidden,
    })?;
    let suite = Suite {
        launcher: Launcher::new(framework, &args.command, &slots.numbers, place.hash_seed())?,
        process_groups: &process_groups,
        reporter: &reporter,
        stop: &stop,
        timeout: args.timeout,
        by_file: args.whole_files,
        shows_output: args.show_output,
        is_alone: args.order_of.is_some() || workers == 1 && !place.is_shared(),
        relay: Default::default(),
        inputs: Default::default(),
        catalogue: Default::default(),
        options: Default::default(),
        findings: Default::default(),
        processes: Default::default(),
        shows_stderr: Default::default(),
        starts: Starts::new(),
    };
    let run = Run {
        args,
        place,
        suite: &suite,
        node: &node,
        names: &names,
        slots: &slots.numbers,
        started,
        interruption: &interruption,
        member: Default::default(),
    };
    let ended = supervised(&process_groups, &interruption, async { Ok(run.go().await) }).await;
    let own_jobs = reporter.finish().await?.jobs;
    let Ended::Spread { worked, status } = ended? else { return Ok(Ending::Plain) };
    let findings = std::mem::take(&mut *suite.findings.lock());
    let is_shown = status.is_some_and(|status| status.code().is_some());
    if !is_shown {
        findings.start_errors.iter().for_each(|cause| summary::print_text(cause));
    }
    let has_passed = match worked {
        Ok(Some(worked)) => conclude(&run, &worked, &findings, is_shown, own_jobs).await,
        Ok(None) => Ok(true).inspect(|_| output::note("there are no tests to run")),
        Err(error) => Err(error),
    };
    // Both the evidence and the controller must pass the run.
    let refusal = status.filter(|status| !status.success());
    run.leave(refusal.is_none() && matches!(has_passed, Ok(true))).await;
    let own_status = match has_passed {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(suite.catalogue.get().map_or(1, |it| it.failure_status)),
        Err(cause)
            if args.remote.fall_back && is_outage(&cause) && !interruption.is_cancelled() =>
        {
            let has_failed = suite.retries() == 0 && findings.has_failure();
            return Ok(Ending::Outage { cause, has_failed });
        }
        Err(error) => output::failure(error),
    };
    Ok(Ending::Status(
        refusal.map_or(own_status, |it| ExitCode::from(it.code().map_or(1, |code| code as u8))),
    ))
}

/// Prints and writes what the run has given, and returns whether it has passed.
async fn conclude(
    run: &Run<'_>,
    worked: &Worked<'_>,
    findings: &Findings,
    is_shown: bool,
    own_jobs: u64,
) -> anyhow::Result<bool> {
    let Worked { source, catalogue, jobs } = worked;
    let result = source.result().await?;
    let queue = match run.member.get() {
        Some(node) => node.queue().await?,
        None => source.queue().await?,
    };
    let shown_workers = if is_shown { run.names } else { &[] };
    let summary = Summary { catalogue, jobs, queue: &queue, findings, shown_workers };
    summary.print(own_jobs);
    if !is_shown || run.place.is_shared() || !summary.has_run_all() {
        summary.print_figures(&result, run.started.elapsed());
    }
    if run.args.order_of.is_none() {
        run.place.remember(source, jobs).await?;
        if queue.verdict != Some(Verdict::Succeeded) {
            reproduction::print_commands(run, &summary);
        }
    }
    write_files(run.args, &summary, source).await?;
    ensure!(!run.suite.stop.is_cancelled(), "interrupted");
    Ok(queue.verdict == Some(Verdict::Succeeded))
}

async fn write_files(args: &Args, summary: &Summary<'_>, source: &Source) -> anyhow::Result<()> {
    for (path, parts) in &summary.findings.reports {
        junit::merge(path, parts)?;
    }
    if let Some(path) = &args.junit {
        output::replace_file(path, junit::of_run(summary)?.as_bytes())?;
    }
    if let Some(path) = &args.chart {
        output::replace_file(path, source.chart().await?.as_bytes())?;
    }
    Ok(())
}
