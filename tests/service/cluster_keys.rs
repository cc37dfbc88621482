//! A write that is repeated with its `Idempotency-Key` changes nothing, and gets its first answer.

use crate::cluster_operations::churn_until_compacted;
use crate::clusters::machines;
use crate::support::postgres::Cluster;
use crate::support::process::{Process, sqlite};
use crate::support::*;

const PATH: &str = "/v1/clusters/c";

/// Each kind of write. None of them would leave the cluster as it is if it were made again at the end.
fn writes() -> Vec<(&'static str, &'static str, Value)> {
    let retry = json!({"finish": ["x"], "jobs": [{"id": "x", "size": 9, "exclude": ["a"]}]});
    vec![
        ("POST", "/jobs", json!({"id": "x", "size": 9})),
        ("POST", "/changes", retry),
        ("PATCH", "/jobs/x", json!({"size": 8})),
        ("DELETE", "/jobs/x?failed=true", Value::Null),
        ("POST", "/changes", json!({"jobs": [{"id": "x", "size": 1}, {"size": 2}, {"size": 3}]})),
        ("POST", "/jobs", json!({"id": "ends", "size": 4})),
        ("DELETE", "/jobs/ends", Value::Null),
        ("DELETE", "/machines/c?jobs=place", Value::Null),
        ("PUT", "/machines/c", json!({"capacity": 5})),
        ("POST", "/rebalance", json!({"apply": true})),
        ("PUT", "/machines", json!({"machines": machines(&["a", "c"])})),
        ("PATCH", "/machines/a", json!({"capacity": 50})),
        ("PATCH", "/machines/a", json!({"capacity": 60})),
    ]
}

async fn write_all(api: &Api) -> Vec<String> {
    let mut answers = Vec::new();
    for (at, (method, path, body)) in writes().into_iter().enumerate() {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        let keyed = api.with("idempotency-key", &format!("k{at}"));
        let reply = keyed.send(method, &format!("{PATH}{path}"), body).await;
        assert!(reply.status < 300, "{method} {path}: {}", reply.text);
        answers.push(reply.text);
    }
    answers
}

async fn state(api: &Api) -> [Value; 2] {
    [api.read(&format!("{PATH}/jobs")).await, api.read(&format!("{PATH}/loads")).await]
}

/// The writes go through `first`, and their late copies through `next` after a compaction.
async fn assert_repeats_change_nothing(first: Process, next: impl FnOnce() -> Process) {
    first.api.cluster(json!({"id": "c", "machines": machines(&["a", "b", "c"])})).await;
    let answers = write_all(&first.api).await;
    assert_eq!(answers.iter().filter(|answer| answer.contains(r#""moves":[{"#)).count(), 2);
    assert_eq!(write_all(&first.api).await, answers);
    churn_until_compacted(&first.api, PATH).await;
    let before = state(&first.api).await;
    drop(first);
    let next = next();
    assert_eq!(write_all(&next.api).await, answers);
    assert_eq!(state(&next.api).await, before);
}

#[tokio::test]
async fn answers_outlast_a_compaction_and_a_kill() {
    let folder = tempfile::tempdir().unwrap();
    let store = sqlite(&folder.path().join("db"));
    assert_repeats_change_nothing(Process::on(&store), || Process::on(&store)).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn another_replica_has_the_answers() {
    let database = Cluster::start();
    let other = Process::on(&database.url());
    assert_repeats_change_nothing(Process::on(&database.url()), || other).await;
}

#[tokio::test]
async fn a_key_is_for_one_request_to_a_route_and_a_refusal_does_not_use_it_up() {
    let api = server().await;
    let (path, keyed) = (api.cluster(json!({})).await, api.with("idempotency-key", "k"));
    keyed.job(&path, json!({"id": "x", "size": 1})).await.expect(409);
    keyed.put(&format!("{path}/machines/a"), json!({})).await.expect(201);
    keyed.job(&path, json!({"id": "x", "size": 1})).await.expect(201);
    let other = keyed.job(&path, json!({"id": "y", "size": 1})).await;
    other.expect_problem(422, "id-conflict", "Idempotency-Key");
    keyed.send("POST", &format!("{path}/jobs"), r#"{ "size": 1.0, "id": "x" }"#).await.expect(200);
    assert_eq!(api.read(&path).await["placed"], 1);
}
