//! What the API says about builds that were stopped, lost their workers, or were slow to set up.

use crate::queues::named;
use crate::support::process::{Process, sqlite};
use crate::support::*;

#[tokio::test]
async fn a_queue_names_its_lost_worker_says_when_all_are_gone_and_counts_those_of_its_run() {
    let api = server().await;
    let queue = api.queue(json!({"lease_seconds": 1, "jobs": named(&["x"])})).await;
    let is_abandoned = async || api.read("/v1/queues").await["queues"][0]["abandoned"] == true;
    assert!(!is_abandoned().await);
    api.next(&queue, json!({"worker": "killed"})).await;
    eventually("the list says so", is_abandoned).await;
    let view = api.read(&queue).await;
    assert_eq!((&view["abandoned"], &view["workers"][0]["lost"]), (&json!(true), &json!(1)));
    let taken = api.next(&queue, json!({"worker": "second"})).await;
    api.finish(&queue, "second", &taken, "failed", 1.0).await;
    for (worker, ids) in [("killed", json!(["x"])), ("second", json!([]))] {
        let held = api.read(&format!("{queue}/jobs?worker={worker}&lost=true")).await;
        assert_eq!(column(&held["jobs"], "id"), ids);
    }
    assert_eq!(api.rerun(&queue, 0).await["abandoned"], json!(null));
    api.next(&queue, json!({"worker": "third"})).await;
    let view = api.post(&format!("{queue}/leave"), json!({"worker": "third"})).await.expect(200);
    assert_eq!((&view["worker_count"], &view["abandoned"]), (&json!(1), &json!(true)));
    assert_eq!(column(&view["workers"], "name"), json!(["third"]));
}

#[tokio::test]
async fn a_history_marks_partial_runs_and_ranks_a_job_that_fails_now_and_then() {
    let api = server().await;
    for outcome in ["succeeded", "failed", "succeeded"] {
        let jobs = json!([{"id": "unsteady", "priority": 1}, {"id": "broken"}]);
        let queue = api.queue(json!({"history": "h", "max_failures": 1, "jobs": jobs})).await;
        let taken = api.next(&queue, json!({"worker": "w"})).await;
        let next = api.finish(&queue, "w", &taken, outcome, 1.0).await;
        if next["status"] == "work" {
            api.finish(&queue, "w", &next, "failed", 1.0).await;
        }
    }
    assert_eq!(
        column(&api.read("/v1/histories/h/runs").await["runs"], "cancelled"),
        json!([0, 1, 0])
    );
    assert_eq!(
        column(&api.read("/v1/histories/h?sort=flaky").await["jobs"], "id"),
        json!(["unsteady"])
    );
}

#[tokio::test]
async fn the_time_of_a_failure_outlasts_a_restart_and_is_no_estimate() {
    let folder = tempfile::tempdir().unwrap();
    let start = || Process::on(&sqlite(&folder.path().join("db")));
    let server = start();
    let queue = server.api.queue(json!({"history": "h", "jobs": [{"id": "times-out"}]})).await;
    let taken = server.api.next(&queue, json!({"worker": "w"})).await;
    server.api.finish(&queue, "w", &taken, "failed", 30.0).await;
    drop(server);
    let server = start();
    let slowest = server.api.read("/v1/histories/h?sort=slowest").await;
    assert_eq!(column(&slowest["jobs"], "failed_seconds"), json!([30.0]));
    assert_eq!(server.api.read("/v1/histories/h").await["jobs"], json!([]));
}
