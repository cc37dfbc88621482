use tokio::io::AsyncWriteExt;

use crate::support::api::{post_head, until_closed};
use crate::support::process::{Process, sqlite};
use crate::support::*;

#[tokio::test]
async fn a_body_past_the_limit_is_refused_whether_announced_or_not() {
    let api = server_with("limits.body_mib = 1").await;
    api.send("POST", "/v1/sessions", vec![b' '; 5 << 20]).await.expect_problem(
        413,
        "body-too-large",
        "1 MiB",
    );
    assert!(
        until_closed(api.raw(&post_head("/v1/sessions", 1 << 40)).await)
            .await
            .starts_with("HTTP/1.1 413")
    );
    let chunked = "POST /v1/sessions HTTP/1.1\r\nhost: localhost\r\ntransfer-encoding: chunked\r\n\r\n200000\r\n";
    assert!(
        until_closed(api.raw(&(chunked.to_owned() + &" ".repeat(2 << 20))).await)
            .await
            .starts_with("HTTP/1.1 413")
    );
}

#[tokio::test]
async fn a_head_is_refused_just_past_64_kib() {
    let api = server_with("").await;
    for (padding, status) in [(65_400, "HTTP/1.1 200"), (65_536, "HTTP/1.1 431")] {
        let head = format!(
            "GET /healthz HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\nx: {}\r\n\r\n",
            "a".repeat(padding)
        );
        assert_eq!(&until_closed(api.raw(&head).await).await[..status.len()], status);
    }
}

#[tokio::test]
async fn silent_and_slow_clients_are_cut_off() {
    let api =
        server_with("limits.header_timeout_seconds = 1\nlimits.body_timeout_seconds = 1").await;
    let (silent, half_head) = (api.raw("").await, api.raw("GET /heal").await);
    let half_body = api.raw(&(post_head("/v1/sessions", 9) + "{")).await;
    assert!(until_closed(half_body).await.contains("request-timeout"));
    assert_eq!(
        (until_closed(silent).await, until_closed(half_head).await),
        (String::new(), String::new())
    );
}

#[tokio::test]
async fn a_connection_past_the_limit_gets_a_503() {
    let api = server_with("limits.connections = 2").await;
    let held = [api.raw("").await, api.raw("").await];
    let reply = api.get("/healthz").await;
    reply.expect_problem(503, "unavailable", "limits.connections");
    assert_eq!(reply.headers["retry-after"], "1");
    drop(held);
    eventually("there is room", async || api.get("/healthz").await.status == 200).await;
}

#[tokio::test]
async fn large_bodies_share_a_budget_that_small_ones_do_not_need() {
    let api = server_with("limits.body_mib = 1\nlimits.buffers_mib = 1").await;
    let mut stalled = api.raw(&post_head("/v1/sessions", 1 << 20)).await;
    stalled.write_all(&[b' '; 900_000]).await.unwrap();
    let path = api.session(json!({"m": 100_000})).await + "/loads";
    eventually("it is used up", async || api.get(&path).await.text.contains("limits.buffers_mib"))
        .await;
    drop(stalled);
    eventually("it is free", async || api.get(&path).await.status == 200).await;
}

#[tokio::test]
async fn a_tenant_at_its_quota_can_still_retry_and_delete() {
    let api = server_with("limits.sessions_per_tenant = 1").await;
    let path = api.session(json!({"id": "a", "m": 1})).await;
    api.post("/v1/sessions", json!({"m": 1})).await.expect_problem(
        429,
        "quota-exceeded",
        "sessions_per_tenant",
    );
    api.post("/v1/sessions", json!({"id": "a", "m": 1})).await.expect(200);
    api.delete(&path).await.expect(204);
    api.session(json!({"m": 1})).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_full_queue_refuses_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("db");
    let api = server_with(&format!("store = '{}'\nlimits.queued_writes = 2", sqlite(&file))).await;
    let path = api.session(json!({"m": 2})).await;
    // Another connection's write lock holds up the commits.
    let blocker = rusqlite::Connection::open(&file).unwrap();
    blocker.execute_batch("BEGIN IMMEDIATE").unwrap();
    let mut posts = tokio::task::JoinSet::new();
    for _ in 0..3 {
        let (api, path) = (api.clone(), path.clone());
        posts.spawn(async move { api.job(&path, json!({"size": 1})).await });
    }
    posts.join_next().await.unwrap().unwrap().expect_problem(
        503,
        "unavailable",
        "limits.queued_writes",
    );
    drop(blocker);
    assert!(posts.join_all().await.iter().all(|reply| reply.status == 201));
}

