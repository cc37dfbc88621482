use std::time::Duration;

use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::Response;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::http::extract::{Body, Caller, Columns, List, Object, Query, is_file};
use crate::http::{Result, Shared, answer};
use crate::jobfile::JobFile;
use crate::model::{Job, MAX_BATCH_JOBS, MachineCount, Size, Whole, invalid};
use crate::offline;
use crate::planning::{self, Effort, Goal, JobPlan};

const DEFAULT_TIME_LIMIT_MS: u64 = 200;
/// In the request, the plan and the answer.
const BYTES_A_PLANNED_JOB: u64 = 200;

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
    #[schema(value_type = Vec<super::jobs::SessionJob>, min_items = 1, max_items = 100_000)]
    jobs: List<Object<Job>, MAX_BATCH_JOBS>,
    /// How long to search at most; 200 by default. The search yields to other work, so on a busy
    /// host the answer can come later.
    #[schema(value_type = Option<u32>, maximum = 30_000)]
    time_limit_ms: Option<TimeLimit>,
}

/// Plan jobs that are all known
///
/// Returns as soon as it has a proof, and otherwise with the best schedule and bound at the time
/// limit. Nothing is stored. With `m` or `deadline` as a query parameter, the body is a job file in
/// any form that the command line reads.
#[utoipa::path(post, path = "/v1/plans", tag = "Without a session", params(
    ("m" = Option<u32>, Query, minimum = 1, maximum = 1_000_000, description = "For a file only", example = 2),
    ("deadline" = Option<f64>, Query, minimum = 0, description = "For a file only"),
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
    mut query: Query,
    mut body: Body,
) -> Result<Response> {
    let is_json = query.is_empty() && (body.is_object() || !is_file(&headers, &body));
    let (goal, time_limit, file) = if is_json {
        let NewPlan { m, deadline, jobs, time_limit_ms } = body.json().await?;
        (goal(m, deadline, "fields")?, time_limit_ms, JobFile::of(jobs.into_objects()))
    } else {
        let m = query.value("m")?;
        let deadline = query.value("deadline")?;
        let time_limit = query.value("time_limit_ms")?;
        let columns = Columns::from(query)?;
        (goal(m, deadline, "query parameters")?, time_limit, columns.read(&mut body).await?)
    };
    let limit = Duration::from_millis(time_limit.map_or(DEFAULT_TIME_LIMIT_MS, |limit| limit.0));
    let machines = if let Goal::Machines(m) = goal { m.into() } else { file.jobs.len() as u64 };
    let stopping = app.stopping.clone();
    let effort = Effort::lasting(limit);
    let jobs = file.jobs.len() as u64;
    let bytes = offline::bytes_to_solve(machines, jobs) + jobs * BYTES_A_PLANNED_JOB;
    let json =
        app.capacity.search(&tenant, machines / 4, bytes)?.run(move |is_awaited| -> Result<_> {
            super::refuse_repeated_ids(file.jobs.iter().map(Job::id))?;
            let is_cancelled = || !is_awaited() || stopping.is_cancelled();
            let plan = planning::plan(&file.jobs, goal, effort, &is_cancelled)?;
            Ok(answer::to_json(&JobPlan { warnings: file.notices, ..plan }, 0))
        });
    answer::large_json(&app, &tenant, json.await??)
}

fn goal(m: Option<MachineCount>, deadline: Option<Size>, given_as: &str) -> Result<Goal> {
    match (m, deadline) {
        (Some(m), None) => Ok(Goal::Machines(m.as_u32())),
        (None, Some(deadline)) => Ok(Goal::Deadline(deadline)),
        _ => Err(invalid!("m, deadline: expected exactly one of these two {given_as}").into()),
    }
}
