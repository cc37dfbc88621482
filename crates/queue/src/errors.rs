//! Failures that belong to no job, and how a repeated call is told from a new failure.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use makespan_core::model::invalid;
use uuid::Uuid;

use super::event::Event;
use super::reports::check_message;
use super::{QueueState, Result, WorkerError};

/// Further errors are only counted.
const MOST_KEPT: usize = 100;
const BYTES_PER_ERROR: u64 = 64;

#[derive(Default)]
pub struct Errors {
    /// Since the last rerun, as is the count.
    pub kept: Vec<Arc<WorkerError>>,
    pub count: u32,
    /// By the digest of its worker and message: after how many reruns an error last came.
    runs: HashMap<u64, u32>,
    /// Of the calls' idempotency keys.
    keys: HashSet<u64>,
}

impl Errors {
    pub fn is_full(&self) -> bool {
        self.kept.len() == MOST_KEPT
    }

    pub fn bytes(&self) -> u64 {
        let messages: usize = self.kept.iter().map(|error| error.message.len()).sum();
        messages as u64 + BYTES_PER_ERROR * (self.runs.len() + self.keys.len()) as u64
    }

    /// `kept` is `None` where there was no room for it.
    pub fn add(&mut self, kept: Option<WorkerError>, digest: u64, key: Option<u64>, run: u32) {
        self.count += 1;
        self.kept.extend(kept.map(Arc::new));
        self.runs.insert(digest, run);
        self.keys.extend(key);
    }

    pub fn begin_rerun(&mut self) {
        self.kept.clear();
        self.count = 0;
    }
}

pub(super) fn digest(texts: &[&str]) -> u64 {
    Uuid::new_v5(&Uuid::NAMESPACE_OID, texts.join("\0").as_bytes()).as_u64_pair().0
}

impl QueueState {
    /// `key` is the call's idempotency key.
    pub fn report_error(&mut self, worker: &str, message: &str, key: Option<&str>) -> Result<()> {
        check_message(Some(message))?;
        if message.is_empty() {
            return Err(invalid!("message: expected what went wrong, got an empty text").into());
        }
        let key = key.map(|key| digest(&[worker, message, key]));
        let digest = digest(&[worker, message]);
        let run = self.tables().rerun_count();
        let is_repeat = match (self.errors().runs.get(&digest), key) {
            (None, _) => false,
            (Some(&last), _) if last == run => true,
            (_, Some(key)) => self.errors().keys.contains(&key),
            // A worker that has come back may well have failed in the same way again.
            (_, None) => {
                self.find_worker(worker).is_some_and(|it| self.roster()[it].last_run < run)
            }
        };
        if !is_repeat {
            let message = (!self.errors().is_full()).then_some(message);
            self.record(Event::Error { worker, message, digest, key });
        }
        Ok(())
    }
}
