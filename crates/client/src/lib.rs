//! A client that retries safely: every write carries an id or a key, so none is applied twice.
//!
//! It knows the service's messages, and must never know how the service keeps or decides anything.
//!
//! ```no_run
//! # mod makespan { pub use {makespan_client as client, makespan_core::*}; }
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

#![warn(missing_docs)]

mod clusters;
mod error;
mod keys;
mod queues;
mod rebalances;
mod retry;
mod running;
mod sessions;
mod transport;

use std::time::Duration;

use makespan_core::model::quoted;
use reqwest::Url;

pub use clusters::{ClusterClient, ClusterSummary, JobFilter};
pub use error::Error;
pub use keys::keys_of;
pub use makespan_core::report::{OfflineResult, Report};
pub use makespan_queue::{
    Build, Counts, JobOutcome, JobReport, JobState, LeaseReport, LeasedJob, Next, NextStatus,
    NodeState, Queue, QueueJob, QueueNode, QueueOptions, QueueResult, QueueStatus, QueueWorker,
    TestCounts, TimeSpent, TimedJob, Verdict, WorkerError,
};
pub use queues::{Heartbeat, Identity, NewQueue, NextOptions, QueueEntry};
pub use running::{Ending, RunningJob};
pub use sessions::{Assignment, NewSession, Session, SessionJob};
#[doc(hidden)]
pub use transport::http_client;

use retry::Persistence;

/// A handle to a server. Cloning it is cheap, and shares its connections.
#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    base: Url,
    key: Option<String>,
    timeout: Duration,
    persistence: Persistence,
    /// False for writes that are safe to repeat by themselves, whose answers a cluster need not keep.
    is_keyed: bool,
    /// In place of a new `Idempotency-Key` for each call.
    fixed_key: Option<uuid::Uuid>,
}

impl Client {
    /// For the server at `url`, with 8 attempts a call and 60 seconds an attempt.
    pub fn new(url: &str) -> Result<Self, Error> {
        let base = Url::parse(url).ok().filter(|base| matches!(base.scheme(), "http" | "https"));
        let base = base.ok_or_else(|| {
            Error::Failed(format!("expected an http:// or https:// URL, got {}", quoted(url)))
        })?;
        let http = transport::http_client(&base, None)
            .map_err(|error| Error::Failed(format!("{error:#}")))?;
        Ok(Self {
            http,
            base,
            key: None,
            timeout: Duration::from_secs(60),
            persistence: Persistence::Attempts(8),
            is_keyed: true,
            fixed_key: None,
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
    #[must_use]
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { persistence: Persistence::Lasting(patience), ..self }
    }

    /// Succeeds if the server can take writes.
    pub async fn ready(&self) -> Result<(), Error> {
        self.text(&["readyz"]).await.map(drop)
    }
}
