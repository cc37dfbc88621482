use std::borrow::Cow;

use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::Response;
use makespan_core::model::{Name, Whole, counted, invalid, quoted};
use makespan_core::placement::{Assignment, Cluster, Loads, Present, Report, Snapshot};
use makespan_formats::chart::{FillRow, Fills, short};
use makespan_formats::jobfile::{CLUSTER_COLUMNS, CsvWriter, OPTIONAL_COLUMNS, guarded};
use serde::Serialize;
use utoipa::ToSchema;

use crate::http::capacity::{Hold, Need};
use crate::http::extract::{NamePath, NoQuery, Query, prefers_csv};
use crate::http::openapi::{ChartWidth, ClusterParameter};
use crate::http::routes::views::chart_width;
use crate::http::{App, Result, Shared, answer, streams};

const BYTES_PER_SORTED_JOB: u64 = 24 + size_of::<Present>() as u64;

#[derive(Serialize, ToSchema)]
struct ClusterJobPage {
    jobs: Vec<Assignment>,
    /// Null at the end.
    #[schema(required)]
    next_cursor: Option<String>,
}

/// List the present jobs, the oldest first
///
/// With `Accept: text/csv`, all of them are sent as CSV, whatever `limit` and `cursor` say.
#[utoipa::path(get, path = "/v1/clusters/{id}/jobs", tag = "Clusters", params(
    ClusterParameter,
    ("machine" = Option<String>, Query, description = "Only this machine's"),
    ("replica_of" = Option<String>, Query, description = "Only the replicas of this"),
    ("search" = Option<String>, Query, description = "Only those with this text in their id"),
    ("ignore_case" = Option<bool>, Query, description = "For `search`"),
    ("exact" = Option<bool>, Query, description = "For `search`: the text is the whole id"),
    ("limit" = Option<u32>, Query, minimum = 1, maximum = 10_000, description = "1,000 by default"),
    ("cursor" = Option<String>, Query, description = "The `next_cursor` of the page before"),
), responses((status = 200, description = "A page", content((ClusterJobPage = "application/json"), (String = "text/csv")))))]
pub(super) async fn list_cluster_jobs(
    State(app): Shared,
    NamePath(name): NamePath,
    headers: HeaderMap,
    mut query: Query,
) -> Result<Response> {
    let machine = query.text("machine")?;
    let replica_of = query.text("replica_of")?;
    let search = query.search()?;
    let limit = query.value::<Whole<1, 10_000>>("limit")?.map_or(1000, Whole::as_u32);
    let first = query.value::<Whole<0, { u64::MAX }>>("cursor")?.map_or(0, |serial| serial.0);
    query.finish()?;
    let take = || async {
        let machine = machine.clone();
        let found = app.clusters.read(&name, move |cluster| {
            let unknown = |id: &str| invalid!("machine: there is no machine {}", quoted(id));
            let slot = machine.map(|id| cluster.slot_of(&id).ok_or_else(|| unknown(&id)));
            slot.transpose().map(|slot| (cluster.snapshot(), slot))
        });
        Ok(found.await??)
    };
    let wanted = move |machine: Option<_>, job: &Present| {
        machine.is_none_or(|machine| machine == job.machine)
            && replica_of.as_deref().is_none_or(|text| job.replica_of.as_deref() == Some(text))
            && search.as_ref().is_none_or(|part| part.finds(&job.id))
    };
    if prefers_csv(&headers) {
        let bytes_of =
            |(it, _): &(Snapshot, _)| it.bytes + BYTES_PER_SORTED_JOB * u64::from(it.jobs);
        let ((snapshot, machine), held) =
            app.capacity.hold_snapshot(&name.tenant, take, bytes_of).await?;
        return export(snapshot, move |job| wanted(machine, job), held).await;
    }
    let need = |(snapshot, _): &(Snapshot, _)| {
        let listed = limit.min(snapshot.jobs);
        // A job that is passed over takes less work than one that is listed.
        let jobs = listed + snapshot.jobs / 4;
        let answer_bytes = snapshot.bytes.min(2048 * u64::from(listed)) + 256 * u64::from(listed);
        Need { jobs, answer_bytes, snapshot_bytes: snapshot.bytes }
    };
    let page = app.capacity.compute_on(&name.tenant, take, need, move |(snapshot, machine)| {
        let mut found =
            snapshot.oldest(limit as usize + 1, |job| job.serial >= first && wanted(machine, job));
        let next_cursor = found.get(limit as usize).map(|job| job.serial.to_string());
        found.truncate(limit as usize);
        let jobs = found.into_iter().map(|job| snapshot.assignment(job)).collect();
        answer::to_json(&ClusterJobPage { jobs, next_cursor }, 0)
    });
    answer::large_json(&app, &name.tenant, page.await?).map(answer::negotiated)
}

