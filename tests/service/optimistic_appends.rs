//! A replica that has had a session to itself appends without a lock. It must notice all that it missed.

use std::sync::atomic::Ordering::SeqCst;

use tokio_postgres::Client;

use crate::support::postgres::Cluster;
use crate::support::process::Process;
use crate::support::proxy::Proxy;
use crate::support::*;

/// Has the database note each statement that commits to a log.
pub async fn note_statements(db: &Client) {
    let sql = "
        CREATE TABLE statements (number serial, query text);
        CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN INSERT INTO statements (query) VALUES (current_query()); RETURN NULL; END';
        CREATE TRIGGER note AFTER UPDATE OF length ON makespan_logs FOR EACH ROW EXECUTE FUNCTION note()";
    db.batch_execute(sql).await.unwrap();
}

async fn last_commit_was_optimistic(db: &Client) -> bool {
    let sql = "SELECT query LIKE '%WITH unchanged%' FROM statements ORDER BY number DESC LIMIT 1";
    db.query_one(sql, &[]).await.unwrap().get(0)
}

/// Places jobs of size 1 until one is appended without a lock. Returns how many the session then has.
pub async fn place_until_optimistic(api: &Api, path: &str, db: &Client) -> u64 {
    for _ in 0..50 {
        let placed = api.job(path, json!({"size": 1})).await.expect(201);
        if last_commit_was_optimistic(db).await {
            return placed["index"].as_u64().unwrap() + 1;
        }
    }
    panic!("every append took the lock");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn what_another_replica_did_meanwhile_is_noticed() {
    let cluster = Cluster::start();
    let servers = [Process::on(&cluster.url()), Process::on(&cluster.url())];
    let [owner, other] = servers.each_ref().map(|server| &server.api);
    let db = cluster.sql().await;
    note_statements(&db).await;
    let params = json!({"id": "s", "m": 2, "algorithm": "greedy"});
    let path = owner.session(params.clone()).await;

    let count = place_until_optimistic(owner, &path, &db).await;
    let large = other.job(&path, json!({"size": 1000})).await.expect(201);
    let next = owner.job(&path, json!({"size": 1})).await.expect(201);
    assert_eq!(next["index"], count + 1);
    assert_ne!(next["machine"], large["machine"]);

    place_until_optimistic(owner, &path, &db).await;
    let job = json!({"id": "j", "size": 1});
    let first = other.job(&path, job.clone()).await.expect(201);
    assert_eq!(owner.job(&path, job.clone()).await.expect(200), first);
    assert_eq!(owner.assignments(&path).await, other.assignments(&path).await);

    // A known id changes nothing, so no append would show that it is of the old session.
    place_until_optimistic(owner, &path, &db).await;
    other.delete(&path).await.expect(204);
    other.session(params.clone()).await;
    assert_eq!(owner.job(&path, job).await.expect(201)["index"], 0);

    place_until_optimistic(owner, &path, &db).await;
    other.delete(&path).await.expect(204);
    owner.job(&path, json!({"size": 1})).await.expect(404);

    other.session(params).await;
    let count = place_until_optimistic(owner, &path, &db).await;
    other.post(&format!("{path}/close"), json!({})).await.expect(200);
    owner.job(&path, json!({"size": 1})).await.expect(409);
    assert_eq!(other.read(&path).await["jobs"], count);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_locked_or_refused_log_holds_up_no_other() {
    let cluster = Cluster::start();
    let (server, db) = (Process::on(&cluster.url()), cluster.sql().await);
    let api = &server.api;
    note_statements(&db).await;
    let bad = api.session(json!({"id": "bad", "m": 2})).await;
    let good = api.session(json!({"id": "good", "m": 2})).await;
    place_until_optimistic(api, &good, &db).await;
    let post_to_bad = || {
        let (api, path) = (api.clone(), bad.clone());
        tokio::spawn(async move { api.job(&path, json!({"size": 1})).await })
    };

    let count = place_until_optimistic(api, &bad, &db).await;
    db.batch_execute("BEGIN; SELECT FROM makespan_logs WHERE id = 'bad' FOR UPDATE").await.unwrap();
    let waiting = post_to_bad();
    let waiters = async || db.query("SELECT FROM pg_locks WHERE NOT granted", &[]).await.unwrap();
    eventually("it waits", async || !waiters().await.is_empty()).await;
    api.job(&good, json!({"size": 1})).await.expect(201);
    db.batch_execute("COMMIT").await.unwrap();
    assert_eq!(waiting.await.unwrap().expect(201)["index"], count);

    let count = place_until_optimistic(api, &bad, &db).await;
    db.batch_execute("ALTER TABLE makespan_logs ADD CHECK (id <> 'bad') NOT VALID").await.unwrap();
    let refused = post_to_bad();
    api.job(&good, json!({"size": 1})).await.expect(201);
    refused.await.unwrap().expect(503);
    assert_eq!(api.assignments(&bad).await.len() as u64, count);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn an_append_whose_answer_is_lost_is_not_made_again() {
    let cluster = Cluster::start();
    let (proxy, url) = Proxy::before(&cluster).await;
    let (server, db) = (Process::on(&url), cluster.sql().await);
    let (api, path) = (&server.api, server.api.session(json!({"m": 2})).await);
    note_statements(&db).await;
    let count = place_until_optimistic(api, &path, &db).await;

    let job = json!({"id": "in-doubt", "size": 1});
    *proxy.lose_answer_to.lock().unwrap() = Some(b"in-doubt");
    api.job(&path, job.clone()).await.expect_problem(503, "unavailable", "retry");
    assert!(last_commit_was_optimistic(&db).await);
    proxy.cut.store(false, SeqCst);
    eventually("it is ready", async || api.get("/readyz").await.status == 200).await;
    assert_eq!(api.job(&path, job).await.expect(200)["index"], count);
    assert_eq!(api.read(&path).await["jobs"], count + 1);
}
