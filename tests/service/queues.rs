use tokio::task::JoinSet;

use crate::support::*;

pub fn named(ids: &[&str]) -> Value {
    ids.iter().map(|id| json!({"id": id})).collect()
}

impl Api {
    /// The new queue's path.
    pub async fn queue(&self, body: Value) -> String {
        format!(
            "/v1/queues/{}",
            self.post("/v1/queues", body).await.expect(201)["id"].as_str().unwrap()
        )
    }

    pub async fn next(&self, queue: &str, body: Value) -> Value {
        self.post(&format!("{queue}/next"), body).await.expect(200)
    }

    /// Reports on the lease in `taken`, and asks again.
    pub async fn finish(
        &self,
        queue: &str,
        worker: &str,
        taken: &Value,
        outcome: &str,
        seconds: f64,
    ) -> Value {
        let report = json!({"lease": taken["lease"], "outcome": outcome, "seconds": seconds});
        self.next(queue, json!({"worker": worker, "report": report})).await
    }
}

#[tokio::test]
async fn every_node_may_create_the_queue_but_not_another_one() {
    let api = server().await;
    let body = |jobs: Value| json!({"id": "q", "m": 2, "jobs": jobs});
    api.queue(body(named(&["a", "b"]))).await;
    api.session(json!({"id": "q", "m": 1})).await;
    api.post("/v1/queues", body(json!([{"id": "b", "size": 9}, {"id": "a"}]))).await.expect(200);
    for (body, code, mentioning) in [
        (body(named(&["a", "c"])), "id-conflict", "\"c\""),
        (body(named(&["a"])), "id-conflict", "\"b\""),
        (json!({"id": "q", "jobs": named(&["a", "b"])}), "id-conflict", "m is 2, not 1"),
        (json!({"jobs": []}), "invalid-request", "unless the queue is open"),
        (json!({"jobs": named(&["a", "a"])}), "invalid-request", "jobs[1].id"),
        (json!({"jobs": named(&["a"]), "retries": 11}), "invalid-request", "retries"),
    ] {
        api.post("/v1/queues", body).await.expect_problem(422, code, mentioning);
    }
    assert_eq!(column(&api.read("/v1/queues").await["queues"], "id"), json!(["q"]));
}

