//! Queues and histories.

use std::time::{Duration, Instant};

use makespan_core::model::{NewJob, Size};
use makespan_queue::{
    Build, Claim, JobReport, JobState, LeaseReport, Next, NextStatus, NodeState, Queue, QueueJob,
    QueueOptions, QueueResult, TimedJob,
};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{Client, Error, retry, transport};

/// After a long poll that was not held.
const POLL_PAUSE: Duration = Duration::from_secs(1);

/// A worker's sign of life. Its name converts into one.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Heartbeat<'a> {
    /// Its name.
    pub worker: &'a str,
    /// The job of its lease that it is in, and for how long.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub running: Option<TimedJob>,
}

impl<'a, T: AsRef<str> + ?Sized> From<&'a T> for Heartbeat<'a> {
    fn from(worker: &'a T) -> Self {
        Self { worker: worker.as_ref(), running: None }
    }
}

/// A queue to create. `&QueueOptions` converts to one that belongs to no build.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NewQueue {
    /// How it behaves.
    #[serde(flatten)]
    pub options: QueueOptions,
    /// The CI build that it belongs to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub build: Option<Build>,
}

impl NewQueue {
    /// With these options, for this build.
    pub fn new(options: QueueOptions, build: Option<Build>) -> Self {
        Self { options, build }
    }
}

impl From<&QueueOptions> for NewQueue {
    fn from(options: &QueueOptions) -> Self {
        Self::new(options.clone(), None)
    }
}

/// A job for a queue. A pair of id and size converts to one.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct QueueEntry {
    /// Unique in the queue.
    pub id: String,
    /// An estimate, in any unit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size: Option<Size>,
    /// A group's jobs share a set-up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<String>,
    /// From -100 to 100, and the same for a whole group. Higher ones are given out first.
    #[serde(skip_serializing_if = "is_zero")]
    pub priority: i8,
}

fn is_zero(priority: &i8) -> bool {
    *priority == 0
}

impl QueueEntry {
    /// With no size, group or priority.
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), ..Self::default() }
    }
}

impl From<(&str, Option<Size>)> for QueueEntry {
    fn from((id, size): (&str, Option<Size>)) -> Self {
        Self { size, ..Self::new(id) }
    }
}

impl From<&NewJob> for QueueEntry {
    fn from(job: &NewJob) -> Self {
        let group = job.group().map(String::from);
        Self { id: job.id.as_str().into(), size: job.size, group, priority: job.priority() }
    }
}

/// What a worker asks for. A number converts to it, as `max_jobs`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NextOptions {
    /// A cap: the service sizes the lease. It is 1 by default.
    pub max_jobs: u32,
    /// The machine that the worker is on. A failed job is retried on another.
    pub node: Option<String>,
    /// What a lease costs the worker to start, if it knows.
    pub start_up_seconds: Option<f64>,
    /// Whether the group in which its last lease ended is still set up.
    pub keeps_set_up: bool,
    /// Any text that stands for what it runs, for [`Queue::commands`].
    pub command: Option<String>,
}

impl Default for NextOptions {
    fn default() -> Self {
        Self { max_jobs: 1, node: None, start_up_seconds: None, keeps_set_up: false, command: None }
    }
}

impl From<u32> for NextOptions {
    fn from(max_jobs: u32) -> Self {
        Self { max_jobs, ..Self::default() }
    }
}

/// Who calls a queue. A worker's name converts to it.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Identity<'a> {
    worker: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    process: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    created_at: Option<&'a str>,
}

impl<'a> Identity<'a> {
    /// The server then refuses a call if another `process` holds a lease under this name, or if the
    /// queue has another [`Queue::created_at`].
    pub fn new(worker: &'a str, process: &'a str, created_at: &'a str) -> Self {
        Self { worker, process: Some(process), created_at: Some(created_at) }
    }
}

impl<'a, Name: AsRef<str> + ?Sized> From<&'a Name> for Identity<'a> {
    fn from(worker: &'a Name) -> Self {
        Self { worker: worker.as_ref(), ..Self::default() }
    }
}

#[derive(Clone, Copy, Default, Serialize)]
struct Call<'a> {
    #[serde(flatten)]
    identity: Identity<'a>,
    report: Option<&'a LeaseReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_jobs: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    wait_seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    node: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    start_up_seconds: Option<f64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    keeps_set_up: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    command: Option<&'a str>,
}

/// For a proxy that finds a report too large: the outcomes alone, in few bytes.
fn shortened(report: &LeaseReport) -> LeaseReport {
    let mut short = report.clone();
    short.jobs.retain(|job| job.outcome.is_some_and(|outcome| outcome != report.outcome));
    for job in &mut short.jobs {
        *job = JobReport::new(std::mem::take(&mut job.id), job.outcome, None);
    }
    short
}

