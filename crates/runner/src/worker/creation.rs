//! Creating a queue on a server, or finding that another process has created the same one.

use std::time::Duration;

use anyhow::ensure;
use makespan_client::{Client, Error, NewQueue};
use makespan_core::model::MAX_BATCH_JOBS;
use makespan_core::model::NewJob;
use makespan_queue::{Build, Queue, QueueOptions};

use super::remote::{Remote, has_code};

/// Below the 1 MB that nginx allows by default.
const REQUEST_BYTES: usize = 900_000;
const TIMEOUT: Duration = Duration::from_secs(120);

/// A queue as this process would have it.
pub(crate) struct Creation<'a> {
    client: Client,
    id: &'a str,
    queue: NewQueue,
}

impl<'a> Creation<'a> {
    pub fn new(client: Client, id: &'a str, options: QueueOptions, build: Option<Build>) -> Self {
        Self { client: client.with_timeout(TIMEOUT), id, queue: NewQueue::new(options, build) }
    }

    /// An existing queue keeps its `m`, which only sizes batches: nodes of different sizes guess differently.
    pub async fn with_jobs(&mut self, jobs: &[NewJob]) -> anyhow::Result<Remote> {
        let is_small = piece_length(jobs, REQUEST_BYTES) == jobs.len();
        let mut created = self.create_in(jobs, is_small).await;
        if has_code(&created, "id-conflict") {
            self.queue.options.m = self.client.queue(self.id).await?.options.m;
            created = self.create_in(jobs, is_small).await;
        }
        // A proxy may allow less, and another node may have had a way past it.
        if is_too_large(&created) {
            created = self.create_in(jobs, false).await;
        } else if has_code(&created, "id-conflict") && jobs.len() <= MAX_BATCH_JOBS {
            let other = self.create_in(jobs, !is_small).await;
            // The conflict to tell of is that with the form which the queue has.
            if other.is_ok() || differs_in_form(&created) && !is_too_large(&other) {
                created = other;
            }
        }
        let queue = created?;
        check_count(&queue, jobs)?;
        Ok(Remote::of(self.client.clone(), queue))
    }

    /// For a node that has no jobs to bring, but a failure to report. Returns whether the queue was
    /// created without jobs, by this process or another.
    pub async fn without_jobs(&mut self) -> anyhow::Result<bool> {
        let mut created = self.create_open(&[]).await;
        if has_code(&created, "id-conflict") {
            // The node that made it had not heard from its runner, which may limit the failures.
            let has = self.client.queue(self.id).await?.options;
            self.queue.options.m = has.m;
            self.queue.options.max_failures = has.max_failures;
            created = self.create_open(&[]).await;
        }
        if has_code(&created, "id-conflict") {
            return Ok(false);
        }
        created?;
        Ok(true)
    }

    /// Brings the jobs to a queue that was created without any.
    pub async fn fill(&self, jobs: &[NewJob]) -> anyhow::Result<()> {
        check_count(&self.add_and_close(jobs).await?, jobs)
    }

    /// In one request, or else open with the least id, which every node agrees on, and then in pieces.
    async fn create_in(&self, jobs: &[NewJob], is_one_request: bool) -> Result<Queue, Error> {
        if is_one_request {
            return self
                .client
                .create_queue(Some(self.id), self.queue.clone(), &Vec::from_iter(jobs))
                .await;
        }
        let least = jobs.iter().min_by_key(|job| job.id.as_str());
        self.create_open(least.as_slice()).await?;
        self.add_and_close(jobs).await
    }

    async fn create_open(&self, jobs: &[&NewJob]) -> Result<Queue, Error> {
        let mut queue = self.queue.clone();
        queue.options.open = true;
        self.client.create_queue(Some(self.id), queue, jobs).await
    }

    async fn add_and_close(&self, jobs: &[NewJob]) -> Result<Queue, Error> {
        let mut rest = jobs;
        let mut most_bytes = REQUEST_BYTES;
        while !rest.is_empty() {
            let (piece, later) = rest.split_at(piece_length(rest, most_bytes));
            let added = self.client.add_jobs(self.id, &Vec::from_iter(piece)).await;
            if is_too_large(&added) && piece.len() > 1 {
                most_bytes /= 2;
            } else {
                added?;
                rest = later;
            }
        }
        self.client.close_queue(self.id).await
    }
}

fn check_count(queue: &Queue, jobs: &[NewJob]) -> anyhow::Result<()> {
    let has = queue.counts.total() as usize;
    let listed = jobs.len();
    ensure!(has == listed, "the queue has {has} jobs, and this list has {listed}");
    Ok(())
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

fn is_too_large<T>(answer: &Result<T, Error>) -> bool {
    matches!(answer, Err(Error::Refused { status: 413, .. }))
}

/// Whether the queue was created in pieces and this call was one request, or the other way round.
fn differs_in_form<T>(answer: &Result<T, Error>) -> bool {
    matches!(answer, Err(Error::Refused { fields, .. }) if fields.iter().any(|name| name == "open"))
}
