//! Three server processes on one real PostgreSQL.

use std::sync::atomic::Ordering::SeqCst;

use crate::storage::{continue_fixture, continue_fixture_with_queues, fixture_in};
use crate::support::history::{Load, one_of_each};
use crate::support::postgres::{Cluster, PASSWORD};
use crate::support::process::{Process, fails, makespan, serve, succeeds};
use crate::support::proxy::Proxy;
use crate::support::*;

/// Started at the same moment, so that they race to migrate.
fn replicas(url: &str) -> [Process; 3] {
    std::thread::scope(|scope| {
        [(); 3].map(|()| scope.spawn(|| Process::on(url))).map(|start| start.join().unwrap())
    })
}

fn apis(replicas: &[Process]) -> Vec<Api> {
    replicas.iter().map(|replica| replica.api.clone()).collect()
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn killed_paused_and_restarted_replicas_lose_double_and_move_nothing() {
    let hot = vec![json!({"id": "hot", "m": 24, "n": 4000})];
    for (sessions, clients) in [(hot, 24), (one_of_each(700), 4)] {
        let cluster = Cluster::start();
        let mut servers = replicas(&cluster.url());
        let (load, clients) = Load::start(apis(&servers), sessions, clients).await;
        for fault in 0..14 {
            load.advance(50).await;
            let victim = &mut servers[fault % 3];
            if fault % 4 == 0 {
                victim.freeze().await;
                load.advance(50).await;
                victim.signal("CONT");
            } else {
                victim.kill();
                *victim = Process::on(&cluster.url());
                *load.servers.write().unwrap() = apis(&servers);
            }
        }
        load.finish_and_check(clients).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn any_replica_sees_every_answered_write_and_a_session_made_anew() {
    let cluster = Cluster::start();
    let [a, b, c] = replicas(&cluster.url());
    let path = a.api.session(json!({"id": "s", "m": 2})).await;
    let first = b.api.job(&path, json!({"id": "j", "size": 1})).await.expect(201);
    assert_eq!(c.api.job(&path, json!({"id": "j", "size": 1})).await.expect(200), first);
    // More than a replica replays while it holds the lock.
    for _ in 0..6 {
        a.api.place(&path, &vec![1.0; 100_000]).await;
    }
    assert_eq!(b.api.job(&path, json!({"size": 1})).await.expect(201)["index"], 600_001);
    assert_eq!(c.api.read(&format!("{path}/loads")).await["jobs"], 600_002);
    a.api.post(&format!("{path}/close"), json!({})).await.expect(200);
    b.api.job(&path, json!({"size": 1})).await.expect(409);

    a.api.delete(&path).await.expect(204);
    a.api.session(json!({"id": "s", "m": 3})).await;
    assert_eq!(b.api.job(&path, json!({"id": "j", "size": 7})).await.expect(201)["index"], 0);
    assert_eq!(c.api.read(&format!("{path}/loads")).await["loads"], json!([7.0, 0.0, 0.0]));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_frozen_replica_loses_its_lock() {
    let cluster = Cluster::start();
    let ([frozen, other, _], db) = (replicas(&cluster.url()), cluster.sql().await);
    let path = other.api.session(json!({"m": 2})).await;
    // The replica is frozen while it waits for the lock, which is then handed to it.
    db.batch_execute("BEGIN; SELECT FROM makespan_logs FOR UPDATE").await.unwrap();
    let (api, route) = (frozen.api.clone(), path.clone());
    let waiting = tokio::spawn(async move { api.job(&route, json!({"size": 1})).await });
    let waiters = async || db.query("SELECT FROM pg_locks WHERE NOT granted", &[]).await.unwrap();
    eventually("it waits", async || !waiters().await.is_empty()).await;
    frozen.freeze().await;
    db.batch_execute("COMMIT").await.unwrap();
    // A newcomer can overtake a waiter that has not woken yet.
    let locking = "SELECT FROM pg_stat_activity
        WHERE application_name = 'makespan' AND state = 'active' AND query LIKE '%NO KEY UPDATE'";
    eventually("it has the lock", async || db.query(locking, &[]).await.unwrap().is_empty()).await;
    assert_eq!(other.api.job(&path, json!({"size": 2})).await.expect(201)["index"], 0);
    frozen.signal("CONT");
    waiting.await.unwrap().expect(503);
    assert_eq!(frozen.api.assignments(&path).await, other.api.assignments(&path).await);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_crashed_database_gives_503_until_it_is_back() {
    let cluster = Cluster::start();
    let servers = replicas(&cluster.url());
    let (load, clients) = Load::start(apis(&servers), one_of_each(200), 3).await;
    for _ in 0..2 {
        load.advance(100).await;
        cluster.run("pg_ctl", "-D data -m immediate stop");
        servers[0].api.get("/readyz").await.expect(503);
        servers[1].api.job("/v1/sessions/greedy", json!({"size": 1})).await.expect_problem(
            503,
            "unavailable",
            "storage",
        );
        cluster.run("pg_ctl", "-D data -l log -w start");
    }
    load.finish_and_check(clients).await;
    assert!(servers.iter().all(|server| !server.log().contains(PASSWORD)));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_retry_finds_out_what_a_cut_link_did_to_its_commit() {
    let cluster = Cluster::start();
    let (proxy, url) = Proxy::before(&cluster).await;
    let server = Process::on(&url);
    let (api, path) = (&server.api, server.api.session(json!({"m": 2})).await);
    for (index, (cut_after, retry_status)) in
        [("BEGIN", 201), ("COMMIT", 200)].into_iter().enumerate()
    {
        let job = json!({"id": cut_after, "size": 1});
        *proxy.lose_answer_to.lock().unwrap() = Some(cut_after.as_bytes());
        api.job(&path, job.clone()).await.expect_problem(503, "unavailable", "retry");
        api.get("/readyz").await.expect(503);
        proxy.cut.store(false, SeqCst);
        eventually("it is ready", async || api.get("/readyz").await.status == 200).await;
        assert_eq!(api.job(&path, job).await.expect(retry_status)["index"], index);
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn tls_is_verified_and_a_newer_format_is_refused() {
    let cluster = Cluster::start();
    let root = format!("sslrootcert={}", cluster.path().join("data/server.crt").display());
    let url = |host: &str, options: &str| {
        cluster.url().replace("127.0.0.1", host).replace("sslmode=disable", options)
    };
    let db = cluster.sql().await;
    for options in [format!("sslmode=verify-full&{root}"), "sslmode=prefer".into()] {
        let _server = Process::on(&url("localhost", &options));
        let encrypted = "SELECT bool_and(ssl) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'makespan'";
        assert!(db.query_one(encrypted, &[]).await.unwrap().get::<_, bool>(0));
    }
    for url in [
        url("localhost", "sslmode=require"),
        url("127.0.0.1", &format!("sslmode=verify-full&{root}")),
    ] {
        assert!(!fails(&mut serve(&url), "certificate").contains(PASSWORD));
    }
    db.batch_execute("UPDATE makespan_format SET version = 99").await.unwrap();
    fails(&mut serve(&cluster.url()), "run a newer makespan");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn sessions_copied_from_sqlite_go_on() {
    let cluster = Cluster::start();
    succeeds(&mut makespan(&[
        "copy",
        "--from",
        &fixture_in(cluster.path()),
        "--to",
        &cluster.url(),
    ]));
    continue_fixture(&Process::on(&cluster.url()).api).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_dump_of_format_1_restores_and_goes_on() {
    let cluster = Cluster::start();
    cluster.sql().await.batch_execute(include_str!("../data/format-1.sql")).await.unwrap();
    let server = Process::on(&cluster.url());
    continue_fixture(&server.api).await;
    server.api.session(json!({"m": 1})).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn dumps_of_later_formats_restore_and_go_on() {
    for format in 2..=5 {
        let (cluster, dump) = (Cluster::start(), crate::storage::fixture(format, "sql"));
        cluster.sql().await.batch_execute(str::from_utf8(&dump).unwrap()).await.unwrap();
        continue_fixture_with_queues(&Process::on(&cluster.url()).api, format).await;
    }
}
