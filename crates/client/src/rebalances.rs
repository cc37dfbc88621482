//! Rebalancing.

use std::time::Duration;

use makespan_core::placement::{Job, Machine};
use makespan_core::rebalance::{ClusterPlan, Goal, Plan};
use serde_json::{Value, json};

use super::clusters::refuse_what_json_drops;
use super::transport::with_jobs;
use super::{Client, ClusterClient, Error};

fn body_of(goal: &Goal, time_limit: Option<Duration>) -> Result<Value, Error> {
    refuse_what_json_drops(
        &[goal.tolerance, goal.target, goal.max_moved, goal.max_fill],
        &[],
        &[],
    )?;
    let mut body = json!(goal);
    body["time_limit_ms"] = json!(time_limit.map(|limit| limit.as_millis() as u64));
    Ok(body)
}

impl Client {
    /// [`makespan_core::rebalance::rebalance`] on the server. Nothing is stored.
    pub async fn rebalance(
        &self,
        machines: &[Machine],
        jobs: &[Job],
        goal: &Goal,
        time_limit: Option<Duration>,
    ) -> Result<Plan, Error> {
        refuse_what_json_drops(&[], machines, jobs)?;
        let mut body = body_of(goal, time_limit)?;
        body["machines"] = json!(machines);
        self.waiting_longer(time_limit).post(&["v1", "rebalances"], &with_jobs(body, jobs)).await
    }

    fn waiting_longer(&self, more: Option<Duration>) -> Self {
        Self { timeout: self.timeout.saturating_add(more.unwrap_or_default()), ..self.clone() }
    }
}

impl ClusterClient {
    /// Plans moves, and changes nothing. Record each with [`Self::apply`] once it is made.
    pub async fn rebalance(
        &self,
        goal: &Goal,
        time_limit: Option<Duration>,
    ) -> Result<Plan, Error> {
        let client = self.client.waiting_longer(time_limit);
        client.post(&self.path(&["rebalance"]), &body_of(goal, time_limit)?).await
    }

    /// Plans moves, and records those that are still valid.
    pub async fn rebalance_and_apply(
        &self,
        goal: &Goal,
        time_limit: Option<Duration>,
    ) -> Result<ClusterPlan, Error> {
        let mut body = body_of(goal, time_limit)?;
        body["apply"] = json!(true);
        let client = self.client.waiting_longer(time_limit);
        client.post(&self.path(&["rebalance"]), &body).await
    }
}
