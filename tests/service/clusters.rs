//! What each call of a cluster means.

use makespan::Size;
use makespan::client::{Client, JobFilter};
use makespan::placement::{Job, JobUpdate, Machine, MachineState, Options, Orphans};

use crate::support::*;

pub fn machines(ids: &[&str]) -> Value {
    ids.iter().map(|id| json!({"id": id})).collect()
}

#[tokio::test]
async fn a_job_goes_where_its_fill_is_least_and_its_id_is_free_once_it_ends() {
    let api = server().await;
    let body = json!({"id": "llm", "machines": [{"id": "h100", "capacity": 2.5}, {"id": "a100"}]});
    let path = api.cluster(body.clone()).await;
    let job = json!({"id": "a/b c", "size": 1800});
    let first = api.job(&path, job.clone()).await.expect(201);
    assert_eq!(
        (&first["machine"], &first["load"], &first["fill"]),
        (&json!("h100"), &json!(1800.0), &json!(720.0))
    );
    assert_eq!(api.job(&path, job.clone()).await.expect(200), first);
    assert_eq!(api.read(&format!("{path}/jobs/a%2Fb%20c")).await, first);
    for other in [
        json!({"id": "a/b c", "size": 1}),
        json!({"id": "a/b c", "size": 1800, "exclude": ["h100"]}),
    ] {
        api.job(&path, other).await.expect_problem(
            422,
            "id-conflict",
            "finish and place it in one",
        );
    }
    let elsewhere = json!({"finish": ["a/b c"], "jobs": [{"id": "a/b c", "size": 5, "exclude": ["h100", "gone"]}]});
    assert_eq!(api.change(&path, elsewhere).await.expect(200)["assignments"][0]["machine"], "a100");
    for _ in 0..2 {
        api.delete(&format!("{path}/jobs/a%2Fb%20c")).await.expect(204);
    }
    api.get(&format!("{path}/jobs/a%2Fb%20c")).await.expect_problem(404, "not-found", "no job");
    api.delete("/v1/clusters/typo/jobs/x").await.expect_problem(404, "not-found", "no cluster");
    api.job(&path, job).await.expect(201);
    let again = api.post("/v1/clusters", body).await.expect(200);
    assert_eq!(
        (&again["jobs"], &again["placed"], &again["machines"]),
        (&json!(1), &json!(3), &json!(2))
    );
    let other = json!({"id": "llm", "machines": machines(&["h100", "a100"])});
    api.post("/v1/clusters", other).await.expect_problem(422, "id-conflict", "other machines");
}

#[tokio::test]
async fn a_key_makes_a_retry_safe_for_jobs_without_ids() {
    let api = server().await;
    let keyed = api.with("idempotency-key", "k");
    let body = json!({"machines": machines(&["a"]), "jobs": jobs(&[1.0])});
    let path = keyed.cluster(body.clone()).await;
    keyed.post("/v1/clusters", body).await.expect(200);
    for status in [201, 200] {
        keyed.job(&path, json!({"size": 2})).await.expect(status);
        api.with("idempotency-key", "l")
            .change(&path, json!({"jobs": jobs(&[4.0, 8.0])}))
            .await
            .expect(200);
        api.job(&path, json!({"size": 16})).await.expect(201);
    }
    assert_eq!(api.of_machines(&path, "load").await, json!([47.0]));
}

#[tokio::test]
async fn no_room_counts_the_machines_of_each_reason_and_changes_nothing() {
    let api = server().await;
    let all = json!([{"id": "a", "state": "cordoned"}, {"id": "b", "state": "draining"}, {"id": "c"},
        {"id": "d"}, {"id": "e", "max_jobs": 0}, {"id": "f", "capacity": 0.1}]);
    let known =
        json!([{"id": "r1", "size": 0, "replica_of": "r", "machine": "d"}, {"id": "x", "size": 0}]);
    let path = api.cluster(json!({"max_fill": 1, "machines": all, "jobs": known})).await;
    let before = api.read(&format!("{path}/jobs")).await;
    let jobs =
        json!([{"size": 0.5}, {"id": "r2", "size": 0.5, "replica_of": "r", "exclude": ["c"]}]);
    let refused = api.change(&path, json!({"finish": ["x"], "jobs": jobs})).await;
    let why = "jobs[1]: no machine can take job \"r2\": of 6 machines, 2 not active, 1 excluded, \
        1 with a replica of it, 1 at max_jobs, 1 over max_fill with it";
    refused.expect_problem(409, "no-room", why);
    assert_eq!(api.read(&format!("{path}/jobs")).await, before);
    let recorded = api.job(&path, json!({"size": 9, "replica_of": "r", "machine": "d"})).await;
    assert_eq!(recorded.expect(201)["fill"], 9.0);
    let result = api.read(&format!("{path}/result")).await;
    assert_eq!(
        (&result["violation_count"], &result["violations"][0]["machine"]),
        (&json!(1), &json!("d"))
    );
}

