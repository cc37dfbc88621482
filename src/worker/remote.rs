//! A queue on a server: creating or joining it, and calling it as one process among others.

use std::time::Duration;

use anyhow::ensure;

use super::source::Answer;
use crate::client::{Client, Error, Identity, NextOptions};
use crate::model::{MAX_BATCH_JOBS, quoted};
use crate::queues::{LeaseReport, NewJob, Next, Queue, QueueOptions, Verdict};

/// Below the 1 MB that nginx allows by default.
const REQUEST_BYTES: usize = 900_000;
/// A worker's calls are short, so one that hangs is soon tried again.
const CALL_TIMEOUT: Duration = Duration::from_secs(12);
const CREATION_TIMEOUT: Duration = Duration::from_secs(120);
const LONGEST_HEARTBEAT_PAUSE: Duration = Duration::from_secs(10);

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

    fn of(client: Client, Queue { id, created_at, .. }: Queue) -> Self {
        let process = uuid::Uuid::new_v4().to_string();
        Self { client: client.with_timeout(CALL_TIMEOUT), id, created_at, process }
    }

    /// Creates the queue, or joins the same one. Where `m` is only this process's guess, that of an
    /// existing queue is taken.
    pub async fn create(
        client: Client,
        id: &str,
        mut options: QueueOptions,
        is_m_given: bool,
        jobs: &[NewJob],
    ) -> anyhow::Result<Self> {
        let client = client.with_timeout(CREATION_TIMEOUT);
        let is_small = piece_length(jobs, REQUEST_BYTES) == jobs.len();
        let mut created = create_in(&client, id, &options, jobs, is_small).await;
        if has_code(&created, "id-conflict") && !is_m_given {
            options.m = client.queue(id).await?.options.m;
            created = create_in(&client, id, &options, jobs, is_small).await;
        }
        // A proxy may allow less, and another node may have had a way past it.
        if is_too_large(&created) {
            created = create_in(&client, id, &options, jobs, false).await;
        } else if has_code(&created, "id-conflict") && jobs.len() <= MAX_BATCH_JOBS {
            let other = create_in(&client, id, &options, jobs, !is_small).await;
            // The conflict to tell of is that with the form which the queue has.
            let is_of_form = |created: &Result<_, Error>| {
                created.as_ref().is_err_and(|error| error.to_string().contains("differs: open"))
            };
            if other.is_ok() || is_of_form(&created) && !is_too_large(&other) {
                created = other;
            }
        }
        let queue = created?;
        let has = queue.counts.total() as usize;
        let listed = jobs.len();
        ensure!(has == listed, "the queue has {has} jobs, and this list has {listed}");
        Ok(Self::of(client, queue))
    }

    fn identity<'a>(&'a self, worker: &'a str) -> Identity<'a> {
        Identity { worker, process: Some(&self.process), created_at: Some(&self.created_at) }
    }

    pub(super) async fn next(
        &self,
        worker: &str,
        report: Option<&LeaseReport>,
        options: &NextOptions,
    ) -> anyhow::Result<Answer> {
        let ask = |report| self.client.next_as(&self.id, self.identity(worker), report, options);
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
        self.client.report_error_as(&self.id, self.identity(worker), message).await?;
        Ok(())
    }

    pub(super) async fn keep(&self, worker: &str, held: &Next) -> anyhow::Result<()> {
        let pause = LONGEST_HEARTBEAT_PAUSE.min(Duration::from_secs(held.lease_seconds.into()) / 3);
        loop {
            tokio::time::sleep(pause).await;
            if self.client.heartbeat(&self.id, worker).await? != held.lease {
                return Ok(());
            }
        }
    }

    pub(super) async fn leave(
        &self,
        worker: &str,
        report: Option<&LeaseReport>,
    ) -> anyhow::Result<()> {
        let left = self.client.leave_as(&self.id, self.identity(worker), report).await;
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

/// In one request, or else open with the least id, which every node agrees on, and then in pieces.
async fn create_in(
    client: &Client,
    id: &str,
    options: &QueueOptions,
    jobs: &[NewJob],
    is_one_request: bool,
) -> Result<Queue, Error> {
    if is_one_request {
        return client.create_queue_of(Some(id), options, jobs).await;
    }
    let least = jobs.iter().min_by_key(|job| job.id.as_str());
    let open = QueueOptions { open: true, ..options.clone() };
    client.create_queue_of(Some(id), &open, least.as_slice()).await?;
    let mut rest = jobs;
    let mut most_bytes = REQUEST_BYTES;
    while !rest.is_empty() {
        let (piece, later) = rest.split_at(piece_length(rest, most_bytes));
        let added = client.add_jobs_of(id, piece).await;
        if is_too_large(&added) && piece.len() > 1 {
            most_bytes /= 2;
        } else {
            added?;
            rest = later;
        }
    }
    client.close_queue(id).await
}

/// How many of the first jobs fit a request; at least one.
fn piece_length(jobs: &[NewJob], most_bytes: usize) -> usize {
    let mut bytes = 0;
    let fits = |job: &&NewJob| {
        bytes += serde_json::to_vec(job).map_or(0, |json| json.len() + 1);
        bytes <= most_bytes
    };
    jobs.iter().take(MAX_BATCH_JOBS).take_while(fits).count().max(1)
}

pub(crate) fn has_code<T>(answer: &Result<T, Error>, wanted: &str) -> bool {
    matches!(answer, Err(Error::Refused { code, .. }) if code == wanted)
}

fn is_too_large<T>(answer: &Result<T, Error>) -> bool {
    matches!(answer, Err(Error::Refused { status: 413, .. }))
}
