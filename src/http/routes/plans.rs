use std::time::{Duration, Instant};

use axum::extract::State;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::http::extract::{Body, Caller, List, NoQuery, Object};
use crate::http::{Result, Shared, answer};
use crate::model::{Job, MAX_BATCH_JOBS, MachineCount, Size, Whole, ratio};
use crate::offline::{self, Budget, Plan};

const DEFAULT_TIME_LIMIT_MS: u64 = 200;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"m": 2, "jobs": [{"size": 3}, {"size": 3}, {"size": 2}, {"size": 2}, {"size": 2}]})))]
struct NewPlan {
    #[schema(value_type = u32, minimum = 1, maximum = 1_000_000)]
    m: MachineCount,
    #[schema(value_type = Vec<Job>, min_items = 1, max_items = 100_000)]
    jobs: List<Object<Job>, MAX_BATCH_JOBS>,
    /// How long to search at most; 200 by default.
    #[schema(value_type = Option<u32>, maximum = 30_000)]
    time_limit_ms: Option<Whole<0, 30_000>>,
}

/// An offline schedule.
#[derive(Serialize, ToSchema)]
#[schema(as = Plan)]
pub(crate) struct PlanAnswer<'a> {
    makespan: f64,
    /// No schedule ends sooner.
    lower_bound: f64,
    ratio: f64,
    /// Whether it is proved that no schedule is better.
    optimal: bool,
    loads: &'a [f64],
    /// In the order of the request.
    assignments: Vec<PlannedJob<'a>>,
}

#[derive(Serialize, ToSchema)]
struct PlannedJob<'a> {
    index: u32,
    #[schema(required)]
    id: Option<&'a str>,
    #[schema(value_type = f64)]
    size: Size,
    machine: u32,
}

impl<'a> PlanAnswer<'a> {
    pub fn new(jobs: &'a [Job], plan: &'a Plan) -> Self {
        let Plan { makespan, lower_bound, optimal, ref loads, ref machines } = *plan;
        let assignments = (0..).zip(jobs).zip(machines);
        let assignments = assignments.map(|((index, job), &machine)| PlannedJob {
            index,
            id: job.id(),
            size: job.size,
            machine,
        });
        Self {
            makespan,
            lower_bound,
            ratio: ratio(makespan, lower_bound),
            optimal,
            loads,
            assignments: assignments.collect(),
        }
    }
}

/// Plan jobs that are all known
///
/// Returns as soon as it has a proof, and otherwise with the best schedule and bound at the time
/// limit. Nothing is stored.
#[utoipa::path(post, path = "/v1/plans", tag = "Without a session", request_body = NewPlan,
    responses((status = 200, description = "The schedule", body = PlanAnswer)))]
pub(super) async fn create_plan(
    State(app): Shared,
    Caller(tenant): Caller,
    _: NoQuery,
    mut body: Body,
) -> Result<Response> {
    let NewPlan { m, jobs, time_limit_ms } = body.json().await?;
    let limit = Duration::from_millis(time_limit_ms.map_or(DEFAULT_TIME_LIMIT_MS, |limit| limit.0));
    let stopping = app.stopping.clone();
    let json = app.capacity.search(&tenant, m.0 / 4)?.run(move |is_awaited| -> Result<_> {
        let (started, jobs) = (Instant::now(), jobs.into_objects());
        super::refuse_repeated_ids(&jobs)?;
        let budget = Budget::steps(u64::MAX)
            .until(|| started.elapsed() >= limit || !is_awaited() || stopping.is_cancelled());
        let plan = offline::solve(m.as_u32(), &Job::sizes(&jobs), budget)?;
        Ok(answer::to_json(&PlanAnswer::new(&jobs, &plan), 0))
    });
    answer::large_json(&app, json.await??)
}
