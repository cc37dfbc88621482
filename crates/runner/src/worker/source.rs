//! Where a worker pool's jobs come from: a queue in this process, or one on a server.

use std::time::Duration;

use jiff::Timestamp;
use makespan_client::NextOptions;
use makespan_formats::chart;
use makespan_queue::{
    Ask, Filter, JobState, LeaseReport, Next, Queue, QueueJob, QueueResult, TimedJob,
};

use super::Remote;
use crate::worker::LocalQueue;

pub(crate) enum Source {
    Local(Box<LocalQueue>),
    Remote(Box<Remote>),
}

pub(super) enum Answer {
    Next(Next),
    /// Another process holds a lease under the worker's name.
    NameIsTaken,
}

impl Source {
    pub(super) async fn next(
        &self,
        worker: &str,
        report: Option<&LeaseReport>,
        options: &NextOptions,
        wait: Duration,
    ) -> anyhow::Result<Answer> {
        match self {
            Self::Local(queue) => {
                let NextOptions { max_jobs, ref node, start_up_seconds, keeps_set_up, .. } =
                    *options;
                let ask = Ask {
                    node: node.as_deref(),
                    start_up_seconds,
                    keeps_set_up,
                    ..max_jobs.into()
                };
                Ok(Answer::Next(queue.next(worker, report, ask, wait).await?))
            }
            Self::Remote(remote) => remote.next(worker, report, options, wait).await,
        }
    }

    pub async fn report_error(&self, worker: &str, message: &str) -> anyhow::Result<()> {
        match self {
            Self::Local(queue) => Ok(queue.report_error(worker, message)?),
            Self::Remote(remote) => remote.report_error(worker, message).await,
        }
    }

    /// Renews the worker's lease, and returns only once it is lost.
    pub(super) async fn keep(
        &self,
        worker: &str,
        held: &Next,
        running: impl Fn() -> Option<TimedJob>,
    ) -> anyhow::Result<()> {
        match self {
            Self::Local(_) => std::future::pending().await,
            Self::Remote(remote) => remote.keep(worker, held, running).await,
        }
    }

    pub(super) async fn leave(
        &self,
        worker: &str,
        report: Option<&LeaseReport>,
    ) -> anyhow::Result<()> {
        match self {
            Self::Local(queue) => Ok(queue.leave(worker, report)?),
            Self::Remote(remote) => remote.leave(worker, report).await,
        }
    }

    pub async fn queue(&self) -> anyhow::Result<Queue> {
        match self {
            Self::Local(queue) => Ok(queue.view()),
            Self::Remote(remote) => remote.queue().await,
        }
    }

    pub async fn jobs(
        &self,
        state: Option<JobState>,
        worker: Option<&str>,
    ) -> anyhow::Result<Vec<QueueJob>> {
        match self {
            Self::Local(queue) => {
                let filter =
                    Filter { state, worker: worker.map(String::from), ..Filter::default() };
                Ok(queue.tables().all(&filter))
            }
            Self::Remote(remote) => Ok(remote.client.queue_jobs(&remote.id, state, worker).await?),
        }
    }

    pub async fn flaky_jobs(&self) -> anyhow::Result<Vec<QueueJob>> {
        match self {
            Self::Local(queue) => {
                Ok(queue.tables().all(&Filter { flaky: Some(true), ..Filter::default() }))
            }
            Self::Remote(remote) => Ok(remote.client.flaky_jobs(&remote.id).await?),
        }
    }

    pub async fn result(&self) -> anyhow::Result<QueueResult> {
        match self {
            Self::Local(queue) => {
                Ok(queue.tables().result(Timestamp::now().as_microsecond(), queue.view().verdict))
            }
            Self::Remote(remote) => Ok(remote.client.queue_result(&remote.id).await?),
        }
    }

    pub async fn chart(&self) -> anyhow::Result<String> {
        match self {
            Self::Local(queue) => {
                let timeline = queue.tables().timeline(Timestamp::now().as_microsecond());
                Ok(chart::timeline(
                    &timeline,
                    "work",
                    self.result().await?.lower_bound,
                    chart::DEFAULT_WIDTH,
                ))
            }
            Self::Remote(remote) => Ok(remote.client.queue_chart(&remote.id).await?),
        }
    }
}