#[tokio::test]
async fn the_longest_goes_first_every_call_can_be_repeated_and_the_history_learns_once() {
    let api = server().await;
    let run = api.with("idempotency-key", "k");
    for _ in 0..2 {
        run.send("POST", "/v1/histories/h/runs", r#"{"short": 1, "long": 9}"#).await.expect(200);
    }
    let queue = api.queue(json!({"history": "h", "jobs": named(&["short", "long"])})).await;
    let first = api.next(&queue, json!({"worker": "a"})).await;
    assert_eq!(first["jobs"], json!([{"id": "long", "attempt": 1, "estimate": 9.0}]));
    assert_eq!(api.next(&queue, json!({"worker": "a"})).await, first);
    let second = api.finish(&queue, "a", &first, "succeeded", 13.0).await;
    assert_eq!(api.finish(&queue, "a", &first, "failed", 1.0).await, second);
    assert_eq!(api.next(&queue, json!({"worker": "b"})).await["status"], "wait");

    let report =
        |job: &str| json!({"lease": second["lease"], "outcome": "failed", "jobs": named(&[job])});
    let route = format!("{queue}/next");
    api.post(&route, json!({"worker": "b", "report": report("short")})).await.expect_problem(
        409,
        "unknown-lease",
        "",
    );
    api.post(&route, json!({"worker": "a", "report": report("long")})).await.expect_problem(
        422,
        "invalid-request",
        "\"long\"",
    );
    for _ in 0..2 {
        assert_eq!(api.finish(&queue, "a", &second, "skipped", 0.0).await["verdict"], "succeeded");
    }
    // Halfway between 13 and the mean of 9 and 13; what was skipped is not learned as fast.
    let learned = json!({"name": "h", "runs": 2, "jobs": [{"id": "long", "size": 12.0}, {"id": "short", "size": 1.0}]});
    assert_eq!(api.read("/v1/histories/h").await, learned);
    assert_eq!(
        api.read("/v1/histories/h?sort=growth").await["jobs"][0]["recent"],
        json!([9.0, 13.0])
    );
    assert_eq!(api.metric(r#"queue_jobs_total{state="succeeded"}"#).await, 1.0);
}

#[tokio::test]
async fn a_failed_job_goes_to_a_free_worker_and_shows_as_flaky() {
    let api = server().await;
    let queue = api.queue(json!({"retries": 1, "jobs": named(&["=x"])})).await;
    let taken = api.next(&queue, json!({"worker": "@a"})).await;
    api.next(&queue, json!({"worker": "b"})).await;
    assert_eq!(api.finish(&queue, "@a", &taken, "failed", 2.0).await["status"], "wait");
    let again = api.next(&queue, json!({"worker": "b"})).await;
    assert_eq!(api.finish(&queue, "b", &again, "succeeded", 3.0).await["verdict"], "succeeded");
    let job = &api.read(&format!("{queue}/jobs?flaky=true")).await["jobs"][0];
    assert_eq!(
        (&job["attempts"], &job["worker"], &job["failed_on"]),
        (&json!(2), &json!("b"), &json!(["@a"]))
    );
    let csv = api.with("accept", "text/csv").get(&format!("{queue}/jobs?worker=@a")).await.text;
    assert_eq!(csv.lines().nth(1), Some("'=x,succeeded,2,'@a,2.0,1.0,0,true"));
}

#[tokio::test]
async fn a_waiting_worker_is_woken_by_new_jobs_an_expired_lease_and_the_end() {
    let api = server().await;
    let queue = api.queue(json!({"open": true, "lease_seconds": 1})).await;
    let wait = async |worker: &'static str| {
        let (own, path) = (api.clone(), queue.clone());
        let waiting = tokio::spawn(async move {
            own.next(&path, json!({"worker": worker, "wait_seconds": 30})).await
        });
        eventually("it waits", async || {
            waiting.is_finished() || api.metric("waiting_workers").await == 1.0
        })
        .await;
        JoinSet::from_iter([waiting])
    };
    let answer =
        async |waiting: JoinSet<Result<Value, _>>| waiting.join_all().await.remove(0).unwrap();
    let add = async |id| api.post(&format!("{queue}/jobs"), json!({"jobs": named(&[id])})).await;
    let waiting = wait("a").await;
    add("x").await.expect(200);
    let silent = answer(waiting).await;
    assert_eq!(answer(wait("b").await).await["jobs"][0]["attempt"], 2);
    let heartbeat = api.post(&format!("{queue}/heartbeat"), json!({"worker": "a"})).await;
    assert_eq!(heartbeat.expect(200), json!({"lease": null}));
    assert_eq!(api.finish(&queue, "a", &silent, "succeeded", 1.0).await["status"], "wait");

    let waiting = wait("c").await;
    api.post(&format!("{queue}/close"), json!({})).await.expect(200);
    assert_eq!(answer(waiting).await["verdict"], "succeeded");
    add("x").await.expect(200);
    add("y").await.expect_problem(409, "queue-closed", "\"y\"");
}

#[tokio::test]
async fn a_run_of_nothing_does_not_pass() {
    let api = server().await;
    let queue = api.queue(json!({"open": true})).await;
    assert_eq!(
        api.post(&format!("{queue}/close"), json!({})).await.expect(200)["verdict"],
        "failed"
    );
}

#[tokio::test]
async fn the_result_says_where_the_time_went() {
    let api = server().await;
    let jobs = json!([{"id": "<a>", "size": 3}, {"id": "b", "size": 2}, {"id": "c", "size": 1}]);
    let queue = api.queue(json!({"jobs": jobs})).await;
    let [a, b] = [
        api.next(&queue, json!({"worker": "a"})).await,
        api.next(&queue, json!({"worker": "b"})).await,
    ];
    let c = api.finish(&queue, "a", &a, "succeeded", 1000.0).await;
    api.finish(&queue, "a", &c, "succeeded", 2000.0).await;
    let report = json!({"lease": b["lease"], "outcome": "failed", "seconds": 8000, "jobs": [{"id": "b", "seconds": 7700}]});
    api.post(&format!("{queue}/leave"), json!({"worker": "b", "report": report})).await.expect(200);

    let result = api.read(&format!("{queue}/result")).await;
    assert_eq!(api.read("/v1/queues").await["queues"][0]["seconds"], result["seconds"]);
    // A fixed split runs b and c on one worker, after a start-up of 300 / 3.
    assert_eq!(
        (&result["lower_bound"], &result["fixed_split_seconds"]),
        (&json!(7700.0), &json!(9800.0))
    );
    assert_eq!(
        (&result["time"]["work"], &result["time"]["start_up"]),
        (&json!(10_700.0), &json!(300.0))
    );
    assert_eq!(
        (&result["verdict"], column(&result["too_long"], "id")),
        (&json!("failed"), json!(["b"]))
    );
    assert!(api.get(&format!("{queue}/chart.svg")).await.text.contains("&lt;a&gt;: 1000 s"));
}

#[tokio::test]
async fn a_history_forgets_old_ids_and_what_did_not_pass_and_is_a_job_file() {
    let folder = tempfile::tempdir().unwrap();
    let store = process::sqlite(&folder.path().join("db"));
    let server = process::Process::on(&store);
    let report =
        "<s><testcase name='old' time='2'/><testcase name='off' time='0'><skipped/></testcase></s>";
    server.api.send("POST", "/v1/histories/h/runs", report).await.expect(200);
    for run in 1..=100 {
        let ids = column(&server.api.read("/v1/histories/h").await["jobs"], "id");
        assert_eq!((&ids[0], &ids[2]), (&json!("old"), &Value::Null));
        server
            .api
            .post("/v1/histories/h/runs", json!({"jobs": [{"id": "=new", "size": run}]}))
            .await
            .expect(200);
    }
    drop(server);
    let server = process::Process::on(&store);
    for accept in ["application/json", "text/csv"] {
        let file = folder.path().join("timings");
        std::fs::write(&file, server.api.with("accept", accept).get("/v1/histories/h").await.text)
            .unwrap();
        let plan = process::succeeds(
            process::makespan(&["plan", "-m", "1", "--format", "json"]).arg(file),
        );
        let jobs = &serde_json::from_str::<Value>(&plan).unwrap()["assignments"];
        assert_eq!((column(jobs, "id"), column(jobs, "size")), (json!(["=new"]), json!([99.5])));
    }
}

#[tokio::test]
async fn the_rust_client_runs_a_queue() {
    use makespan::client::{Client, JobOutcome, JobState, LeaseReport, QueueOptions, Verdict};

    let (client, mut options) =
        (Client::new(&server().await.url()).unwrap(), QueueOptions::default());
    (options.history, options.open) = (Some("h".into()), true);
    client.add_run("h", &[("a", makespan::Size::new(2.0).unwrap())]).await.unwrap();
    let id = client.create_queue(None, &options, &[("a", None)]).await.unwrap().id;
    client.add_jobs(&id, &[("a", None)]).await.unwrap();
    client.close_queue(&id).await.unwrap();
    let lease = client.next(&id, "w", None, 1, Default::default()).await.unwrap().lease;
    assert_eq!(client.heartbeat(&id, "w").await.unwrap(), lease);
    let left = client
        .leave(&id, "w", Some(&LeaseReport::new(lease.unwrap(), JobOutcome::Failed)))
        .await
        .unwrap();
    assert_eq!(
        (left.verdict, client.queue_result(&id).await.unwrap().workers),
        (Some(Verdict::Failed), 1)
    );
    assert_eq!(client.queue_jobs(&id, Some(JobState::Failed), Some("w")).await.unwrap()[0].id, "a");
    assert_eq!(client.history("h").await.unwrap(), [("a".into(), 2.0)]);
    client.delete_queue(&id).await.unwrap();
    assert_eq!(
        (client.queues().await.unwrap(), client.histories().await.unwrap()),
        (vec![], vec!["h".into()])
    );
}

#[tokio::test]
async fn queues_and_histories_take_longer_ids_than_sessions() {
    let (api, id) = (server().await, "x".repeat(16_384));
    let file = api.with("content-type", "text/csv");
    file.send("POST", "/v1/histories/h/runs", format!("{id},7\n")).await.expect(200);
    let queue = api.queue(json!({"history": "h", "jobs": named(&[&id])})).await;
    assert_eq!(api.next(&queue, json!({"worker": "a"})).await["jobs"][0]["estimate"], 7.0);
    api.post("/v1/queues", json!({"jobs": named(&[&format!("{id}x")])})).await.expect(422);
    let batches = api.session(json!({"m": 1})).await + "/batches";
    file.send("POST", &batches, format!("{id},7\n")).await.expect_problem(
        422,
        "invalid-request",
        "1024",
    );
}

#[tokio::test]
async fn a_list_is_searched_and_paged() {
    let api = server().await;
    for id in ["unit-1", "e2e-1", "unit-2", "e2e-2"] {
        api.queue(json!({"id": id, "jobs": named(&["a"])})).await;
    }
    let first = api.read("/v1/queues?search=nit&limit=1").await;
    let cursor = first["next_cursor"].as_str().unwrap();
    let second = api.read(&format!("/v1/queues?search=nit&limit=1&cursor={cursor}")).await;
    let ids = [&first, &second].map(|page| column(&page["queues"], "id"));
    assert_eq!(
        (ids, &second["next_cursor"]),
        ([json!(["unit-2"]), json!(["unit-1"])], &Value::Null)
    );
    api.get("/v1/queues?search=%00").await.expect(422);
}
