//! A queue that was accepted can finish, whatever limit it meets.

use crate::queues::named;
use crate::support::api::post_head;
use crate::support::*;

fn numbered(count: usize, prefix: &str) -> Value {
    (0..count).map(|at| json!({"id": format!("{prefix}{at}"), "size": 1})).collect()
}

/// Reports every job by its id, and returns the last answer.
async fn work_through(api: &Api, queue: &str, outcome: &str) -> Value {
    let mut report = Value::Null;
    loop {
        let taken =
            api.next(queue, json!({"worker": "w", "max_jobs": 10_000, "report": report})).await;
        if taken["status"] != "work" {
            return taken;
        }
        let result =
            |job: &Value| json!({"id": job["id"], "outcome": outcome, "seconds": 1.0 / 3.0});
        let jobs = Value::from_iter(taken["jobs"].as_array().unwrap().iter().map(result));
        report = json!({"lease": taken["lease"], "outcome": outcome, "jobs": jobs});
    }
}

#[tokio::test]
async fn retries_may_take_a_queue_past_the_memory_budget() {
    let api = server_with("limits.session_memory_mib = 1").await;
    let queue = api.queue(json!({"retries": 10, "jobs": numbered(3000, "")})).await;
    assert_eq!(work_through(&api, &queue, "failed").await["verdict"], "failed");
    assert_eq!(api.read(&format!("{queue}/jobs?limit=1")).await["jobs"][0]["attempts"], 11);
}

#[tokio::test]
async fn a_history_at_the_budget_still_updates_the_ids_that_it_knows() {
    let api = server_with("limits.session_memory_mib = 1").await;
    let add = async |jobs: Value| api.post("/v1/histories/h/runs", json!({"jobs": jobs})).await;
    add(json!([{"id": "0", "size": 5}])).await.expect(200);
    add(numbered(20_000, "new")).await.expect_problem(409, "too-many-jobs", "session_memory_mib");
    assert_eq!(add(numbered(20_000, "")).await.expect(200)["ignored"], 19_999);
    assert_eq!(api.read("/v1/histories/h").await["jobs"], json!([{"id": "0", "size": 2.0}]));
}

#[tokio::test]
async fn a_lease_of_long_ids_fits_a_report_and_a_page_of_them_ends_early() {
    let api = server_with("limits.body_mib = 1").await;
    let queue = api.queue(json!({"open": true})).await;
    for part in 0..6 {
        let jobs = numbered(50, &format!("{part}{}", "x".repeat(16_000)));
        api.post(&format!("{queue}/jobs"), json!({"jobs": jobs})).await.expect(200);
    }
    api.post(&format!("{queue}/close"), json!({})).await.expect(200);
    assert_eq!(work_through(&api, &queue, "succeeded").await["verdict"], "succeeded");
    assert_eq!(api.read(&format!("{queue}/jobs")).await["next_cursor"], "263");
}

#[tokio::test]
async fn a_large_lease_counts_against_the_buffers() {
    let api = server_with("limits.body_mib = 1\nlimits.buffers_mib = 1").await;
    let queue = api.queue(json!({"jobs": numbered(50, &"x".repeat(16_000))})).await;
    let ask = json!({"worker": "w", "max_jobs": 50});
    let unfinished = api.raw(&(post_head("/v1/queues", 1_000_000) + &" ".repeat(990_000))).await;
    let next = async || api.post(&format!("{queue}/next"), ask.clone()).await;
    eventually("it is refused", async || next().await.text.contains("buffers_mib")).await;
    drop(unfinished);
    eventually("it is answered", async || next().await.status == 200).await;
}

#[tokio::test]
async fn a_long_poll_without_room_is_told_to_wait() {
    let api = server_with("api_keys = ['ann:a', 'bob:b']\nlimits.connections = 8").await;
    let api = api.with("authorization", "Bearer a");
    let queue = api.queue(json!({"open": true})).await;
    for worker in 0..4 {
        let (api, queue) = (api.clone(), queue.clone());
        let ask = json!({"worker": worker.to_string(), "wait_seconds": 30});
        tokio::spawn(async move { api.next(&queue, ask).await });
    }
    eventually("they wait", async || api.metric("waiting_workers").await == 4.0).await;
    assert_eq!(
        api.next(&queue, json!({"worker": "w", "wait_seconds": 30})).await["status"],
        "wait"
    );
}

#[tokio::test]
async fn the_gauges_count_waiting_jobs_and_those_of_a_dead_worker() {
    let api = server().await;
    let queue = api.queue(json!({"lease_seconds": 1, "jobs": named(&["x", "y"])})).await;
    assert_eq!(api.metric("queued_jobs").await, 2.0);
    api.next(&queue, json!({"worker": "dead"})).await;
    eventually("its job is back", async || api.metric("queued_jobs").await == 2.0).await;
    assert!(api.metric("oldest_wait_seconds").await >= 1.0);
    work_through(&api, &queue, "succeeded").await;
    assert_eq!(
        (api.metric("queued_jobs").await, api.metric("oldest_wait_seconds").await),
        (0.0, 0.0)
    );
}
