use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::Response;
use makespan_core::model::{JobId, Kind, MAX_BATCH_JOBS, Size, Whole, invalid};
use makespan_formats::jobfile::{self, CsvWriter, guarded};
use makespan_formats::timings::{Grouping, Timings};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::resources::{self, Paging};
use crate::engine;
use crate::histories::{
    Durations, HistorySort, Recorded, RunRecord, RunSummary, Shortage, Summary,
};
use crate::http::extract::{
    Body, Caller, Columns, IdempotencyKey, List, NamePath, NewNamePath, NoQuery, Object, Query,
    is_file, prefers_csv,
};
use crate::http::openapi::{HistoryParameter, KeyHeader};
use crate::http::{Problem, Result, Shared, answer, streams};
use crate::store::Entry;

/// Ids, none of them twice, with their seconds.
type Run = Vec<(Box<str>, f64)>;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"jobs": [{"id": "login", "size": 3.5}, {"id": "search", "size": 12.4}]})))]
struct NewRun {
    #[schema(value_type = Vec<Duration>, min_items = 1, max_items = 100_000)]
    jobs: List<Object<Duration>, MAX_BATCH_JOBS>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Duration {
    #[schema(value_type = String, min_length = 1, max_length = 16_384)]
    id: JobId,
    /// In seconds.
    #[schema(value_type = f64, minimum = 0, maximum = 1e15)]
    size: Size,
}

#[derive(Serialize, ToSchema)]
struct HistorySummary {
    name: String,
    /// How many runs were added.
    runs: u64,
    /// Only as a run is added: how many of its new ids were left out for lack of memory, if any.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    ignored: Option<usize>,
}

#[derive(Serialize, ToSchema)]
struct HistoryPage {
    histories: Vec<HistorySummary>,
    /// Null at the end.
    #[schema(required)]
    next_cursor: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct History<'a> {
    #[serde(flatten)]
    summary: HistorySummary,
    jobs: Vec<EstimatedJob<'a>>,
}

#[derive(Serialize, ToSchema)]
struct EstimatedJob<'a> {
    id: &'a str,
    /// The estimate, in seconds. With `sort` it is 0 for a job that has never passed.
    size: f64,
    /// Its last durations, the newest last. Only with `sort`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    recent: Vec<f64>,
    /// In how many of the history's last 32 runs it passed only after it had failed. Only with `sort`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    flaky_runs: Option<u32>,
    /// In how many of them it failed in the end. Only with `sort`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    failed_runs: Option<u32>,
    /// What it took in its last run, if it failed there. Only with `sort`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    failed_seconds: Option<f64>,
    /// How many runs there have been since the last that had it. Only with `sort`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    absent_runs: Option<u64>,
}

#[derive(Serialize, ToSchema)]
struct HistoryRuns {
    runs: Vec<RunSummary>,
}

/// Add a run's durations
///
/// The history is made on first use. The body may also be a timing file in any form that the command
/// line reads; of a JUnit report, only the tests that passed count.
#[utoipa::path(post, path = "/v1/histories/{name}/runs", tag = "Histories", params(
    HistoryParameter,
    KeyHeader,
    ("by" = Option<Grouping>, Query, description = "For a file only: what gets an entry; `test` by default"),
    ("size_column" = Option<String>, Query, description = "For a file only: a name, or a number from 1"),
    ("id_column" = Option<String>, Query, description = "For a file only: a name, or a number from 1"),
), request_body(content(
    (NewRun = "application/json"),
    (String = "text/csv", example = "name,seconds\nlogin,3.5\n"),
    (String = "application/xml", example = "<testcase name='export' time='2'/>"),
)), responses((status = 200, description = "Added", body = HistorySummary)))]
pub(super) async fn add_run(
    State(app): Shared,
    NewNamePath(name): NewNamePath,
    key: IdempotencyKey,
    headers: HeaderMap,
    query: Query,
    mut body: Body,
) -> Result<Response> {
    let run = if is_file(&headers, &body) || !is_meant_as_json(&body).await? {
        from_file(query, &mut body).await?
    } else {
        query.finish()?;
        let jobs = body.json::<NewRun>().await?.jobs.into_objects();
        answer::sized(jobs.len(), move || -> Result<Run> {
            super::refuse_repeated_ids(jobs.iter().map(|job| Some(job.id.as_str())))?;
            Ok(jobs.iter().map(|job| (job.id.as_str().into(), job.size.get())).collect())
        })
        .await??
    };
    let token = key.uuid().as_u128();
    let run = answer::sized(run.len() / 16, move || RunRecord::posted(token, run)).await?;
    let Recorded { runs, ignored } = app.histories.record(&name, run, Shortage::MayRefuse).await?;
    let ignored = (ignored > 0).then_some(ignored);
    Ok(answer::json(
        StatusCode::OK,
        &HistorySummary { name: name.id.as_str().into(), runs, ignored },
    ))
}

/// A timing file in JSON, such as `.test_durations`, is an object without `jobs`.
async fn is_meant_as_json(body: &Body) -> Result<bool> {
    #[derive(Deserialize)]
    struct Fields {
        jobs: Option<IgnoredAny>,
    }

    let bytes = body.bytes.clone();
    let is_object = body.is_object();
    let lacks_jobs =
        move || serde_json::from_slice(&bytes).is_ok_and(|Fields { jobs }| jobs.is_none());
    Ok(is_object && !answer::sized(body.items(), lacks_jobs).await?)
}

