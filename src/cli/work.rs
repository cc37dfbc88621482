use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use tokio_util::sync::CancellationToken;

use super::{input, output, signals, timings, work_summary};
use crate::model::{Id, JobId, MachineCount, Size, Whole, WorkerName};
use crate::queues::{
    FailureLimit, Filter, JobState, LeaseSeconds, LocalQueue, NewJob, QueueOptions, Retries,
};
use crate::simulation::all_cores;
use crate::timings::Grouping;
use crate::worker::{Crew, Recipe, Remote, Source, Template};

/// Workers take their next job when they are free, the longest first. The exit status is 0 only if
/// every job of the queue has succeeded or was skipped.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  makespan work videos.txt -j 8 --timings t.json --save-timings t.json -- ./encode {}
  makespan work specs.txt --server \"$URL\" --queue \"$BUILD\" -m 8 -j 1 --history specs --batch \\
    -- rspec --format RspecJunitFormatter --out {report} {}")]
pub(super) struct Args {
    /// The ids to run, one a line, or - for standard input; without it, join an existing --queue
    #[arg(required_unless_present = "server")]
    list: Option<PathBuf>,
    /// The workers in this process [default: one for each core]
    #[arg(short = 'j', long, value_name = "N")]
    jobs: Option<Whole<1, 1024>>,
    /// Give a command many ids at once, for runners that are slow to start
    #[arg(long)]
    batch: bool,
    /// End a command after this long, and fail its jobs
    #[arg(long, value_name = "SECONDS", value_parser = positive_seconds)]
    timeout: Option<Duration>,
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
    /// Leave once nothing is queued, and answer for this process's jobs only
    #[arg(long)]
    no_wait: bool,
    #[command(flatten)]
    queue: QueueArgs,
    #[command(flatten)]
    remote: ServerArgs,
    /// Run with no shell. {} becomes the id, or is appended; {report} is a path for a JUnit report
    #[arg(last = true, required = true, value_name = "COMMAND")]
    command: Vec<OsString>,
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "The queue's options, which all nodes must give alike")]
struct QueueArgs {
    /// The workers expected in all; it only sizes batches [default: -j]
    #[arg(short = 'm', long, value_name = "M")]
    machines: Option<MachineCount>,
    /// Run a failed job again, up to this often [default: 0]
    #[arg(long, value_name = "N")]
    retries: Option<Retries>,
    /// Cancel the queued jobs once this many have failed
    #[arg(long, value_name = "N")]
    max_failures: Option<FailureLimit>,
    /// How long a worker may be silent before its jobs go to others [default: 60]
    #[arg(long, value_name = "SECONDS")]
    lease_seconds: Option<LeaseSeconds>,
    /// The server's history that gives the estimates and learns the durations
    #[arg(long, value_name = "NAME", requires = "server")]
    history: Option<Id>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "With a server")]
struct ServerArgs {
    /// Share the queue through this server; the key comes from MAKESPAN_API_KEY
    #[arg(long, value_name = "URL", requires = "queue")]
    server: Option<String>,
    /// The queue's id, such as the build's
    #[arg(long, value_name = "ID", requires = "server")]
    queue: Option<Id>,
    /// This process's name there, which no other may have [default: the host's, and a random part]
    #[arg(long, requires = "server")]
    name: Option<WorkerName>,
    /// Fail once the server has been away for this long
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = positive_seconds)]
    server_timeout: Duration,
}

fn positive_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds| seconds > 0.0 && seconds <= 1e9);
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds above 0")
}

