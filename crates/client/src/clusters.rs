//! Clusters.

use std::sync::Arc;

use makespan_core::placement::{
    Assignment, Changes, Job, JobUpdate, Loads, Machine, MachineLoad, MachineState, Options,
    Orphans, Removal, Report,
};
use reqwest::Method;
use serde::Deserialize;
use serde_json::json;

use super::running::Known;
use super::{Client, Error, transport};

/// A cluster's parameters and state.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[non_exhaustive]
pub struct ClusterSummary {
    /// What [`Client::cluster`] takes.
    pub id: String,
    /// What it was created with.
    #[serde(flatten)]
    pub options: Options,
    /// How many machines it has.
    pub machines: u64,
    /// How many jobs are present.
    pub jobs: u64,
    /// The largest fill.
    pub makespan: f64,
}

/// Which jobs to list. The default is all of them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct JobFilter {
    /// Only this machine's.
    pub machine: Option<String>,
    /// Only the replicas of this.
    pub replica_of: Option<String>,
    /// Only those with this text in their id.
    pub search: Option<String>,
}

/// The calls of one cluster on the server. Each means what it does in [`makespan_core::placement::Cluster`].
#[derive(Clone)]
pub struct ClusterClient {
    pub(super) client: Client,
    pub(super) id: String,
    pub(super) known: Arc<Known>,
}

impl Client {
    /// Creates a cluster, or finds the one that was created with this id and these arguments.
    /// With no machines and no jobs, it finds one whichever it began with.
    pub async fn create_cluster(
        &self,
        id: Option<&str>,
        options: Options,
        machines: &[Machine],
        jobs: &[Job],
    ) -> Result<ClusterClient, Error> {
        let mut body = json!(options);
        body["id"] = json!(id);
        body["machines"] = json!(machines);
        let body = transport::with_jobs(body, jobs);
        refuse_what_json_drops(
            &[
                options.max_fill,
                options.ttl_seconds,
                options.ejection_seconds,
                options.max_ejection_seconds,
                options.warm_up_seconds,
            ],
            machines,
            jobs,
        )?;
        let created: ClusterSummary = self.post(&["v1", "clusters"], &body).await?;
        let cluster = self.cluster(created.id);
        cluster.known.replace(machines.iter().map(|machine| (machine.clone(), false)));
        Ok(cluster)
    }

    /// A handle to a cluster that exists. It sends nothing yet.
    pub fn cluster(&self, id: impl Into<String>) -> ClusterClient {
        ClusterClient { client: self.clone(), id: id.into(), known: Arc::default() }
    }

    /// All clusters, newest first.
    pub async fn clusters(&self) -> Result<Vec<ClusterSummary>, Error> {
        self.all_pages("clusters").await
    }
}

/// JSON has null for NaN and infinity, which the server would take for the field's default.
pub(super) fn refuse_what_json_drops(
    numbers: &[Option<f64>],
    machines: &[Machine],
    jobs: &[Job],
) -> Result<(), Error> {
    let of_machines = machines.iter().map(|machine| machine.capacity);
    let of_jobs = jobs.iter().filter_map(|job| job.ttl_seconds);
    let mut all = numbers.iter().flatten().copied().chain(of_machines).chain(of_jobs);
    match all.find(|number| !number.is_finite()) {
        Some(number) => Err(Error::Failed(format!("expected a finite number, got {number}"))),
        None => Ok(()),
    }
}

impl ClusterClient {
    /// The cluster's id.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Its parameters and state.
    pub async fn summary(&self) -> Result<ClusterSummary, Error> {
        self.client.get(&self.path(&[]), &[]).await
    }

    /// Deletes it. One that is gone already is no error: an earlier attempt may have won.
    pub async fn delete(&self) -> Result<(), Error> {
        self.client.remove(&self.path(&[])).await
    }

    /// Adds a machine, or replaces all its fields.
    pub async fn put(&self, machine: &Machine) -> Result<MachineLoad, Error> {
        refuse_what_json_drops(&[Some(machine.capacity)], &[], &[])?;
        self.client.write(Method::PUT, &self.path(&["machines", &machine.id]), machine).await
    }

