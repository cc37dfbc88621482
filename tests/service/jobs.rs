use crate::support::*;

#[tokio::test]
async fn a_size_comes_back_bit_for_bit() {
    let api = server().await;
    let path = api.session(json!({"m": 3, "algorithm": "greedy"})).await;
    let reply =
        api.send("POST", &format!("{path}/jobs"), "\u{feff}{\"size\": 1.5777777777770001}").await;
    let expected = r#"{"index":0,"id":null,"size":1.5777777777770001,"machine":0,"load":1.5777777777770001,"rule":"least-loaded"}"#;
    assert_eq!((reply.status, reply.text.trim()), (201, expected));
    assert_eq!(api.get(&format!("{path}/jobs/0")).await.text.trim(), expected);
    api.get(&format!("{path}/jobs/1")).await.expect_problem(404, "not-found", "index 1");
}

#[tokio::test]
async fn a_bad_job_names_its_field_and_uses_nothing_up() {
    let api = server().await;
    let path = api.session(json!({"m": 2, "n": 1})).await;
    let long_id = format!(r#"{{"size": 1, "id": "{}"}}"#, "é".repeat(513));
    for (body, mentioning) in [
        ("{}", "`size`"),
        (r#"{"size": null}"#, "size: "),
        (r#"{"size": -1}"#, "size: expected a number from 0 to 1e15, got -1"),
        (r#"{"size": 1e308}"#, "size: "),
        (r#"{"size": 1e999}"#, "size: "),
        (r#"{"size": "1"}"#, "size: "),
        (r#"{"size": 1, "size": 2}"#, "`size`"),
        (r#"{"size": 1, "weight": 2}"#, "`weight`"),
        (r#"{"size": 1, "id": ""}"#, "id: "),
        (r#"{"size": 1, "id": "a\u0000"}"#, "id: "),
        (&long_id, "1026 bytes"),
    ] {
        api.send("POST", &format!("{path}/jobs"), body).await.expect_problem(
            422,
            "invalid-request",
            mentioning,
        );
    }
    assert_eq!(api.job(&path, json!({"size": -0.0})).await.expect(201)["size"].to_string(), "0.0");
}

#[tokio::test]
async fn a_retry_gets_the_first_answer_even_in_a_complete_session() {
    let api = server().await;
    let path = api.session(json!({"m": 2, "n": 2})).await;
    let keyed = api.with("idempotency-key", "k");
    let first = keyed.job(&path, json!({"size": 3})).await.expect(201);
    let last = keyed.job(&path, json!({"size": 4, "id": "own"})).await.expect(201);
    assert_eq!((&first["id"], &last["id"]), (&json!("k"), &json!("own")));
    assert_eq!(keyed.job(&path, json!({"size": 3})).await.expect(200), first);
    assert_eq!(api.job(&path, json!({"size": 4, "id": "own"})).await.expect(200), last);
    api.job(&path, json!({"size": 5, "id": "own"})).await.expect_problem(
        422,
        "id-conflict",
        "4.0, not 5.0",
    );
    api.job(&path, json!({"size": 5})).await.expect_problem(409, "session-complete", "");
    api.with("idempotency-key", "a b").job(&path, json!({"size": 1})).await.expect_problem(
        422,
        "invalid-request",
        "Idempotency-Key",
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn concurrent_jobs_and_their_concurrent_retries_get_one_index_each() {
    let api = server().await;
    let path = api.session(json!({"m": 4, "algorithm": "greedy"})).await;
    let mut posts = tokio::task::JoinSet::new();
    for post in 0..200 {
        let (api, path) = (api.clone(), path.clone());
        posts.spawn(async move {
            api.job(&path, json!({"size": 10, "id": (post / 2).to_string()})).await
        });
    }
    let replies = posts.join_all().await;
    for status in [200, 201] {
        let answered = replies.iter().filter(|reply| reply.status == status);
        let mut indexes: Vec<_> =
            answered.map(|reply| reply.expect(status)["index"].as_u64().unwrap()).collect();
        indexes.sort_unstable();
        assert_eq!(indexes, Vec::from_iter(0..100));
    }
    assert_eq!(
        api.read(&format!("{path}/loads")).await["loads"],
        json!([250.0, 250.0, 250.0, 250.0])
    );
}

#[tokio::test]
async fn assignments_are_paged_and_filtered_by_machine() {
    let api = server().await;
    let path = api.session(json!({"m": 2, "algorithm": "greedy"})).await;
    api.place(&path, &[1.0; 5]).await;
    for (query, indexes, next) in [
        ("limit=2", json!([0, 1]), json!("2")),
        ("limit=3&cursor=2", json!([2, 3, 4]), Value::Null),
        ("machine=1&limit=1", json!([1]), json!("3")),
        ("machine=1&limit=1&cursor=3", json!([3]), Value::Null),
    ] {
        let page = api.read(&format!("{path}/jobs?{query}")).await;
        assert_eq!((column(&page["assignments"], "index"), &page["next_cursor"]), (indexes, &next));
    }
    for (query, name) in [
        ("machine=2", "machine"),
        ("limit=10001", "limit"),
        ("cursor=x", "cursor"),
        ("limit=1&limit=2", "twice"),
        ("page=2", "page"),
    ] {
        api.get(&format!("{path}/jobs?{query}")).await.expect_problem(422, "invalid-request", name);
    }
}

#[tokio::test]
async fn the_csv_export_has_every_job_and_no_formula() {
    let api = server().await;
    let path = api.session(json!({"m": 1, "algorithm": "greedy"})).await;
    let (csv, route) = (api.with("accept", "text/csv"), format!("{path}/jobs"));
    assert_eq!(csv.get(&route).await.text, "index,id,size,machine,load,rule\n");
    api.batch(&path, json!({"jobs": [{"size": 1, "id": "=1+1"}, {"size": 2, "id": "a,\"b\""}]}))
        .await
        .expect(200);
    api.place(&path, &[0.0; 12_000]).await;
    let text = csv.get(&route).await.text;
    let lines: Vec<_> = text.lines().collect();
    assert_eq!(
        lines[1..3],
        ["0,'=1+1,1.0,0,1.0,least-loaded", r#"1,"a,""b""",2.0,0,3.0,least-loaded"#]
    );
    assert_eq!((lines.len(), lines[12_002]), (12_003, "12001,,0.0,0,3.0,least-loaded"));
}

#[tokio::test]
async fn a_job_is_found_by_its_id_or_a_part_of_it() {
    let api = server().await;
    let path = api.session(json!({"m": 2})).await;
    api.batch(
        &path,
        json!({"jobs": [{"size": 1}, {"id": "a/b c", "size": 2}, {"id": "a", "size": 3}]}),
    )
    .await;
    for (query, indexes) in
        [("id=a%2Fb+c", json!([1])), ("id=b", json!([])), ("search=a", json!([1, 2]))]
    {
        assert_eq!(
            column(&api.read(&format!("{path}/jobs?{query}")).await["assignments"], "index"),
            indexes
        );
    }
}
