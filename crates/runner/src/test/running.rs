//! One run, from the start of its processes to their end.

use std::cell::OnceCell;
use std::process::ExitStatus;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use anyhow::{Context, anyhow};
use makespan_queue::{QueueJob, QueueOptions};
use tokio_util::sync::CancellationToken;

use super::place::Place;
use super::{Args, output, replay};
use crate::worker::LocalQueue;
use crate::worker::testing::{Catalogue, Controller, Greeting, Slot, Suite};
use crate::worker::{Node, Source, WorkerPool, is_terminated};

pub(super) struct Run<'a> {
    pub args: &'a Args,
    pub place: &'a Place,
    pub suite: &'a Suite<'a>,
    pub node: &'a str,
    /// Each worker's name, and its slot's number.
    pub names: &'a [String],
    pub slots: &'a [u32],
    pub started: Instant,
    /// By a signal. The suite's `stop` has other causes too.
    pub interruption: &'a CancellationToken,
    /// Once it has taken its place in a server's queue.
    pub member: OnceCell<Node>,
}

pub(super) enum Ended<'a> {
    /// The command is to run by itself.
    Plain,
    Spread {
        /// `None` if the command rightly has no tests.
        worked: anyhow::Result<Option<Worked<'a>>>,
        /// The controller's, if there was one and it was not stopped.
        status: Option<ExitStatus>,
    },
}

#[derive(Debug, thiserror::Error)]
#[error("interrupted; the unfinished tests were given back")]
struct Interrupted;

pub(super) struct Worked<'a> {
    pub source: Source,
    pub catalogue: &'a Catalogue,
    pub jobs: Vec<QueueJob>,
}

impl<'a> Run<'a> {
    pub async fn go(&self) -> Ended<'a> {
        let failed = |error| Ended::Spread { worked: Err(error), status: None };
        let ended = self.run_processes().await.unwrap_or_else(failed);
        let (Place::Server(server), None) = (self.place, &self.args.order_of) else { return ended };
        let Ended::Spread { worked, status } = ended else { return ended };
        let settled =
            self.interruption.run_until_cancelled(self.settle(server, &worked, status)).await;
        let worked = match (worked, settled) {
            (Ok(worked), settled) => settled.context("interrupted").flatten().map(|()| worked),
            (Err(error), Some(Err(unreported))) => {
                output::warn(&format!(
                    "the server was not told of this node's failure: {unreported:#}"
                ));
                Err(error)
            }
            (Err(error), _) => Err(error),
        };
        Ended::Spread { worked, status }
    }

    async fn run_processes(&self) -> anyhow::Result<Ended<'a>> {
        let suite = self.suite;
        let sees_all_tests = !self.place.is_shared() && self.args.order_of.is_none();
        let controller = Controller::start(&suite.launcher, suite.process_groups, sees_all_tests)?;
        // They load their interpreters meanwhile, and then wait for what the controller tells them.
        let mut runners = suite.start(self.slots)?;
        let Some(mut controller) = controller else {
            return Ok(Ended::Spread { worked: self.work(runners).await, status: None });
        };
        match controller.greet(suite.stop).await? {
            Greeting::Controls { inputs, shows_stderr } => {
                runners.truncate(inputs.len());
                suite.shows_stderr.store(shows_stderr, Relaxed);
                _ = suite.inputs.set(inputs);
            }
            Greeting::Plain => return Ok(Ended::Plain),
            Greeting::Ended(status, cause) => {
                suite.findings.lock().start_errors.extend(cause);
                let error = match (status, controller.has_called()) {
                    (None, _) => anyhow!("interrupted"),
                    (_, true) => anyhow!("the command ran no tests"),
                    (_, false) => suite.launcher.framework.no_call(),
                };
                return Ok(Ended::Spread { worked: Err(error), status });
            }
        }
        let serving = suite.relay.open(&mut controller, suite.stop);
        let working = async {
            let worked = self.work(runners).await;
            self.close_relay(&worked);
            worked
        };
        let (worked, status) = tokio::join!(working, serving);
        let status = status?;
        // Whoever has ended it is about to end this node, whose tests the others then take over.
        if status.is_some_and(is_terminated) {
            self.interruption.cancel();
        }
        Ok(Ended::Spread { worked, status })
    }

    fn close_relay(&self, worked: &anyhow::Result<Option<Worked>>) {
        let Suite { relay, stop, catalogue, .. } = self.suite;
        match worked {
            Ok(Some(worked)) => relay.close(&worked.jobs, stop.is_cancelled()),
            Err(error)
                if !error.is::<Interrupted>()
                    && catalogue.get().is_some_and(|it| !it.jobs.is_empty()) =>
            {
                relay.fail(error);
                relay.close(&[], false);
            }
            _ => relay.close(&[], stop.is_cancelled()),
        }
    }

    async fn work(&self, mut runners: Vec<Slot<'a>>) -> anyhow::Result<Option<Worked<'a>>> {
        let Self { args, place, suite, node, names, .. } = *self;
        let catalogue = suite.collect(&mut runners).await?;
        if catalogue.jobs.is_empty() {
            return suite.finish(&mut runners).await.map(|()| None);
        }
        let source = match (&args.order_of, place) {
            (Some(worker), _) => replay::source(place, worker, catalogue).await?,
            (None, Place::Server(server)) => {
                let joined = self.interruption.run_until_cancelled(self.join(server, catalogue));
                Source::Remote(Box::new(joined.await.context("interrupted")??))
            }
            (None, Place::Here(cache)) => {
                let options = self.queue_options(self.workers());
                let past = cache.past(&catalogue.jobs);
                Source::Local(Box::new(LocalQueue::new(options, &catalogue.jobs, &past)?))
            }
        };
        let _ = suite.options.set(source.queue().await?.options);
        let pool = WorkerPool {
            source: &source,
            reporter: suite.reporter,
            node,
            command: None,
            waits: true,
            stop: suite.stop,
        };
        pool.run(names.iter().cloned().zip(runners)).await?;
        anyhow::ensure!(!(suite.stop.is_cancelled() && place.is_shared()), Interrupted);
        let jobs = source.jobs(None, None).await?;
        Ok(Some(Worked { source, catalogue, jobs }))
    }

    /// The controller may have asked for fewer.
    pub(super) fn workers(&self) -> u32 {
        self.suite.inputs.get().map_or(self.names.len(), |inputs| inputs.len()) as u32
    }

    /// `m` counts unless the user has given one.
    pub(super) fn queue_options(&self, m: u32) -> QueueOptions {
        let mut options = self.args.queue.options(m);
        let of_runner = self.suite.catalogue.get().and_then(|catalogue| catalogue.max_failures);
        options.max_failures = options.max_failures.or(of_runner);
        options
    }
}