#[tokio::test]
async fn moves_can_be_repeated_and_may_trade_places_but_keep_the_rules() {
    let api = server().await;
    let jobs = json!([{"id": "x", "size": 6, "machine": "a"}, {"id": "y", "size": 7, "machine": "b"},
        {"id": "r1", "size": 1, "machine": "a", "replica_of": "r"}, {"id": "r2", "size": 1, "machine": "c", "replica_of": "r"}]);
    let path = api
        .cluster(json!({"max_fill": 10, "machines": machines(&["a", "b", "c"]), "jobs": jobs}))
        .await;
    let step = |job: &str, from: &str, to: &str| json!({"job": job, "from": from, "to": to});
    for (moved, status, code, detail) in [
        (step("x", "a", "b"), 409, "no-room", "over max_fill"),
        (step("r1", "a", "c"), 409, "no-room", "a replica"),
        (step("x", "b", "c"), 409, "stale-move", "is on \"a\", not on \"b\""),
        (step("z", "b", "c"), 409, "stale-move", "is gone"),
        (step("x", "a", "d"), 422, "invalid-request", "moves[0].to: there is no machine \"d\""),
    ] {
        api.change(&path, json!({"moves": [moved]})).await.expect_problem(status, code, detail);
    }
    for _ in 0..2 {
        api.change(&path, json!({"moves": [step("x", "a", "b"), step("y", "b", "a")]}))
            .await
            .expect(200);
        assert_eq!(api.of_machines(&path, "load").await, json!([8.0, 6.0, 1.0]));
    }
    let grown =
        api.patch(&format!("{path}/jobs/x"), json!({"size": 20, "pinned": true})).await.expect(200);
    assert_eq!((&grown["fill"], &grown["pinned"]), (&json!(20.0), &json!(true)));
    api.patch(&format!("{path}/jobs/z"), json!({"size": 1})).await.expect(404);
    api.patch(&format!("{path}/jobs/x"), json!({})).await.expect_problem(
        422,
        "invalid-request",
        "ttl_seconds",
    );
}

#[tokio::test]
async fn machines_come_change_and_go() {
    let api = server().await;
    let path = api
        .cluster(json!({"max_fill": 5, "machines": machines(&["a"]), "jobs": jobs(&[2.0, 3.0])}))
        .await;
    let [a, b] = ["a", "b"].map(|id| format!("{path}/machines/{id}"));
    api.put(&b, json!({"capacity": 0.9, "zone": "z"})).await.expect(201);
    api.delete(&a).await.expect_problem(409, "machine-not-empty", "2 jobs");
    assert_eq!(api.of_machines(&path, "load").await, json!([5.0, 0.0]));
    let patched = api.patch(&b, json!({"capacity": 2})).await.expect(200);
    assert_eq!((&patched["zone"], &patched), (&json!("z"), &api.read(&b).await));
    let moves = api.delete(&format!("{a}?jobs=place")).await.expect(200)["moves"].take();
    assert_eq!(
        (column(&moves, "size"), column(&moves, "to")),
        (json!([3.0, 2.0]), json!(["b", "b"]))
    );
    api.delete(&a).await.expect_problem(404, "not-found", "no machine \"a\"");
    let replaced = api.put(&b, json!({"state": "draining"})).await.expect(200);
    assert_eq!((&replaced["zone"], &replaced["fill"]), (&json!(null), &json!(5.0)));
    api.delete(&format!("{b}?jobs=drop")).await.expect(204);
    assert_eq!(api.read(&path).await["jobs"], 0);
    api.job(&path, json!({"size": 1})).await.expect_problem(409, "no-room", "no machines");
    for view in ["loads", "result", "chart.txt", "chart.svg", "jobs"] {
        api.read(&format!("{path}/{view}")).await;
    }
}

