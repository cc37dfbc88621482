//! Nodes of a build: their rounds, and the verdict that waits for them.

use crate::queues::named;
use crate::support::postgres::Cluster;
use crate::support::process::{Process, sqlite};
use crate::support::*;

/// A node with this `part` of two, in this `attempt` of its job.
fn node(process: &str, part: &str, attempt: &str, state: &str) -> Value {
    let claim = json!({"part": part, "parts": 2, "attempt": attempt, "commit": "c0ffee"});
    json!({"node": process, "process": process, "claim": claim, "state": state})
}

impl Api {
    /// Its round.
    async fn greet(&self, queue: &str, node: Value) -> Value {
        self.post(&format!("{queue}/nodes"), node).await.expect(200)["round"].take()
    }

    async fn is_refused(&self, queue: &str, node: Value, code: &str) {
        self.post(&format!("{queue}/nodes"), node).await.expect_problem(409, code, "claim");
    }

    async fn run_as(&self, queue: &str, process: &str, outcome: &str) -> Value {
        let taken = self.next(queue, json!({"worker": process, "process": process})).await;
        let report = json!({"lease": taken["lease"], "outcome": outcome});
        self.next(queue, json!({"worker": process, "process": process, "report": report})).await
    }
}

#[tokio::test]
async fn the_verdict_waits_for_the_nodes_that_ran_jobs_across_a_kill() {
    let folder = tempfile::tempdir().unwrap();
    let start = || Process::on(&sqlite(&folder.path().join("db")));
    let server = start();
    let queue = server.api.queue(json!({"history": "h", "jobs": named(&["x"])})).await;
    for (process, part) in [("busy", "1"), ("idle", "2")] {
        assert_eq!(server.api.greet(&queue, node(process, part, "1", "working")).await, 0);
    }
    let last = server.api.run_as(&queue, "busy", "succeeded").await;
    assert_eq!((&last["status"], &last["verdict"]), (&json!("done"), &json!(null)));
    drop(server);
    let server = start();
    let api = &server.api;
    assert_eq!(api.next(&queue, json!({"worker": "of no node"})).await["status"], "wait");
    assert_eq!(api.read("/v1/queues").await["queues"][0]["verdict"], json!(null));
    for state in ["waiting", "working"] {
        api.greet(&queue, node("busy", "1", "1", state)).await;
        assert_eq!(api.read("/v1/queues").await["queues"][0]["verdict"], "succeeded");
    }
    assert_eq!(column(&api.read(&queue).await["nodes"], "state"), json!(["waiting", "working"]));
}

#[tokio::test]
async fn a_retry_waits_for_the_last_round_and_then_runs_all_with_the_failures_first() {
    let api = server().await;
    let queue = api.queue(json!({"jobs": named(&["x", "y"])})).await;
    api.greet(&queue, node("a", "1", "1", "working")).await;
    api.greet(&queue, node("b", "2", "1", "working")).await;
    let failed = api.run_as(&queue, "a", "succeeded").await["jobs"][0]["id"].take();
    api.run_as(&queue, "a", "failed").await;
    api.greet(&queue, node("a", "1", "1", "failed")).await;
    assert_eq!(api.greet(&queue, node("a again", "1", "2", "working")).await, json!(null));
    api.greet(&queue, node("b", "2", "1", "failed")).await;
    assert_eq!(api.greet(&queue, node("a again", "1", "2", "working")).await, 1);
    assert_eq!(api.read(&queue).await["counts"]["queued"], 2);
    assert_eq!(api.next(&queue, json!({"worker": "b", "process": "b"})).await["status"], "done");
    let taken = api.next(&queue, json!({"worker": "c", "process": "a again"})).await;
    assert_eq!(taken["jobs"][0]["id"], failed);
    assert_eq!(api.greet(&queue, node("b again", "2", "2", "working")).await, 1);
}

#[tokio::test]
async fn another_leg_is_refused_and_so_are_its_later_attempts() {
    let api = server().await;
    let queue = api.queue(json!({"jobs": named(&["x"])})).await;
    api.greet(&queue, node("a", "1", "1", "working")).await;
    let mut other = node("other", "2", "1", "working");
    other["claim"]["commit"] = json!("decaf");
    api.is_refused(&queue, other, "no-member").await;
    api.is_refused(&queue, node("second", "1", "1", "working"), "part-taken").await;
    api.is_refused(&queue, node("third", "2", "2", "working"), "part-taken").await;
}

#[tokio::test]
async fn a_round_belongs_to_one_attempt_of_a_build() {
    let api = server().await;
    let queue = api.queue(json!({"jobs": named(&["x"])})).await;
    let of_attempt = |process, part, attempt: u32| {
        let mut node = node(process, part, &attempt.to_string(), "working");
        node["claim"]["build_attempt"] = json!(attempt);
        node
    };
    api.greet(&queue, of_attempt("cancelled", "1", 1)).await;
    api.next(&queue, json!({"worker": "w", "process": "cancelled"})).await;
    assert_eq!(api.greet(&queue, of_attempt("later", "2", 2)).await, 1);
    assert_eq!(api.read(&queue).await["counts"]["queued"], 1);
    api.is_refused(&queue, of_attempt("earlier", "2", 1), "no-member").await;
}

async fn check_that_builds_are_found(store: &str) {
    let server = Process::on(store);
    let api = &server.api;
    let build = json!({"run": "4711", "commit": "c0ffee", "branch": "fix/\"é\""});
    api.queue(json!({"id": "with", "jobs": named(&["x"]), "build": build})).await;
    api.queue(json!({"id": "part", "jobs": named(&["x"]), "build": {"run": "47"}})).await;
    api.queue(json!({"id": "none", "jobs": named(&["x"])})).await;
    for (search, ids) in [
        ("47", json!(["part", "with"])),
        ("c0ff", json!(["with"])),
        ("fix/%22%C3%A9", json!(["with"])),
        ("C0FF", json!([])),
        ("C0FF&ignore_case=true", json!(["with"])),
        ("PaRt&ignore_case=true", json!(["part"])),
        ("branch", json!([])),
        ("null", json!([])),
    ] {
        assert_eq!(
            column(&api.read(&format!("/v1/queues?search={search}")).await["queues"], "id"),
            ids
        );
    }
    assert_eq!(api.read("/v1/queues/with").await["build"], build);
    let bad = json!({"jobs": named(&["x"]), "build": {"run": "a\0"}});
    api.post("/v1/queues", bad).await.expect_problem(422, "invalid-request", "build.run");
}

#[tokio::test]
async fn a_build_is_found_by_its_run_commit_and_branch() {
    let folder = tempfile::tempdir().unwrap();
    check_that_builds_are_found("memory").await;
    check_that_builds_are_found(&sqlite(&folder.path().join("db"))).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_build_is_found_on_postgres() {
    check_that_builds_are_found(&Cluster::start().url()).await;
}
