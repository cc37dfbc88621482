//! Sessions on machines that are not empty, and not open to every job.

use makespan::client::{Client, NewSession, SessionJob};
use makespan::{Algorithm, Params, Size};

use crate::support::postgres::Cluster;
use crate::support::process::{Process, fails, makespan, sqlite, succeeds};
use crate::support::*;

#[tokio::test]
async fn initial_loads_count_as_load_and_cannot_move() {
    let api = server().await;
    for algorithm in ["greedy", "adaptive"] {
        let body = json!({"id": algorithm, "m": 2, "n": 1, "algorithm": algorithm, "initial_loads": [3, 3]});
        let path = api.session(body.clone()).await;
        let session = api.read(&path).await;
        assert_eq!((&session["jobs"], &session["makespan"]), (&json!(0), &json!(3.0)));
        assert_eq!(session["initial_loads"], json!([3.0, 3.0]));
        assert_eq!(api.post("/v1/sessions", body).await.expect(200), session);
        assert_eq!(api.read(&format!("{path}/result")).await["lower_bound"], 3.0);

        assert_eq!(api.job(&path, json!({"size": 6})).await.expect(201)["load"], 9.0);
        let loads = json!({"jobs": 1, "makespan": 9.0, "average_load": 6.0, "loads": [9.0, 3.0], "job_counts": [1, 0]});
        assert_eq!(api.read(&format!("{path}/loads")).await, loads);
        let result = api.read(&format!("{path}/result")).await;
        assert_eq!(result["offline"], json!({"makespan": 9.0, "optimal": true}));
        assert_eq!((&result["ratio"], &result["greedy_makespan"]), (&json!(1.0), &json!(9.0)));
        let bounds = json!({"average_load": 6.0, "largest_job": 6.0, "pigeonhole": 9.0, "largest_initial_load": 3.0});
        assert_eq!(result["bounds"], bounds);
        assert!(api.get(&format!("{path}/chart.svg")).await.text.contains("initial load: 3"));
    }
}

#[tokio::test]
async fn bad_initial_loads_are_refused_by_name() {
    let api = server().await;
    for (loads, mentioning) in [
        (json!([1]), "initial_loads: expected 2 loads, one a machine, got 1"),
        (json!([]), "initial_loads: expected 1 to"),
        (json!([1, -1]), "initial_loads[1]: expected a number from 0"),
        (json!("1,2"), "initial_loads: invalid type"),
    ] {
        let reply = api.post("/v1/sessions", json!({"m": 2, "initial_loads": loads})).await;
        reply.expect_problem(422, "invalid-request", mentioning);
    }
    let secretary = json!({"m": 2, "n": 9, "algorithm": "secretary", "initial_loads": [0, 0]});
    let reply = api.post("/v1/sessions", secretary).await;
    reply.expect_problem(422, "invalid-request", "initial_loads: not used by secretary");
    api.session(json!({"id": "s", "m": 2, "initial_loads": [1, 2]})).await;
    for loads in [json!([2, 1]), Value::Null] {
        let reply =
            api.post("/v1/sessions", json!({"id": "s", "m": 2, "initial_loads": loads})).await;
        reply.expect_problem(422, "id-conflict", "initial_loads differ");
    }
}

#[tokio::test]
async fn the_guarantee_ends_only_once_an_exclusion_has_changed_a_placement() {
    let api = server().await;
    let path = api.session(json!({"m": 2, "algorithm": "greedy"})).await;
    let result = async || api.read(&format!("{path}/result")).await;
    assert_eq!(
        api.job(&path, json!({"size": 4, "exclude": [1]})).await.expect(201)["rule"],
        "least-loaded"
    );
    assert_eq!(result().await["guarantee"]["any_order"], 1.5);
    let moved = api.job(&path, json!({"id": "a", "size": 4, "exclude": [1, 1]})).await.expect(201);
    assert_eq!((&moved["machine"], &moved["rule"]), (&json!(0), &json!("least-loaded-allowed")));
    let result = result().await;
    assert_eq!(
        result["offline"],
        json!({"makespan": 4.0, "optimal": true, "ignores_exclusions": true})
    );
    assert_eq!(result["guarantee"]["any_order"], Value::Null);
    for exclude in [json!([0]), json!([0, 1]), json!([7]), Value::Null] {
        assert_eq!(
            api.job(&path, json!({"id": "a", "size": 4, "exclude": exclude})).await.expect(200),
            moved
        );
    }
}

#[tokio::test]
async fn a_bad_exclusion_places_nothing() {
    let api = server().await;
    let path = api.session(json!({"m": 2})).await;
    for (exclude, mentioning) in [
        (json!([1, 0]), "jobs[1].exclude: it names every machine"),
        (json!([2]), "jobs[1].exclude: expected machines from 0 to 1, got 2"),
        (json!([-1]), "jobs[1].exclude[0]: expected an integer"),
    ] {
        let batch = json!({"jobs": [{"size": 1}, {"size": 1, "exclude": exclude}]});
        api.batch(&path, batch).await.expect_problem(422, "invalid-request", mentioning);
    }
    assert_eq!(api.read(&path).await["jobs"], 0);
    let job = json!({"size": 1, "exclude": [0]});
    let secretary = api.session(json!({"m": 2, "n": 9, "algorithm": "secretary"})).await;
    api.job(&secretary, job.clone()).await.expect_problem(
        422,
        "invalid-request",
        "exclude: not used by secretary",
    );
    api.post("/v1/plans", json!({"m": 2, "jobs": [job]})).await.expect_problem(
        422,
        "invalid-request",
        "`exclude`",
    );
    let file = api.with("content-type", "text/csv");
    let placed =
        file.send("POST", &format!("{path}/batches"), "size,exclude\n1,0\n").await.expect(200);
    assert!(placed["warnings"][0].as_str().unwrap().contains("exclude is not read"));
}

