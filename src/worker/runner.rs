//! Running the jobs of one lease, and making its report.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Context;
use tokio_util::sync::CancellationToken;

use super::console::Console;
use super::process::{self, Capture, Ending};
use super::shard::is_too_long;
use super::{Template, outcomes};
use crate::model::{Size, counted, quoted};
use crate::queues::{JobOutcome, JobReport, LeaseReport, LeasedJob};

/// How the jobs are run.
pub(crate) struct Recipe {
    pub template: Template,
    /// Whether a command takes many jobs, and so has a start-up that is none of theirs.
    pub is_batched: bool,
    pub timeout: Option<Duration>,
    /// Where reports are kept, as an absolute path. Without it, each is deleted once it is read.
    pub reports: Option<PathBuf>,
}

/// One of a crew's workers.
pub(super) struct Runner<'a> {
    pub recipe: &'a Recipe,
    pub console: &'a Console,
    /// Counts from 0.
    pub slot: u32,
    pub scratch: &'a Path,
    pub capture: Capture,
}

impl Runner<'_> {
    /// The jobs that it was kept from by `stop` are released. An error means that the command
    /// cannot be run here at all.
    pub async fn run(
        &mut self,
        lease: &str,
        jobs: &[LeasedJob],
        stop: &CancellationToken,
    ) -> anyhow::Result<LeaseReport> {
        let (started, mut report) = (Instant::now(), LeaseReport::new(lease, JobOutcome::Released));
        let mut ids = Vec::new();
        for LeasedJob { id, .. } in jobs {
            match self.recipe.template.check_id(id) {
                Ok(()) => ids.push(id.as_str()),
                Err(error) => {
                    self.console.print(None, vec![format!("FAILED {id}: {error}")]).await;
                    report.jobs.push(JobReport::new(id, Some(JobOutcome::Failed), None));
                }
            }
        }
        let (mut rest, mut piece) = (ids.as_slice(), ids.len());
        while !rest.is_empty() && !stop.is_cancelled() {
            let (now, later) = rest.split_at(piece.min(rest.len()));
            match self.run_command(now, stop).await {
                Err(error) if error.downcast_ref().is_some_and(is_too_long) && now.len() > 1 => {
                    piece = now.len().div_ceil(2)
                }
                done => {
                    report.jobs.extend(done.with_context(|| {
                        format!("cannot run {}", self.recipe.template.program())
                    })?);
                    rest = later;
                }
            }
        }
        report.seconds = seconds_since(started);
        Ok(report)
    }

    async fn run_command(
        &mut self,
        ids: &[&str],
        stop: &CancellationToken,
    ) -> anyhow::Result<Vec<JobReport>> {
        let Recipe { template, is_batched, timeout, reports } = self.recipe;
        let folder = reports.as_deref().unwrap_or(self.scratch);
        let path =
            template.takes_report().then(|| folder.join(format!("{}.xml", uuid::Uuid::new_v4())));
        let mut command = template.command(ids, path.as_deref())?;
        command.env("MAKESPAN_SLOT", self.slot.to_string());
        let started = Instant::now();
        let ending = process::run(command, &self.capture, *timeout, stop).await?;
        let (took, mut lines) = (seconds_since(started), Vec::new());

        let (has_succeeded, cause) = match ending {
            Ending::Exited(status) if status.success() => (true, "by its report".into()),
            Ending::Exited(status) => (false, status.to_string()),
            Ending::TimedOut => (false, "timed out".into()),
            Ending::Stopped => {
                self.console
                    .print(self.capture.take()?, vec![format!("stopped {}", names(ids))])
                    .await;
                return Ok(Vec::new());
            }
        };
        // The report of a command that was cut short may show only a part of a job.
        let has_ended_itself = matches!(ending, Ending::Exited(status) if status.code().is_some());
        let mut matches = None;
        if let Some(path) = path.clone().filter(|_| has_ended_itself) {
            let owned = Vec::from_iter(ids.iter().map(|&id| id.to_owned()));
            let read = move || {
                outcomes::read_report(&path, &Vec::from_iter(owned.iter().map(String::as_str)))
            };
            match tokio::task::spawn_blocking(read).await? {
                Ok(found) => matches = Some(found),
                Err(error) => lines
                    .push(format!("warning: cannot read the report on {}: {error:#}", names(ids))),
            }
        }
        if let Some(path) = path.filter(|_| reports.is_none()) {
            let _ = std::fs::remove_file(path);
        }
        let measures = matches.iter().flat_map(|found| &found.measures);
        let absent = Vec::from_iter(
            ids.iter().zip(measures).filter(|(_, job)| job.verdict.is_none()).map(|(&id, _)| id),
        );
        lines.extend(
            (!absent.is_empty())
                .then(|| format!("warning: the report shows no test of {}", names(&absent))),
        );

        let mut jobs = outcomes::of_jobs(ids, has_succeeded, matches.as_ref());
        if !is_batched {
            jobs[0].seconds = took;
        }
        let is_shown =
            |job: &&JobReport| job.outcome == Some(JobOutcome::Failed) || !self.console.has_bar();
        lines.extend(jobs.iter().filter(is_shown).map(|job| line(job, &cause)));
        self.console.print(self.capture.take()?, lines).await;
        Ok(jobs)
    }
}

fn seconds_since(start: Instant) -> Option<Size> {
    Size::new(start.elapsed().as_micros() as f64 / 1e6).ok()
}

fn names(ids: &[&str]) -> String {
    match ids {
        [first, _, ..] => format!("{}, such as {}", counted(ids.len(), "job"), quoted(first)),
        _ => quoted(&ids.concat()),
    }
}

fn line(job: &JobReport, cause: &str) -> String {
    let seconds =
        job.seconds.map(|seconds| format!(" ({:.2} s)", seconds.get())).unwrap_or_default();
    match job.outcome {
        Some(JobOutcome::Succeeded) => format!("ok {}{seconds}", job.id),
        Some(JobOutcome::Skipped) => format!("skipped {}", job.id),
        _ => format!("FAILED {}{seconds}: {cause}", job.id),
    }
}
