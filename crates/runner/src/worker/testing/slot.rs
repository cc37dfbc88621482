//! A worker that keeps a test runner alive, and replaces it when it dies or hangs.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use makespan_core::model::Size;
use makespan_queue::{JobOutcome, LeaseReport, LeasedJob, MAX_LEASE_JOBS};
use tokio_util::sync::CancellationToken;

use super::protocol::{Instruction, Listing, Message, Notice, TestResult};
use super::runner::{Heard, Runner};
use super::starts::Turn;
use super::transcript::Transcript;
use super::{Catalogue, Suite, remains};
use crate::worker::pool::LeaseRunner;
use crate::worker::process::{Ending, is_terminated};
use crate::worker::reporter::gist;

/// For a runner that was given no test to end by itself.
const DISMISSAL: Duration = Duration::from_secs(30);

/// From a SIGTERM for a runner to ours, if both have one cause.
const SHUTDOWN: Duration = Duration::from_secs(3);

/// A lease that takes longer ends with the file under way, so that no file waits behind a slow one
/// while other workers are idle. It is so many seconds at least, and so many round trips to the queue.
const ENOUGH_SECONDS: f64 = 0.5;
const ENOUGH_ROUND_TRIPS: f64 = 100.0;

pub(crate) struct Slot<'a> {
    suite: &'a Suite<'a>,
    number: u32,
    runner: Option<Runner<'a>>,
    /// While that runner starts.
    turn: Option<Turn>,
    /// That runner's number, and its process group.
    process: u32,
    group: Option<u32>,
    /// Whether that runner has listed its tests.
    is_ready: bool,
    looks_ahead: bool,
    /// Whether its last test waits to be torn down.
    is_mid_job: bool,
    /// The job of the test that it began last.
    last_job: Option<String>,
    errors: Vec<String>,
    /// When its last lease ended, and the shortest time from there to the next.
    freed_at: Option<f64>,
    round_trip: Option<f64>,
}

impl<'a> Slot<'a> {
    pub(super) fn new(suite: &'a Suite<'a>, number: u32) -> Self {
        Self {
            suite,
            number,
            runner: None,
            turn: None,
            process: 0,
            group: None,
            is_ready: false,
            looks_ahead: false,
            is_mid_job: false,
            last_job: None,
            errors: Vec::new(),
            freed_at: None,
            round_trip: None,
        }
    }

    pub(super) fn launch(&mut self, turn: Turn) -> anyhow::Result<()> {
        let Suite { launcher, process_groups, processes, .. } = self.suite;
        self.process = processes.fetch_add(1, Relaxed);
        let runner = Runner::start(launcher, self.number, self.process, process_groups)?;
        self.group = runner.process_group();
        (self.runner, self.turn) = (Some(runner), Some(turn));
        self.group.map_or(Ok(()), |group| launcher.note_runner(group, true))
    }

    /// Why there is no run has been found out, so what else goes wrong here is of no interest.
    pub(super) async fn dismiss(&mut self) {
        let stop = self.suite.stop;
        let ending = async {
            while let Some(runner) = &mut self.runner {
                runner.send(&Instruction::Stop).await;
                if let Heard::End(_) = self.hear(None, stop).await? {
                    break;
                }
            }
            anyhow::Ok(())
        };
        let _ = tokio::time::timeout(DISMISSAL, ending).await;
        let _ = self.retire().await;
    }
}