    /// Says which machines there are, and cordons the others. Every gateway may do so as it starts.
    pub async fn set_machines(&self, machines: &[Machine]) -> Result<Loads, Error> {
        refuse_what_json_drops(&[], machines, &[])?;
        let body = json!({ "machines": machines });
        let loads: Loads = self.client.write(Method::PUT, &self.path(&["machines"]), &body).await?;
        self.known.note(loads.machines.iter());
        Ok(loads)
    }

    /// Changes a machine's state, and keeps its other fields.
    pub async fn set_state(
        &self,
        machine: &str,
        state: MachineState,
    ) -> Result<MachineLoad, Error> {
        let path = self.path(&["machines", machine]);
        self.client.write(Method::PATCH, &path, &json!({ "state": state })).await
    }

    /// A machine with its load.
    pub async fn machine(&self, machine: &str) -> Result<MachineLoad, Error> {
        self.client.get(&self.path(&["machines", machine]), &[]).await
    }

    /// Removes a machine.
    pub async fn remove(&self, machine: &str, orphans: Option<Orphans>) -> Result<Removal, Error> {
        let path = self.path(&["machines", machine]);
        let url = self.client.url_with(&path, &[("jobs", orphans.map(Orphans::name))])?;
        let answer = self.client.send(Method::DELETE, url, None, None).await?;
        if answer.is_empty() { Ok(Removal::default()) } else { transport::parse(&answer) }
    }

    /// Places a job.
    pub async fn place(&self, job: &Job) -> Result<Assignment, Error> {
        refuse_what_json_drops(&[job.ttl_seconds], &[], &[])?;
        self.client.post(&self.path(&["jobs"]), job).await
    }

    /// Finds a present job.
    pub async fn job(&self, job: &str) -> Result<Assignment, Error> {
        self.client.get(&self.path(&["jobs", job]), &[]).await
    }

    /// Changes a present job.
    pub async fn update(&self, job: &str, update: &JobUpdate) -> Result<Assignment, Error> {
        refuse_what_json_drops(&[update.ttl_seconds], &[], &[])?;
        self.client.write(Method::PATCH, &self.path(&["jobs", job]), update).await
    }

    /// Ends a job that went well. One that is gone already is no error.
    pub async fn finish(&self, job: &str) -> Result<(), Error> {
        let mut changes = Changes::default();
        changes.finish.push(job.into());
        self.apply(&changes).await.map(drop)
    }

    /// Ends a job that its machine has failed.
    pub async fn fail(&self, job: &str) -> Result<(), Error> {
        let mut changes = Changes::default();
        changes.failed.push(job.into());
        self.apply(&changes).await.map(drop)
    }

    /// Makes all of the changes or none.
    pub async fn apply(&self, changes: &Changes) -> Result<Vec<Assignment>, Error> {
        refuse_what_json_drops(&[], &changes.machines, &changes.jobs)?;
        let answer: transport::Assignments<_> =
            self.client.post(&self.path(&["changes"]), changes).await?;
        Ok(answer.assignments)
    }

    /// The present jobs, the oldest first.
    pub async fn jobs(&self, filter: &JobFilter) -> Result<Vec<Assignment>, Error> {
        let query = [
            ("machine", filter.machine.as_deref()),
            ("replica_of", filter.replica_of.as_deref()),
            ("search", filter.search.as_deref()),
        ];
        self.client.pages(&self.path(&["jobs"]), &query, "jobs").await
    }

    /// Every machine's load.
    pub async fn loads(&self) -> Result<Loads, Error> {
        let loads: Loads = self.client.get(&self.path(&["loads"]), &[]).await?;
        self.known.note(loads.machines.iter());
        Ok(loads)
    }

    /// Series by machine, in Prometheus's text format.
    pub async fn metrics(&self) -> Result<String, Error> {
        self.client.text(&self.path(&["metrics"])).await
    }

    /// The makespan beside a lower bound, and the replicas that break a rule.
    pub async fn report(&self) -> Result<Report, Error> {
        self.client.get(&self.path(&["result"]), &[]).await
    }

    /// The fills as SVG.
    pub async fn chart(&self) -> Result<String, Error> {
        self.client.text(&self.path(&["chart.svg"])).await
    }

    /// The fills as text.
    pub async fn text_chart(&self) -> Result<String, Error> {
        self.client.text(&self.path(&["chart.txt"])).await
    }

    pub(super) fn path<'a>(&'a self, rest: &[&'a str]) -> Vec<&'a str> {
        [&["v1", "clusters", &self.id], rest].concat()
    }
}
