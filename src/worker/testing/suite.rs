//! What the slots of one run share, and what their runners have found.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;
use std::time::Duration;

use anyhow::Context;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use super::slot::Slot;
use super::transcript::TestResult;
use super::{Catalogue, Launcher};
use crate::worker::command::seconds_of;
use crate::worker::crew::LeaseRunner;
use crate::worker::{ProcessGroups, Reporter};

/// What this node's runners have said, beyond what the queue keeps.
#[derive(Default)]
pub(crate) struct Findings {
    /// The last of each test that ran here.
    pub results: HashMap<String, TestResult>,
    pub notes: Vec<String>,
    /// Why a runner could not be started.
    pub start_errors: Vec<String>,
    /// The JUnit reports that the command asks for, with their parts.
    pub reports: BTreeMap<PathBuf, Vec<PathBuf>>,
    /// By slot: the arguments that make the command take the same order again.
    pub replays: BTreeMap<u32, Vec<String>>,
}

/// What the slots of one run share.
pub(crate) struct Suite<'a> {
    pub launcher: Launcher,
    pub process_groups: &'a ProcessGroups,
    pub reporter: &'a Reporter,
    /// For a test.
    pub timeout: Option<Duration>,
    pub by_file: bool,
    pub shows_output: bool,
    /// From the first runner that has listed its tests.
    pub catalogue: OnceLock<Catalogue>,
    /// Set if the queue has a limit on failures, which a long lease must not overrun.
    pub stops_at_failure: OnceLock<()>,
    pub findings: Mutex<Findings>,
    pub processes: AtomicU32,
}

impl<'a> Suite<'a> {
    /// Starts a runner for each number, and returns once the first has listed its tests.
    pub async fn start(
        &'a self,
        numbers: &[u32],
        stop: &CancellationToken,
    ) -> anyhow::Result<(Vec<Slot<'a>>, &'a Catalogue)> {
        let mut slots = Vec::from_iter(numbers.iter().map(|&number| Slot::new(self, number)));
        let preparing = slots.iter_mut().map(|slot| Box::pin(slot.prepare(stop)));
        futures_util::future::select_all(preparing).await.0?;
        Ok((slots, self.catalogue.get().context("interrupted")?))
    }

    pub(super) fn now(&self) -> f64 {
        seconds_of(self.process_groups.clock())
    }
}