impl LeaseRunner for Slot<'_> {
    const IS_LONG_LIVED: bool = true;

    fn number(&self) -> u32 {
        self.number
    }

    fn most_jobs(&self) -> u32 {
        MAX_LEASE_JOBS
    }

    fn is_ready(&self) -> bool {
        self.is_ready
    }

    fn keeps_set_up(&self) -> bool {
        self.looks_ahead
    }

    fn is_mid_job(&self) -> bool {
        self.is_mid_job
    }

    async fn prepare(&mut self, stop: &CancellationToken) -> anyhow::Result<()> {
        if self.runner.is_none() {
            let turn = stop.run_until_cancelled(self.suite.starts.next_turn()).await;
            let Some(turn) = turn.flatten() else { return Ok(()) };
            self.launch(turn)?;
        }
        while !self.is_ready {
            match self.hear(None, stop).await? {
                Heard::Message(Message::Tests(listing)) => self.accept(listing)?,
                Heard::Message(other) => bail!("the adapter sent {other:?} before its tests"),
                Heard::End(Ending::Stopped) => return self.retire().await,
                Heard::End(ending) => {
                    let failure = self.failure_to_start(ending);
                    return self.retire().await.and(Err(failure));
                }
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
        let gap = self.freed_at.map(|freed_at| started - freed_at);
        self.round_trip = gap.into_iter().chain(self.round_trip).reduce(f64::min);
        let mut transcript =
            Transcript::new(jobs, suite.catalogue.get().context("no tests were listed")?, started)?;
        let has_retry = jobs.iter().any(|job| job.attempt > 1);
        let followed = self.follow(&mut transcript, has_retry, stop).await;
        suite.reporter.end_job(self.number);
        followed?;
        report.jobs = transcript.reports();
        report.seconds = Size::new(suite.now() - started - transcript.warm_up).ok();
        report.set_up_seconds = Size::new(transcript.warm_up).ok().filter(|it| it.get() > 0.0);
        self.relay_ends(&mut transcript, report)?;
        let results = transcript.results().map(|(id, result)| (id.to_owned(), result.clone()));
        suite.findings.lock().results.extend(results);
        self.freed_at = Some(suite.now());
        suite.reporter.count_reported(report.jobs.len());
        Ok(())
    }

    async fn rest(&mut self, stop: &CancellationToken) -> anyhow::Result<()> {
        if !std::mem::take(&mut self.is_mid_job) {
            return Ok(());
        }
        self.runner.as_mut().context("the runner is gone")?.send(&Instruction::Idle).await;
        loop {
            match self.hear(self.suite.timeout, stop).await? {
                Heard::Message(Message::Ready) => return Ok(()),
                // A teardown that fails is retried with its test.
                Heard::Message(Message::Prepared { .. }) => {}
                Heard::Message(other) => bail!("the adapter sent {other:?} when it had no tests"),
                Heard::End(ending) => return self.lose_runner(ending, "in a teardown").await,
            }
        }
    }

    async fn finish(&mut self, stop: &CancellationToken) -> anyhow::Result<()> {
        self.suite.starts.close();
        let Some(runner) = &mut self.runner else { return Ok(()) };
        runner.send(&Instruction::Stop).await;
        loop {
            match self.hear(self.suite.timeout, stop).await? {
                Heard::Message(_) => {}
                Heard::End(Ending::Exited(status)) if status.success() => {
                    return self.retire().await;
                }
                Heard::End(ending) => return self.lose_runner(ending, "after its last test").await,
            }
        }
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
        has_retry: bool,
        stop: &CancellationToken,
    ) -> anyhow::Result<()> {
        let suite = self.suite;
        let (until_failure, retries) = (suite.stops_at_failure(), suite.retries());
        let runner = self.runner.as_mut().context("the runner is gone")?;
        let enough_seconds =
            ENOUGH_SECONDS.max(ENOUGH_ROUND_TRIPS * self.round_trip.unwrap_or(0.0));
        let ids = &transcript.ids();
        let breaks = &if suite.is_alone { Vec::new() } else { transcript.breaks() };
        let run =
            Instruction::Run { ids, until_failure, has_retry, retries, enough_seconds, breaks };
        runner.send(&run).await;
        let mut begun = None;
        let ending = loop {
            match self.hear(suite.timeout, stop).await? {
                Heard::Message(Message::Start { id }) => {
                    transcript.start(&id, suite.now())?;
                    let (job, _) = transcript.job_of(&id)?;
                    if begun.replace(job) != Some(job) {
                        suite.relay.begin(job, self.process);
                        self.last_job = Some(job.into());
                    }
                    suite.reporter.begin_job(self.number, id);
                }
                Heard::Message(Message::Prepared { scope }) => {
                    transcript.prepared(scope, suite.now())
                }
                Heard::Message(Message::End { id, result }) => {
                    self.note_end(transcript, &id, &result).await?;
                    transcript.end(&id, result, suite.now())?;
                }
                Heard::Message(Message::Enough) => transcript.has_had_enough = true,
                Heard::Message(Message::Ready) => {
                    transcript.close(until_failure, suite.now());
                    self.is_mid_job = self.looks_ahead;
                    return Ok(());
                }
                Heard::Message(other) => bail!("the adapter sent {other:?} among its results"),
                Heard::End(ending) => break ending,
            }
        };
        if ending == Ending::Stopped
            || transcript.cut_short(&self.explain(ending, "in this test"), suite.now())
        {
            return self.retire().await;
        }
        if self.last_job.is_none() {
            transcript.fail_first_if_none_ended(&self.explain(ending, "before this test"));
        }
        self.lose_runner(ending, "outside any test").await
    }

    /// A failure shows at once: by the controller unless it may be retried, and else by us.
    async fn note_end(
        &self,
        transcript: &Transcript<'_>,
        id: &str,
        result: &TestResult,
    ) -> anyhow::Result<()> {
        let Suite { relay, reporter, .. } = self.suite;
        let (job, is_bundle) = transcript.job_of(id)?;
        reporter.count_test();
        if !relay.is_open() && result.outcome.is_failure() {
            let message = gist(result.message.as_deref().unwrap_or_default());
            reporter.note(format!("failed: {id}: {message}")).await?;
        } else if self.suite.retries() > 0 && (is_bundle || result.outcome.is_failure()) {
            relay.hold(job, self.process);
        }
        Ok(())
    }

    fn relay_ends(&self, transcript: &mut Transcript, report: &LeaseReport) -> anyhow::Result<()> {
        let (relay, slot, process) = (&self.suite.relay, self.number, self.process);
        for (id, message) in std::mem::take(&mut transcript.unreported) {
            let (job, _) = transcript.job_of(id)?;
            relay.hold(job, process);
            relay.send_of(job, process, Notice::Crash { slot, process, id: id.into(), message });
        }
        for job in &report.jobs {
            if relay.end(&job.id, job.outcome == Some(JobOutcome::Failed), self.suite.retries()) {
                relay.send(Notice::Retry { slot, process, id: job.id.clone() });
            }
        }
        Ok(())
    }

    /// Keeps what may be said at any time, and returns the rest.
    async fn hear(
        &mut self,
        timeout: Option<Duration>,
        stop: &CancellationToken,
    ) -> anyhow::Result<Heard> {
        let (suite, slot, process) = (self.suite, self.number, self.process);
        loop {
            let runner = self.runner.as_mut().context("the runner is gone")?;
            if !runner.has_called() {
                let inputs = suite.inputs.get();
                runner.configuration = inputs.and_then(|all| all.get(&slot.to_string())).cloned();
                if suite.shows_stderr.load(Relaxed) {
                    runner.output.show_stderr(&suite.reporter.printer);
                }
            }
            match runner.hear(timeout, stop).await? {
                Heard::Message(Message::Error { message, id, is_shown, ends_run }) => {
                    suite.findings.lock().errors_after.extend(id.map(|id| (id, message.clone())));
                    self.add_error(message, is_shown);
                    if ends_run {
                        self.runner.iter_mut().for_each(Runner::expect_its_end);
                        suite.stop.cancel();
                    }
                }
                Heard::Message(Message::Events { id, data }) => {
                    let notice = Notice::Events { slot, process, data };
                    match id.and(self.last_job.as_deref()) {
                        Some(job) => suite.relay.send_of(job, process, notice),
                        None => suite.relay.send(notice),
                    }
                }
                Heard::Message(Message::Note { message }) => {
                    let notes = &mut suite.findings.lock().notes;
                    if !notes.contains(&message) {
                        notes.push(message);
                    }
                }
                Heard::Message(Message::Report { path, part }) => {
                    suite.findings.lock().reports.entry(path).or_default().push(part)
                }
                // A machine that is shut down signals all its processes, in any order.
                Heard::End(Ending::Exited(status)) if is_terminated(status) => {
                    let is_stopped = tokio::time::timeout(SHUTDOWN, stop.cancelled()).await.is_ok();
                    return Ok(Heard::End(if is_stopped {
                        Ending::Stopped
                    } else {
                        Ending::Exited(status)
                    }));
                }
                other => return Ok(other),
            }
        }
    }

    fn add_error(&mut self, message: String, is_shown: bool) {
        if !is_shown {
            self.suite.relay.send(Notice::Error { message: message.clone() });
        }
        self.errors.push(message);
    }

    fn accept(&mut self, mut listing: Listing) -> anyhow::Result<()> {
        self.suite.findings.lock().replays.insert(self.number, std::mem::take(&mut listing.replay));
        self.looks_ahead = listing.looks_ahead;
        match self.suite.catalogue.get() {
            Some(first) => {
                first.check_same(&listing)?;
                // The first has told of the same errors in collecting.
                self.errors.clear();
            }
            None => _ = self.suite.catalogue.set(Catalogue::new(listing, self.suite.by_file)?),
        }
        (self.is_ready, self.turn) = (true, None);
        Ok(())
    }

    fn failure_to_start(&mut self, ending: Ending) -> anyhow::Error {
        let has_called = self.runner.as_ref().is_some_and(Runner::has_called);
        let error = match (has_called, self.errors.is_empty()) {
            (false, _) => self.suite.launcher.framework.no_call(),
            (true, true) => anyhow!("the command ran no tests"),
            (true, false) => anyhow!("the tests could not be collected"),
        };
        if self.errors.is_empty() {
            let cause = self.explain(ending, "before it listed any test");
            self.add_error(cause, false);
        }
        self.suite.findings.lock().start_errors = std::mem::take(&mut self.errors);
        error
    }

    fn explain(&mut self, ending: Ending, when: &str) -> String {
        let how = match ending {
            Ending::Exited(status) => format!("ended {when} ({status})"),
            Ending::TimedOut => format!(
                "timed out {when}, after {} s",
                self.suite.timeout.unwrap_or_default().as_secs_f64()
            ),
            Ending::Stopped => format!("was stopped {when}"),
        };
        let socket = self.suite.launcher.socket(self.process);
        let remains =
            self.runner.as_mut().map(|runner| remains::describe(&socket, &mut runner.output));
        format!("The runner {how}.\n{}", remains.unwrap_or_default()).trim_end().into()
    }

    /// That is an error of the run, unless we have stopped it.
    async fn lose_runner(&mut self, ending: Ending, when: &str) -> anyhow::Result<()> {
        if ending != Ending::Stopped {
            let cause = self.explain(ending, when);
            self.add_error(cause, false);
        }
        self.retire().await
    }

    async fn retire(&mut self) -> anyhow::Result<()> {
        (self.is_ready, self.turn) = (false, None);
        self.is_mid_job = false;
        self.last_job = None;
        let output = self.runner.take().map(|runner| runner.output);
        let output = output
            .and_then(|it| if self.suite.shows_output { Some(it) } else { it.into_live_rest() });
        self.group.take().map_or(Ok(()), |group| self.suite.launcher.note_runner(group, false))?;
        self.suite.reporter.tell(output, Vec::new()).await
    }
}
