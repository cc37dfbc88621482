//! A worker that keeps a test runner alive, and replaces it when it dies or hangs.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use tokio_util::sync::CancellationToken;

use super::protocol::{Instruction, Listing, Message};
use super::runner::{Heard, Runner};
use super::transcript::Transcript;
use super::{Catalogue, Suite};
use crate::model::Size;
use crate::queues::{LeaseReport, LeasedJob, MAX_LEASE_JOBS};
use crate::worker::crew::LeaseRunner;
use crate::worker::process::Ending;

pub(crate) struct Slot<'a> {
    suite: &'a Suite<'a>,
    number: u32,
    runner: Option<Runner<'a>>,
    /// Whether that runner has listed its tests.
    is_ready: bool,
    errors: Vec<String>,
}

impl<'a> Slot<'a> {
    pub(super) fn new(suite: &'a Suite<'a>, number: u32) -> Self {
        Self { suite, number, runner: None, is_ready: false, errors: Vec::new() }
    }
}

impl LeaseRunner for Slot<'_> {
    const IS_LONG_LIVED: bool = true;

    fn most_jobs(&self) -> u32 {
        MAX_LEASE_JOBS
    }

    fn is_ready(&self) -> bool {
        self.is_ready
    }

    async fn prepare(&mut self, stop: &CancellationToken) -> anyhow::Result<()> {
        if self.runner.is_none() {
            let Suite { launcher, process_groups, processes, .. } = self.suite;
            self.runner = Some(Runner::start(
                launcher,
                self.number,
                processes.fetch_add(1, Relaxed),
                process_groups,
            )?);
        }
        while !self.is_ready {
            match self.hear(None, stop).await? {
                Heard::Message(Message::Tests(listing)) => self.accept(listing)?,
                Heard::Message(other) => bail!("the adapter sent {other:?} before its tests"),
                Heard::End(Ending::Stopped) => return self.retire().await,
                Heard::End(ending) => return Err(self.failure_to_start(ending)),
            }
        }
        Ok(())
    }

    async fn run(
        &mut self,
        jobs: &[LeasedJob],
        report: &mut LeaseReport,
        stop: &CancellationToken,
    ) -> anyhow::Result<()> {
        let suite = self.suite;
        let started = self.suite.now();
        let mut transcript =
            Transcript::new(jobs, suite.catalogue.get().context("no tests were listed")?, started)?;
        let followed = self.follow(&mut transcript, stop).await;
        suite.reporter.end_job(self.number);
        followed?;
        report.jobs = transcript.reports();
        report.seconds = Size::new(suite.now() - started - transcript.warm_up).ok();
        let results = transcript.results().map(|(id, result)| (id.to_owned(), result.clone()));
        suite.findings.lock().results.extend(results);
        suite.reporter.count_reported(report.jobs.len());
        Ok(())
    }

    async fn finish(&mut self, stop: &CancellationToken) -> anyhow::Result<()> {
        let Some(runner) = &mut self.runner else { return Ok(()) };
        runner.send(&Instruction::Stop).await;
        let ending = loop {
            if let Heard::End(ending) = self.hear(self.suite.timeout, stop).await? {
                break ending;
            }
        };
        if !matches!(ending, Ending::Stopped)
            && !matches!(ending, Ending::Exited(status) if status.success())
        {
            self.errors.push(self.explain(ending, "after its last test"));
        }
        self.retire().await
    }

    fn take_errors(&mut self) -> Vec<String> {
        std::mem::take(&mut self.errors)
    }
}

