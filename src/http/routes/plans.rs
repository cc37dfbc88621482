use std::time::Duration;

use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::Response;
use makespan_core::model::{Job, MAX_BATCH_JOBS, MachineCount, Size, Whole, invalid};
use makespan_core::offline;
use makespan_core::planning::{self, Effort, Goal, JobPlan};
use makespan_formats::jobfile::JobFile;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::http::extract::{Body, Caller, Columns, List, Listed, Query, is_file};
use crate::http::{Code, Problem, Result, Shared, answer};

const DEFAULT_STEPS: u64 = 200_000_000;
const REBALANCES: &str = "POST /v1/rebalances";
/// In the request, the plan and the answer.
const BYTES_PER_PLANNED_JOB: u64 = 200;

type Steps = Whole<0, 20_000_000_000>;
type TimeLimit = Whole<0, 30_000>;

/// Give either `m` or `deadline`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"m": 2, "jobs": [{"size": 3}, {"size": 3}, {"size": 2}, {"size": 2}, {"size": 2}]})))]
struct NewPlan {
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 1_000_000)]
    m: Option<MachineCount>,
    /// Use the fewest machines that end by this time, in the unit of the sizes.
    #[schema(value_type = Option<f64>, minimum = 0, maximum = 1e15)]
    deadline: Option<Size>,
    #[schema(value_type = Vec<super::jobs::JobOrSize>, min_items = 1, max_items = 100_000)]
    jobs: List<Listed<Job>, MAX_BATCH_JOBS>,
    /// With `m`: the machines' numbers of jobs differ by at most 1.
    equal_counts: Option<bool>,
    /// How long to search at most, in steps of about a nanosecond; 200,000,000 by default.
    #[schema(value_type = Option<u64>, maximum = 20_000_000_000u64)]
    steps: Option<Steps>,
    /// Search by the clock instead. The same request can then give different plans.
    #[schema(value_type = Option<u32>, maximum = 30_000)]
    time_limit_ms: Option<TimeLimit>,
}

/// Plan jobs that are all known
///
/// Returns as soon as it has a proof, and otherwise with the best schedule and bound after its
/// `steps`. Without `time_limit_ms`, the same request gives the same plan. Nothing is stored. With `m` or `deadline` as a query parameter, the body is a job file in
/// any form that the command line reads.
#[utoipa::path(post, path = "/v1/plans", tag = "Without a session", params(
    ("m" = Option<u32>, Query, minimum = 1, maximum = 1_000_000, description = "For a file only"),
    ("deadline" = Option<f64>, Query, minimum = 0, description = "For a file only"),
    ("equal_counts" = Option<bool>, Query, description = "For a file only"),
    ("steps" = Option<u64>, Query, maximum = 20_000_000_000u64, description = "For a file only"),
    ("time_limit_ms" = Option<u32>, Query, maximum = 30_000, description = "For a file only"),
    ("size_column" = Option<String>, Query, description = "For a file only: a name, or a number from 1"),
    ("id_column" = Option<String>, Query, description = "For a file only: a name, a number from 1, or `none`"),
), request_body(content(
    (NewPlan = "application/json"),
    (String = "text/csv", example = "name,seconds\nlogin,3.5\n"),
    (String = "application/xml", example = "<testcase name='export' time='2'/>"),
)), responses((status = 200, description = "The schedule", body = JobPlan)))]
pub(super) async fn create_plan(
    State(app): Shared,
    Caller(tenant): Caller,
    headers: HeaderMap,
    query: Query,
    mut body: Body,
) -> Result<Response> {
    let is_json = query.is_empty() && (body.is_object() || !is_file(&headers, &body));
    let (options, mut file) =
        if is_json { from_json(&mut body).await? } else { from_file(query, &mut body).await? };
    let goal = options.goal(if is_json { "fields" } else { "query parameters" })?;
    let effort = options.effort()?;
    file.notices.extend(file.notice_of_machines(REBALANCES));
    let machines = goal.machines().map_or(file.jobs.len() as u64, u64::from);
    let stopping = app.stopping.clone();
    let jobs = file.jobs.len() as u64;
    let bytes = offline::bytes_to_solve(machines, jobs) + jobs * BYTES_PER_PLANNED_JOB;
    // The search counts the request anew.
    drop(body);
    let json =
        app.capacity.search(&tenant, machines / 4, bytes)?.run(move |is_awaited| -> Result<_> {
            super::refuse_repeated_ids(file.jobs.iter().map(Job::id))?;
            let is_cancelled = || !is_awaited() || stopping.is_cancelled();
            let plan = planning::plan(&file.jobs, goal, effort, &is_cancelled)?;
            // A search that was cut short would give another plan than the other replicas do.
            if matches!(effort, Effort::Steps(_)) && stopping.is_cancelled() {
                return Err(Code::Unavailable.because("the server is shutting down"));
            }
            Ok(answer::to_json(&JobPlan { warnings: file.notices, ..plan }, 0))
        });
    answer::large_json(&app, &tenant, json.await??)
}

async fn from_json(body: &mut Body) -> Result<(Options, JobFile)> {
    let pointing = |problem: Problem| match problem.detail.contains("unknown field `machine") {
        true => problem.code.because(format!(
            "{}. To move few jobs from where they are, use {REBALANCES}",
            problem.detail
        )),
        false => problem,
    };
    let NewPlan { m, deadline, jobs, equal_counts, steps, time_limit_ms } =
        body.json().await.map_err(pointing)?;
    Ok((Options { m, deadline, equal_counts, steps, time_limit_ms }, JobFile::of(jobs.into_jobs())))
}

async fn from_file(mut query: Query, body: &mut Body) -> Result<(Options, JobFile)> {
    let in_body: Options = body.fields_beside_jobs().await?;
    let options = Options {
        m: query.value_or("m", in_body.m)?,
        deadline: query.value_or("deadline", in_body.deadline)?,
        equal_counts: query.flag_or("equal_counts", in_body.equal_counts)?,
        steps: query.value_or("steps", in_body.steps)?,
        time_limit_ms: query.value_or("time_limit_ms", in_body.time_limit_ms)?,
    };
    Ok((options, Columns::from(query)?.read(body).await?))
}

/// What a query can give, as well as a body.
#[derive(Default, Deserialize)]
struct Options {
    m: Option<MachineCount>,
    deadline: Option<Size>,
    equal_counts: Option<bool>,
    steps: Option<Steps>,
    time_limit_ms: Option<TimeLimit>,
}

impl Options {
    fn goal(&self, given_as: &str) -> Result<Goal> {
        let has_equal_counts = self.equal_counts == Some(true);
        match (self.m, self.deadline) {
            (Some(m), None) if has_equal_counts => Ok(Goal::EqualCounts(m.as_u32())),
            (None, Some(_)) if has_equal_counts => {
                Err(invalid!("equal_counts: expected m with it, not a deadline").into())
            }
            (Some(m), None) => Ok(Goal::Machines(m.as_u32())),
            (None, Some(deadline)) => Ok(Goal::Deadline(deadline)),
            _ => Err(invalid!("m, deadline: expected exactly one of these two {given_as}").into()),
        }
    }

    fn effort(&self) -> Result<Effort> {
        match (self.steps, self.time_limit_ms) {
            (steps, None) => Ok(Effort::Steps(steps.map_or(DEFAULT_STEPS, |steps| steps.0))),
            (None, Some(limit)) => Ok(Effort::lasting(Duration::from_millis(limit.0))),
            _ => Err(invalid!("steps, time_limit_ms: expected at most one of the two").into()),
        }
    }
}
