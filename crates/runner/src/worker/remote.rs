//! A queue on a server, called as one process among others.

use std::time::Duration;

use anyhow::ensure;
use makespan_client::{Client, Error, Heartbeat, Identity, NextOptions};
use makespan_core::model::quoted;
use makespan_queue::{LeaseReport, Next, Queue, TimedJob, Verdict};

use super::source::Answer;

/// A worker's calls are short, so one that hangs is soon tried again.
const CALL_TIMEOUT: Duration = Duration::from_secs(12);
const LONGEST_HEARTBEAT_PAUSE: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub(crate) struct Remote {
    pub(super) client: Client,
    pub(super) id: String,
    created_at: String,
    process: String,
}

impl Remote {
    pub async fn join(client: Client, id: &str) -> anyhow::Result<Self> {
        let queue = client.clone().with_timeout(CALL_TIMEOUT).queue(id).await?;
        Ok(Self::of(client, queue))
    }

    pub(super) fn of(client: Client, Queue { id, created_at, .. }: Queue) -> Self {
        let process = uuid::Uuid::new_v4().to_string();
        Self { client: client.with_timeout(CALL_TIMEOUT), id, created_at, process }
    }

    pub(super) fn identity<'a>(&'a self, worker: &'a str) -> Identity<'a> {
        Identity::new(worker, &self.process, &self.created_at)
    }

    pub(super) async fn next(
        &self,
        worker: &str,
        report: Option<&LeaseReport>,
        options: &NextOptions,
        wait: Duration,
    ) -> anyhow::Result<Answer> {
        let ask = |report| {
            self.client.next(&self.id, self.identity(worker), report, options.clone(), wait)
        };
        let mut answer = ask(report).await;
        // The server's database has lost the lease, so its jobs will run again.
        if has_code(&answer, "unknown-lease") {
            answer = ask(None).await;
        }
        if has_code(&answer, "worker-name-taken") {
            return Ok(Answer::NameIsTaken);
        }
        Ok(Answer::Next(answer?))
    }

    /// Asks for a rerun if the queue is done and has failed. Returns whether it was.
    pub async fn rerun_if_failed(&self) -> anyhow::Result<bool> {
        let queue = self.queue().await?;
        let has_failed = queue.verdict == Some(Verdict::Failed);
        if has_failed {
            self.client.rerun_queue(&self.id, queue.reruns).await?;
        }
        Ok(has_failed)
    }

    pub(super) async fn report_error(&self, worker: &str, message: &str) -> anyhow::Result<()> {
        self.client.report_error(&self.id, self.identity(worker), message).await?;
        Ok(())
    }

    pub(super) async fn keep(
        &self,
        worker: &str,
        held: &Next,
        running: impl Fn() -> Option<TimedJob>,
    ) -> anyhow::Result<()> {
        loop {
            tokio::time::sleep(heartbeat_pause(held.lease_seconds)).await;
            let mut heartbeat = Heartbeat::from(worker);
            heartbeat.running = running();
            if self.client.heartbeat(&self.id, heartbeat).await? != held.lease {
                return Ok(());
            }
        }
    }

    pub(super) async fn leave(
        &self,
        worker: &str,
        report: Option<&LeaseReport>,
    ) -> anyhow::Result<()> {
        let left = self.client.leave(&self.id, self.identity(worker), report).await;
        if !has_code(&left, "worker-name-taken") {
            left?;
        }
        Ok(())
    }

    pub(super) async fn queue(&self) -> anyhow::Result<Queue> {
        let queue = self.client.queue(&self.id).await?;
        let id = quoted(&self.id);
        ensure!(queue.created_at == self.created_at, "the queue {id} was deleted and made again");
        Ok(queue)
    }
}

pub(super) fn heartbeat_pause(lease_seconds: u32) -> Duration {
    LONGEST_HEARTBEAT_PAUSE.min(Duration::from_secs(lease_seconds.into()) / 3)
}

pub(crate) fn has_code<T>(answer: &Result<T, Error>, wanted: &str) -> bool {
    answer.as_ref().is_err_and(|error| error.code() == Some(wanted))
}
