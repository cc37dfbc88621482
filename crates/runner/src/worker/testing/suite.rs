//! What the slots of one run share, and what their runners have found.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::time::Duration;

use anyhow::Context;
use futures_util::future::{join_all, select_all};
use makespan_queue::QueueOptions;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use super::protocol::TestResult;
use super::{Catalogue, Launcher, Relay, Slot, Starts};
use crate::worker::command::seconds_of;
use crate::worker::pool::LeaseRunner;
use crate::worker::{ProcessGroups, Reporter};

/// What this node's runners have said, beyond what the queue keeps.
#[derive(Default)]
pub(crate) struct Findings {
    /// The last of each test that ran here.
    pub results: HashMap<String, TestResult>,
    /// The errors that followed a test, by that test.
    pub errors_after: HashMap<String, String>,
    pub notes: Vec<String>,
    /// Why a runner could not be started.
    pub start_errors: Vec<String>,
    /// The JUnit reports that the command asks for, with their parts.
    pub reports: BTreeMap<PathBuf, Vec<PathBuf>>,
    /// By slot: the arguments that make the command take the same order again.
    pub replays: BTreeMap<u32, Vec<String>>,
}

impl Findings {
    pub fn has_failure(&self) -> bool {
        !self.errors_after.is_empty() || self.results.values().any(|it| it.outcome.is_failure())
    }
}

/// What the slots of one run share.
pub(crate) struct Suite<'a> {
    pub launcher: Launcher,
    pub process_groups: &'a ProcessGroups,
    pub reporter: &'a Reporter,
    /// Ends the whole run.
    pub stop: &'a CancellationToken,
    /// For a test.
    pub timeout: Option<Duration>,
    pub by_file: bool,
    pub shows_output: bool,
    /// Whether the queue has one worker, so that nobody could take what that gave back.
    pub is_alone: bool,
    pub relay: Relay,
    /// From the controller: what the runner of each slot is to be told.
    pub inputs: OnceLock<HashMap<String, String>>,
    /// From the first runner that has listed its tests.
    pub catalogue: OnceLock<Catalogue>,
    /// The queue's, once there is one.
    pub options: OnceLock<QueueOptions>,
    pub findings: Mutex<Findings>,
    pub processes: AtomicU32,
    /// From the controller: whether what the runners write there is shown as it comes.
    pub shows_stderr: AtomicBool,
    pub starts: Starts,
}

impl<'a> Suite<'a> {
    /// A slot for each number. The first start their runners at once.
    pub fn start(&'a self, numbers: &[u32]) -> anyhow::Result<Vec<Slot<'a>>> {
        let mut slots = Vec::from_iter(numbers.iter().map(|&number| Slot::new(self, number)));
        for (slot, turn) in slots.iter_mut().zip(std::iter::from_fn(|| self.starts.free_turn())) {
            slot.launch(turn)?;
        }
        Ok(slots)
    }

    /// Returns once the first runner has listed its tests. If none will, all have ended.
    pub async fn collect(&'a self, slots: &mut [Slot<'a>]) -> anyhow::Result<&'a Catalogue> {
        let preparing = slots.iter_mut().map(|slot| Box::pin(slot.prepare(self.stop)));
        let prepared = select_all(preparing).await.0;
        let catalogue = prepared.and_then(|()| self.catalogue.get().context("interrupted"));
        if catalogue.is_err() {
            join_all(slots.iter_mut().map(Slot::dismiss)).await;
        }
        catalogue
    }

    /// Ends the runners of a suite without tests. An error in any of them is the run's.
    pub async fn finish(&self, slots: &mut [Slot<'a>]) -> anyhow::Result<()> {
        self.starts.close();
        let endings = slots.iter_mut().map(async |slot| {
            let stop = CancellationToken::new();
            slot.prepare(&stop).await?;
            slot.finish(&stop).await?;
            Ok(slot.take_errors())
        });
        let errors =
            join_all(endings).await.into_iter().collect::<anyhow::Result<Vec<_>>>()?.concat();
        let is_clean = errors.is_empty();
        self.findings.lock().start_errors = errors;
        anyhow::ensure!(is_clean, "the tests could not be collected");
        Ok(())
    }

    /// The language and its version. It is empty if no adapter was ever loaded.
    pub fn runtime(&self) -> String {
        let listed = self.catalogue.get().map(|catalogue| catalogue.runtime.clone());
        listed.unwrap_or_else(|| self.launcher.noted_runtime())
    }

    pub(super) fn now(&self) -> f64 {
        seconds_of(self.process_groups.clock())
    }

    pub fn retries(&self) -> u32 {
        self.options.get().map_or(0, |options| options.retries)
    }

    /// A long lease must not overrun a limit on failures.
    pub(super) fn stops_at_failure(&self) -> bool {
        self.options.get().is_some_and(|options| options.max_failures.is_some())
    }
}