pub(super) async fn main(args: &Args) -> anyhow::Result<ExitCode> {
    let recipe = recipe(args)?;
    let saved = args.save_timings.as_deref().map(earlier_timings).transpose()?;
    args.chart.iter().chain(&args.save_timings).try_for_each(|path| check_folder_of(path))?;
    let workers = args.jobs.map_or(all_cores() as u32, Whole::as_u32);
    let source = source(args, &recipe.template, workers).await?;

    let (stop, signal) = (CancellationToken::new(), signals::interruption()?);
    let crew = Crew {
        source: &source,
        recipe,
        names: names(args, workers),
        waits: !args.no_wait,
        stop: stop.clone(),
    };
    let mut running = std::pin::pin!(crew.run());
    let tally = tokio::select! {
        tally = &mut running => tally?,
        () = signal => {
            stop.cancel();
            running.await?
        }
    };
    if stop.is_cancelled() && matches!(source, Source::Remote(_)) {
        bail!("interrupted; the unfinished jobs were given back");
    }

    let has_passed = work_summary::print(&source, Some(&tally).filter(|_| args.no_wait)).await?;
    if let Some((path, saved)) = args.save_timings.as_ref().zip(saved) {
        save_timings(path, saved, &source).await?;
    }
    if let Some(path) = &args.chart {
        output::replace_file(path, source.chart().await?.as_bytes())?;
    }
    ensure!(!stop.is_cancelled(), "interrupted");
    Ok(if has_passed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn recipe(args: &Args) -> anyhow::Result<Recipe> {
    let template = Template::new(&args.command, args.batch)?;
    ensure!(
        args.reports.is_none() || template.takes_report(),
        "--reports: the command has no {{report}}"
    );
    if args.batch && !template.takes_report() {
        output::warn(
            "without {report}, a batch passes or fails as a whole, and its jobs' durations are not learned",
        );
    }
    let make = |folder: &PathBuf| {
        let made = std::fs::create_dir_all(folder).and_then(|()| std::path::absolute(folder));
        made.with_context(|| format!("--reports: cannot make {}", folder.display()))
    };
    let reports = args.reports.as_ref().map(make).transpose()?;
    Ok(Recipe { template, is_batched: args.batch, timeout: args.timeout, reports })
}

async fn source(args: &Args, template: &Template, workers: u32) -> anyhow::Result<Source> {
    let (given, usual) = (&args.queue, QueueOptions::default());
    let options = QueueOptions {
        history: given.history.as_ref().map(|name| name.as_str().into()),
        m: given.machines.map_or(workers, Whole::as_u32),
        lease_seconds: given.lease_seconds.map_or(usual.lease_seconds, Whole::as_u32),
        retries: given.retries.map_or(usual.retries, Whole::as_u32),
        max_failures: given.max_failures.map(Whole::as_u32),
        ..usual
    };
    let jobs =
        args.list.as_deref().map(|list| listed_jobs(list, &args.timings, template)).transpose()?;
    let Some((url, queue)) = args.remote.server.as_ref().zip(args.remote.queue.as_ref()) else {
        return Ok(Source::Local(Box::new(LocalQueue::new(options, &jobs.unwrap_or_default())?)));
    };
    let remote =
        Remote::new(super::client(url)?, queue.as_str().into(), args.remote.server_timeout);
    match jobs {
        Some(jobs) => remote.create(options, given.machines.is_some(), jobs).await?,
        None if *given == QueueArgs::default() && args.timings.is_empty() => {}
        None => output::warn("without a list, the queue keeps its own options and estimates"),
    }
    Ok(Source::Remote(Box::new(remote)))
}

fn listed_jobs(
    list: &Path,
    timings: &[PathBuf],
    template: &Template,
) -> anyhow::Result<Vec<NewJob>> {
    let (found, missing): (Vec<_>, Vec<_>) =
        timings.iter().cloned().partition(|path| path == "-" || has_content(path));
    missing.iter().for_each(|path| {
        output::warn(&format!("{}: there are no such timings yet", path.display()))
    });
    let (ids, matches) = timings::for_list(list, &found, &input::options(None, None))?;
    ids.iter().try_for_each(|id| template.check_id(id.as_str()))?;
    let job = |(id, seconds): (JobId, Option<f64>)| {
        Ok(NewJob { id, size: seconds.map(Size::new).transpose()? })
    };
    ids.into_iter().zip(matches.measures.iter().map(|measure| measure.seconds)).map(job).collect()
}

fn has_content(path: &Path) -> bool {
    path.read_dir().map_or(path.exists(), |mut entries| entries.next().is_some())
}

fn names(args: &Args, workers: u32) -> Vec<String> {
    let process = match &args.remote.name {
        Some(name) => name.as_str().into(),
        None if args.remote.server.is_none() => "worker".into(),
        // Containers can share a host name and a process id.
        None => format!("{}-{:08x}", host_name(), uuid::Uuid::new_v4().as_fields().0),
    };
    (0..workers)
        .map(|slot| if workers == 1 { process.clone() } else { format!("{process}-{slot}") })
        .collect()
}

fn host_name() -> String {
    #[cfg(unix)]
    if let Ok(name) = rustix::system::uname().nodename().to_str() {
        return name.into();
    }
    "node".into()
}

/// Before the run, so that its results are not lost to a slip of the pen.
fn check_folder_of(file: &Path) -> anyhow::Result<()> {
    let has_folder = std::path::absolute(file)?.parent().is_some_and(Path::is_dir);
    ensure!(
        has_folder && !file.is_dir(),
        "cannot write {}: expected a file in a folder that exists",
        file.display()
    );
    Ok(())
}

/// Jobs that do not succeed in this run keep their time.
fn earlier_timings(path: &Path) -> anyhow::Result<BTreeMap<String, f64>> {
    if !path.is_file() || path.metadata()?.len() == 0 {
        return Ok(BTreeMap::new());
    }
    let earlier =
        timings::load(&[path.into()], &input::options(None, None)).context("--save-timings")?;
    Ok(earlier.merged(Grouping::Test))
}

async fn save_timings(
    path: &Path,
    mut timings: BTreeMap<String, f64>,
    source: &Source,
) -> anyhow::Result<()> {
    let succeeded =
        source.jobs(&Filter { state: Some(JobState::Succeeded), ..Filter::default() }).await?;
    timings.extend(succeeded.into_iter().filter_map(|job| Some((job.id, job.seconds?))));
    if timings.is_empty() {
        return Ok(());
    }
    output::replace_file(path, (serde_json::to_string_pretty(&timings)? + "\n").as_bytes())
}
