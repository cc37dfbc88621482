//! Turning a lease into a report by running the user's command, as often as the judge asks.

use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::time::Duration;

use anyhow::Context;
use makespan_core::model::{Size, counted, quoted};
use makespan_queue::{JobOutcome, JobReport, LeaseReport, LeasedJob, MAX_LEASE_JOBS};
use parking_lot::Mutex;
use tempfile::TempDir;
use tokio_util::sync::CancellationToken;

use super::capture::Output;
use super::judge::{CommandReport, Evidence, Exit, Judge, Rules, Ruling, Streak};
use super::pool::LeaseRunner;
use super::process::{Ending, Process};
use super::reporter::News;
use super::shard::is_too_long;
use super::{ProcessGroups, Reporter, Template, evidence};

/// pytest's, when it finds no test.
const USUAL_SKIP_STATUS: i32 = 5;

/// How the jobs are run.
pub(crate) struct Recipe {
    pub template: Template,
    /// Whether a command takes many jobs, and so has a start-up that is none of theirs.
    pub is_batched: bool,
    pub timeout: Option<Duration>,
    /// The exit status that means that there was nothing to run.
    pub skip_status: Option<u8>,
    /// Where reports are kept, as an absolute path. Without it, each is deleted once it is read.
    pub reports: Option<PathBuf>,
    /// Whether a failed queue will be run again, which keeps its passes.
    pub expects_rerun: bool,
    /// Whether lines are printed as they come.
    pub is_live: bool,
}

impl Recipe {
    /// For one command.
    pub fn most_jobs(&self) -> u32 {
        if self.is_batched { MAX_LEASE_JOBS } else { 1 }
    }
}

/// What the workers of a worker pool share.
pub(crate) struct Commands<'a> {
    recipe: Recipe,
    retries: u32,
    process_groups: &'a ProcessGroups,
    reporter: &'a Reporter,
    scratch: Option<TempDir>,
    streak: Mutex<Streak>,
}

/// One of those workers.
pub(crate) struct Slot<'a> {
    commands: &'a Commands<'a>,
    /// Counts from 0.
    number: u32,
}

enum Execution {
    Ended(Evidence, Output),
    Stopped(Output),
    LineIsTooLong,
}

impl<'a> Commands<'a> {
    pub fn new(
        recipe: Recipe,
        retries: u32,
        process_groups: &'a ProcessGroups,
        reporter: &'a Reporter,
    ) -> anyhow::Result<Self> {
        let needs_scratch = recipe.template.takes_report() && recipe.reports.is_none();
        let scratch = needs_scratch.then(tempfile::tempdir).transpose();
        let scratch = scratch.context("cannot make a temporary folder")?;
        Ok(Self { recipe, retries, process_groups, reporter, scratch, streak: Mutex::default() })
    }

    pub fn slot(&self, number: u32) -> Slot<'_> {
        Slot { commands: self, number }
    }

    fn new_report_path(&self) -> Option<PathBuf> {
        let folder = self.recipe.reports.as_deref().or(self.scratch.as_ref().map(TempDir::path))?;
        Some(folder.join(format!("{}.xml", uuid::Uuid::new_v4())))
    }

    fn exit_of(&self, status: ExitStatus) -> Exit {
        let Recipe { skip_status, template, .. } = &self.recipe;
        match status.code() {
            Some(0) => Exit::Success,
            Some(code) if Some(code) == skip_status.map(i32::from) => Exit::NothingToRun,
            Some(USUAL_SKIP_STATUS) if template.takes_report() => {
                Exit::Failure(format!("{status}; if that means no tests, give --skip-status 5"))
            }
            _ => Exit::Failure(status.to_string()),
        }
    }

    /// Shows what is final, and adds it to the report.
    async fn announce(
        &self,
        judge: &mut Judge,
        last_command: Option<(Output, &[usize])>,
        jobs: &[LeasedJob],
        report: &mut LeaseReport,
    ) -> anyhow::Result<()> {
        let rulings = judge.take_final();
        let (output, positions) = last_command.unzip();
        let is_told_by_output = |ruling: &Ruling| {
            ruling.lacks_reason
                && positions.is_some_and(|ran| ran.binary_search(&ruling.job).is_ok())
        };
        let end =
            output.as_ref().filter(|_| rulings.iter().any(is_told_by_output)).map(Output::end);
        let ended = rulings.iter().map(|ruling| News::Ended {
            id: &jobs[ruling.job].id,
            outcome: ruling.outcome,
            seconds: ruling.seconds,
            message: ruling.message.as_deref(),
            is_unconfirmed: ruling.is_unconfirmed,
        });
        let remarks = judge.take_remarks().into_iter();
        let remarks =
            remarks.map(|remark| News::Note(format!("note: {}", super::reporter::gist(&remark))));
        self.reporter.tell(output, ended.chain(remarks).collect()).await?;
        for ruling in &rulings {
            let mut message =
                ruling.message.clone().filter(|_| ruling.outcome == JobOutcome::Failed);
            if let Some((message, end)) = message.as_mut().zip(end.as_ref())
                && is_told_by_output(ruling)
                && !end.is_empty()
            {
                *message = format!("{message}\n{end}");
            }
            let id = jobs[ruling.job].id.clone();
            let seconds = ruling.seconds.and_then(|seconds| Size::new(seconds).ok());
            let mut job = JobReport::new(id, Some(ruling.outcome), seconds);
            job.message = message;
            job.tests = ruling.has_no_tests.then(Default::default);
            report.jobs.push(job);
        }
        Ok(())
    }
}

