//! A cluster's machines as Prometheus series. They come from its log, so all replicas agree.

use std::fmt::Write;

use axum::extract::State;
use axum::response::Response;
use makespan_core::placement::{CacheUse, Cluster, MachineLoad, MachineState, Resources, Snapshot};
use makespan_core::terminal::one_line;

use crate::http::capacity::Need;
use crate::http::extract::{NamePath, NoQuery};
use crate::http::openapi::ClusterParameter;
use crate::http::{Result, Shared, answer};

/// A name, what it tells, and its value.
type Series = (&'static str, &'static str, fn(&MachineLoad) -> f64);

const SERIES: [Series; 12] = [
    ("capacity", "Its capacity", |it| it.capacity),
    ("load", "The sum of its jobs' sizes", |it| it.load),
    ("fill", "Its load over its capacity", |it| it.fill),
    ("jobs", "The jobs that it has", |it| it.jobs.into()),
    ("active", "1 unless it is cordoned or draining", |it| {
        (it.state == MachineState::Active).into()
    }),
    ("ejected", "1 from its ejection until a job ends well", |it| it.ejected.into()),
    ("failures_total", "Jobs that it has failed", |it| it.failures as f64),
    ("ejections_total", "Times that it was ejected, or had its wait doubled", |it| {
        it.ejections as f64
    }),
    ("cache_keys", "The keys that it is thought to hold", |it| of_cache(it, |cache| cache.keys)),
    ("cache_room", "How many it is thought to have room for", |it| {
        of_cache(it, |cache| cache.room)
    }),
    ("keys_asked_total", "The keys of its jobs", |it| of_cache(it, |cache| cache.keys_asked)),
    ("keys_found_total", "Those of them that it was thought to hold", |it| {
        of_cache(it, |cache| cache.keys_found)
    }),
];
/// The same, with a label for each resource.
type ResourceSeries = (&'static str, &'static str, fn(&MachineLoad) -> &Resources);

const RESOURCE_SERIES: [ResourceSeries; 3] = [
    ("resource_capacity", "Its capacity in a resource", |it| &it.resources),
    ("resource_load", "What its jobs use of it", |it| &it.loads),
    ("resource_fill", "That load over that capacity", |it| &it.fills),
];
/// Of a line, beside the ids.
const LINE_BYTES: u64 = 90;

fn of_cache(machine: &MachineLoad, count: fn(CacheUse) -> u64) -> f64 {
    machine.cache.map_or(0, count) as f64
}

/// Prometheus series by machine
#[utoipa::path(get, path = "/v1/clusters/{id}/metrics", tag = "Clusters", params(ClusterParameter),
    responses((status = 200, description = "The text format", body = String, content_type = "text/plain")))]
pub(super) async fn get_cluster_metrics(
    State(app): Shared,
    NamePath(name): NamePath,
    _: NoQuery,
) -> Result<Response> {
    let cluster = name.id.clone();
    let take = || async { Ok(app.clusters.read(&name, Cluster::snapshot).await?) };
    let need = |snapshot: &Snapshot| {
        let machines = u64::from(snapshot.machine_slots());
        let ids =
            machines * name.id.as_str().len() as u64 + snapshot.text_bytes.min(256 * machines);
        let series = SERIES.len() + 2 * RESOURCE_SERIES.len() * snapshot.resources().len();
        let answer_bytes = series as u64 * (LINE_BYTES * machines + ids);
        Need { jobs: 16 * snapshot.machine_slots(), answer_bytes, snapshot_bytes: snapshot.bytes }
    };
    let text = app.capacity.compute_on(&name.tenant, take, need, move |snapshot| {
        render(cluster.as_str(), &snapshot.loads().machines)
    });
    answer::text(&app, &name.tenant, text.await?)
}

/// By hand, since a registry would keep every label of every series on the heap.
fn render(cluster: &str, machines: &[MachineLoad]) -> String {
    let escaped = |text: &str| one_line(text).replace('\\', r"\\").replace('"', "\\\"");
    let label = |it: &MachineLoad| format!("cluster=\"{cluster}\",machine=\"{}\"", escaped(&it.id));
    let labelled = Vec::from_iter(machines.iter().map(|machine| (machine, label(machine))));
    let mut text = String::new();
    let begin = |name: &str, help: &str, text: &mut String| {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let name = format!("makespan_machine_{name}");
        let _ = writeln!(text, "# HELP {name} {help}\n# TYPE {name} {kind}");
        name
    };
    for (name, help, value) in SERIES {
        let name = begin(name, help, &mut text);
        for (machine, labels) in &labelled {
            let _ = writeln!(text, "{name}{{{labels}}} {}", value(machine));
        }
    }
    for (name, help, values) in RESOURCE_SERIES {
        let name = begin(name, help, &mut text);
        for (machine, labels) in &labelled {
            for (resource, value) in values(machine).iter() {
                let _ =
                    writeln!(text, "{name}{{{labels},resource=\"{}\"}} {value}", escaped(resource));
            }
        }
    }
    text
}