fn listed(jobs: &[impl Into<QueueEntry> + Clone]) -> Vec<QueueEntry> {
    jobs.iter().cloned().map(Into::into).collect()
}

/// A worker's loop:
///
/// ```no_run
/// # mod makespan { pub use makespan_client as client; }
/// # async fn example(client: makespan::client::Client) -> Result<(), makespan::client::Error> {
/// use makespan::client::{JobOutcome, LeaseReport, QueueOptions};
///
/// let jobs = [("login", None), ("search", None)];
/// let queue = client.create_queue(Some("ci-42"), &QueueOptions::default(), &jobs).await?;
/// let (mut report, wait) = (None, std::time::Duration::from_secs(20));
/// let verdict = loop {
///     let next = client.next(&queue.id, "node-1", report.as_ref(), 1, wait).await?;
///     if let Some(verdict) = next.verdict {
///         break verdict;
///     }
///     // Run `next.jobs` here, with a heartbeat every third of `next.lease_seconds`.
///     report = next.lease.map(|lease| LeaseReport::new(lease, JobOutcome::Succeeded));
/// };
/// # Ok(())
/// # }
/// ```
impl Client {
    /// Creates a queue of up to 100,000 jobs, or finds the one with this id, these options and
    /// these jobs.
    pub async fn create_queue(
        &self,
        id: Option<&str>,
        queue: impl Into<NewQueue>,
        jobs: &[impl Into<QueueEntry> + Clone],
    ) -> Result<Queue, Error> {
        let mut body = json!(queue.into());
        body["id"] = json!(id);
        self.post(&["v1", "queues"], &transport::with_jobs(body, listed(jobs))).await
    }

    /// Adds up to 100,000 jobs to an open queue. Those that it has already change nothing.
    pub async fn add_jobs(
        &self,
        queue: &str,
        jobs: &[impl Into<QueueEntry> + Clone],
    ) -> Result<Queue, Error> {
        self.post(&["v1", "queues", queue, "jobs"], &transport::with_jobs(json!({}), listed(jobs)))
            .await
    }

    /// Says that no more jobs will come.
    pub async fn close_queue(&self, queue: &str) -> Result<Queue, Error> {
        self.post(&["v1", "queues", queue, "close"], &json!({})).await
    }

    /// The queue as it stands.
    pub async fn queue(&self, queue: &str) -> Result<Queue, Error> {
        self.get(&["v1", "queues", queue], &[]).await
    }

    /// All queues, newest first.
    pub async fn queues(&self) -> Result<Vec<Queue>, Error> {
        self.all_pages("queues").await
    }

    /// Reports on the worker's last lease and takes the next jobs. Where there are none, it waits
    /// for up to `wait`, which may be 30 seconds at most.
    pub async fn next(
        &self,
        queue: &str,
        worker: impl Into<Identity<'_>>,
        report: Option<&LeaseReport>,
        options: impl Into<NextOptions>,
        wait: Duration,
    ) -> Result<Next, Error> {
        let NextOptions { max_jobs, node, start_up_seconds, keeps_set_up, command } =
            options.into();
        let path = ["v1", "queues", queue, "next"];
        let asked_at = Instant::now();
        let patient = self.clone().with_timeout(self.timeout.saturating_add(wait));
        let at_once = Call {
            identity: worker.into(),
            report,
            max_jobs: Some(max_jobs),
            wait_seconds: None,
            node: node.as_deref(),
            start_up_seconds,
            keeps_set_up,
            command: command.as_deref(),
        };
        let held = Call { wait_seconds: Some(wait.as_secs_f64()), ..at_once };
        let next: Next = match (patient.poll(&path, &held, &at_once).await, report) {
            (Err(Error::Refused { status: 413, .. }), Some(report)) => {
                self.post(&path, &Call { report: Some(&shortened(report)), ..at_once }).await?
            }
            (answer, _) => answer?,
        };
        if next.status == NextStatus::Wait {
            let unspent = wait.saturating_sub(asked_at.elapsed());
            tokio::time::sleep(unspent.min(retry::jittered(POLL_PAUSE))).await;
        }
        Ok(next)
    }

    /// Renews the worker's lease and returns it. `None` means that the worker has lost it.
    pub async fn heartbeat(
        &self,
        queue: &str,
        worker: impl Into<Heartbeat<'_>>,
    ) -> Result<Option<String>, Error> {
        #[derive(Deserialize)]
        struct Renewal {
            lease: Option<String>,
        }

        let renewal: Renewal =
            self.post(&["v1", "queues", queue, "heartbeat"], &worker.into()).await?;
        Ok(renewal.lease)
    }

