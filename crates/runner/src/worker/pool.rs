//! The workers of one process: each takes a lease, has it run under heartbeats, and reports.

use std::time::{Duration, Instant};

use futures_util::future::join_all;
use makespan_client::NextOptions;
use makespan_queue::{JobOutcome, LeaseReport, LeasedJob, MAX_MESSAGE_BYTES, Next, NextStatus};
use tokio_util::sync::CancellationToken;

use super::source::Answer;
use super::{Reporter, Source, messages};

const LONG_POLL: Duration = Duration::from_secs(10);
/// For a worker that does not wait for the end, while a retry is queued for another node.
const RETRY_PAUSE: Duration = Duration::from_millis(200);
/// What a runner that stays alive takes to hear of a lease and to answer, about.
const RUNNER_ROUND_TRIP: Duration = Duration::from_millis(1);
/// A first call that took longer has waited for work.
const LONGEST_ROUND_TRIP: Duration = Duration::from_millis(100);
/// How long a worker pool that is stopping tries to give its jobs back.
const FAREWELL: Duration = Duration::from_secs(3);

/// A way to run jobs.
pub(crate) trait LeaseRunner {
    /// Whether a lease costs it no more to start than a round trip.
    const IS_LONG_LIVED: bool = false;

    fn most_jobs(&self) -> u32;

    /// Under which it tells the reporter what it runs.
    fn number(&self) -> u32;

    /// Whether it can take a lease without being prepared first.
    fn is_ready(&self) -> bool {
        true
    }

    async fn prepare(&mut self, _stop: &CancellationToken) -> anyhow::Result<()> {
        Ok(())
    }

    /// Whether what it has set up stays for its next lease.
    fn keeps_set_up(&self) -> bool {
        false
    }

    /// Whether it cannot wait for work before it has been told to [`Self::rest`].
    fn is_mid_job(&self) -> bool {
        false
    }

    /// There is no work for now.
    async fn rest(&mut self, _stop: &CancellationToken) -> anyhow::Result<()> {
        Ok(())
    }

    /// After its last lease.
    async fn finish(&mut self, _stop: &CancellationToken) -> anyhow::Result<()> {
        Ok(())
    }

    /// The failures that belong to no job, since the last call.
    fn take_errors(&mut self) -> Vec<String> {
        Vec::new()
    }

    /// Adds each job's outcome to the report. Those that `stop` keeps it from are left out, and so
    /// released. An error means that nothing can be run here.
    async fn run(
        &mut self,
        jobs: &[LeasedJob],
        report: &mut LeaseReport,
        stop: &CancellationToken,
    ) -> anyhow::Result<()>;
}

pub(crate) struct WorkerPool<'a> {
    pub source: &'a Source,
    pub reporter: &'a Reporter,
    /// A job that fails here is retried elsewhere.
    pub node: &'a str,
    /// Stands for what its workers run.
    pub command: Option<&'a str>,
    /// Whether it stays until the queue is done, or only while jobs are queued.
    pub waits: bool,
    /// Ends the commands and gives their jobs back. The first error does so too.
    pub stop: &'a CancellationToken,
}

struct Worker<R> {
    name: String,
    runner: R,
    waits: bool,
    /// What the source has not heard yet.
    report: Option<LeaseReport>,
    /// The quickest call to the source so far.
    round_trip: Option<Duration>,
}

enum Held {
    ToTheEnd(anyhow::Result<()>),
    UntilLost(anyhow::Result<()>),
}

