//! The paper's instances, and simulations with a margin or initial loads.

use crate::support::*;

#[tokio::test]
async fn a_simulation_starts_from_initial_loads_and_refuses_what_it_would_ignore() {
    let api = server().await;
    let body = json!({"m": 2, "sizes": [1, 1], "initial_loads": [10, 0]});
    let outcome = api.post("/v1/simulations", body.clone()).await.expect(200);
    assert_eq!(outcome["lower_bound"], 10.0);
    assert_eq!(column(&outcome["results"], "max_ratio"), json!([1.0, 1.0, 1.0, 1.0]));
    for (field, value, mentioning) in [
        ("delta", json!(0.2), "delta: only secretary"),
        ("algorithms", json!(["plan"]), "plan does not"),
        ("initial_loads", json!([1]), "expected 2 loads"),
    ] {
        let mut body = body.clone();
        body[field] = value;
        api.post("/v1/simulations", body).await.expect_problem(422, "invalid-request", mentioning);
    }
    let wide = json!({"m": 2, "sizes": [1], "delta": 0.6});
    api.post("/v1/simulations", wide).await.expect_problem(422, "invalid-request", "delta");
}

#[tokio::test]
async fn an_instance_can_be_posted_to_a_session_as_it_is() {
    let api = server().await;
    let instance = api.read("/v1/instances/greedy-trap?m=16").await;
    let session = api.session(json!({"m": 16, "algorithm": "greedy"})).await;
    api.batch(&session, instance).await.expect(200);
    let result = api.read(&format!("{session}/result")).await;
    assert_eq!((&result["jobs"], &result["ratio"]), (&json!(196), &json!(1.75)));
    for (path, status, code, mentioning) in [
        ("nonesuch?m=4", 404, "not-found", "albers"),
        ("albers", 422, "invalid-request", "?m="),
        ("albers?m=41", 422, "invalid-request", "multiple of 40"),
        ("greedy-trap?m=1000000", 422, "invalid-request", "the limit is"),
    ] {
        api.get(&format!("/v1/instances/{path}")).await.expect_problem(status, code, mentioning);
    }
}
