//! The Rust client's guard for a cluster's job.

use std::time::Duration;

use makespan::Size;
use makespan::client::{Client, ClusterClient};
use makespan::placement::{Job, Machine, Options};

use crate::support::process::{Process, sqlite};
use crate::support::*;

async fn cluster_at(api: &Api, ttl_seconds: Option<f64>) -> ClusterClient {
    let mut options = Options::default();
    options.ttl_seconds = ttl_seconds;
    let client = Client::new(&api.url()).unwrap();
    let cluster = client.create_cluster(Some("c"), options, &[], &[]).await.unwrap();
    cluster.set_machines(&[Machine::new("a", 1.0)]).await.unwrap();
    cluster
}

fn job(id: impl Into<String>) -> Job {
    Job::new(id, Size::new(1.0).unwrap())
}

async fn until_empty(cluster: &ClusterClient) {
    eventually("no job is left", async || cluster.summary().await.unwrap().jobs == 0).await;
}

#[tokio::test]
async fn a_guard_that_is_only_dropped_has_failed() {
    let cluster = cluster_at(&server().await, None).await;
    cluster.start(&job("x")).await.unwrap().finish().sent().await;
    cluster.start(&job("x")).await.unwrap().cancel().sent().await;
    drop(cluster.start(&job("x")).await.unwrap());
    until_empty(&cluster).await;
    assert_eq!(cluster.machine("a").await.unwrap().failures, 1);
}

#[tokio::test]
async fn a_guard_renews_its_job() {
    let api = server().await;
    let cluster = cluster_at(&api, Some(3.0)).await;
    let _running = cluster.start(&job("long")).await.unwrap();
    cluster.place(&job("witness")).await.unwrap();
    eventually("the other expires", async || cluster.job("witness").await.is_err()).await;
    cluster.job("long").await.unwrap();
}

#[tokio::test]
async fn a_start_that_is_cancelled_leaves_no_job() {
    let api = server().await;
    let cluster = cluster_at(&api, None).await;
    for number in 0..50 {
        let job = job(number.to_string());
        let start = tokio::time::timeout(Duration::from_micros(20 * number), cluster.start(&job));
        if let Ok(running) = start.await {
            running.unwrap().finish();
        }
    }
    let placed = async || api.read("/v1/clusters/c").await["placed"] == 50;
    eventually("all were sent", placed).await;
    until_empty(&cluster).await;
    assert_eq!(cluster.machine("a").await.unwrap().failures, 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn jobs_go_on_while_the_server_hangs_and_are_ended_once_it_is_back() {
    let folder = tempfile::tempdir().unwrap();
    let server = Process::on(&sqlite(&folder.path().join("db")));
    let cluster = cluster_at(&server.api, None).await;
    let running = cluster.start(&job("before")).await.unwrap();
    server.freeze().await;
    running.finish();
    for id in ["in doubt", "never sent"] {
        let local = cluster.start_or_fall_back(&job(id)).await.unwrap();
        assert!(local.is_local() && local.machine() == "a");
    }
    server.signal("CONT");
    let placed = async || server.api.read("/v1/clusters/c").await["placed"] == 2;
    eventually("the one in doubt arrives", placed).await;
    until_empty(&cluster).await;
    let is_back = async || !cluster.start_or_fall_back(&job("after")).await.unwrap().is_local();
    eventually("the server chooses again", is_back).await;
}