    /// Reports on the worker's last lease, and gives back what it still holds.
    pub async fn leave(
        &self,
        queue: &str,
        worker: impl Into<Identity<'_>>,
        report: Option<&LeaseReport>,
    ) -> Result<Queue, Error> {
        let call = Call { identity: worker.into(), report, ..Call::default() };
        self.post(&["v1", "queues", queue, "leave"], &call).await
    }

    /// Reports a failure that belongs to no job. The queue's verdict is then `failed`.
    pub async fn report_error(
        &self,
        queue: &str,
        worker: impl Into<Identity<'_>>,
        message: &str,
    ) -> Result<Queue, Error> {
        let Identity { worker, created_at, .. } = worker.into();
        let error = json!({"worker": worker, "created_at": created_at, "message": message});
        self.post(&["v1", "queues", queue, "errors"], &error).await
    }

    #[doc(hidden)]
    pub async fn report_node(
        &self,
        queue: &str,
        identity: Identity<'_>,
        state: NodeState,
        (claim, rerun_failed, collection): (&Claim, bool, Duration),
    ) -> Result<Option<u32>, Error> {
        let call = json!({
            "node": identity.worker,
            "process": identity.process,
            "created_at": identity.created_at,
            "claim": claim,
            "state": state,
            "rerun_failed": rerun_failed,
            "collection_seconds": collection.as_secs_f64(),
        });
        transport::field(&self.post(&["v1", "queues", queue, "nodes"], &call).await?, "round")
    }

    /// Runs what has failed again, if the queue is done, has failed and has had this many reruns.
    pub async fn rerun_queue(&self, queue: &str, reruns: u32) -> Result<Queue, Error> {
        self.post(&["v1", "queues", queue, "rerun"], &json!({"reruns": reruns})).await
    }

    /// All jobs in this state, or of this worker in the order in which it ran them, or both.
    pub async fn queue_jobs(
        &self,
        queue: &str,
        state: Option<JobState>,
        worker: Option<&str>,
    ) -> Result<Vec<QueueJob>, Error> {
        let query = [("state", state.map(JobState::name)), ("worker", worker)];
        self.pages(&["v1", "queues", queue, "jobs"], &query, "jobs").await
    }

    /// All jobs that succeeded only after they had failed.
    pub async fn flaky_jobs(&self, queue: &str) -> Result<Vec<QueueJob>, Error> {
        self.pages(&["v1", "queues", queue, "jobs"], &[("flaky", Some("true"))], "jobs").await
    }

    /// How long the queue has taken, and where the time went.
    pub async fn queue_result(&self, queue: &str) -> Result<QueueResult, Error> {
        self.get(&["v1", "queues", queue, "result"], &[]).await
    }

    /// The queue's timeline as SVG.
    pub async fn queue_chart(&self, queue: &str) -> Result<String, Error> {
        self.text(&["v1", "queues", queue, "chart.svg"]).await
    }

    /// Deletes the queue. One that is gone already is no error.
    pub async fn delete_queue(&self, queue: &str) -> Result<(), Error> {
        self.remove(&["v1", "queues", queue]).await
    }

    /// Adds a run of (id, seconds) to a history, which is made on first use.
    pub async fn add_run(&self, history: &str, jobs: &[(&str, Size)]) -> Result<(), Error> {
        let jobs = Vec::from_iter(jobs.iter().map(|&(id, seconds)| (id, Some(seconds))));
        let added = self
            .post(
                &["v1", "histories", history, "runs"],
                &transport::with_jobs(json!({}), listed(&jobs)),
            )
            .await;
        added.map(|serde::de::IgnoredAny| ())
    }

    /// A history's ids, each with its estimate in seconds.
    pub async fn history(&self, history: &str) -> Result<Vec<(String, f64)>, Error> {
        #[derive(Deserialize)]
        struct Job {
            id: String,
            size: f64,
        }

        let answer: serde_json::Value = self.get(&["v1", "histories", history], &[]).await?;
        let jobs: Vec<Job> = transport::field(&answer, "jobs")?;
        Ok(jobs.into_iter().map(|job| (job.id, job.size)).collect())
    }

    /// The names of all histories, newest first.
    pub async fn histories(&self) -> Result<Vec<String>, Error> {
        #[derive(Deserialize)]
        struct Listed {
            name: String,
        }

        Ok(self.all_pages("histories").await?.into_iter().map(|Listed { name }| name).collect())
    }

    /// Deletes the history. One that is gone already is no error.
    pub async fn delete_history(&self, history: &str) -> Result<(), Error> {
        self.remove(&["v1", "histories", history]).await
    }
}
