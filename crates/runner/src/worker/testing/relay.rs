//! The way of runners' reports to the controller. A retried job is one job there: the reports of an
//! attempt are held back for as long as another attempt may follow.

use std::collections::HashMap;
use std::process::ExitStatus;

use makespan_queue::{JobState, QueueJob};
use parking_lot::Mutex;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use super::Controller;
use super::protocol::Notice;

/// Without a controller, all that it is given is dropped.
#[derive(Default)]
pub(crate) struct Relay {
    sender: Mutex<Option<mpsc::UnboundedSender<Notice>>>,
    /// The jobs that have had an attempt held back, by id.
    attempts: Mutex<HashMap<String, Attempts>>,
}

#[derive(Default)]
struct Attempts {
    failures: u32,
    /// The process of the last one. What an earlier one still says is dropped.
    process: u32,
    /// `None` once they are passed on.
    held: Option<Vec<Notice>>,
}

impl Relay {
    /// The future serves the controller, and gives its status after [`Self::close`].
    pub fn open<'a>(
        &self,
        controller: &'a mut Controller<'_>,
        stop: &'a CancellationToken,
    ) -> impl Future<Output = anyhow::Result<Option<ExitStatus>>> {
        let (sender, notices) = mpsc::unbounded_channel();
        *self.sender.lock() = Some(sender);
        controller.serve(notices, stop)
    }

    pub(super) fn is_open(&self) -> bool {
        self.sender.lock().is_some()
    }

    pub(super) fn send(&self, notice: Notice) {
        if let Some(sender) = &*self.sender.lock() {
            let _ = sender.send(notice);
        }
    }

    /// What comes of the job from now on takes the place of what is held.
    pub(super) fn begin(&self, job: &str, process: u32) {
        if let Some(attempts) = self.attempts.lock().get_mut(job) {
            attempts.process = process;
            attempts.held = None;
        }
    }

    pub(super) fn hold(&self, job: &str, process: u32) {
        let mut all = self.attempts.lock();
        let attempts = all.entry(job.into()).or_default();
        attempts.process = process;
        attempts.held.get_or_insert_default();
    }

    pub(super) fn send_of(&self, job: &str, process: u32, notice: Notice) {
        match self.attempts.lock().get_mut(job) {
            Some(attempts) if attempts.process != process => {}
            Some(Attempts { held: Some(held), .. }) => held.push(notice),
            _ => self.send(notice),
        }
    }

    /// An attempt is over. Returns whether it stays held, since it failed and the job has `retries` left.
    pub(super) fn end(&self, job: &str, has_failed: bool, retries: u32) -> bool {
        let mut all = self.attempts.lock();
        let Some(attempts) = all.get_mut(job) else { return false };
        attempts.failures += u32::from(has_failed);
        let stays = has_failed && attempts.failures <= retries;
        if !stays {
            attempts.held.take().into_iter().flatten().for_each(|notice| self.send(notice));
        }
        stays
    }

    /// So that none of the controller's reports looks like that of a whole run.
    pub fn fail(&self, error: &anyhow::Error) {
        self.send(Notice::Error { message: format!("{error:#}") });
    }

    /// A failure counts after all if the `jobs` show no better attempt, here or on another node.
    pub fn close(&self, jobs: &[QueueJob], is_interrupted: bool) {
        let mut all = std::mem::take(&mut *self.attempts.lock());
        for job in jobs.iter().filter(|job| job.state == JobState::Succeeded) {
            all.remove(&job.id);
        }
        all.into_values().filter_map(|it| it.held).flatten().for_each(|notice| self.send(notice));
        self.send(Notice::Stop { is_interrupted });
        *self.sender.lock() = None;
    }
}
