//! Nodes of a build: their places, and the verdict that waits for them.

use crate::queues::named;
use crate::support::postgres::Cluster;
use crate::support::process::{Process, sqlite};
use crate::support::*;

/// A node at the place `name` in this `attempt`.
fn node(process: &str, name: &str, attempt: &str, state: &str) -> Value {
    let place = json!({"name": name, "attempt": attempt});
    json!({"node": process, "process": process, "place": place, "state": state})
}

impl Api {
    async fn greet(&self, queue: &str, node: Value) -> Value {
        self.post(&format!("{queue}/nodes"), node).await.expect(200)["arrival"].take()
    }

    async fn is_refused(&self, queue: &str, node: Value) {
        self.post(&format!("{queue}/nodes"), node).await.expect_problem(
            409,
            "place-taken",
            "place",
        );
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
    for (process, place) in [("busy", "1"), ("idle", "2")] {
        assert_eq!(server.api.greet(&queue, node(process, place, "1", "working")).await, "first");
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
async fn a_silent_node_is_lost_and_its_own_next_try_is_a_retry() {
    let api = server().await;
    let queue = api.queue(json!({"lease_seconds": 1, "jobs": named(&["x"])})).await;
    api.greet(&queue, node("killed", "1", "1", "working")).await;
    api.run_as(&queue, "killed", "succeeded").await;
    let is_retry = async || api.greet(&queue, node("next", "1", "1", "working")).await == "retry";
    eventually("the first is lost", is_retry).await;
    api.greet(&queue, node("killed", "1", "1", "working")).await;
    assert_eq!(api.read(&queue).await["verdict"], "succeeded");
}

#[tokio::test]
async fn another_job_of_the_same_attempt_is_refused_and_so_are_its_later_attempts() {
    let api = server().await;
    let queue = api.queue(json!({"jobs": named(&["x"])})).await;
    for (place, state) in [("passed", "passed"), ("alive", "working"), ("elsewhere", "failed")] {
        api.greet(&queue, node(place, place, "1", state)).await;
        let mut second = node("second", place, "1", "working");
        if place == "alive" {
            assert_eq!(api.greet(&queue, second.clone()).await, "undecided");
            api.greet(&queue, node(place, place, "1", state)).await;
            second["waited_seconds"] = json!(5);
        } else if place == "elsewhere" {
            second["place"]["job"] = json!("another runner");
        }
        api.is_refused(&queue, second).await;
        api.is_refused(&queue, node("third", place, "2", "working")).await;
    }
    let mut sharing = node("sharing", "passed", "1", "working");
    sharing["place"]["shared"] = json!(true);
    assert_eq!(api.greet(&queue, sharing).await, "first");
}

#[tokio::test]
async fn only_the_first_nodes_of_a_later_attempt_are_retries() {
    let api = server().await;
    let queue = api.queue(json!({"jobs": named(&["x"])})).await;
    api.greet(&queue, node("a", "1", "1", "working")).await;
    api.run_as(&queue, "a", "failed").await;
    assert_eq!(api.greet(&queue, node("late", "2", "1", "failed")).await, "first");
    assert_eq!(api.greet(&queue, node("a again", "1", "2", "working")).await, "retry");
    assert_eq!(api.rerun(&queue, 0).await["reruns"], 1);
    api.run_as(&queue, "a again", "failed").await;
    api.greet(&queue, node("a again", "1", "2", "failed")).await;
    assert_eq!(api.greet(&queue, node("late again", "2", "2", "working")).await, "first");
    assert_eq!(api.greet(&queue, node("own try", "1", "2", "working")).await, "retry");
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