impl WorkerPool<'_> {
    /// With a name and a runner for each worker.
    pub async fn run(
        &self,
        workers: impl IntoIterator<Item = (String, impl LeaseRunner)>,
    ) -> anyhow::Result<()> {
        let workers = workers.into_iter().map(|(name, runner)| {
            self.work_and_leave(Worker {
                name,
                runner,
                waits: self.waits,
                report: None,
                round_trip: None,
            })
        });
        tokio::select! {
            outcomes = join_all(workers) => outcomes.into_iter().collect(),
            never = self.show_progress() => never,
        }
    }

    async fn show_progress<T>(&self) -> T {
        loop {
            tokio::time::sleep(self.reporter.progress_pause()).await;
            if let Ok(queue) = self.source.queue().await {
                self.reporter.show_progress(&queue);
            }
        }
    }

    async fn work_and_leave(&self, mut worker: Worker<impl LeaseRunner>) -> anyhow::Result<()> {
        let outcome = self.work(&mut worker).await;
        if outcome.is_err() {
            self.stop.cancel();
        }
        if self.stop.is_cancelled() {
            // If this fails, the lease expires.
            let leaving = async {
                self.report_errors(&mut worker).await?;
                self.source.leave(&worker.name, worker.report.as_ref()).await
            };
            let _ = tokio::time::timeout(FAREWELL, leaving).await;
        }
        outcome.and(worker.runner.finish(self.stop).await)?;
        self.report_errors(&mut worker).await
    }

    /// Before the report of their lease, so that the queue never seems to have passed.
    async fn report_errors(&self, worker: &mut Worker<impl LeaseRunner>) -> anyhow::Result<()> {
        for error in worker.runner.take_errors() {
            let message = if error.is_empty() { "an error without a message" } else { &error };
            self.source
                .report_error(&worker.name, &messages::shortened(message, MAX_MESSAGE_BYTES))
                .await?;
        }
        Ok(())
    }

    /// Returns whether there is a runner, and a reason for one.
    async fn get_ready(&self, worker: &mut Worker<impl LeaseRunner>) -> anyhow::Result<bool> {
        self.report_errors(worker).await?;
        if worker.runner.is_ready() {
            return Ok(true);
        }
        // No lease may wait for a new runner, which can take long to start.
        if worker.round_trip.is_some() {
            self.source.leave(&worker.name, worker.report.as_ref()).await?;
            worker.report = None;
            if self.stop.is_cancelled() || self.source.queue().await?.is_finished() {
                return Ok(false);
            }
        }
        worker.runner.prepare(self.stop).await?;
        Ok(worker.runner.is_ready())
    }

    async fn work<R: LeaseRunner>(&self, worker: &mut Worker<R>) -> anyhow::Result<()> {
        while self.get_ready(worker).await? {
            let start_up = worker.round_trip.unwrap_or_default() + RUNNER_ROUND_TRIP;
            let may_wait = worker.waits && !worker.runner.is_mid_job();
            let wait = if may_wait { LONG_POLL } else { Duration::ZERO };
            let mut options = NextOptions::from(worker.runner.most_jobs());
            options.node = Some(self.node.into());
            options.command = self.command.map(String::from);
            options.start_up_seconds = R::IS_LONG_LIVED.then_some(start_up.as_secs_f64());
            options.keeps_set_up = worker.runner.keeps_set_up();
            let asked_at = Instant::now();
            let asked = self.source.next(&worker.name, worker.report.as_ref(), &options, wait);
            let Some(answer) = self.stop.run_until_cancelled(asked).await else { return Ok(()) };
            let longest = worker.round_trip.unwrap_or(LONGEST_ROUND_TRIP);
            worker.round_trip = Some(asked_at.elapsed().min(longest));
            let next = match answer? {
                Answer::Next(next) => next,
                Answer::NameIsTaken => {
                    self.rename(worker).await?;
                    continue;
                }
            };
            worker.report = None;
            match next.status {
                NextStatus::Done => return Ok(()),
                NextStatus::Wait if worker.waits => worker.runner.rest(self.stop).await?,
                NextStatus::Wait => {
                    // The node for which a retry waits may be about to leave too.
                    self.source.leave(&worker.name, None).await?;
                    if self.source.queue().await?.counts.queued == 0 {
                        return Ok(());
                    }
                    tokio::time::sleep(RETRY_PAUSE).await;
                }
                NextStatus::Work => self.run_lease(worker, &next).await?,
            }
        }
        Ok(())
    }

    /// A worker with this name may be an earlier process of this node that has died. Its jobs
    /// come back once its lease expires, so somebody must stay for them.
    async fn rename(&self, worker: &mut Worker<impl LeaseRunner>) -> anyhow::Result<()> {
        let stem = &worker.name[..worker.name.floor_char_boundary(200)];
        let name = format!("{stem}-{:08x}", uuid::Uuid::new_v4().as_fields().0);
        let warning = format!("another process works as {}, so this one is {name}", worker.name);
        worker.name = name;
        worker.waits = true;
        self.reporter.warn(warning).await
    }

    async fn run_lease(
        &self,
        worker: &mut Worker<impl LeaseRunner>,
        next: &Next,
    ) -> anyhow::Result<()> {
        let lease = next.lease.as_deref().unwrap_or_default();
        let report = worker.report.insert(LeaseReport::new(lease, JobOutcome::Released));
        let stop = self.stop.child_token();
        let number = worker.runner.number();
        let running_job = || self.reporter.running_among(number, &next.jobs);
        let held = {
            let mut running = std::pin::pin!(worker.runner.run(&next.jobs, report, &stop));
            tokio::select! {
                biased;
                ran = &mut running => Held::ToTheEnd(ran),
                kept = self.source.keep(&worker.name, next, running_job) => {
                    stop.cancel();
                    Held::UntilLost(running.await.and(kept))
                }
            }
        };
        messages::fit(report);
        let kept = match held {
            Held::ToTheEnd(ran) => {
                // So that a report which must be shortened can leave the passes out.
                if report.jobs.len() == next.jobs.len() {
                    report.outcome = JobOutcome::Succeeded;
                }
                return ran;
            }
            Held::UntilLost(kept) => kept,
        };
        // Of a late report only the passes count, and these may rest on the failure beside them.
        if report.jobs.iter().any(|job| job.outcome == Some(JobOutcome::Failed)) {
            report.jobs.retain(|job| job.outcome == Some(JobOutcome::Failed));
        }
        kept?;
        self.reporter.warn(format!("the worker {} lost its lease", worker.name)).await
    }
}
