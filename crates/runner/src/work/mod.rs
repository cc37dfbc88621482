//! `makespan work`: from the options to a queue, a pool of commands, and the run's end.

mod jobs;
mod preview;
mod saved_timings;
pub(crate) mod summary;

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use makespan_client::Client;
use makespan_core::model::{Id, NewJob, Whole, WorkerName};
use makespan_core::simulation::all_cores;
use makespan_formats::jobfile::IdEnd;
use makespan_queue::Verdict;
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use crate::output;
use crate::pool_args::{self, QueueArgs, check_folder_of, positive_seconds};
use crate::worker::LocalQueue;
use crate::worker::{
    Commands, Creation, ProcessGroups, Progress, Recipe, Remote, Reporter, Source, Template,
    WorkerPool, supervised,
};
use summary::Answerable;

/// Workers take their next job when they are free, the longest first. The exit status is 0 only if
/// every job of the queue has succeeded or was skipped.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  makespan work videos.txt -j 8 --timings t.json --save-timings t.json -- ./encode {}
  makespan work specs.txt --server \"$URL\" --queue \"$BUILD\" -m 8 -j 1 --history specs --batch \\
    -- rspec --format progress --format RspecJunitFormatter --out {report} {}")]
pub struct Args {
    /// The ids to run, one a line, or - for standard input; without it, join an existing --queue
    #[arg(required_unless_present = "queue")]
    list: Option<PathBuf>,
    /// The ids end in NUL, as `find -print0` writes them
    #[arg(short = '0', long, requires = "list")]
    null: bool,
    /// The workers in this process [default: one for each core]
    #[arg(short = 'j', long, value_name = "N")]
    jobs: Option<Whole<1, 1024>>,
    /// Give a command many ids at once, for runners that are slow to start
    #[arg(long)]
    batch: bool,
    /// Keep ids together that begin alike up to this separator, such as ::, or that share a `folder`
    #[arg(long, value_name = "SEPARATOR", requires = "batch", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    group_by: Option<String>,
    /// End a command after this long, and fail its jobs
    #[arg(long, value_name = "SECONDS", value_parser = positive_seconds)]
    timeout: Option<Duration>,
    /// The exit status that means that there was nothing to run, such as pytest's 5
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..))]
    skip_status: Option<u8>,
    /// A file or folder with estimates; repeatable. A missing one only warns
    #[arg(long, value_name = "PATH")]
    timings: Vec<PathBuf>,
    /// Update this JSON file with what the jobs took
    #[arg(long, value_name = "FILE")]
    save_timings: Option<PathBuf>,
    /// Keep the reports that {report} names in this folder
    #[arg(long, value_name = "FOLDER")]
    reports: Option<PathBuf>,
    /// Write the timeline as an SVG picture
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Print lines as they come, each behind its job's id, and not a command's output in one piece
    #[arg(long)]
    live: bool,
    /// Run nothing; print the commands in the order in which they would start
    #[arg(long)]
    dry_run: bool,
    /// Leave once nothing is queued, and do not answer for failures that are yet to come
    #[arg(long)]
    no_wait: bool,
    #[command(flatten)]
    queue: QueueArgs,
    #[command(flatten)]
    remote: ServerArgs,
    /// Run with no shell. {} becomes the id, or is appended; {.}, {/}, {//} and {/.} are parts of it,
    /// as for GNU parallel; {report} is a path for a JUnit report
    #[arg(last = true, required = true, value_name = "COMMAND")]
    command: Vec<OsString>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "With a server")]
struct ServerArgs {
    /// The server of --queue; the key comes from MAKESPAN_API_KEY [default: MAKESPAN_SERVER]
    #[arg(long, value_name = "URL", requires = "queue")]
    server: Option<String>,
    /// Share the jobs through the server's queue with this id, such as the build's
    #[arg(long, value_name = "ID")]
    queue: Option<Id>,
    /// The server's history that gives the estimates and learns the durations
    #[arg(long, value_name = "NAME", requires = "queue")]
    history: Option<Id>,
    /// This process's name there [default: the host's, and a random part]
    #[arg(long, requires = "queue")]
    name: Option<WorkerName>,
    /// If the queue is done and has failed, run again only what failed
    #[arg(long, requires = "queue")]
    rerun_failed: bool,
    /// Fail once the server has been away for this long
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = positive_seconds)]
    server_timeout: Duration,
}

