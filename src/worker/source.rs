//! Where a crew's jobs come from: a queue in this process, or one on a server.

use std::time::{Duration, Instant};

use anyhow::{anyhow, ensure};
use jiff::Timestamp;

use crate::chart;
use crate::client::{Client, Error};
use crate::model::MAX_BATCH_JOBS;
use crate::queues::{
    Filter, LeaseReport, LocalQueue, NewJob, Next, Queue, QueueJob, QueueOptions, QueueResult,
};

const RETRY_PAUSE: Duration = Duration::from_millis(300);
/// Half of the server's default limit on a body.
const REQUEST_BYTES: usize = 8 << 20;
/// A worker's calls are short, so one that hangs is soon tried again.
const CALL_TIMEOUT: Duration = Duration::from_secs(12);

pub(crate) enum Source {
    Local(Box<LocalQueue>),
    Remote(Box<Remote>),
}

pub(crate) struct Remote {
    client: Client,
    queue: String,
    /// How long the server may stay away.
    patience: Duration,
}

impl Remote {
    pub fn new(client: Client, queue: String, patience: Duration) -> Self {
        Self { client: client.with_attempts(1).with_timeout(CALL_TIMEOUT), queue, patience }
    }

    /// Every call is safe to repeat, and is repeated for as long as the patience lasts.
    async fn insist<T, F: Future<Output = Result<T, Error>>>(
        &self,
        call: impl Fn() -> F,
    ) -> anyhow::Result<T> {
        let mut failing_since = None;
        loop {
            match call().await {
                Err(
                    error @ (Error::Failed(_) | Error::Refused { status: 408 | 502..=504, .. }),
                ) => {
                    if failing_since.get_or_insert_with(Instant::now).elapsed() >= self.patience {
                        let seconds = self.patience.as_secs();
                        return Err(anyhow!(
                            "the server has been away for {seconds} s (--server-timeout): {error}"
                        ));
                    }
                    tokio::time::sleep(RETRY_PAUSE).await;
                }
                answer => return Ok(answer?),
            }
        }
    }

    /// Creates the queue, or joins the same one. Where `m` is only this process's guess, that of an
    /// existing queue is taken.
    pub async fn create(
        &self,
        mut options: QueueOptions,
        is_m_given: bool,
        mut jobs: Vec<NewJob>,
    ) -> anyhow::Result<()> {
        let longest = jobs.iter().map(|job| job.id.as_str().len()).max().unwrap_or(0);
        let piece = MAX_BATCH_JOBS.min(REQUEST_BYTES / (longest + 48));
        options.open = jobs.len() > piece;
        if options.open {
            // Every node must begin with the same piece.
            jobs.sort_unstable_by(|a, b| a.id.as_str().cmp(b.id.as_str()));
        }
        let jobs = Vec::from_iter(jobs.iter().map(|job| (job.id.as_str(), job.size)));
        let (first, rest) = jobs.split_at(piece.min(jobs.len()));
        let client = self.client.clone().with_timeout(10 * CALL_TIMEOUT);
        let create = async |options: &QueueOptions| {
            self.insist(|| client.create_queue(Some(&self.queue), options, first)).await
        };
        if let Err(error) = create(&options).await {
            if is_m_given || code(&error) != Some("id-conflict") {
                return Err(error);
            }
            options.m = self.insist(|| client.queue(&self.queue)).await?.options.m;
            create(&options).await?;
        }
        for more in rest.chunks(piece) {
            self.insist(|| client.add_jobs(&self.queue, more)).await?;
        }
        if options.open {
            let (has, listed) =
                (self.insist(|| client.close_queue(&self.queue)).await?.counts.total(), jobs.len());
            ensure!(has as usize == listed, "the queue has {has} jobs, and this list has {listed}");
        }
        Ok(())
    }
}

fn code(error: &anyhow::Error) -> Option<&str> {
    if let Some(Error::Refused { code, .. }) = error.downcast_ref() { Some(code) } else { None }
}

impl Source {
    pub async fn next(
        &self,
        worker: &str,
        report: Option<&LeaseReport>,
        most_jobs: u32,
        wait: Duration,
    ) -> anyhow::Result<Next> {
        let remote = match self {
            Self::Local(queue) => return Ok(queue.next(worker, report, most_jobs, wait).await?),
            Self::Remote(remote) => remote,
        };
        let ask = |report| {
            remote
                .insist(move || remote.client.next(&remote.queue, worker, report, most_jobs, wait))
        };
        match ask(report).await {
            // The server's database has lost the lease, so its jobs will run again.
            Err(error) if code(&error) == Some("unknown-lease") => ask(None).await,
            next => next,
        }
    }

    /// Renews the worker's lease, and returns only once it is lost.
    pub async fn keep(&self, worker: &str, held: &Next) -> anyhow::Result<()> {
        let Self::Remote(remote) = self else { return std::future::pending().await };
        let pause =
            (Duration::from_secs(held.lease_seconds.into()) / 3).min(Duration::from_secs(10));
        loop {
            tokio::time::sleep(pause).await;
            if remote.insist(|| remote.client.heartbeat(&remote.queue, worker)).await? != held.lease
            {
                return Ok(());
            }
        }
    }

    pub async fn leave(&self, worker: &str, report: Option<&LeaseReport>) -> anyhow::Result<()> {
        match self {
            Self::Local(queue) => Ok(queue.leave(worker, report)?),
            Self::Remote(remote) => {
                remote.insist(|| remote.client.leave(&remote.queue, worker, report)).await.map(drop)
            }
        }
    }

    pub async fn queue(&self) -> anyhow::Result<Queue> {
        match self {
            Self::Local(queue) => Ok(queue.view()),
            Self::Remote(remote) => remote.insist(|| remote.client.queue(&remote.queue)).await,
        }
    }

    pub async fn jobs(&self, filter: &Filter) -> anyhow::Result<Vec<QueueJob>> {
        match self {
            Self::Local(queue) => Ok(queue.board().page(filter, 0, usize::MAX).jobs),
            Self::Remote(remote) => {
                remote.insist(|| remote.client.filtered_jobs(&remote.queue, filter)).await
            }
        }
    }

    pub async fn result(&self) -> anyhow::Result<QueueResult> {
        match self {
            Self::Local(queue) => {
                Ok(queue.board().result(Timestamp::now().as_microsecond(), queue.view().verdict))
            }
            Self::Remote(remote) => {
                remote.insist(|| remote.client.queue_result(&remote.queue)).await
            }
        }
    }

    pub async fn chart(&self) -> anyhow::Result<String> {
        match self {
            Self::Local(queue) => {
                let timeline = queue.board().timeline(Timestamp::now().as_microsecond());
                Ok(timeline.render("work", self.result().await?.lower_bound, chart::DEFAULT_WIDTH))
            }
            Self::Remote(remote) => {
                remote.insist(|| remote.client.queue_chart(&remote.queue)).await
            }
        }
    }
}
