//! A client that retries safely: every write carries an id, so none is applied twice.
//!
//! ```no_run
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! use makespan::client::Client;
//! use makespan::{Params, Size};
//!
//! let client = Client::new("http://127.0.0.1:8080")?.with_key("secret");
//! let session = client.create_session(None, &Params::new(8)).await?;
//! let assignment = client.place(&session.id, Some("login_spec"), Size::new(4.5)?).await?;
//! println!("runs on machine {}", assignment.machine);
//! # Ok(())
//! # }
//! ```

mod clusters;
mod queues;
mod rebalances;
mod retry;
mod transport;

use std::time::Duration;

use reqwest::Url;
use serde::{Deserialize, Serialize};
use serde_json::json;

pub use crate::queue_api::{
    Build, Counts, JobOutcome, JobReport, JobState, LeaseReport, LeasedJob, Next, NextStatus,
    NodeState, Queue, QueueJob, QueueNode, QueueOptions, QueueResult, QueueStatus, QueueWorker,
    TestCounts, TimeSpent, TimedJob, Verdict, WorkerError,
};
pub use crate::report::{OfflineResult, Report};
pub use clusters::{ClusterClient, ClusterSummary, JobFilter};
pub(crate) use queues::Identity;
pub use queues::{NextOptions, QueueEntry};
pub use transport::Error;

use crate::model::{Params, Size, quoted};
use retry::Persistence;

/// A handle to a server. Cloning it is cheap, and shares its connections.
#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    base: Url,
    key: Option<String>,
    timeout: Duration,
    persistence: Persistence,
}

/// A session on the server.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[non_exhaustive]
pub struct Session {
    /// What the other calls take.
    pub id: String,
    /// `open` or `complete`.
    pub status: String,
    /// How many jobs were placed.
    pub jobs: u32,
    /// The greatest load.
    pub makespan: f64,
}

/// Where a job runs, for good.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[non_exhaustive]
pub struct Assignment {
    /// The job's position in the order of placing, from 0.
    pub index: u32,
    /// The id that was given, or the one that the client made up.
    pub id: Option<String>,
    /// The job's size.
    pub size: f64,
    /// Counts from 0.
    pub machine: u32,
    /// That machine's load with this job.
    pub load: f64,
    /// Why; as text, since a newer server may have new rules.
    pub rule: String,
}

#[derive(Serialize)]
struct NewJob<'a> {
    id: Option<&'a str>,
    size: Size,
    #[serde(skip_serializing_if = "<[u32]>::is_empty")]
    exclude: &'a [u32],
}

impl Client {
    /// For the server at `url`, with 8 attempts a call and 60 seconds an attempt.
    pub fn new(url: &str) -> Result<Self, Error> {
        let base = Url::parse(url).ok().filter(|base| matches!(base.scheme(), "http" | "https"));
        let base = base.ok_or_else(|| {
            Error::Failed(format!("expected an http:// or https:// URL, got {}", quoted(url)))
        })?;
        let http =
            transport::http_client(&base).map_err(|error| Error::Failed(format!("{error:#}")))?;
        Ok(Self {
            http,
            base,
            key: None,
            timeout: Duration::from_secs(60),
            persistence: Persistence::Attempts(8),
        })
    }

    /// Sends this API key.
    #[must_use]
    pub fn with_key(self, key: impl Into<String>) -> Self {
        Self { key: Some(key.into()), ..self }
    }

    /// Gives up on an attempt after this long.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Tries each call this often, at least once.
    #[must_use]
    pub fn with_attempts(self, attempts: u32) -> Self {
        Self { persistence: Persistence::Attempts(attempts), ..self }
    }

    /// Tries each call until the server has been away for this long.
    pub(crate) fn with_patience(self, patience: Duration) -> Self {
        Self { persistence: Persistence::Lasting(patience), ..self }
    }

    /// Opens a session, or finds the one with this id and these parameters.
    pub async fn create_session(
        &self,
        id: Option<&str>,
        params: &Params,
    ) -> Result<Session, Error> {
        self.create_session_with_loads(id, params, &[]).await
    }

    /// The same, for `m` machines that start with these loads. An empty list gives none.
    pub async fn create_session_with_loads(
        &self,
        id: Option<&str>,
        params: &Params,
        initial_loads: &[Size],
    ) -> Result<Session, Error> {
        let mut body = json!(params);
        body["id"] = json!(id);
        if !initial_loads.is_empty() {
            body["initial_loads"] = json!(initial_loads);
        }
        self.post(&["v1", "sessions"], &body).await
    }

    /// Places one job. With an id of your own, the call can be repeated after a restart of yours.
    pub async fn place(
        &self,
        session: &str,
        id: Option<&str>,
        size: Size,
    ) -> Result<Assignment, Error> {
        self.place_excluding(session, id, size, &[]).await
    }

    /// The same, on none of the machines in `exclude`.
    pub async fn place_excluding(
        &self,
        session: &str,
        id: Option<&str>,
        size: Size,
        exclude: &[u32],
    ) -> Result<Assignment, Error> {
        self.post(&["v1", "sessions", session, "jobs"], &NewJob { id, size, exclude }).await
    }

    /// Places 1 to 100,000 jobs of (id, size) in the given order, all or none.
    pub async fn place_batch(
        &self,
        session: &str,
        jobs: &[(Option<&str>, Size)],
    ) -> Result<Vec<Assignment>, Error> {
        let jobs = Vec::from_iter(jobs.iter().map(|&(id, size)| (id, size, &[][..])));
        self.place_batch_excluding(session, &jobs).await
    }

    /// The same, for jobs of (id, size, the machines that must not get it).
    pub async fn place_batch_excluding(
        &self,
        session: &str,
        jobs: &[(Option<&str>, Size, &[u32])],
    ) -> Result<Vec<Assignment>, Error> {
        #[derive(Deserialize)]
        struct Answer {
            assignments: Vec<Assignment>,
        }

        let jobs: Vec<_> =
            jobs.iter().map(|&(id, size, exclude)| NewJob { id, size, exclude }).collect();
        let answer: Answer =
            self.post(&["v1", "sessions", session, "batches"], &json!({ "jobs": jobs })).await?;
        Ok(answer.assignments)
    }

    /// Each machine's load.
    pub async fn loads(&self, session: &str) -> Result<Vec<f64>, Error> {
        transport::field(&self.get(&["v1", "sessions", session, "loads"], &[]).await?, "loads")
    }

    /// How close the session's schedule is to the optimum.
    pub async fn result(&self, session: &str) -> Result<Report, Error> {
        self.get(&["v1", "sessions", session, "result"], &[]).await
    }

    /// The schedule as SVG.
    pub async fn chart(&self, session: &str) -> Result<String, Error> {
        self.text(&["v1", "sessions", session, "chart.svg"]).await
    }

    /// Completes the session with the jobs that it has.
    pub async fn close(&self, session: &str) -> Result<Session, Error> {
        self.post(&["v1", "sessions", session, "close"], &json!({})).await
    }

    /// Deletes the session. One that is gone already is no error: an earlier attempt may have won.
    pub async fn delete(&self, session: &str) -> Result<(), Error> {
        self.remove(&["v1", "sessions", session]).await
    }

    /// Succeeds if the server can take writes.
    pub async fn ready(&self) -> Result<(), Error> {
        self.text(&["readyz"]).await.map(drop)
    }
}