impl LeaseRunner for Slot<'_> {
    fn number(&self) -> u32 {
        self.number
    }

    fn most_jobs(&self) -> u32 {
        self.commands.recipe.most_jobs()
    }

    async fn run(
        &mut self,
        jobs: &[LeasedJob],
        report: &mut LeaseReport,
        stop: &CancellationToken,
    ) -> anyhow::Result<()> {
        let Commands { recipe, retries, process_groups, reporter, streak, .. } = self.commands;
        let started = process_groups.clock();
        let rules = Rules {
            is_batched: recipe.is_batched,
            can_undo_failures: *retries > 0 || recipe.expects_rerun,
            has_retry_left: jobs.iter().all(|job| job.attempt <= *retries),
        };
        let refusals =
            Vec::from_iter(jobs.iter().map(|job| recipe.template.check_id(&job.id).err()));
        let runnable = (0..jobs.len()).filter(|&at| refusals[at].is_none());
        let mut judge = Judge::new(runnable.collect(), rules);
        for (at, refusal) in refusals.iter().enumerate() {
            if let Some(refusal) = refusal {
                judge.fail(&[at], &refusal.0);
            }
        }
        while !stop.is_cancelled()
            && let Some(positions) = judge.next_command()
        {
            let ids = Vec::from_iter(positions.iter().map(|&at| jobs[at].id.as_str()));
            reporter.begin_job(
                self.number,
                if let [only] = ids[..] { only.into() } else { names(&ids) },
            );
            let run = self.run_command(&ids, stop).await;
            reporter.end_job(self.number);
            match run? {
                Execution::LineIsTooLong => judge.split(positions),
                Execution::Ended(evidence, output) => {
                    judge.hear(positions.clone(), evidence, &mut streak.lock());
                    self.commands
                        .announce(&mut judge, Some((output, &positions)), jobs, report)
                        .await?;
                }
                Execution::Stopped(output) => {
                    let note = News::Note(format!("stopped {}", names(&ids)));
                    reporter.tell(Some(output), vec![note]).await?;
                }
            }
        }
        self.commands.announce(&mut judge, None, jobs, report).await?;
        report.seconds = Size::new(seconds_of(process_groups.clock() - started)).ok();
        Ok(())
    }
}

impl Slot<'_> {
    async fn run_command(
        &self,
        ids: &[&str],
        stop: &CancellationToken,
    ) -> anyhow::Result<Execution> {
        let Commands { recipe, process_groups, reporter, .. } = self.commands;
        let path = self.commands.new_report_path();
        let mut command = recipe.template.command(ids, path.as_deref())?;
        command.env("MAKESPAN_SLOT", self.number.to_string());
        let started = process_groups.clock();
        let (mut process, mut pipes) = match Process::start(command, process_groups) {
            Err(error) if is_too_long(&error) && ids.len() > 1 => {
                return Ok(Execution::LineIsTooLong);
            }
            started => {
                started.with_context(|| format!("cannot run {}", recipe.template.program()))?
            }
        };
        let mut output =
            if recipe.is_live { Output::live(ids, &reporter.printer) } else { Output::default() };
        let ending = pipes.read_during(&mut output, process.wait(recipe.timeout, stop)).await??;
        let seconds = seconds_of(process_groups.clock() - started);
        pipes.read_rest(&mut output).await?;

        let exit = match ending {
            Ending::Exited(status) => self.commands.exit_of(status),
            Ending::TimedOut => Exit::Failure("timed out".into()),
            Ending::Stopped => return Ok(Execution::Stopped(output)),
        };
        // The report of a command that was cut short may show only a part of a job.
        let has_ended_itself = matches!(ending, Ending::Exited(status) if status.code().is_some());
        let report = match &path {
            Some(path) if has_ended_itself => read_report(path, ids, &exit).await?,
            _ => CommandReport::Absent,
        };
        if let Some(path) = path.filter(|_| recipe.reports.is_none()) {
            let _ = std::fs::remove_file(&path).or_else(|_| std::fs::remove_dir_all(&path));
        }
        Ok(Execution::Ended(Evidence { exit, report, seconds }, output))
    }
}

async fn read_report(path: &Path, ids: &[&str], exit: &Exit) -> anyhow::Result<CommandReport> {
    let path = path.to_owned();
    let has_succeeded = matches!(exit, Exit::Success);
    let ids = Vec::from_iter(ids.iter().map(|&id| id.to_owned()));
    let read = move || {
        evidence::read_report(&path, &Vec::from_iter(ids.iter().map(String::as_str)), has_succeeded)
    };
    Ok(tokio::task::spawn_blocking(read).await?)
}

pub(super) fn seconds_of(duration: Duration) -> f64 {
    duration.as_micros() as f64 / 1e6
}

fn names(ids: &[&str]) -> String {
    match ids {
        [first, _, ..] => format!("{}, such as {}", counted(ids.len(), "job"), quoted(first)),
        _ => quoted(&ids.concat()),
    }
}