async fn export(
    snapshot: Snapshot,
    wanted: impl Fn(&Present) -> bool + Send + 'static,
    held: Option<Hold>,
) -> Result<Response> {
    let sorted = answer::sized(snapshot.jobs as usize, move || {
        let jobs = Vec::from_iter(snapshot.oldest(usize::MAX, wanted).into_iter().cloned());
        let has = |at: usize| jobs.iter().any(|job| optional_cell(&snapshot, job, at).is_some());
        let optional = Vec::from_iter((0..OPTIONAL_COLUMNS.len()).filter(|&at| has(at)));
        let is_used =
            |name: &&str| jobs.iter().any(|job| job.extras().resources.get(name).is_some());
        let resources =
            Vec::from_iter(snapshot.resources().into_iter().filter(is_used).map(String::from));
        (snapshot, jobs, optional, resources, held)
    });
    let (snapshot, jobs, optional, resources, held) = sorted.await?;
    let header = CLUSTER_COLUMNS.into_iter().chain(optional.iter().map(|&at| OPTIONAL_COLUMNS[at]));
    let header = header.chain(resources.iter().map(String::as_str));
    let header = Vec::from_iter(header.map(|name| guarded(name).into_owned()));
    let count = jobs.len() as u32;
    let row = move |csv: &mut CsvWriter<_>, at: u32| {
        let job = &jobs[at as usize];
        let machine = guarded(&snapshot.machine(job.machine).id);
        let replica_of = job.replica_of.as_deref().map(guarded);
        let cells = Vec::from_iter(optional.iter().map(|&at| optional_cell(&snapshot, job, at)));
        let amounts = Vec::from_iter(resources.iter().map(|name| job.extras().resources.get(name)));
        csv.row((guarded(&job.id), job.size, machine, replica_of, job.pinned, cells, amounts))
    };
    Ok(streams::csv(count, header, row, held))
}

/// By its position among the `OPTIONAL_COLUMNS`.
fn optional_cell<'a>(
    snapshot: &'a Snapshot,
    job: &'a Present,
    column: usize,
) -> Option<Cow<'a, str>> {
    match column {
        0 => job.extras().move_cost.map(|cost| format!("{:?}", cost.get()).into()),
        1 => job.extras().group.as_deref().map(guarded),
        _ => snapshot.machine(job.machine).pool.as_deref().map(guarded),
    }
}

/// Each machine's load and fill
#[utoipa::path(get, path = "/v1/clusters/{id}/loads", tag = "Clusters", params(ClusterParameter),
    responses((status = 200, description = "The loads", body = Loads)))]
pub(super) async fn get_cluster_loads(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<Response> {
    let take = || async { Ok(app.clusters.read(&name, Cluster::snapshot).await?) };
    let need = |snapshot: &Snapshot| need_for(0, snapshot);
    let json =
        app.capacity.compute_on(&name.tenant, take, need, |it| answer::to_json(&it.loads(), 0));
    answer::large_json(&app, &name.tenant, json.await?)
}

/// The makespan beside a proved lower bound, and the replicas that break a rule
#[utoipa::path(get, path = "/v1/clusters/{id}/result", tag = "Clusters", params(ClusterParameter),
    responses((status = 200, description = "The result", body = Report)))]
pub(super) async fn get_cluster_result(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<Response> {
    let json = view(&app, &name, |snapshot| answer::to_json(&snapshot.report(), 0)).await?;
    answer::large_json(&app, &name.tenant, json)
}

/// The fills as a picture
#[utoipa::path(get, path = "/v1/clusters/{id}/chart.svg", tag = "Clusters", params(ClusterParameter, ChartWidth),
    responses((status = 200, description = "A bar for each machine, by zone", body = String, content_type = "image/svg+xml")))]
pub(super) async fn get_cluster_chart(
    State(app): Shared,
    NamePath(name): NamePath,
    query: Query,
) -> Result<Response> {
    let width = chart_width(query)?;
    let id = name.id.clone();
    let svg = view(&app, &name, move |snapshot| {
        let (loads, report) = (snapshot.loads(), snapshot.report());
        let jobs = counted(report.jobs as usize, "job");
        let title =
            format!("{}: {jobs} on {}", id.as_str(), counted(loads.machines.len(), "machine"));
        fills(&loads).to_svg(&title, ("lower bound", report.lower_bound), width)
    });
    answer::svg(&app, &name.tenant, svg.await?)
}

/// The fills as text, for a terminal
#[utoipa::path(get, path = "/v1/clusters/{id}/chart.txt", tag = "Clusters", params(ClusterParameter),
    responses((status = 200, description = "A bar for each machine, by zone", body = String, content_type = "text/plain")))]
pub(super) async fn get_cluster_text_chart(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<Response> {
    let text = view(&app, &name, |snapshot| {
        let report = snapshot.report();
        let mut figures = vec![
            ("makespan", short(report.makespan)),
            ("lower bound", short(report.lower_bound)),
            ("ratio", format!("{:.4}", report.ratio)),
        ];
        if report.violation_count > 0 {
            figures.push((
                "violations",
                format!("{}, of the rules for replicas", report.violation_count),
            ));
        }
        fills(&snapshot.loads()).to_text(&figures)
    });
    answer::text(&app, &name.tenant, text.await?)
}

/// Runs a view that reads every job.
async fn view<T: Send + 'static>(
    app: &App,
    name: &Name,
    view: impl FnOnce(Snapshot) -> T + Send + 'static,
) -> Result<T> {
    let take = || async { Ok(app.clusters.read(name, Cluster::snapshot).await?) };
    let need = |snapshot: &Snapshot| need_for(snapshot.jobs, snapshot);
    app.capacity.compute_on(&name.tenant, take, need, view).await
}

/// For a view of all machines, and of this many jobs.
fn need_for(jobs: u32, snapshot: &Snapshot) -> Need {
    let machines = snapshot.machine_slots();
    let answer_bytes = snapshot.bytes.min(4096 * u64::from(machines));
    Need { jobs: jobs + 4 * machines, answer_bytes, snapshot_bytes: snapshot.bytes }
}

fn fills(loads: &Loads) -> Fills<'_> {
    Fills(loads.machines.iter().map(FillRow::of).collect())
}