pub async fn main(args: &Args) -> anyhow::Result<ExitCode> {
    let recipe = recipe(args)?;
    let takes_report = recipe.template.takes_report();
    if let Some(path) = &args.save_timings {
        saved_timings::read(path)?;
    }
    args.chart.iter().chain(&args.save_timings).try_for_each(|path| check_folder_of(path))?;
    let workers = args.jobs.map_or(all_cores() as u32, Whole::as_u32);
    let jobs = listed_jobs(args, &recipe.template)?;
    if args.dry_run {
        preview(args, &recipe, jobs, workers).await?;
        return Ok(ExitCode::SUCCESS);
    }
    let source = source(args, jobs, workers).await?;
    if let Source::Remote(remote) = &source
        && args.remote.rerun_failed
        && remote.rerun_if_failed().await?
    {
        output::note("the queue had failed, so what failed runs again");
    }
    let at_start = source.queue().await?;
    // A digest, since a command may hold a secret.
    let words = args.command.join(OsStr::new("\0"));
    let command = Uuid::new_v5(&Uuid::NAMESPACE_OID, words.as_encoded_bytes()).simple().to_string();
    ensure!(
        at_start.verdict == Some(Verdict::Failed)
            || !at_start.is_finished()
            || at_start.commands.contains(&command),
        "the queue has finished, and this command took no part in it; give each build and each leg its own --queue"
    );
    let node = pool_args::node_name(args.remote.name.as_ref(), args.remote.queue.is_some());

    let stop = CancellationToken::new();
    let process_groups = ProcessGroups::new();
    let reporter = Reporter::start(Progress::BarOrLines)?;
    let commands = Commands::new(recipe, at_start.options.retries, &process_groups, &reporter)?;
    let pool = WorkerPool {
        source: &source,
        reporter: &reporter,
        node: &node,
        command: Some(&command),
        waits: !args.no_wait,
        stop: &stop,
    };
    let slots = (0..workers).map(|number| commands.slot(number));
    let worked = supervised(
        &process_groups,
        &stop,
        pool.run(pool_args::worker_names(&node, workers).into_iter().zip(slots)),
    )
    .await;
    drop(commands);
    let tally = worked.and(reporter.finish().await)?;
    if stop.is_cancelled() && matches!(source, Source::Remote(_)) {
        bail!("interrupted; the unfinished jobs were given back");
    }

    let answerable = if args.no_wait {
        Answerable::ForOwnJobs {
            had_failed_before: at_start.counts.failed + at_start.error_count > 0,
        }
    } else {
        Answerable::ForTheQueue
    };
    let is_empty = takes_report && fail_without_tests(&source, &node).await?;
    let has_passed = summary::print(&source, &tally, answerable).await? && !is_empty;
    if let Some(path) = &args.save_timings {
        saved_timings::update(path, &source).await?;
    }
    if let Some(path) = &args.chart {
        output::replace_file(path, source.chart().await?.as_bytes())?;
    }
    ensure!(!stop.is_cancelled(), "interrupted");
    Ok(if has_passed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// A command that is given the wrong ids may find nothing to run, and succeed. Returns whether all have.
async fn fail_without_tests(source: &Source, node: &str) -> anyhow::Result<bool> {
    let counts = source.queue().await?.counts;
    let is_empty = counts.skipped == counts.total()
        && source.jobs(None, None).await?.iter().all(|job| job.tests == Some(Default::default()));
    if is_empty {
        source.report_error(node, "no report shows any test of these jobs").await?;
    }
    Ok(is_empty)
}

fn recipe(args: &Args) -> anyhow::Result<Recipe> {
    let template = pool_args::template(&args.command, args.batch)?;
    ensure!(
        args.reports.is_none() || template.takes_report(),
        "--reports: the command has no {{report}}"
    );
    if args.batch && !template.takes_report() {
        output::warn(
            "without {report}, the exit status speaks for a whole batch, and its jobs' durations are not learned",
        );
    }
    let make = |folder: &PathBuf| {
        let made = std::fs::create_dir_all(folder).and_then(|()| std::path::absolute(folder));
        made.with_context(|| format!("--reports: cannot make {}", folder.display()))
    };
    let reports = args.reports.as_ref().filter(|_| !args.dry_run).map(make).transpose()?;
    Ok(Recipe {
        template,
        is_batched: args.batch,
        timeout: args.timeout,
        skip_status: args.skip_status,
        reports,
        expects_rerun: args.remote.rerun_failed,
        is_live: args.live,
    })
}

fn listed_jobs(args: &Args, template: &Template) -> anyhow::Result<Option<Vec<NewJob>>> {
    let Some(list) = &args.list else { return Ok(None) };
    let id_end = if args.null { IdEnd::Nul } else { IdEnd::Line };
    let jobs = jobs::read(list, id_end, &args.timings, args.group_by.as_deref())?;
    jobs.iter().try_for_each(|job| template.check_id(job.id.as_str()))?;
    Ok(Some(jobs))
}

impl ServerArgs {
    fn client(&self) -> anyhow::Result<Client> {
        let url = pool_args::server_url(self.server.as_deref());
        let url = url.context("--queue needs --server or MAKESPAN_SERVER")?;
        pool_args::patient_client(&url, self.server_timeout)
    }
}

/// It only reads from a server.
async fn preview(
    args: &Args,
    recipe: &Recipe,
    jobs: Option<Vec<NewJob>>,
    workers: u32,
) -> anyhow::Result<()> {
    let jobs = match (jobs, &args.remote.queue) {
        (None, Some(queue)) => preview::queued_jobs(&args.remote.client()?, queue.as_str()).await?,
        (jobs, _) => jobs.unwrap_or_default(),
    };
    let past = match &args.remote.history {
        Some(name) => preview::past(&args.remote.client()?, name.as_str(), &jobs).await?,
        None => Vec::new(),
    };
    preview::print(recipe, args.queue.options(workers), &jobs, &past)
}

async fn source(args: &Args, jobs: Option<Vec<NewJob>>, workers: u32) -> anyhow::Result<Source> {
    let history = args.remote.history.as_ref().map(|name| name.as_str().into());
    let given = &args.queue;
    let mut options = given.options(workers);
    options.history = history;
    let Some(queue) = &args.remote.queue else {
        return Ok(Source::Local(Box::new(LocalQueue::new(
            options,
            &jobs.unwrap_or_default(),
            &[],
        )?)));
    };
    let client = args.remote.client()?;
    let remote = match jobs {
        Some(jobs) => Creation::new(client, queue.as_str(), options, None).with_jobs(&jobs).await?,
        None => {
            if *given != QueueArgs::default()
                || options.history.is_some()
                || !args.timings.is_empty()
            {
                output::warn("without a list, the queue keeps its own options and estimates");
            }
            Remote::join(client, queue.as_str()).await?
        }
    };
    Ok(Source::Remote(Box::new(remote)))
}
