//! One log's trouble stays its own, and the store's trouble is everyone's.

use tokio::task::JoinSet;

use crate::queues::named;
use crate::support::postgres::Cluster;
use crate::support::process::{Process, sqlite};
use crate::support::*;

/// The session "bad" refuses every write. Its neighbours go on, and a dead worker's job comes back.
async fn check_neighbours(api: &Api) {
    let queue = api.queue(json!({"lease_seconds": 1, "jobs": named(&["x"])})).await;
    api.next(&queue, json!({"worker": "dead"})).await;
    let mut writers = JoinSet::new();
    for number in 0..8 {
        let (api, path) = (api.clone(), api.session(json!({"m": 2})).await);
        writers.spawn(async move {
            for _ in 0..100 {
                api.job(&path, json!({"size": number})).await.expect(201);
            }
        });
    }
    let own = api.clone();
    let refused = tokio::spawn(async move {
        while own.job("/v1/sessions/bad", json!({"size": 1})).await.status == 503 {}
    });
    writers.join_all().await;
    let asks = async || api.next(&queue, json!({"worker": "live"})).await["status"] == "work";
    eventually("the job comes back", asks).await;
    assert!(!refused.is_finished());
    refused.abort();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_log_that_sqlite_refuses_harms_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("db");
    Process::on(&sqlite(&file)).api.session(json!({"id": "bad", "m": 2})).await;
    let refuse = "CREATE TRIGGER refuse BEFORE UPDATE ON logs WHEN new.id = 'bad'
        BEGIN SELECT raise(ABORT, 'refused'); END";
    rusqlite::Connection::open(&file).unwrap().execute_batch(refuse).unwrap();
    check_neighbours(&Process::on(&sqlite(&file)).api).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_log_that_postgres_refuses_harms_no_other() {
    let cluster = Cluster::start();
    let server = Process::on(&cluster.url());
    server.api.session(json!({"id": "bad", "m": 2})).await;
    let refuse = "ALTER TABLE makespan_logs ADD CHECK (id <> 'bad') NOT VALID";
    cluster.sql().await.batch_execute(refuse).await.unwrap();
    check_neighbours(&server.api).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn locked_tables_fail_readiness_and_end_no_lease() {
    let cluster = Cluster::start();
    let (server, db) = (Process::on(&cluster.url()), cluster.sql().await);
    let api = &server.api;
    let queue = api.queue(json!({"lease_seconds": 3, "jobs": named(&["x"])})).await;
    api.next(&queue, json!({"worker": "holder"})).await;
    db.batch_execute("BEGIN; LOCK makespan_runs").await.unwrap();
    api.get("/readyz").await.expect(503);
    pause(2000).await;
    db.batch_execute("COMMIT").await.unwrap();
    assert_eq!(api.next(&queue, json!({"worker": "other"})).await["status"], "wait");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_history_of_a_million_ids_is_rewritten() {
    let cluster = Cluster::start();
    let server = Process::on(&cluster.url());
    // The eleventh run passes the limit on ids, so the oldest are dropped.
    for run in 0..11 {
        let job = |at| format!(r#"{{"id":"{run}-{at}","size":1}}"#);
        let body = format!(r#"{{"jobs":[{}]}}"#, Vec::from_iter((0..100_000).map(job)).join(","));
        server.api.send("POST", "/v1/histories/h/runs", body).await.expect(200);
    }
    let history = Process::on(&cluster.url()).api.read("/v1/histories/h?limit=1").await;
    assert_eq!((&history["runs"], &history["jobs"][0]["id"]), (&json!(11), &json!("10-0")));
}
