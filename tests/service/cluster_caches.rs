//! Jobs with keys: what is cached is known after a restart and to other replicas, and yields to jobs.

use makespan::Size;
use makespan::client::{Client, keys_of};
use makespan::placement::Job;

use crate::clusters::machines;
use crate::support::postgres::Cluster;
use crate::support::process::{Process, sqlite};
use crate::support::*;

const PATH: &str = "/v1/clusters/c";

/// One of 40 conversations with a common start, after the job before it. Every third job says that
/// nothing was cached, so that the cluster learns too.
fn turn(number: u64) -> Value {
    let user = number * number / 7 % 40;
    let own = (0..200 + number / 4).map(|at| format!("{user}-{at}"));
    let keys = Vec::from_iter(["system".into()].into_iter().chain(own));
    let before = |count: u64| number.wrapping_sub(count).to_string();
    // With the amount, since each server has its own idea of what is late.
    let started =
        json!({"id": before(1), "cached": if number.is_multiple_of(3) { 0 } else { 1000 }});
    json!({
        "started": [started],
        "finish": [before(6)],
        "jobs": [{"id": number.to_string(), "size": keys.len(), "keys": keys}],
    })
}

/// `server_for` each turn must answer as one server does that is never stopped.
async fn assert_as_one_server(mut server_for: impl FnMut(u64) -> Api) {
    let plain = server().await;
    let mut listed = machines(&["a", "b", "c"]);
    listed[0]["cache_keys"] = json!(1000);
    for api in [&plain, &server_for(0)] {
        api.cluster(json!({"id": "c", "machines": listed})).await;
    }
    for number in 0..500 {
        let turn = turn(number);
        let expected = plain.change(PATH, turn.clone()).await.expect(200);
        assert_eq!(server_for(number).change(PATH, turn).await.expect(200), expected, "{number}");
    }
    let caches = server_for(500).of_machines(PATH, "cache").await;
    assert_eq!(caches, plain.of_machines(PATH, "cache").await);
    assert!(caches[1]["keys_found"].as_u64() > Some(10_000), "{caches}");
    assert!(plain.metric("cluster_compactions_total").await >= 2.0);
}

#[tokio::test]
async fn kills_and_compactions_change_no_choice() {
    let folder = tempfile::tempdir().unwrap();
    let store = sqlite(&folder.path().join("db"));
    let mut server = None;
    assert_as_one_server(|number| {
        server.take_if(|_| number % 13 == 0);
        server.get_or_insert_with(|| Process::on(&store)).api.clone()
    })
    .await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn three_replicas_choose_as_one() {
    let database = Cluster::start();
    let replicas = [(); 3].map(|()| Process::on(&database.url()));
    assert_as_one_server(|number| replicas[number as usize % 3].api.clone()).await;
}

#[tokio::test]
async fn hints_go_before_a_job_is_refused() {
    let jobs_until_refused = async |keys: usize| {
        let api = server_with("limits.session_memory_mib = 4").await;
        let path = api.cluster(json!({"machines": machines(&["a", "b"])})).await;
        for number in 0..300 {
            let keys = Vec::from_iter((0..keys).map(|at| format!("{number}-{at}")));
            let job = json!({"id": "x", "size": 1, "keys": keys});
            api.change(&path, json!({"finish": ["x"], "jobs": [job]})).await.expect(200);
        }
        let held = api.of_machines(&path, "cache").await[0]["keys"].as_u64().unwrap_or(0);
        let mut batches = 0;
        loop {
            match api.change(&path, json!({"jobs": vec![1; 100]})).await.status {
                200 => batches += 1,
                503 => tokio::time::sleep(std::time::Duration::from_millis(100)).await,
                _ => return (held, batches),
            }
        }
    };
    let [(_, without), (held, with)] =
        [jobs_until_refused(0).await, jobs_until_refused(2000).await];
    assert!((15_000..=33_000).contains(&held), "{held}");
    assert!(with >= without * 95 / 100, "{with} {without}");
}

#[tokio::test]
async fn bad_keys_and_starts_are_refused_by_name() {
    let api = server().await;
    let path = api.cluster(json!({"machines": machines(&["a"])})).await;
    api.job(&path, json!({"id": "x", "size": 1, "keys": vec!["k"; 4096]})).await.expect(201);
    for (changes, field) in [
        (json!({"jobs": [{"size": 1, "keys": vec!["k"; 4097]}]}), "4096"),
        (json!({"jobs": [{"size": 1, "keys": ["k", "k".repeat(257)]}]}), "keys[1]"),
        (json!({"jobs": [{"size": 1, "keys": "k"}]}), "keys"),
        (json!({"started": [{"id": "x", "cached": -1}]}), "cached"),
        (json!({"started": [{"id": "x", "cache": 1}]}), "cache"),
        (json!({"machines": [{"id": "a", "cache_keys": -1}]}), "cache_keys"),
    ] {
        let refused = api.change(&path, changes).await;
        assert!(refused.status == 422 && refused.text.contains(field), "{}", refused.text);
    }
    let job = format!("{path}/jobs/x");
    assert!(api.patch(&job, json!({"cached": 1})).await.text.contains("needs started"));
    assert_eq!(api.patch(&job, json!({"started": true})).await.expect(200)["started"], true);
}

#[tokio::test]
async fn a_running_job_reports_its_start() {
    let api = server().await;
    api.cluster(json!({"id": "c", "machines": machines(&["a", "b"])})).await;
    let cluster = Client::new(&api.url()).unwrap().cluster("c");
    let mut job = Job::new("x", Size::new(8.0).unwrap());
    job.keys = keys_of("a prompt");
    let mut running = cluster.start(&job).await.unwrap();
    running.started(None);
    eventually("it has started", async || cluster.job("x").await.unwrap().started).await;
    running.finish().sent().await;
    assert_eq!(cluster.place(&job).await.unwrap().cached, Some(8.0));
}
