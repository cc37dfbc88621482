//! Plans and simulations.

use crate::support::api::post_head;
use crate::support::*;

#[tokio::test]
async fn a_plan_returns_as_soon_as_it_has_its_proof() {
    let body = json!({"m": 3, "jobs": jobs(&[5.0, 5.0, 5.0, 4.0, 4.0, 3.0, 3.0, 1.0]), "time_limit_ms": 30_000});
    let plan = server().await.post("/v1/plans", body).await.expect(200);
    assert_eq!(
        (&plan["loads"], &plan["lower_bound"], &plan["optimal"]),
        (&json!([10.0, 10.0, 10.0]), &json!(10.0), &json!(true))
    );
    assert_eq!(column(&plan["assignments"], "index"), json!([0, 1, 2, 3, 4, 5, 6, 7]));
}

/// Sizes with no common unit, for which there will be no proof.
pub fn endless_plan() -> Value {
    json!({"m": 30, "jobs": jobs(&Vec::from_iter((2..100).map(|n| f64::from(n).sqrt()))), "time_limit_ms": 30_000})
}

#[tokio::test]
async fn a_plan_that_runs_out_of_time_still_has_a_schedule_and_a_bound() {
    let mut body = endless_plan();
    body["time_limit_ms"] = json!(0);
    let plan = server().await.post("/v1/plans", body).await.expect(200);
    assert!(plan["optimal"] == false && plan["lower_bound"].as_f64() < plan["makespan"].as_f64());
    assert_eq!(plan["assignments"].as_array().unwrap().len(), 98);
}

#[tokio::test]
async fn a_search_holds_its_place_and_no_placement_until_its_client_leaves() {
    for (limit, status, code) in [
        ("heavy_requests_per_tenant", 429, "quota-exceeded"),
        ("heavy_requests", 503, "unavailable"),
    ] {
        let api = server_with(&format!("limits.{limit} = 1")).await;
        let (body, small) = (endless_plan().to_string(), json!({"m": 1, "sizes": [1]}));
        let request = post_head("/v1/plans", body.len()) + &body;
        let mut clients = Vec::new();
        eventually("a plan runs", async || {
            clients.push(api.raw(&request).await);
            api.post("/v1/simulations", small.clone()).await.status != 200
        })
        .await;
        api.post("/v1/simulations", small.clone()).await.expect_problem(status, code, limit);
        api.place(&api.session(json!({"m": 2})).await, &[1.0]).await;
        drop(clients);
        eventually("it stops", async || {
            api.post("/v1/simulations", small.clone()).await.status == 200
        })
        .await;
        assert_eq!(
            api.metric(r#"http_requests_total{method="POST",route="/v1/plans",status="200"}"#)
                .await,
            0.0
        );
    }
}

#[tokio::test]
async fn a_simulation_shows_every_algorithm_and_what_each_hint_gains() {
    let (api, body) =
        (server().await, json!({"m": 16, "instance": "greedy-trap", "trials": 20, "seed": 3}));
    let outcome = api.post("/v1/simulations", body.clone()).await.expect(200);
    assert_eq!(api.post("/v1/simulations", body).await.expect(200), outcome);
    let names = [
        "adaptive",
        "adaptive+random_order",
        "adaptive+total_size",
        "greedy",
        "light-load",
        "light-load-rom",
        "light-load-rom-max",
        "secretary",
        "fleischer-wahl",
    ];
    assert_eq!(column(&outcome["results"], "algorithm"), json!(names));
    // 192 unit jobs level 16 machines at 12, and then comes a job of 16.
    assert_eq!(
        (&outcome["lower_bound"], &outcome["results"][3]["given_order_ratio"]),
        (&json!(16.0), &json!(1.75))
    );
    assert!(
        outcome["results"][2]["mean_ratio"].as_f64() < outcome["results"][3]["mean_ratio"].as_f64()
    );
}

#[tokio::test]
async fn requests_past_a_limit_are_refused() {
    let api = server().await;
    for (route, body, mentioning) in [
        ("plans", json!({"m": 2, "jobs": jobs(&[1.0]), "time_limit_ms": 30_001}), "time_limit_ms"),
        (
            "plans",
            json!({"m": 2, "jobs": [{"size": 1, "id": "a"}, {"size": 2, "id": "a"}]}),
            "jobs[1].id",
        ),
        ("simulations", json!({"m": 2}), "exactly one"),
        ("simulations", json!({"m": 40, "instance": "albers", "sizes": [1]}), "exactly one"),
        ("simulations", json!({"m": 41, "instance": "albers"}), "multiple of 40"),
        ("simulations", json!({"m": 2, "instance": "lower-bound-1"}), "at least 3"),
        ("simulations", json!({"m": 1_000_000, "instance": "greedy-trap"}), "the limit is"),
        (
            "simulations",
            json!({"m": 1_000_000, "sizes": [1], "trials": 25}),
            "trials: expected at most 24",
        ),
        ("simulations", json!({"m": 2, "sizes": [1], "algorithms": ["lpt"]}), "algorithms[0]"),
    ] {
        api.post(&format!("/v1/{route}"), body).await.expect_problem(
            422,
            "invalid-request",
            mentioning,
        );
    }
}

#[tokio::test]
async fn a_simulation_that_names_no_algorithm_is_counted_as_eight() {
    let body = json!({"m": 999, "sizes": [1], "trials": 25_001});
    server().await.post("/v1/simulations", body).await.expect_problem(
        422,
        "invalid-request",
        "at most 25000",
    );
}

#[tokio::test]
async fn the_buffer_is_a_row_when_it_is_named_and_no_sessions_algorithm() {
    let api = server().await;
    let body = json!({"m": 10, "instance": "greedy-trap", "algorithms": ["reordering-buffer"]});
    let row = api.post("/v1/simulations", body).await.expect(200)["results"][0].take();
    assert!(row["given_order_ratio"].as_f64() < Some(1.43), "{row}");
    api.post("/v1/sessions", json!({"m": 2, "algorithm": "reordering-buffer"})).await.expect(422);
}
