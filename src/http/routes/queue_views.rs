use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::Response;
use makespan_core::model::{Name, Whole};
use makespan_formats::chart;
use makespan_formats::jobfile::{CsvWriter, guarded};
use makespan_queue::{
    Filter, JobState, QueueJob, QueueJobs, QueueResult, QueueTables, Timeline, Verdict,
};

use crate::http::capacity::{Hold, Need};
use crate::http::extract::{NamePath, NoQuery, Query, prefers_csv};
use crate::http::openapi::{ChartWidth, QueueParameter};
use crate::http::{App, Result, Shared, answer, streams};

const COLUMNS: [&str; 11] = [
    "id", "state", "attempts", "worker", "seconds", "estimate", "order", "flaky", "group",
    "priority", "message",
];
/// A queue without groups, priorities and messages has only these.
const PLAIN_COLUMNS: usize = 8;

/// Runs `view` on a snapshot of the queue, with the time in microseconds and the verdict.
async fn of_tables<T: Send + 'static>(
    app: &App,
    name: &Name,
    answer_bytes: impl Fn(&QueueTables) -> u64,
    view: impl FnOnce(&QueueTables, i64, Option<Verdict>) -> T + Send + 'static,
) -> Result<T> {
    let take = || async { Ok(app.queues.tables(name).await?) };
    let need = |(tables, _): &(QueueTables, _)| Need {
        jobs: tables.size(),
        answer_bytes: answer_bytes(tables),
        snapshot_bytes: tables.bytes(),
    };
    let view = |(tables, verdict)| view(&tables, jiff::Timestamp::now().as_microsecond(), verdict);
    app.capacity.compute_on(&name.tenant, take, need, view).await
}

/// List a queue's jobs
///
/// With `Accept: text/csv`, all that match are sent as CSV, whatever `limit` and `cursor` say.
#[utoipa::path(get, path = "/v1/queues/{id}/jobs", tag = "Queues", params(
    QueueParameter,
    ("state" = Option<JobState>, Query),
    ("worker" = Option<String>, Query, description = "All that this worker ran, in that order"),
    ("group" = Option<String>, Query, description = "Those of this group"),
    ("flaky" = Option<bool>, Query, description = "Those that succeeded only after they had failed"),
    ("lost" = Option<bool>, Query, description = "Those that a worker held when it fell silent; with `worker`, that one"),
    ("search" = Option<String>, Query, description = "Those with this text in their id"),
    ("ignore_case" = Option<bool>, Query, description = "For `search`"),
    ("exact" = Option<bool>, Query, description = "For `search`: the text is the whole id"),
    ("slowest_first" = Option<bool>, Query, description = "By their seconds, in place of the order in which they were added. Not for CSV"),
    ("limit" = Option<u32>, Query, minimum = 1, maximum = 10_000, description = "1,000 by default"),
    ("cursor" = Option<String>, Query, description = "The `next_cursor` of the page before"),
), responses((status = 200, description = "A page", content((QueueJobs = "application/json"), (String = "text/csv")))))]
pub(super) async fn list_queue_jobs(
    State(app): Shared,
    NamePath(name): NamePath,
    headers: HeaderMap,
    mut query: Query,
) -> Result<Response> {
    let filter = Filter {
        state: query.value("state")?,
        worker: query.text("worker")?,
        group: query.text("group")?,
        flaky: query.flag("flaky")?,
        lost: query.flag("lost")?,
        search: query.search()?,
    };
    let page = match query.flag("slowest_first")? {
        Some(true) => QueueTables::page_by_time,
        _ => QueueTables::page,
    };
    let limit = query.value::<Whole<1, 10_000>>("limit")?.map_or(1000, |limit| limit.0 as usize);
    let first = query.value::<Whole<0, { u32::MAX as u64 }>>("cursor")?.map_or(0, Whole::as_u32);
    query.finish()?;
    if prefers_csv(&headers) {
        let take = || async { Ok(app.queues.tables(&name).await?.0) };
        let (tables, held) =
            app.capacity.hold_snapshot(&name.tenant, take, QueueTables::bytes).await?;
        return Ok(export(tables, filter, held));
    }
    let page = of_tables(
        &app,
        &name,
        |tables| tables.page_bytes(limit),
        move |tables, _, _| answer::to_json(&page(tables, &filter, first, limit), 0),
    );
    answer::large_json(&app, &name.tenant, page.await?).map(answer::negotiated)
}

fn export(tables: QueueTables, filter: Filter, held: Option<Hold>) -> Response {
    let has_details = tables.has_details();
    let columns = if has_details { &COLUMNS } else { &COLUMNS[..PLAIN_COLUMNS] };
    let count = tables.size();
    let row = move |csv: &mut CsvWriter<_>, at: u32| {
        tables.list(&filter, at..at + 1).try_for_each(|(_, job)| {
            let QueueJob { state, attempts, seconds, estimate, order, flaky, .. } = job;
            let [worker, group, message] =
                [&job.worker, &job.group, &job.message].map(|text| text.as_deref().map(guarded));
            let plain =
                (guarded(&job.id), state, attempts, worker, seconds, estimate, order, flaky);
            if has_details {
                csv.row((plain, group, job.priority, message))
            } else {
                csv.row(plain)
            }
        })
    };
    streams::csv(count, columns, row, held)
}

/// How long it has taken, and where the time went
#[utoipa::path(get, path = "/v1/queues/{id}/result", tag = "Queues", params(QueueParameter),
    responses((status = 200, description = "The result so far", body = QueueResult)))]
pub(super) async fn get_queue_result(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<Response> {
    answer::counted_json(
        &app,
        &name.tenant,
        &of_tables(&app, &name, |_| 0, QueueTables::result).await?,
    )
}

/// When each worker ran what
#[utoipa::path(get, path = "/v1/queues/{id}/timeline", tag = "Queues", params(QueueParameter),
    responses((status = 200, description = "What the chart shows", body = Timeline)))]
pub(super) async fn get_timeline(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<Response> {
    let json = of_tables(&app, &name, QueueTables::timeline_bytes, |tables, now, _| {
        answer::to_json(&tables.timeline(now), 0)
    });
    answer::large_json(&app, &name.tenant, json.await?)
}

/// The timeline as a picture
#[utoipa::path(get, path = "/v1/queues/{id}/chart.svg", tag = "Queues", params(QueueParameter, ChartWidth),
    responses((status = 200, description = "A row for each worker", body = String, content_type = "image/svg+xml")))]
pub(super) async fn get_queue_chart(
    State(app): Shared,
    NamePath(name): NamePath,
    query: Query,
) -> Result<Response> {
    let width = super::views::chart_width(query)?;
    let id = name.id.clone();
    let svg = of_tables(&app, &name, QueueTables::timeline_bytes, move |tables, now, verdict| {
        chart::timeline(
            &tables.timeline(now),
            id.as_str(),
            tables.result(now, verdict).lower_bound,
            width,
        )
    });
    answer::svg(&app, &name.tenant, svg.await?)
}