#[tokio::test]
async fn a_lost_machine_goes_in_one_call_that_names_the_jobs_without_room() {
    let api = server().await;
    let on_a = |id: &str, size: u32| json!({"id": id, "size": size, "machine": "a"});
    let all = json!([{"id": "a", "capacity": 9}, {"id": "b"}]);
    let body = json!({"max_fill": 5, "machines": all, "jobs": [on_a("large", 6), on_a("x", 4)]});
    let path = api.cluster(body).await;
    let removal = api.delete(&format!("{path}/machines/a?jobs=place")).await.expect(200);
    assert_eq!(column(&removal["moves"], "job"), json!(["x"]));
    assert_eq!(removal["unplaced"], json!(["large"]));
    assert_eq!(api.of_machines(&path, "load").await, json!([4.0]));
}

#[tokio::test]
async fn a_replica_that_has_to_share_a_zone_says_so() {
    let api = server().await;
    let all = json!([{"id": "e1", "zone": "east"}, {"id": "e2", "zone": "east"}, {"id": "e3", "zone": "east"},
        {"id": "w1", "zone": "west", "max_jobs": 0}]);
    let path = api.cluster(json!({"machines": all})).await;
    let replicas = ["r1", "r2"].map(|id| json!({"id": id, "size": 1, "replica_of": "r"}));
    let placed = api.change(&path, json!({"jobs": replicas})).await.expect(200);
    assert_eq!(column(&placed["assignments"], "shares_zone"), json!([null, true]));
    let removal = api.delete(&format!("{path}/machines/e1?jobs=place")).await.expect(200);
    assert_eq!(removal["sharing_a_zone"], json!(["r1"]));
}

#[tokio::test]
async fn bad_input_names_its_field() {
    let api = server().await;
    let path = api.cluster(json!({"machines": machines(&["a"])})).await;
    for (body, detail) in [
        (json!({"machines": [{"id": "b", "capacity": 0}]}), "machines[0].capacity: expected"),
        (json!({"machines": [{"id": "b"}, {"id": "b"}]}), "machines[1].id: \"b\" is also"),
        (json!({"machines": [{"id": "x".repeat(257)}]}), "machines[0].id: expected text"),
        (json!({"machines": [{"id": "b", "state": "down"}]}), "machines[0].state: expected one of"),
        (json!({"machines": [{"id": "b", "max_jobs": 1.5}]}), "machines[0].max_jobs"),
        (json!({"machines": [["b", 2]]}), "machines[0]: invalid type"),
        (
            json!({"jobs": [{"size": 1, "machine": "b"}]}),
            "jobs[0].machine: there is no machine \"b\"",
        ),
        (json!({"jobs": [{"size": 1, "ttl_seconds": 0}]}), "jobs[0].ttl_seconds"),
        (json!({"jobs": [{"size": 1, "replica_of": ""}]}), "jobs[0].replica_of"),
        (json!({"jobs": [{"size": 1, "exclude": [0]}]}), "jobs[0].exclude[0]"),
        (json!({"jobs": [{"size": 1, "id": "x"}, {"size": 1, "id": "x"}]}), "jobs[1].id"),
        (json!({"finish": [""]}), "finish[0]: expected text"),
        (json!({"finish": vec!["x"; 100_001]}), "finish: expected 0 to 100000"),
        (json!({"finished": ["x"]}), "unknown field `finished`"),
        (json!({"moves": [{"job": "x", "to": "a"}]}), "moves[0].from"),
    ] {
        api.change(&path, body).await.expect_problem(422, "invalid-request", detail);
    }
    api.post("/v1/clusters", json!({"max_fill": -1})).await.expect_problem(
        422,
        "invalid-request",
        "max_fill",
    );
    api.put(&format!("{path}/machines/a"), json!({"id": "b"})).await.expect_problem(
        422,
        "invalid-request",
        "id: ",
    );
    api.get(&format!("{path}/jobs?machine=b")).await.expect_problem(
        422,
        "invalid-request",
        "no machine",
    );
    assert_eq!(api.of_machines(&path, "id").await, json!(["a"]));
    let nulls = json!({"machines": [{"id": "b", "capacity": null, "state": null}], "finish": null, "order": null});
    api.change(&path, nulls).await.expect(200);
}

#[tokio::test]
async fn pages_miss_no_job_while_others_come_and_go() {
    let api = server().await;
    let job = |number: u32| json!({"id": number.to_string(), "size": 1});
    let path = api
        .cluster(json!({"machines": machines(&["a"]), "jobs": Vec::from_iter((0..6).map(job))}))
        .await;
    let first = api.read(&format!("{path}/jobs?limit=3")).await;
    let resize = json!([{"id": "1", "size": 2}]);
    api.change(&path, json!({"finish": ["0", "3"], "resize": resize, "jobs": [job(6)]}))
        .await
        .expect(200);
    let rest =
        api.read(&format!("{path}/jobs?cursor={}", first["next_cursor"].as_str().unwrap())).await;
    assert_eq!(
        [column(&first["jobs"], "id"), column(&rest["jobs"], "id")],
        [json!(["0", "1", "2"]), json!(["4", "5", "6"])]
    );
    assert!(rest["next_cursor"].is_null());
}

