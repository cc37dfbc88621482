//! The two routes that rebalance.

use makespan::client::Client;
use makespan::placement::{Job, Machine};
use makespan::rebalance::Goal;

use crate::clusters::machines;
use crate::support::*;

fn all_on(machine: &str, sizes: &[f64]) -> Value {
    let job = |(at, size)| json!({"id": format!("j{at}"), "size": size, "machine": machine});
    sizes.iter().enumerate().map(job).collect()
}

/// So few and so odd that the search finds no end of its own.
fn hard_sizes() -> Vec<f64> {
    (0..90).map(|at| f64::from(1_000_000 + at * at * 7919 % 400_009)).collect()
}

#[tokio::test]
async fn the_same_request_gives_the_same_moves_with_their_proof() {
    let api = server().await;
    let body =
        json!({"machines": machines(&["old", "new"]), "jobs": all_on("old", &[5.0, 3.0, 2.0])});
    let plan = api.post("/v1/rebalances", body.clone()).await.expect(200);
    assert_eq!(plan["moves"], json!([{"job": "j0", "size": 5.0, "from": "old", "to": "new"}]));
    let figures = ["met", "optimal", "moved_lower_bound", "makespan_before", "makespan"];
    assert_eq!(json!(figures.map(|field| &plan[field])), json!([true, true, 5.0, 10.0, 5.0]));
    let body =
        json!({"machines": machines(&["a", "b", "c", "d"]), "jobs": all_on("a", &hard_sizes())});
    let first = api.post("/v1/rebalances", body.clone()).await.expect(200);
    assert_eq!(api.post("/v1/rebalances", body).await.expect(200), first);
}

#[tokio::test]
async fn jobs_without_a_machine_are_placed_at_no_cost_or_named() {
    let api = server().await;
    let jobs = json!([{"size": 2}, {"size": 1, "exclude": ["a"]}, {"id": "huge", "size": 9}]);
    let body =
        json!({"machines": machines(&["a", "b"]), "jobs": jobs, "max_fill": 2, "max_moves": 0});
    let plan = api.post("/v1/rebalances", body).await.expect(200);
    assert_eq!(
        plan["moves"],
        json!([{"job": "0", "size": 2.0, "from": null, "to": "a"}, {"job": "1", "size": 1.0, "from": null, "to": "b"}])
    );
    assert_eq!(
        json!([plan["moved"], plan["met"], plan["unplaced"]]),
        json!([0.0, false, ["huge"]])
    );
}

#[tokio::test]
async fn bad_input_names_its_field() {
    let api = server().await;
    for (change, cause) in [
        (json!({"tolerance": 0.1, "target": 1}), "tolerance, target"),
        (json!({"tolerance": 5}), "tolerance: expected a number from 0 to 1"),
        (json!({"max_moved": -1}), "max_moved"),
        (json!({"apply": true}), "apply"),
        (json!({"machines": []}), "machines: expected 1 to"),
        (json!({"machines": machines(&["a", "a"])}), "machines[1].id"),
        (json!({"jobs": all_on("typo", &[1.0])}), "jobs[0].machine: there is no machine \"typo\""),
        (json!({"jobs": [{"size": 1}, {"id": "0", "size": 1}]}), "jobs[0].id: missing"),
    ] {
        let mut body = json!({"machines": machines(&["a"]), "jobs": []});
        body.as_object_mut().unwrap().extend(change.as_object().unwrap().clone());
        api.post("/v1/rebalances", body).await.expect_problem(422, "invalid-request", cause);
    }
}

