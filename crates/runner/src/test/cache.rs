//! What a run without a server keeps for the next, in the user's cache: durations, and who ran what.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use anyhow::Context;
use makespan_core::dispatch::Recent;
use makespan_core::model::{NewJob, Size};
use makespan_queue::{JobState, QueueJob};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::output;
use crate::worker::testing::Framework;

/// Tests that a run did not have keep their times, up to this many: `-k` selects a few at a time.
const MOST_ABSENT_TESTS: usize = 200_000;

pub(super) struct Cache {
    /// Stands for the folder, the runner and the suite.
    pub key: String,
    path: Option<PathBuf>,
}

#[derive(Default, Serialize, Deserialize)]
struct Content {
    seconds: BTreeMap<String, Vec<f64>>,
    /// For each worker that had a failure in the last run.
    orders: BTreeMap<String, Vec<String>>,
}

impl Cache {
    pub fn open(framework: Framework, suite: Option<&str>) -> anyhow::Result<Self> {
        let key = format!(
            "{} {framework:?} {}",
            std::env::current_dir()?.display(),
            suite.unwrap_or_default()
        );
        let absolute =
            |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let root = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")));
        let name = format!("makespan/{}.json", Uuid::new_v5(&Uuid::NAMESPACE_OID, key.as_bytes()));
        Ok(Self { key, path: root.map(|root| root.join(name)) })
    }

    /// A cache that is missing or damaged only costs a first run.
    fn read(&self) -> Content {
        let bytes = self.path.as_ref().and_then(|path| std::fs::read(path).ok());
        bytes.and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default()
    }

    pub fn past(&self, jobs: &[NewJob]) -> Vec<Recent> {
        let content = self.read();
        jobs.iter().map(|job| recent(content.seconds.get(job.id.as_str()))).collect()
    }

    pub fn order_of(&self, worker: &str) -> Vec<String> {
        self.read().orders.remove(worker).unwrap_or_default()
    }

    pub fn save(
        &self,
        jobs: &[QueueJob],
        orders: BTreeMap<String, Vec<String>>,
    ) -> anyhow::Result<()> {
        let path = self.path.as_ref().context("neither XDG_CACHE_HOME nor HOME is set")?;
        let mut content = Content { orders, ..self.read() };
        if content.seconds.len() > jobs.len() + MOST_ABSENT_TESTS {
            let present = HashSet::<&String>::from_iter(jobs.iter().map(|job| &job.id));
            content.seconds.retain(|id, _| present.contains(id));
        }
        for job in jobs.iter().filter(|job| job.state == JobState::Succeeded) {
            let Some(seconds) = job.seconds else { continue };
            let mut recent = recent(content.seconds.get(&job.id));
            recent.push((seconds * 1e6).round() / 1e6);
            content.seconds.insert(job.id.clone(), recent.seconds().into());
        }
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder)
                .with_context(|| format!("cannot make {}", folder.display()))?;
        }
        output::replace_file(path, &serde_json::to_vec(&content)?)
    }
}

fn recent(seconds: Option<&Vec<f64>>) -> Recent {
    let mut recent = Recent::default();
    for seconds in seconds.into_iter().flatten().filter_map(|&seconds| Size::new(seconds).ok()) {
        recent.push(seconds.get());
    }
    recent
}