#[tokio::test]
async fn a_session_that_outgrows_the_memory_is_refused_new_jobs_only() {
    let api = server_with("limits.session_memory_mib = 1").await;
    let path = api.session(json!({"m": 2})).await;
    let known = api.job(&path, json!({"size": 1, "id": "a"})).await.expect(201);
    api.batch(&path, json!({"jobs": jobs(&vec![1.0; 60_000])})).await.expect_problem(
        409,
        "too-many-jobs",
        "session_memory_mib",
    );
    assert_eq!(api.job(&path, json!({"size": 1, "id": "a"})).await.expect(200), known);
    assert_eq!(api.read(&path).await["jobs"], 1);
}

#[tokio::test]
async fn what_could_never_fit_in_memory_is_refused_with_the_setting_s_name() {
    let api = server_with("limits.session_memory_mib = 32\nlimits.work_memory_mib = 16").await;
    let too_large = api.post("/v1/sessions", json!({"m": 1_000_000})).await;
    too_large.expect_problem(409, "too-many-jobs", "limits.session_memory_mib");
    let (small, large) =
        (api.session(json!({"m": 9})).await, api.session(json!({"m": 200_000})).await);
    api.read(&format!("{small}/result")).await;
    api.get(&format!("{large}/result")).await.expect_problem(
        409,
        "too-many-jobs",
        "limits.work_memory_mib",
    );
    let plan = api.post("/v1/plans", json!({"m": 200_000, "jobs": jobs(&[1.0])})).await;
    plan.expect_problem(409, "too-many-jobs", "limits.work_memory_mib");
}

#[tokio::test]
async fn the_process_survives_the_largest_inputs_under_a_memory_cap() {
    let folder = tempfile::tempdir().unwrap();
    let script = r#"ulimit -d 600000 && exec "$0" --listen 127.0.0.1:0 --store "$1""#;
    let mut command = process::clean_command("sh");
    command.args(["-c", script, process::BINARY, &sqlite(&folder.path().join("db"))]);
    let server = Process::start(command.env("MAKESPAN_LIMITS_SESSION_MEMORY_MIB", "150"));
    let (api, mut paths) = (&server.api, Vec::new());
    // Together they would need twice the cap.
    for _ in 0..32 {
        paths.push(
            api.session(json!({"m": 1_000_000, "algorithm": "light-load", "total_size": 9})).await,
        );
        api.place(&paths[paths.len() - 1], &[2.0]).await;
    }
    assert!(api.metric("resident_bytes").await <= f64::from(150 << 20));
    assert_eq!(api.place(&paths[0], &[1.0]).await[0]["machine"], 1);

    let (batches, many) =
        (format!("{}/batches", paths[0]), |piece: &str| piece.repeat(16_000_000 / piece.len()));
    for (content_type, route, body) in [
        (
            "application/json",
            batches.as_str(),
            format!(r#"{{"jobs": [{}{{"size": 0}}]}}"#, many(r#"{"size":0},"#)),
        ),
        (
            "application/json",
            "/v1/simulations",
            format!(r#"{{"m": 1, "sizes": [{}0]}}"#, many("0,")),
        ),
        ("text/csv", &batches, many("1\n")),
        ("text/csv", &batches, many("1,") + "\n"),
        ("text/csv", &batches, many("[") + "\n"),
        ("text/csv", &batches, format!("[{}1]\n", many("1,"))),
        ("text/csv", &batches, many("<testcase time='1'/>\n")),
    ] {
        api.with("content-type", content_type).send("POST", route, body).await.expect_problem(
            422,
            "invalid-request",
            "",
        );
    }
    assert_eq!(api.read(&paths[0]).await["jobs"], 2);
}

#[tokio::test]
async fn an_idle_connection_outlasts_the_time_for_a_head() {
    use tokio::io::AsyncReadExt;

    let api =
        server_with("limits.header_timeout_seconds = 1\nlimits.idle_timeout_seconds = 600").await;
    // By address, as a load balancer asks.
    let request = "GET /healthz HTTP/1.1\r\nhost: 10.1.2.3\r\n\r\n";
    let mut connection = api.raw(request).await;
    connection.read_u8().await.unwrap();
    pause(1500).await;
    connection.write_all(request.as_bytes()).await.unwrap();
    pause(200).await;
    connection.write_all(b"GET /hea").await.unwrap();
    assert_eq!(until_closed(connection).await.matches("200 OK").count(), 2);
}

#[tokio::test]
async fn a_server_short_of_file_descriptors_answers_503() {
    for files in ["18", "64"] {
        let script = r#"ulimit -n "$1" && exec "$0" --listen 127.0.0.1:0 --store memory"#;
        let server = Process::start(process::clean_command("sh").args([
            "-c",
            script,
            process::BINARY,
            files,
        ]));
        let mut held = Vec::new();
        for _ in 0..files.parse().unwrap() {
            held.push(server.api.raw("").await);
        }
        server.api.get("/healthz").await.expect_problem(503, "unavailable", "ulimit -n");
    }
}
