//! Sessions.

use makespan_core::model::{Params, Size};
use makespan_core::report::Report;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{Client, Error, transport};

/// A session to open. `&Params` converts to one whose machines start empty.
#[derive(Clone, Debug, Serialize)]
pub struct NewSession {
    #[serde(flatten)]
    params: Params,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    initial_loads: Vec<Size>,
}

impl NewSession {
    /// For `m` machines that start with these loads. An empty list gives none.
    pub fn new(params: &Params, initial_loads: impl Into<Vec<Size>>) -> Self {
        Self { params: *params, initial_loads: initial_loads.into() }
    }
}

impl From<&Params> for NewSession {
    fn from(params: &Params) -> Self {
        Self::new(params, [])
    }
}

/// A job for a session. A [`Size`] converts to one that any machine may get.
#[derive(Clone, Debug, Serialize)]
pub struct SessionJob {
    size: Size,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    exclude: Vec<u32>,
}

impl SessionJob {
    /// For none of the machines in `exclude`.
    pub fn new(size: Size, exclude: impl Into<Vec<u32>>) -> Self {
        Self { size, exclude: exclude.into() }
    }
}

impl From<Size> for SessionJob {
    fn from(size: Size) -> Self {
        Self::new(size, [])
    }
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
struct Identified<'a, T> {
    id: Option<&'a str>,
    #[serde(flatten)]
    fields: T,
}

impl Client {
    /// Opens a session, or finds the one with this id and these parameters.
    pub async fn create_session(
        &self,
        id: Option<&str>,
        session: impl Into<NewSession>,
    ) -> Result<Session, Error> {
        self.post(&["v1", "sessions"], &Identified { id, fields: session.into() }).await
    }

    /// Places one job. With an id of your own, the call can be repeated after a restart of yours.
    pub async fn place(
        &self,
        session: &str,
        id: Option<&str>,
        job: impl Into<SessionJob>,
    ) -> Result<Assignment, Error> {
        self.post(&["v1", "sessions", session, "jobs"], &Identified { id, fields: job.into() })
            .await
    }

    /// Places 1 to 100,000 jobs of (id, job) in the given order, all or none.
    pub async fn place_batch(
        &self,
        session: &str,
        jobs: &[(Option<&str>, impl Into<SessionJob> + Clone)],
    ) -> Result<Vec<Assignment>, Error> {
        let jobs = Vec::from_iter(
            jobs.iter().cloned().map(|(id, job)| Identified { id, fields: job.into() }),
        );
        let answer: transport::Assignments<_> = self
            .post(&["v1", "sessions", session, "batches"], &transport::with_jobs(json!({}), jobs))
            .await?;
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
}
