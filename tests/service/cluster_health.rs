//! Machines that fail, as gateways and operators see them. The timing is tested in `placement`.

use crate::cluster_operations::churn_until_compacted;
use crate::clusters::machines;
use crate::support::postgres::Cluster;
use crate::support::process::{Process, sqlite};
use crate::support::*;

/// The machines of requests that come one after another, and fail on `broken`.
async fn serve(api: &Api, path: &str, count: usize, broken: &str) -> String {
    let mut chosen = String::new();
    for _ in 0..count {
        let job = api.job(path, json!({"id": "x", "size": 1})).await.expect(201);
        let machine = job["machine"].as_str().unwrap();
        api.delete(&format!("{path}/jobs/x?failed={}", machine == broken)).await.expect(204);
        chosen += machine;
    }
    chosen
}

#[tokio::test]
async fn idle_machines_take_turns() {
    let api = server().await;
    let path = api.cluster(json!({"machines": machines(&["a", "b", "c", "d", "e"])})).await;
    assert_eq!(serve(&api, &path, 100, "").await, "abcde".repeat(20));
}

async fn assert_an_ejection_is_shared(first: Process, next: impl FnOnce() -> Process) {
    let body = json!({"id": "c", "ejection_seconds": 600, "machines": machines(&["a", "b", "c"])});
    let path = first.api.cluster(body).await;
    assert_eq!(serve(&first.api, &path, 18, "a").await, "abc".repeat(5) + "bcb");
    eventually("it is logged", async || first.log().contains("a machine is ejected")).await;
    churn_until_compacted(&first.api, &path).await;
    let loads = first.api.read(&format!("{path}/loads")).await;
    drop(first);

    let next = next();
    let api = &next.api;
    assert_eq!(api.read(&format!("{path}/loads")).await, loads);
    assert_eq!(api.of_machines(&path, "ejected").await, json!([true, false, false]));
    assert!(!serve(api, &path, 6, "").await.contains('a'));
    for (view, shown) in [
        ("metrics", "makespan_machine_ejected{cluster=\"c\",machine=\"a\"} 1\n"),
        ("metrics", "makespan_machine_failures_total{cluster=\"c\",machine=\"a\"} 5\n"),
        ("chart.txt", "ejected"),
        ("chart.svg", ">ejected<"),
    ] {
        assert!(api.get(&format!("{path}/{view}")).await.text.contains(shown), "{view}");
    }
    let last_resort = api.job(&path, json!({"size": 1, "exclude": ["b", "c"]})).await;
    assert_eq!(last_resort.expect(201)["machine"], "a");
    let back = api.patch(&format!("{path}/machines/a"), json!({"state": "active"})).await;
    assert_eq!(back.expect(200)["ejected"], false);
}

#[tokio::test]
async fn an_ejection_outlasts_a_compaction_and_a_kill() {
    let folder = tempfile::tempdir().unwrap();
    let store = sqlite(&folder.path().join("db"));
    assert_an_ejection_is_shared(Process::on(&store), || Process::on(&store)).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn replicas_agree_on_an_ejection() {
    let database = Cluster::start();
    let other = Process::on(&database.url());
    assert_an_ejection_is_shared(Process::on(&database.url()), || other).await;
}

#[tokio::test]
async fn gateways_state_their_lists_in_any_order_and_leave_an_operator_s_word_alone() {
    let api = server().await;
    let path = api.cluster(json!({"id": "c", "machines": machines(&["a", "b"])})).await;
    api.post("/v1/clusters", json!({"id": "c"})).await.expect(200);
    api.patch(&format!("{path}/machines/b"), json!({"state": "draining"})).await.expect(200);
    let all = format!("{path}/machines");
    for (list, states) in [
        (["c", "b"], ["cordoned", "draining", "active"]),
        (["a", "b"], ["active", "draining", "cordoned"]),
        (["c", "a"], ["active", "draining", "active"]),
    ] {
        let loads = api.put(&all, json!({"machines": machines(&list)})).await.expect(200);
        assert_eq!(column(&loads["machines"], "state"), json!(states));
    }
    let none = api.put(&all, json!({"machines": []})).await;
    none.expect_problem(422, "invalid-request", "machines");
}