impl Slot<'_> {
    /// Runs the lease's tests, until the runner is ready again or gone.
    async fn follow(
        &mut self,
        transcript: &mut Transcript<'_>,
        stop: &CancellationToken,
    ) -> anyhow::Result<()> {
        let suite = self.suite;
        let until_failure = self.suite.stops_at_failure.get().is_some();
        let runner = self.runner.as_mut().context("the runner is gone")?;
        runner.send(&Instruction::Run { ids: &transcript.ids(), until_failure }).await;
        let ending = loop {
            match self.hear(suite.timeout, stop).await? {
                Heard::Message(Message::Start { id }) => {
                    transcript.start(&id, suite.now())?;
                    suite.reporter.begin_job(self.number, id);
                }
                Heard::Message(Message::Prepared { scope }) => {
                    transcript.prepared(scope, suite.now())
                }
                Heard::Message(Message::End { id, outcome, message, was_retried }) => {
                    transcript.end(&id, outcome, message, was_retried, suite.now())?;
                    suite.reporter.count_test();
                }
                Heard::Message(Message::Ready) => {
                    transcript.close(until_failure, suite.now());
                    return Ok(());
                }
                Heard::Message(_) => bail!("the adapter listed its tests again"),
                Heard::End(ending) => break ending,
            }
        };
        if ending != Ending::Stopped
            && !transcript.cut_short(&self.explain(ending, "in this test"), suite.now())
        {
            transcript.fail_first_if_none_ended(&self.explain(ending, "before this test"));
            self.errors.push(self.explain(ending, "outside any test"));
        }
        self.retire().await
    }

    /// Keeps what may be said at any time, and returns the rest.
    async fn hear(
        &mut self,
        timeout: Option<Duration>,
        stop: &CancellationToken,
    ) -> anyhow::Result<Heard> {
        let runner = self.runner.as_mut().context("the runner is gone")?;
        loop {
            match runner.hear(timeout, stop).await? {
                Heard::Message(Message::Error { message }) => self.errors.push(message),
                Heard::Message(Message::Note { message }) => {
                    let notes = &mut self.suite.findings.lock().notes;
                    if !notes.contains(&message) {
                        notes.push(message);
                    }
                }
                Heard::Message(Message::Report { path, part }) => {
                    self.suite.findings.lock().reports.entry(path).or_default().push(part)
                }
                other => return Ok(other),
            }
        }
    }

    fn accept(&mut self, mut listing: Listing) -> anyhow::Result<()> {
        self.suite.findings.lock().replays.insert(self.number, std::mem::take(&mut listing.replay));
        match self.suite.catalogue.get() {
            Some(first) => {
                first.check_same(&listing)?;
                // The first has told of the same errors in collecting.
                self.errors.clear();
            }
            None => _ = self.suite.catalogue.set(Catalogue::new(listing, self.suite.by_file)?),
        }
        self.is_ready = true;
        Ok(())
    }

    fn failure_to_start(&mut self, ending: Ending) -> anyhow::Error {
        let has_called = self.runner.as_ref().is_some_and(Runner::has_called);
        let mut causes = std::mem::take(&mut self.errors);
        let error = match (has_called, causes.is_empty()) {
            (false, _) => {
                anyhow!("no adapter called back: {}", self.suite.launcher.framework.advice())
            }
            (true, true) => anyhow!("the command ran no tests"),
            (true, false) => anyhow!("the tests could not be collected"),
        };
        if causes.is_empty() {
            causes.push(self.explain(ending, "before it listed any test"));
        }
        self.suite.findings.lock().start_errors = causes;
        error
    }

    fn explain(&self, ending: Ending, when: &str) -> String {
        let how = match ending {
            Ending::Exited(status) => format!("ended {when} ({status})"),
            Ending::TimedOut => format!(
                "timed out {when}, after {} s",
                self.suite.timeout.unwrap_or_default().as_secs_f64()
            ),
            Ending::Stopped => format!("was stopped {when}"),
        };
        match self.runner.as_ref().map(|runner| runner.output.end()).filter(|end| !end.is_empty()) {
            Some(end) => format!("The runner {how}. Its output ends:\n{end}"),
            None => format!("The runner {how}."),
        }
    }

    async fn retire(&mut self) -> anyhow::Result<()> {
        self.is_ready = false;
        let output = self.runner.take().map(|runner| runner.output);
        self.suite.reporter.tell(output.filter(|_| self.suite.shows_output), Vec::new()).await
    }
}
