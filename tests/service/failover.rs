//! A database that goes back in time loses its last commits, and nothing else goes wrong.

use crate::optimistic_appends::{note_statements, place_until_optimistic};
use crate::support::postgres::Cluster;
use crate::support::process::{Process, serve};
use crate::support::*;

/// Two running replicas see writes that the database then forgets by `go_back`, after which keys
/// and counts recur with other contents.
async fn check(url: &str, keep_state: impl FnOnce(), go_back: impl FnOnce()) {
    let start = || Process::start(serve(url).env("MAKESPAN_API_KEYS", "ann:a,bob:b"));
    let ([stale, other], fresh) = ([start(), start()], start);
    let ann = |replica: &Process| replica.api.with("authorization", "Bearer a");
    let bob = |replica: &Process| replica.api.with("authorization", "Bearer b");
    let job = |id: &str| json!({"id": id, "size": 1});
    let mut paths = Vec::new();
    for id in ["equal", "longer", "shorter"] {
        paths.push(ann(&stale).session(json!({"id": id, "m": 2})).await);
        ann(&stale).job(&paths[paths.len() - 1], job("kept")).await.expect(201);
    }
    let queue = ann(&stale).queue(json!({"jobs": [job("x")]})).await;
    keep_state();
    let forgotten = ann(&stale).next(&queue, json!({"worker": "w"})).await;
    for path in &paths {
        ann(&stale).job(path, job("lost")).await.expect(201);
        ann(&stale).job(path, job("last")).await.expect(201);
    }
    // More than a sequence skips after a crash, so that keys recur.
    for id in 0..40 {
        let path = ann(&stale).session(json!({"id": format!("s{id}"), "m": 2})).await;
        ann(&stale).job(&path, job("ann's")).await.expect(201);
    }
    go_back();
    for replica in [&stale, &other] {
        eventually("it is back", async || ann(replica).get("/v1/sessions").await.status == 200)
            .await;
    }

    let taken = ann(&other).next(&queue, json!({"worker": "w"})).await;
    assert_ne!(taken["lease"], forgotten["lease"]);
    assert_eq!(ann(&stale).next(&queue, json!({"worker": "w"})).await, taken);

    let written = [&["new", "last"][..], &["new", "last", "more"], &["new"]];
    for (path, ids) in paths.iter().zip(written) {
        for id in ids {
            ann(&other).job(path, job(id)).await.expect(201);
        }
        assert_eq!(ann(&stale).job(path, job("new")).await.expect(200)["index"], 1);
        assert_eq!(ann(&stale).job(path, job("lost")).await.expect(201)["index"], ids.len() + 1);
        assert_eq!(ann(&fresh()).assignments(path).await, ann(&stale).assignments(path).await);
    }
    for id in 0..40 {
        let path = bob(&other).session(json!({"id": format!("s{id}"), "m": 2})).await;
        bob(&other).job(&path, job("bob's")).await.expect(201);
    }
    for id in 0..40 {
        let path = format!("/v1/sessions/s{id}");
        match id % 2 {
            0 => ann(&stale).get(&format!("{path}/jobs")).await.expect(404),
            _ => ann(&stale).job(&path, job("intruder")).await.expect(404),
        };
    }
}

fn put_back_earlier(cluster: &Cluster) {
    cluster.run("pg_ctl", "-D data -m immediate stop");
    cluster.run("mv", "data later");
    cluster.run("mv", "earlier data");
    cluster.run("pg_ctl", "-D data -l log -w start");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_lagging_standby_is_promoted() {
    let (primary, port) = (Cluster::start(), postgres::free_port());
    let standby = primary.standby(port);
    let url = primary.url().replace("/postgres?", &format!(",127.0.0.1:{port}/postgres?"))
        + "&target_session_attrs=primary";
    let lag = || {
        standby.catch_up_with(&primary);
        standby.run("pg_ctl", "-D data -w stop");
    };
    let promote = || {
        primary.run("pg_ctl", "-D data -m immediate stop");
        standby.run("pg_ctl", "-D data -l log -w start");
        standby.run("pg_ctl", "-D data -w promote");
    };
    check(&url, lag, promote).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn an_earlier_copy_of_the_data_folder_is_put_in_place() {
    let cluster = Cluster::start();
    let keep = || cluster.back_up(&cluster, "earlier");
    check(&cluster.url(), keep, || put_back_earlier(&cluster)).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn an_append_without_a_lock_sees_that_a_log_of_the_same_length_is_another() {
    let cluster = Cluster::start();
    let (stale, db) = (Process::on(&cluster.url()), cluster.sql().await);
    note_statements(&db).await;
    let path = stale.api.session(json!({"m": 2})).await;
    let count = place_until_optimistic(&stale.api, &path, &db).await;
    cluster.back_up(&cluster, "earlier");
    stale.api.job(&path, json!({"id": "lost", "size": 1})).await.expect(201);
    put_back_earlier(&cluster);
    let is_back = async || stale.api.get("/v1/sessions").await.status == 200;
    eventually("it is back", is_back).await;

    let other = Process::on(&cluster.url());
    let job = json!({"id": "kept", "size": 1});
    other.api.job(&path, job.clone()).await.expect(201);
    assert_eq!(stale.api.job(&path, job).await.expect(200)["index"], count);
}
