//! Clusters as members of the service: expiry, tenants, memory, retention, backups, metrics and logs.

use crate::clusters::machines;
use crate::support::postgres::Cluster;
use crate::support::process::{Process, makespan, serve, sqlite, succeeds};
use crate::support::*;

const EXPIRED: &str = r#"cluster_jobs_total{event="expired"}"#;

/// Places a job that must then expire through `next`, which is sent no request on the cluster.
async fn assert_expires_unasked(first: Process, next: impl FnOnce() -> Process) {
    let jobs = json!([{"id": "short", "size": 1}, {"id": "long", "size": 2, "ttl_seconds": 600}]);
    let path = first.api.cluster(json!({"ttl_seconds": 2, "machines": machines(&["a"])})).await;
    first.api.change(&path, json!({"jobs": jobs})).await.expect(200);
    drop(first);
    let next = next();
    let listed = async || next.api.read("/v1/clusters").await["clusters"][0]["makespan"] == 2.0;
    eventually("it expires", listed).await;
    assert_eq!(next.api.of_machines(&path, "jobs").await, json!([1]));
}

#[tokio::test]
async fn a_job_expires_after_a_restart_with_no_request() {
    let folder = tempfile::tempdir().unwrap();
    let store = sqlite(&folder.path().join("db"));
    assert_expires_unasked(Process::on(&store), || Process::on(&store)).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_job_expires_through_a_replica_that_never_saw_it() {
    let database = Cluster::start();
    let other = Process::on(&database.url());
    assert_expires_unasked(Process::on(&database.url()), || other).await;
}

#[tokio::test]
async fn no_answer_shows_a_job_whose_time_is_up() {
    let api = server().await;
    let path = api.cluster(json!({"ttl_seconds": 0.001, "machines": machines(&["a"])})).await;
    for (view, field) in [("", "makespan"), ("/loads", "makespan"), ("/result", "lower_bound")] {
        api.job(&path, json!({"id": "x", "size": 1})).await.expect(201);
        pause(5).await;
        assert_eq!(api.read(&format!("{path}{view}")).await[field], 0.0);
    }
    api.patch(&format!("{path}/jobs/x"), json!({"ttl_seconds": 60})).await.expect(404);
    assert_eq!(api.metric(EXPIRED).await, 3.0);
}

#[tokio::test]
async fn tenants_have_their_own_clusters_quota_and_share_of_memory() {
    let folder = tempfile::tempdir().unwrap();
    let store = sqlite(&folder.path().join("db"));
    let limits = "limits.sessions_per_tenant = 1\nlimits.session_memory_mib = 2";
    let api =
        server_with(&format!("store = '{store}'\napi_keys = ['ann:a', 'bob:b']\n{limits}")).await;
    let [ann, bob] = ["Bearer a", "Bearer b"].map(|key| api.with("authorization", key));
    let body = json!({"id": "c", "machines": machines(&["a"])});
    let path = ann.cluster(body.clone()).await;
    api.get(&path).await.expect(401);
    bob.job(&path, json!({"size": 1})).await.expect(404);
    ann.post("/v1/clusters", json!({})).await.expect_problem(429, "quota-exceeded", "1 clusters");
    let thousand = json!({"jobs": jobs(&[1.0; 1000])});
    let mut placed = 0.0;
    while ann.change(&path, thousand.clone()).await.status == 200 {
        placed += 1000.0;
    }
    ann.change(&path, thousand.clone()).await.expect_problem(
        409,
        "too-many-jobs",
        "session_memory_mib",
    );
    assert_eq!(ann.of_machines(&path, "load").await, json!([placed]));
    let too_large = json!({"machines": machines(&["a"]), "jobs": jobs(&[1.0; 20_000])});
    bob.post("/v1/clusters", too_large).await.expect(409);
    bob.cluster(body).await;
    bob.change(&path, thousand.clone()).await.expect(200);
    ann.delete(&format!("{path}/machines/a?jobs=drop")).await.expect(204);
    ann.put(&format!("{path}/machines/a"), json!({})).await.expect(201);
    ann.change(&path, thousand).await.expect(200);
}

/// Ends and places jobs until the log has been compacted, and returns the jobs.
pub async fn churn_until_compacted(api: &Api, path: &str) -> Value {
    let ids = Vec::from_iter((0..200).map(|number| format!("{number:0200}")));
    let jobs = Vec::from_iter(ids.iter().map(|id| json!({"id": id, "size": 0.1})));
    while api.metric("cluster_compactions_total").await == 0.0 {
        api.change(path, json!({"finish": ids, "jobs": jobs})).await.expect(200);
    }
    api.read(&format!("{path}/jobs")).await
}

#[tokio::test]
async fn a_backup_and_a_copy_hold_a_compacted_cluster() {
    let folder = tempfile::tempdir().unwrap();
    let [store, backup, copy] =
        ["db", "backup", "copy"].map(|name| sqlite(&folder.path().join(name)));
    let server = Process::on(&store);
    let old =
        json!([{"id": "old", "size": 7, "pinned": true, "replica_of": "r", "ttl_seconds": 1e6}]);
    let path = server.api.cluster(json!({"machines": machines(&["b", "a"]), "jobs": old})).await;
    let jobs = churn_until_compacted(&server.api, &path).await;
    succeeds(makespan(&["backup", "--store", &store]).arg(folder.path().join("backup")));
    let mut copying = makespan(&["copy", "--from", &backup, "--to", &copy]);
    assert!(succeeds(&mut copying).contains("copied 1 clusters; 0 were there"));
    assert!(succeeds(&mut copying).contains("copied 0 clusters; 1 were there"));
    let copied = Process::on(&copy);
    assert_eq!(copied.api.read(&format!("{path}/jobs")).await, jobs);
    assert_eq!(churn_until_compacted(&copied.api, &path).await, jobs);
}

#[tokio::test]
async fn a_compaction_ends_with_no_request_and_frees_a_peak() {
    let folder = tempfile::tempdir().unwrap();
    let server = Process::on(&sqlite(&folder.path().join("db")));
    let job = |at: u32| json!({"id": format!("{at:0100}"), "size": 1, "ttl_seconds": if at < 2000 { 600 } else { 1 }});
    let jobs = Vec::from_iter((0..9000).map(job));
    server.api.cluster(json!({"machines": machines(&["a"]), "jobs": jobs})).await;
    let database = rusqlite::Connection::open(folder.path().join("db")).unwrap();
    let stored =
        || database.query_row("SELECT sum(length(data)) FROM runs", [], |row| row.get::<_, i64>(0));
    eventually("only the present jobs are stored", async || stored().unwrap() < 2000 * 200).await;
    assert_eq!(server.api.metric(EXPIRED).await, 7000.0);
}

#[tokio::test]
async fn placements_and_moves_are_counted_and_logged_once() {
    let server = Process::start(serve("memory").env("MAKESPAN_LOG_PLACEMENTS", "true"));
    let api = &server.api;
    let job = json!({"id": "x\ny", "size": 1});
    let path =
        api.cluster(json!({"id": "c", "machines": machines(&["a", "b"]), "jobs": [job]})).await;
    api.job(&path, job).await.expect(200);
    api.job(&path, json!({"id": "z", "size": 2})).await.expect(201);
    api.change(&path, json!({"resize": [{"id": "z", "size": 3}]})).await.expect(200);
    api.delete(&format!("{path}/machines/a?jobs=place")).await.expect(200);
    api.delete(&format!("{path}/jobs/z")).await.expect(204);
    eventually("it is logged", async || server.log().contains("moved=true")).await;
    let log = server.log();
    let lines =
        Vec::from_iter(log.lines().filter_map(|line| Some(line.split_once("cluster=\"c\" ")?.1)));
    assert_eq!(
        lines,
        [
            r#"id="x\ny" size=1.0 machine="a" load=1.0 moved=false"#,
            r#"id="z" size=2.0 machine="b" load=2.0 moved=false"#,
            r#"id="x\ny" size=1.0 machine="b" load=4.0 moved=true"#,
        ]
    );
    for (series, count) in [
        (r#"placements_total{algorithm="cluster"}"#, 2.0),
        (r#"cluster_jobs_total{event="moved"}"#, 1.0),
        (r#"cluster_jobs_total{event="finished"}"#, 1.0),
        ("resident_clusters", 1.0),
    ] {
        assert_eq!(api.metric(series).await, count, "{series}");
    }
}
