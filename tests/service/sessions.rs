use crate::support::*;

#[tokio::test]
async fn a_session_reads_back_with_its_defaults() {
    let api = server().await;
    let path =
        api.session(json!({"m": 256.0, "n": 999, "algorithm": "secretary", "id": null})).await;
    let mut session = api.read(&path).await;
    assert!(session["id"].take().as_str().unwrap().parse::<uuid::Uuid>().is_ok());
    assert!(session["created_at"].take().as_str().unwrap().parse::<jiff::Timestamp>().is_ok());
    let expected = json!({
        "id": null, "created_at": null, "m": 256, "n": 999, "algorithm": "secretary", "status": "open", "jobs": 0,
        "makespan": 0.0, "phase": "sampling", "delta": 0.125, "total_size": null, "random_order": false,
    });
    assert_eq!(session, expected);
}

#[tokio::test]
async fn the_stored_phase_is_the_schedulers_from_the_start() {
    let api = server().await;
    for (n, mut body) in [20, 200]
        .into_iter()
        .flat_map(|n| history::one_of_each(n).into_iter().map(move |body| (n, body)))
    {
        body["id"] = Value::Null;
        let path = api.session(body).await;
        for _ in 0..2 {
            assert_eq!(
                api.read(&path).await["phase"],
                api.read(&format!("{path}/anticipated-loads")).await["phase"]
            );
            api.place(&path, &vec![1.0; n as usize / 2]).await;
        }
    }
}

#[tokio::test]
async fn creating_again_finds_the_session_if_the_parameters_agree() {
    let api = server().await;
    let first = api.post("/v1/sessions", json!({"id": "a", "m": 4})).await.expect(201);
    let spelled_out = json!({"id": "a", "m": 4, "algorithm": "adaptive", "random_order": false});
    assert_eq!(api.post("/v1/sessions", spelled_out).await.expect(200), first);
    api.post("/v1/sessions", json!({"id": "a", "m": 5})).await.expect_problem(
        422,
        "id-conflict",
        "m is 4, not 5",
    );

    let keyed = api
        .with("idempotency-key", "run-7")
        .post("/v1/sessions", json!({"m": 4}))
        .await
        .expect(201);
    assert_eq!(keyed["id"], uuid::Uuid::new_v5(&uuid::Uuid::NAMESPACE_URL, b"run-7").to_string());
    assert_eq!(
        api.with("idempotency-key", "\"run-7\"")
            .post("/v1/sessions", json!({"m": 4}))
            .await
            .expect(200),
        keyed
    );
}

#[tokio::test]
async fn bad_parameters_are_refused_by_name() {
    let api = server().await;
    for (body, mentioning) in [
        (json!({}), "`m`"),
        (json!({"m": 0}), "m: expected an integer from 1 to 1000000, got 0"),
        (json!({"m": 1_000_001}), "m: "),
        (json!({"m": 2.5}), "m: "),
        (json!({"m": "2"}), "m: "),
        (json!({"m": 2, "n": -1}), "n: "),
        (json!({"m": 2, "id": ".."}), "id: "),
        (json!({"m": 2, "id": "a/b"}), "id: "),
        (json!({"m": 2, "algorithm": "best"}), "algorithm: expected one of adaptive"),
        (json!({"m": 2, "algorithm": "secretary"}), "n: missing"),
        (json!({"m": 2, "algorithm": "light-load"}), "total_size: missing"),
        (json!({"m": 2, "random_order": true}), "n: missing"),
        (json!({"m": 2, "delta": 0.1}), "delta: not used by adaptive"),
        (json!({"m": 2, "algorithm": "greedy", "total_size": 1}), "total_size: not used"),
        (json!({"m": 2, "n": 9, "algorithm": "secretary", "delta": 0.6}), "delta: expected"),
        (json!({"m": 2, "total_size": 1e23}), "total_size: expected"),
        (json!({"m": 2, "machines": 2}), "unknown field `machines`"),
        (json!([2]), "expected an object"),
    ] {
        api.post("/v1/sessions", body).await.expect_problem(422, "invalid-request", mentioning);
    }
    assert_eq!(api.read("/v1/sessions").await, json!({"sessions": [], "next_cursor": null}));
}

#[tokio::test]
async fn pages_run_from_newest_to_oldest_even_as_sessions_come_and_go() {
    let api = server().await;
    for id in ["a", "b", "c", "d"] {
        api.session(json!({"id": id, "m": 1})).await;
    }
    let page = api.read("/v1/sessions?limit=2").await;
    assert_eq!(column(&page["sessions"], "id"), json!(["d", "c"]));
    api.delete("/v1/sessions/c").await.expect(204);
    api.session(json!({"m": 1})).await;
    let page = api
        .read(&format!("/v1/sessions?limit=2&cursor={}", page["next_cursor"].as_str().unwrap()))
        .await;
    assert_eq!(
        (column(&page["sessions"], "id"), &page["next_cursor"]),
        (json!(["b", "a"]), &Value::Null)
    );
}

#[tokio::test]
async fn closing_is_repeatable_and_deleting_frees_the_id() {
    let api = server().await;
    let path = api.session(json!({"id": "s", "m": 2})).await;
    api.job(&path, json!({"size": 1, "id": "j"})).await.expect(201);
    assert_eq!(api.read(&format!("{path}/result")).await["complete"], false);
    for _ in 0..2 {
        assert_eq!(
            api.send("POST", &format!("{path}/close"), "").await.expect(200)["status"],
            "complete"
        );
    }
    assert_eq!(api.read(&format!("{path}/result")).await["complete"], true);
    api.job(&path, json!({"size": 1})).await.expect_problem(409, "session-complete", "no new job");
    api.delete(&path).await.expect(204);
    api.delete(&path).await.expect_problem(404, "not-found", "\"s\"");
    api.session(json!({"id": "s", "m": 3})).await;
    assert_eq!(api.job(&path, json!({"size": 2, "id": "j"})).await.expect(201)["index"], 0);
}