#[tokio::test]
async fn exclusions_follow_their_jobs_through_the_order_of_a_batch() {
    let api = server().await;
    let path = api.session(json!({"m": 3})).await;
    let jobs = Value::from_iter(
        (0..30).map(|job| json!({"size": job, "exclude": [job % 3, (job + 1) % 3]})),
    );
    let placed = api.batch(&path, json!({"jobs": jobs, "order": "shuffled"})).await.expect(200);
    assert_eq!(
        column(&placed["assignments"], "machine"),
        Value::from_iter((0..30).map(|job| (job + 2) % 3))
    );
}

#[tokio::test]
async fn adaptive_spreads_jobs_of_size_zero_by_their_number() {
    let api = server().await;
    let path = api.session(json!({"m": 4})).await;
    api.place(&path, &[9.0, 1.0, 5.0]).await;
    assert_eq!(api.place(&path, &[0.0; 101]).await[100]["rule"], "fewest-jobs");
    assert_eq!(api.read(&format!("{path}/loads")).await["job_counts"], json!([26, 26, 26, 26]));
}

#[tokio::test]
async fn the_client_and_run_take_the_fields() {
    let api = server().await;
    let (client, mut params) = (Client::new(&api.url()).unwrap(), Params::new(2));
    params.algorithm = Algorithm::Greedy;
    let [one, five] = [1.0, 5.0].map(|size| Size::new(size).unwrap());
    client.create_session(Some("s"), NewSession::new(&params, [five, one])).await.unwrap();
    client.place("s", None, SessionJob::new(one, [1])).await.unwrap();
    client
        .place_batch("s", &[(None, SessionJob::new(one, [1])), (None, one.into())])
        .await
        .unwrap();
    assert_eq!(client.loads("s").await.unwrap(), [7.0, 2.0]);
    assert!(client.result("s").await.unwrap().offline.ignores_exclusions);

    let server = Process::on("memory");
    let run = || makespan(&["run", "examples/tests.csv", "-m", "2", "--initial-loads", "9000,0"]);
    let table = succeeds(&mut run());
    assert!(table.contains("      0        0       9000  ▓▓▓"), "{table}");
    assert!(succeeds(run().args(["--server", &server.api.url()])).starts_with(&table));
    fails(run().args(["-a", "secretary"]), "initial_loads: not used by secretary");
}

/// Each server in turn finds the session whole, and goes on as one that never stopped.
async fn continue_on(mut next_server: impl FnMut() -> Process) {
    let reference = server().await;
    let loads = Vec::from_iter((0..9000).map(history::size_of));
    let body = json!({"id": "s", "m": loads.len(), "initial_loads": loads});
    let path = reference.session(body.clone()).await;
    let mut servers = vec![next_server()];
    servers[0].api.session(body).await;
    for round in 0..3 {
        let jobs =
            (0..50).map(|job| json!({"size": job % 7, "exclude": Vec::from_iter(0..job * round)}));
        let batch = json!({"jobs": Value::from_iter(jobs)});
        let expected = reference.batch(&path, batch.clone()).await.expect(200);
        assert_eq!(servers[round].api.batch(&path, batch).await.expect(200), expected);
        servers[round].kill();
        servers.push(next_server());
        for view in ["loads", "jobs", "result"].map(|view| format!("{path}/{view}")) {
            assert!(
                servers[round + 1].api.read(&view).await == reference.read(&view).await,
                "{view}"
            );
        }
    }
    assert_eq!(servers[3].api.read(&path).await["initial_loads"], json!(loads));
}

#[tokio::test]
async fn a_session_with_both_fields_opens_whole_after_a_kill() {
    let folder = tempfile::tempdir().unwrap();
    continue_on(|| Process::on(&sqlite(&folder.path().join("db")))).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_session_with_both_fields_opens_whole_on_a_replica() {
    let cluster = Cluster::start();
    let mut replicas = Vec::from_iter((0..4).map(|_| Process::on(&cluster.url())));
    continue_on(|| replicas.remove(0)).await;
}

#[tokio::test]
async fn jobs_of_size_0_spread_over_the_machines_that_they_may_get() {
    let api = server().await;
    let session = api.session(json!({"m": 4})).await;
    api.batch(&session, json!({"jobs": vec![json!({"size": 0, "exclude": [0]}); 9]}))
        .await
        .expect(200);
    api.place(&session, &[0.0; 4]).await;
    api.batch(&session, json!({"jobs": vec![json!({"size": 0, "exclude": [1]}); 2]}))
        .await
        .expect(200);
    assert_eq!(api.read(&format!("{session}/loads")).await["job_counts"], json!([4, 3, 4, 4]));
}