#[tokio::test]
async fn a_cluster_changes_only_with_apply_and_keeps_its_max_fill() {
    let api = server().await;
    let jobs = all_on("old", &[4.0, 4.0, 4.0, 4.0]);
    let path = api
        .cluster(json!({"max_fill": 5, "machines": machines(&["old", "new"]), "jobs": jobs}))
        .await;
    let rebalance = format!("{path}/rebalance");
    let plan = api.send("POST", &rebalance, "").await.expect(200);
    assert_eq!(api.of_machines(&path, "load").await, json!([16.0, 0.0]));
    let applied = api.post(&rebalance, json!({"apply": true, "max_fill": 9})).await.expect(200);
    assert_eq!((&applied["moves"], &applied["applied"]), (&plan["moves"], &json!(true)));
    api.change(&path, json!({"moves": plan["moves"]})).await.expect(200);
    assert_eq!(api.of_machines(&path, "load").await, json!([12.0, 4.0]));
    assert_eq!(api.metric(r#"cluster_jobs_total{event="moved"}"#).await, 1.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn changes_go_on_during_a_rebalance_and_apply_leaves_what_they_made_invalid() {
    let api = server().await;
    let names = Vec::from_iter((0..40).map(|number| number.to_string()));
    let names = Vec::from_iter(names.iter().map(String::as_str));
    let mut jobs = json!(all_on("0", &hard_sizes()));
    // With a cost of its own, the search takes all of its time.
    jobs[0]["move_cost"] = json!(1);
    let path = api.cluster(json!({"machines": machines(&names), "jobs": jobs})).await;
    let body = json!({"apply": true, "tolerance": 0.3, "time_limit_ms": 3000});
    let meanwhile = async {
        pause(1000).await;
        api.change(&path, json!({"machines": [{"id": "7", "state": "cordoned"}]}))
            .await
            .expect(200);
    };
    let rebalance = format!("{path}/rebalance");
    let plan = tokio::join!(api.post(&rebalance, body), meanwhile).0.expect(200);
    let skipped = plan["skipped"].as_array().unwrap();
    assert!(!skipped.is_empty() && skipped.iter().all(|step| step["to"] == "7"), "{skipped:?}");
    let counts = api.of_machines(&path, "jobs").await;
    assert_eq!(
        (&counts[0], &counts[7]),
        (&json!(90 - plan["moves"].as_array().unwrap().len()), &json!(0))
    );
}

#[tokio::test]
async fn one_that_can_never_fit_the_memory_is_refused() {
    let api = server_with("limits.work_memory_mib = 1").await;
    let path = api.cluster(json!({"machines": machines(&["a"]), "jobs": jobs(&[1.0; 5000])})).await;
    let refused = api.post(&format!("{path}/rebalance"), json!({})).await;
    refused.expect_problem(409, "too-many-jobs", "work_memory_mib");
}

#[tokio::test]
async fn the_rust_client_rebalances() {
    let client = Client::new(&server().await.url()).unwrap();
    let machines = [Machine::new("old", 1.0), Machine::new("new", 1.0)];
    let jobs: Vec<Job> = serde_json::from_value(all_on("old", &[5.0, 3.0, 2.0])).unwrap();
    let goal = Goal::default();
    let plan = client.rebalance(&machines, &jobs, &goal, None).await.unwrap();
    assert_eq!(plan, makespan::rebalance::rebalance(&machines, &jobs, &goal).unwrap());
    let cluster = client.create_cluster(None, Default::default(), &machines, &jobs).await.unwrap();
    assert_eq!(cluster.rebalance(&goal, None).await.unwrap(), plan);
    assert_eq!(cluster.rebalance_and_apply(&goal, None).await.unwrap().plan, plan);
    assert_eq!(cluster.job("j0").await.unwrap().machine, "new");
}

#[tokio::test]
async fn a_listing_is_rebalanced_as_by_the_command_and_says_what_it_assumed() {
    let api = server().await.with("content-type", "text/csv");
    let listing = "name,size,machine\na,5,old\nb,4,old\nc,1,new\n";
    let plan = api.send("POST", "/v1/rebalances", listing).await.expect(200);
    assert_eq!(plan["moves"], json!([{"job": "b", "size": 4.0, "from": "old", "to": "new"}]));
    assert!(plan["warnings"].to_string().contains("equal"));
    let refused = api.send("POST", "/v1/rebalances", "name,size\na,5\n").await;
    refused.expect_problem(422, "invalid-request", "machine");
}