#[tokio::test]
async fn names_stay_text_in_charts_and_csv_and_charts_stay_small() {
    let api = server().await;
    let name = "=<b>\u{1b}[2J\n\u{202e}";
    let all = json!([{"id": name, "zone": "west"}, {"id": "plain", "zone": "<east>"}]);
    let job = json!({"id": "@x", "size": 2, "replica_of": "+r"});
    let path = api.cluster(json!({"machines": all, "jobs": [job]})).await;
    let text = api.get(&format!("{path}/chart.txt")).await.text;
    let starts = Vec::from_iter(
        text.lines().skip(1).take(4).map(|line| line.trim().split("  ").next().unwrap()),
    );
    assert_eq!(starts, ["zone <east>", "plain", "zone west", "=<b>\\u{1b}[2J\\n\\u{202e}"]);
    let svg = api.get(&format!("{path}/chart.svg")).await.text;
    assert!(
        svg.contains("&lt;east&gt;")
            && !svg.contains("<b>")
            && !svg.contains(['\u{1b}', '\u{202e}'])
    );
    let csv = api.with("accept", "text/csv").get(&format!("{path}/jobs")).await.text;
    let row = r#"'@x,2.0,"'""=<b>\u001b[2J\n\u202e""",'+r,false"#;
    assert_eq!(csv, format!("id,size,machine,replica_of,pinned\n{row}\n"));
    let series = api.get(&format!("{path}/metrics")).await.text;
    assert!(series.contains(r#"machine="=<b>\\u{1b}[2J\\n\\u{202e}"} 2"#), "{series}");

    let many =
        Vec::from_iter((0..5000).map(|at| json!({"id": at.to_string(), "zone": at.to_string()})));
    api.change(&path, json!({"machines": many})).await.expect(200);
    let text = api.get(&format!("{path}/chart.txt")).await.text;
    assert!(
        text.lines().count() < 140
            && text.contains("4938 more machines")
            && text.contains("zone west")
    );
    assert!(api.get(&format!("{path}/chart.svg")).await.text.len() < 100_000);
}

#[tokio::test]
async fn the_rust_client_has_every_call() {
    let client = Client::new(&server().await.url()).unwrap();
    let (odd, size) = ("a/..\t%2F\n?", Size::new(3.0).unwrap());
    let mut options = Options::default();
    options.ttl_seconds = Some(600.0);
    let cluster =
        client.create_cluster(None, options, &[Machine::new(odd, 2.0)], &[]).await.unwrap();
    let placed = cluster.place(&Job::new(odd, size)).await.unwrap();
    assert!(placed.expires_at.is_some() && placed.fill == 1.5);
    assert_eq!(cluster.job(odd).await.unwrap(), placed);
    let mut update = JobUpdate::default();
    update.pinned = Some(true);
    assert!(cluster.update(odd, &update).await.unwrap().pinned);
    cluster.put(&Machine::new("b", 1.0)).await.unwrap();
    assert!(cluster.put(&Machine::new("c", f64::NAN)).await.is_err());
    assert_eq!(cluster.set_state(odd, MachineState::Draining).await.unwrap().capacity, 2.0);
    assert_eq!(cluster.remove(odd, Some(Orphans::Place)).await.unwrap().moves[0].to, "b");
    assert_eq!(cluster.machine("b").await.unwrap(), cluster.loads().await.unwrap().machines[0]);
    assert_eq!(cluster.report().await.unwrap().lower_bound, 3.0);
    assert!(cluster.chart().await.unwrap().starts_with("<svg"));
    assert!(cluster.text_chart().await.unwrap().contains('█'));
    cluster.place(&Job::new("..", size)).await.unwrap();
    assert!(cluster.job("..").await.unwrap_err().to_string().contains("cannot be part of a URL"));
    cluster.finish("..").await.unwrap();
    assert_eq!(cluster.jobs(&JobFilter::default()).await.unwrap().len(), 1);
    assert_eq!(client.clusters().await.unwrap(), [cluster.summary().await.unwrap()]);
    cluster.delete().await.unwrap();
    assert!(cluster.finish(odd).await.is_err());
}
