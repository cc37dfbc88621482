//! Plans over HTTP: the same each time, and with no option taken silently.

use futures_util::future::join_all;

use crate::support::process::{makespan, succeeds};
use crate::support::*;

/// Too hard to be proved soon.
fn hard_sizes() -> Vec<u64> {
    (1..=200u64).map(|job| 1_000_000 + job.pow(3) * 7919 % 9_000_001).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn equal_requests_give_equal_plans_under_load_and_more_steps_a_better_one() {
    let api = server().await;
    let ask = async |steps: Value| {
        api.post("/v1/plans", json!({"m": 60, "jobs": hard_sizes(), "steps": steps}))
            .await
            .expect(200)
    };
    let plans = join_all((0..3).map(|_| ask(json!(3_000_000)))).await;
    assert!(plans.iter().all(|plan| *plan == plans[0] && plan["optimal"] == false));
    assert!(plans[0]["makespan"].as_f64() < ask(json!(0)).await["makespan"].as_f64());
    let both = json!({"m": 2, "jobs": [1], "steps": 1, "time_limit_ms": 1});
    api.post("/v1/plans", both).await.expect_problem(422, "invalid-request", "steps");
}

#[tokio::test]
async fn a_query_may_add_to_the_body_and_may_not_contradict_it() {
    let api = server().await;
    for (query, mentioning) in [("m=2", "m: the query"), ("deadline=9", "exactly one")] {
        let answer = api.post(&format!("/v1/plans?{query}"), json!({"m": 5, "jobs": [3, 1]})).await;
        answer.expect_problem(422, "invalid-request", mentioning);
    }
    for (query, body, m) in [
        ("m=5", json!({"m": 5, "jobs": [3, 1]}), 5),
        ("steps=9", json!({"m": 5, "jobs": [3, 1]}), 5),
        ("m=2", json!({"m": 5, "another name": 1}), 2),
    ] {
        assert_eq!(api.post(&format!("/v1/plans?{query}"), body).await.expect(200)["m"], m);
    }
    let path = format!("{}/batches?order=given", api.session(json!({"m": 2})).await);
    let as_file = api.with("content-type", "text/csv");
    let answer = as_file.post(&path, json!({"order": "shuffled", "jobs": [3, 1]})).await;
    answer.expect_problem(422, "invalid-request", "order: the query");
}

#[tokio::test]
async fn jobs_that_have_machines_point_to_rebalances() {
    let api = server().await;
    let body = json!({"m": 2, "jobs": [{"id": "a", "size": 3, "machine": "x"}]});
    api.post("/v1/plans", body).await.expect_problem(422, "invalid-request", "/v1/rebalances");
    let plan = api.send("POST", "/v1/plans?m=2", "id,size,machine\na,3,x\n").await.expect(200);
    assert!(plan["warnings"][0].as_str().unwrap().contains("/v1/rebalances"));
}

#[tokio::test]
async fn equal_counts_hold_in_a_body_a_query_and_the_command() {
    let api = server().await;
    let jobs = json!([9, 1, 1, 1, 1, 1, 0]);
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("jobs"), jobs.to_string()).unwrap();
    let mut command = makespan(&["plan", "jobs", "-m", "2", "--equal-counts", "--format", "json"]);
    for plan in [
        api.post("/v1/plans", json!({"m": 2, "jobs": jobs, "equal_counts": true}))
            .await
            .expect(200),
        api.post("/v1/plans?m=2&equal_counts=true", jobs.clone()).await.expect(200),
        api.post("/v1/plans?m=2", json!({"jobs": jobs, "equal_counts": true})).await.expect(200),
        serde_json::from_str(&succeeds(command.current_dir(&folder))).unwrap(),
    ] {
        assert_eq!((&plan["makespan"], &plan["lower_bound"]), (&json!(10.0), &json!(10.0)));
    }
    let by_deadline = json!({"deadline": 9, "jobs": jobs, "equal_counts": true});
    api.post("/v1/plans", by_deadline).await.expect_problem(422, "invalid-request", "equal_counts");
}
