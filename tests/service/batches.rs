use crate::support::*;

#[tokio::test]
async fn every_known_case_is_placed_as_the_design_says() {
    let (api, mut rules) = (server().await, std::collections::BTreeSet::new());
    for line in include_str!("../data/placements.jsonl").lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let sizes: Vec<f64> = serde_json::from_value(case["sizes"].clone()).unwrap();
        let (path, sampled) = (api.session(case["session"].clone()).await, &case["after_sampling"]);
        let (sample, rest) = sizes.split_at(sampled["jobs"].as_u64().unwrap_or(1) as usize);
        api.place(&path, sample).await;
        if let Some(expected) = sampled["anticipated_loads"].as_array() {
            let view = api.read(&format!("{path}/anticipated-loads")).await;
            assert_eq!(view["phase"], sampled["phase"]);
            for (machine, load) in expected.iter().enumerate() {
                assert!(
                    (view["anticipated_loads"][machine].as_f64().unwrap() - load.as_f64().unwrap())
                        .abs()
                        < 1e-6
                );
            }
        }
        if !rest.is_empty() {
            api.place(&path, rest).await;
        }
        let placed = Value::from(api.assignments(&path).await);
        assert_eq!(column(&placed, "machine"), case["machines"], "{}", case["session"]);
        assert!(
            case["final_phase"].is_null() || case["final_phase"] == api.read(&path).await["phase"]
        );
        rules.extend(column(&placed, "rule").as_array().unwrap().iter().map(Value::to_string));
    }
    // All but the two of `adaptive`, and that of exclusions.
    assert_eq!(rules.len(), makespan::Rule::ALL.len() - 3);
    assert!(api.metric("secretary_failures_total").await > 0.0);
}

#[tokio::test]
async fn answers_follow_the_request_and_indexes_the_order_of_placing() {
    let api = server().await;
    for (options, indexes) in [
        (json!({}), [0, 1, 2, 3, 4, 5]),
        (json!({"order": "largest-first"}), [5, 0, 2, 1, 3, 4]),
        // A seed's shuffle is promised to stay the same in every release.
        (json!({"order": "shuffled"}), [3, 0, 1, 4, 2, 5]),
        (json!({"order": "shuffled", "seed": 1u64 << 53}), [3, 2, 0, 4, 1, 5]),
    ] {
        let mut body = options;
        body["jobs"] = jobs(&[1.0, 9.0, 4.0, 9.0, 3.0, 2.0]);
        let path = api.session(json!({"m": 2})).await;
        let placed = &api.batch(&path, body).await.expect(200)["assignments"];
        assert_eq!(column(placed, "size"), json!([1.0, 9.0, 4.0, 9.0, 3.0, 2.0]));
        assert_eq!(column(placed, "index"), json!(indexes));
    }
}

#[tokio::test]
async fn a_long_answer_is_whole_on_either_side_of_the_borders_of_its_pieces() {
    let api = server().await;
    for count in [1024, 1025, 2048, 2049] {
        let path = api.session(json!({"m": 7})).await;
        let sizes: Vec<f64> = (0..count).map(f64::from).collect();
        let answer = api.batch(&path, json!({"jobs": jobs(&sizes)})).await.expect(200);
        assert_eq!(column(&answer["assignments"], "size"), json!(sizes));
        assert_eq!(answer, json!({"assignments": api.assignments(&path).await}));
    }
}

#[tokio::test]
async fn a_batch_is_all_or_nothing() {
    let api = server().await;
    let path = api.session(json!({"m": 2, "n": 3})).await;
    let known = api.job(&path, json!({"size": 1, "id": "a"})).await.expect(201);
    for (jobs, status, code, mentioning) in [
        (json!([{"size": 1}, {"size": -1}]), 422, "invalid-request", "jobs[1].size"),
        (json!([{"size": 1}, [1]]), 422, "invalid-request", "jobs[1]"),
        (
            json!([{"size": 1, "id": "b"}, {"size": 1, "id": "b"}]),
            422,
            "invalid-request",
            "jobs[1].id",
        ),
        (json!([{"size": 1}, {"size": 2, "id": "a"}]), 422, "id-conflict", "\"a\""),
        (jobs(&[1.0; 3]), 409, "too-many-jobs", "room for 2"),
        (json!([]), 422, "invalid-request", "jobs: expected 1 to 100000"),
        (jobs(&vec![1.0; 100_001]), 422, "invalid-request", "jobs: expected 1 to 100000"),
    ] {
        api.batch(&path, json!({"jobs": jobs})).await.expect_problem(status, code, mentioning);
    }
    assert_eq!(api.read(&path).await["jobs"], 1);

    let (keyed, body) = (
        api.with("idempotency-key", "k"),
        json!({"jobs": [{"size": 2}, {"size": 1, "id": "a"}, {"size": 3}]}),
    );
    let placed = keyed.batch(&path, body.clone()).await.expect(200);
    assert_eq!(column(&placed["assignments"], "id"), json!(["k:0", "a", "k:2"]));
    assert_eq!(placed["assignments"][1], known);
    assert_eq!(keyed.batch(&path, body).await.expect(200), placed);
}

#[tokio::test]
async fn a_file_is_a_batch_with_its_options_in_the_query() {
    let api = server().await;
    let route = api.session(json!({"m": 2})).await + "/batches";
    let (file, table) = (
        api.with("content-type", "Text/CSV; charset=utf-8"),
        "name;cold;warm\r\na;1;1,5\r\nb;1;2\r\n",
    );
    file.send("POST", &route, table).await.expect_problem(
        422,
        "invalid-request",
        "choose one with size_column",
    );
    file.send("POST", &route, "123").await.expect_problem(422, "invalid-request", "--data-binary");
    api.post(&format!("{route}?order=given"), json!({"jobs": jobs(&[1.0])})).await.expect_problem(
        422,
        "invalid-request",
        "order",
    );
    let placed = file
        .send("POST", &format!("{route}?size_column=warm&order=largest-first"), table)
        .await
        .expect(200);
    assert_eq!(column(&placed["assignments"], "size"), json!([1.5, 2.0]));
    assert_eq!(column(&placed["assignments"], "index"), json!([1, 0]));
}

#[tokio::test]
async fn bare_numbers_are_jobs_in_every_list_that_needs_no_ids() {
    let api = server().await;
    let jobs = json!([3, 1.5, {"size": 2}]);
    let session = api.session(json!({"m": 2})).await;
    let cluster = api.cluster(json!({"machines": [{"id": "m"}], "jobs": jobs})).await;
    for (path, body) in [
        (format!("{session}/batches"), json!({"jobs": jobs})),
        (format!("{cluster}/changes"), json!({"jobs": jobs})),
        ("/v1/plans".into(), json!({"m": 2, "jobs": jobs})),
    ] {
        let placed = api.post(&path, body.clone()).await.expect(200);
        assert_eq!(column(&placed["assignments"], "size"), json!([3.0, 1.5, 2.0]));
        for bad in [json!(-1), json!("3"), json!([3]), json!(null)] {
            let mut body = body.clone();
            body["jobs"][1] = bad;
            api.post(&path, body).await.expect_problem(422, "invalid-request", "jobs[1]");
        }
    }
    assert_eq!(api.read(&cluster).await["makespan"], 13.0);
}
