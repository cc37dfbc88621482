//! The workers of one process: each takes a lease, runs it under heartbeats, and reports.

use std::collections::HashSet;
use std::time::Duration;

use anyhow::Context;
use futures_util::future::join_all;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use super::console::Console;
use super::process::Capture;
use super::runner::{Recipe, Runner};
use super::source::Source;
use crate::queues::{JobOutcome, LeaseReport, MAX_LEASE_JOBS, Next, NextStatus};

const LONG_POLL: Duration = Duration::from_secs(10);
const PROGRESS_PAUSE: Duration = Duration::from_millis(500);
/// How long a crew that is stopping tries to give its jobs back.
const FAREWELL: Duration = Duration::from_secs(3);

pub(crate) struct Crew<'a> {
    pub source: &'a Source,
    pub recipe: Recipe,
    /// A name for each worker.
    pub names: Vec<String>,
    /// Whether it stays until the queue is done, or only while jobs are queued.
    pub waits: bool,
    /// Ends the commands and gives their jobs back. The first error does so too.
    pub stop: CancellationToken,
}

/// What this process has done itself.
#[derive(Default)]
pub(crate) struct Tally {
    pub jobs: u64,
    pub failed: HashSet<String>,
}

impl Crew<'_> {
    pub async fn run(&self) -> anyhow::Result<Tally> {
        let (console, tally) = (Console::new(), Mutex::default());
        let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
        let workers = (0..).zip(&self.names).map(async |(slot, name)| {
            let work = async {
                let capture = Capture::new().context("cannot make a temporary file")?;
                let runner = Runner {
                    recipe: &self.recipe,
                    console: &console,
                    slot,
                    scratch: scratch.path(),
                    capture,
                };
                self.work(name, runner, &tally).await
            };
            work.await.inspect_err(|_| self.stop.cancel())
        });
        let show_progress = async {
            while console.has_bar() {
                self.source.queue().await.iter().for_each(|queue| console.show_progress(queue));
                tokio::time::sleep(PROGRESS_PAUSE).await;
            }
            std::future::pending().await
        };
        let outcomes = tokio::select! {
            outcomes = join_all(workers) => outcomes,
            never = show_progress => never,
        };
        outcomes.into_iter().collect::<anyhow::Result<()>>().map(|()| tally.into_inner())
    }

    async fn work(
        &self,
        name: &str,
        mut runner: Runner<'_>,
        tally: &Mutex<Tally>,
    ) -> anyhow::Result<()> {
        let most_jobs = if self.recipe.is_batched { MAX_LEASE_JOBS } else { 1 };
        let wait = if self.waits { LONG_POLL } else { Duration::ZERO };
        let mut report = None;
        let outcome = loop {
            let asked = self.source.next(name, report.as_ref(), most_jobs, wait);
            let next = match self.stop.run_until_cancelled(asked).await {
                Some(next) => next?,
                None => break Ok(()),
            };
            // A worker that has just failed a job is told to wait once, although the job is queued.
            let has_reported = report.take().is_some();
            match next.status {
                NextStatus::Done => return Ok(()),
                NextStatus::Wait if self.waits || has_reported => continue,
                NextStatus::Wait => return self.source.leave(name, None).await,
                NextStatus::Work => {}
            }
            match self.run_lease(name, &mut runner, &next).await {
                Ok(done) => report = Some(done),
                Err(error) => break Err(error),
            }
            let mut tally = tally.lock();
            for job in report.iter().flat_map(|done| &done.jobs) {
                tally.jobs += 1;
                tally
                    .failed
                    .extend((job.outcome == Some(JobOutcome::Failed)).then(|| job.id.clone()));
            }
        };
        self.stop.cancel();
        // If this fails, the lease expires.
        let _ = tokio::time::timeout(FAREWELL, self.source.leave(name, report.as_ref())).await;
        outcome
    }

    async fn run_lease(
        &self,
        name: &str,
        runner: &mut Runner<'_>,
        next: &Next,
    ) -> anyhow::Result<LeaseReport> {
        let (console, stop) = (runner.console, self.stop.child_token());
        let mut running = std::pin::pin!(runner.run(
            next.lease.as_deref().unwrap_or_default(),
            &next.jobs,
            &stop
        ));
        let kept = tokio::select! {
            biased;
            report = &mut running => return report,
            kept = self.source.keep(name, next) => kept,
        };
        stop.cancel();
        let report = running.await;
        kept?;
        console.print(None, vec![format!("warning: the worker {name} lost its lease")]).await;
        report
    }
}
