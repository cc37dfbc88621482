//! Errors that come late, twice or in numbers, and what reruns and histories make of them.

use futures_util::future::join_all;

use crate::queues::named;
use crate::support::process::{Process, sqlite};
use crate::support::*;

impl Api {
    async fn run_one(&self, queue: &str, worker: &str, outcome: &str, seconds: f64) -> Value {
        let taken = self.next(queue, json!({"worker": worker})).await;
        self.finish(queue, worker, &taken, outcome, seconds).await["verdict"].take()
    }

    async fn err(&self, queue: &str, worker: &str, message: &str) -> Value {
        let error = json!({"worker": worker, "message": message});
        self.post(&format!("{queue}/errors"), error).await.expect(200)
    }

    pub async fn rerun(&self, queue: &str, reruns: u32) -> Value {
        self.post(&format!("{queue}/rerun"), json!({"reruns": reruns})).await.expect(200)
    }
}

#[tokio::test]
async fn a_call_that_is_repeated_after_a_rerun_is_no_new_error_but_the_same_failure_is() {
    let folder = tempfile::tempdir().unwrap();
    let start = || Process::on(&sqlite(&folder.path().join("db")));
    let server = start();
    let queue = server.api.queue(json!({"jobs": named(&["x"])})).await;
    server.api.run_one(&queue, "a", "succeeded", 1.0).await;
    server.api.with("idempotency-key", "first").err(&queue, "a", "teardown").await;
    server.api.err(&queue, "b", "teardown").await;
    server.api.rerun(&queue, 0).await;
    assert_eq!(server.api.run_one(&queue, "a", "succeeded", 1.0).await, "succeeded");
    drop(server);
    let server = start();
    let api = &server.api;
    let repeat = api.with("idempotency-key", "first").err(&queue, "a", "teardown").await;
    assert_eq!(repeat["verdict"], "succeeded");
    assert_eq!(api.err(&queue, "b", "teardown").await["verdict"], "succeeded");
    assert_eq!(api.err(&queue, "a", "teardown").await["error_count"], 1);
    let anew = api.with("idempotency-key", "second").err(&queue, "b", "teardown").await;
    assert_eq!(anew["error_count"], 2);
}

#[tokio::test]
async fn errors_are_counted_past_those_that_are_kept() {
    let api = server().await;
    let queue = api.queue(json!({"jobs": named(&["x"])})).await;
    for number in (0..150).chain(140..150) {
        api.err(&queue, &format!("w{}", number % 120), &number.to_string()).await;
    }
    let queue = api.read(&queue).await;
    assert_eq!(queue["error_count"], 150);
    assert_eq!(queue["errors"].as_array().unwrap().len(), 100);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rerun_is_not_dropped_for_a_late_error() {
    let api = server().await;
    for _ in 0..100 {
        let queue = api.queue(json!({"history": "h", "jobs": named(&["x"])})).await;
        api.run_one(&queue, "a", "failed", 1.0).await;
        let errors = join_all(["1", "2", "3"].map(|message| api.err(&queue, "a", message)));
        assert_eq!(tokio::join!(errors, api.rerun(&queue, 0)).1["reruns"], 1);
    }
}

#[tokio::test]
async fn a_history_has_one_duration_for_a_run_and_its_last_verdict() {
    let api = server().await;
    let queue = api.queue(json!({"history": "h", "jobs": named(&["x"])})).await;
    let verdicts = async || column(&api.read("/v1/histories/h/runs").await["runs"], "verdict");
    api.run_one(&queue, "a", "succeeded", 1.0).await;
    api.err(&queue, "a", "teardown").await;
    assert_eq!(verdicts().await, json!(["failed"]));
    for (reruns, outcome) in [(0, "failed"), (1, "succeeded")] {
        api.rerun(&queue, reruns).await;
        api.run_one(&queue, "a", outcome, 5.0).await;
    }
    assert_eq!(verdicts().await, json!(["succeeded"]));
    assert_eq!(api.read("/v1/histories/h?sort=slowest").await["jobs"][0]["recent"], json!([1.0]));
}

#[tokio::test]
async fn a_rerun_that_would_outgrow_the_budget_is_refused_and_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let store = json!(sqlite(&folder.path().join("db")));
    let api = server_with(&format!("store = {store}\nlimits.session_memory_mib = 1")).await;
    let jobs = Value::from_iter((0..4000).map(|id| json!({"id": id.to_string()})));
    let queue = api.queue(json!({"jobs": jobs})).await;
    for reruns in 0..100 {
        let taken = api.next(&queue, json!({"worker": "w", "max_jobs": 4000})).await;
        assert_eq!(api.finish(&queue, "w", &taken, "failed", 1.0).await["verdict"], "failed");
        let answer = api.post(&format!("{queue}/rerun"), json!({"reruns": reruns})).await;
        if answer.status != 200 {
            answer.expect_problem(409, "too-many-jobs", "session_memory_mib");
            return assert_eq!(api.read(&queue).await["reruns"], reruns);
        }
    }
    panic!("100 reruns took no memory");
}