async fn from_file(mut query: Query, body: &mut Body) -> Result<Run> {
    let grouping = query.value("by")?.unwrap_or(Grouping::Test);
    let (mut found, _) = Columns::from(query)?.parse(body, jobfile::read_timings).await?;
    answer::sized(4 * found.len(), move || {
        found.retain(|timing| !timing.is_failure());
        let mut timings = Timings::default();
        timings.add_file(found);
        let job = |(id, seconds): (String, f64)| {
            Ok((id.parse::<JobId>()?.as_str().into(), Size::new(seconds)?.get()))
        };
        let run: Run = timings.merged(grouping).into_iter().map(job).collect::<Result<_>>()?;
        if run.is_empty() {
            Err(invalid!("jobs: the body holds no duration of a job that passed").into())
        } else {
            Ok(run)
        }
    })
    .await?
}

/// List histories, newest first
#[utoipa::path(get, path = "/v1/histories", tag = "Histories", params(Paging),
    responses((status = 200, description = "A page", body = HistoryPage)))]
pub(super) async fn list_histories(
    State(app): Shared,
    Caller(tenant): Caller,
    query: Query,
) -> Result<Response> {
    resources::list(&app, &tenant, Kind::History, query, |entries, next_cursor| {
        let summary = |entry: &Entry| {
            Ok(HistorySummary {
                name: entry.name.id.as_str().into(),
                runs: Summary::of(&entry.head)?.runs,
                ignored: None,
            })
        };
        Ok(HistoryPage {
            histories: entries.iter().map(summary).collect::<engine::Result<_>>()?,
            next_cursor,
        })
    })
    .await
}

/// Read a history's estimates
///
/// `makespan plan` reads the answer as a job file or as timings. With `Accept: text/csv`, the
/// same jobs are sent as CSV.
#[utoipa::path(get, path = "/v1/histories/{name}", tag = "Histories", params(
    HistoryParameter,
    ("sort" = Option<HistorySort>, Query),
    ("limit" = Option<u32>, Query, minimum = 1, maximum = 1_000_000, description = "All by default"),
), responses((status = 200, description = "The estimates", content((History = "application/json"), (String = "text/csv")))))]
pub(super) async fn get_history(
    State(app): Shared,
    NamePath(name): NamePath,
    headers: HeaderMap,
    mut query: Query,
) -> Result<Response> {
    let sort = query.value("sort")?;
    let limit =
        query.value::<Whole<1, 1_000_000>>("limit")?.map_or(usize::MAX, |limit| limit.0 as usize);
    query.finish()?;
    let take = || async { Ok(app.histories.durations(&name).await?) };
    let (durations, held) =
        app.capacity.hold_snapshot(&name.tenant, take, Durations::bytes).await?;
    let ranking = answer::sized(durations.size() as usize, move || {
        (durations.ranked(sort, limit), durations, held)
    });
    let (positions, durations, held) = ranking.await?;
    let count = positions.len() as u32;
    if prefers_csv(&headers) {
        let row = move |csv: &mut CsvWriter<_>, at: u32| {
            let (id, row) = durations.at(positions[at as usize]);
            csv.row((guarded(id), row.recent.expected()))
        };
        return Ok(streams::csv(count, ["id", "size"], row, held));
    }
    let summary =
        HistorySummary { name: name.id.as_str().into(), runs: durations.runs, ignored: None };
    let empty =
        serde_json::to_string(&History { summary, jobs: Vec::new() }).map_err(Problem::internal)?;
    let item = move |json: &mut Vec<u8>, at: u32| {
        let (id, row) = durations.at(positions[at as usize]);
        let job = EstimatedJob {
            id,
            size: row.recent.expected(),
            recent: sort.map(|_| row.recent.seconds().to_vec()).unwrap_or_default(),
            flaky_runs: sort.map(|_| row.flaky_runs()),
            failed_runs: sort.map(|_| row.failed_runs()),
            failed_seconds: sort.map(|_| row.failed_seconds).filter(|&seconds| seconds > 0.0),
            absent_runs: sort.map(|_| durations.absent_runs(positions[at as usize])),
        };
        serde_json::to_writer(json, &job)
    };
    let ends = [empty.trim_end_matches("[]}").into(), "}".into()];
    Ok(answer::negotiated(streams::json_array(ends, count, item, held)))
}

/// List a history's last 100 runs, newest first
#[utoipa::path(get, path = "/v1/histories/{name}/runs", tag = "Histories", params(HistoryParameter),
    responses((status = 200, description = "The runs", body = HistoryRuns)))]
pub(super) async fn list_runs(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<Response> {
    Ok(answer::json(StatusCode::OK, &HistoryRuns { runs: app.histories.last_runs(&name).await? }))
}

/// Delete a history
#[utoipa::path(delete, path = "/v1/histories/{name}", tag = "Histories", params(HistoryParameter),
    responses((status = 204, description = "Deleted")))]
pub(super) async fn delete_history(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<StatusCode> {
    resources::delete(&app, &name).await
}
