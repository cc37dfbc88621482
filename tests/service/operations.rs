//! Shutdown, logs, metrics and the API document.

use tokio::io::AsyncWriteExt;

use crate::support::api::{post_head, until_closed};
use crate::support::process::{Process, fails, makespan, serve, succeeds};
use crate::support::*;

#[tokio::test]
async fn sigterm_fails_readiness_finishes_requests_and_exits_despite_a_half_sent_one() {
    let mut command = serve("memory");
    command
        .env("MAKESPAN_SHUTDOWN_DELAY_SECONDS", "1")
        .env("MAKESPAN_SHUTDOWN_DEADLINE_SECONDS", "3");
    let mut server = Process::start(command.env("MAKESPAN_LIMITS_BODY_TIMEOUT_SECONDS", "600"));
    let api = server.api.clone();
    let head = post_head(&(api.session(json!({"m": 2})).await + "/jobs"), 10);
    let (mut finishing, _stalled) = (api.raw(&head).await, api.raw(&head).await);
    let plan = crate::offline::endless_plan().to_string();
    let planning = api.raw(&(post_head("/v1/plans", plan.len()) + &plan)).await;
    api.read("/readyz").await;
    server.signal("TERM");
    eventually("it is not ready", async || api.get("/readyz").await.status == 503).await;
    assert!(until_closed(planning).await.starts_with("HTTP/1.1 200"));
    finishing.write_all(br#"{"size":1}"#).await.unwrap();
    assert!(until_closed(finishing).await.starts_with("HTTP/1.1 201"));
    assert!(server.exit_status().await.success());
}

#[tokio::test]
async fn a_log_line_carries_the_request_id_of_its_answer() {
    let server = Process::start(serve("memory").args(["--log-format", "json"]));
    let own = server.api.with("x-request-id", "trace-1").get("/v1/sessions").await;
    let reply = server.api.with("x-request-id", "\"forged\" line").get("/v1/sessions/none").await;
    let id = reply.headers["x-request-id"].to_str().unwrap();
    assert!(own.headers["x-request-id"] == "trace-1" && !id.contains("forged"));
    eventually("it is logged", async || server.log().contains(id)).await;
    let lines: Vec<Value> =
        server.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(lines.iter().any(|line| line["request_id"] == id && line["code"] == "not-found"));
}

#[tokio::test]
async fn every_placement_can_be_logged_once_with_its_request_and_trace() {
    let mut command = serve("memory");
    let server = Process::start(
        command.args(["--log-format", "json"]).env("MAKESPAN_LOG_PLACEMENTS", "true"),
    );
    let parent = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
    let api = server.api.with("traceparent", parent).with("x-request-id", "r-1");
    let path = api.session(json!({"id": "s", "m": 2})).await;
    for status in [201, 200] {
        api.job(&path, json!({"id": "a\nb", "size": 2})).await.expect(status);
    }
    server.api.with("traceparent", "forged").place(&path, &vec![1.0; 40_000]).await;
    eventually("all is logged", async || server.log().contains("/batches")).await;
    let lines = Vec::from_iter(
        server.log().lines().map(|line| serde_json::from_str::<Value>(line).unwrap()),
    );
    let placements = Vec::from_iter(lines.iter().filter(|line| line["message"] == "placement"));
    assert_eq!(placements.len(), 40_001);
    let first = ["request_id", "traceparent", "session", "id", "machine"]
        .map(|field| &placements[0][field]);
    assert_eq!(json!(first), json!(["r-1", parent, "s", "a\nb", 0]));
    assert!(
        lines.iter().any(|line| line["path"] == "/v1/sessions" && line["traceparent"] == parent)
    );
    assert!(!server.log().contains("forged"));
}

#[test]
fn an_error_at_the_start_follows_the_log_s_format() {
    for (variable, value) in
        [("MAKESPAN_LIMITS_CONNECTIONS", "many"), ("MAKESPAN_STORE", "sqlite:///none/db")]
    {
        let mut command = makespan(&["--listen", "127.0.0.1:0"]);
        let log = fails(command.env("MAKESPAN_LOG_FORMAT", "json").env(variable, value), "");
        let line: Value = serde_json::from_str(log.lines().last().unwrap()).unwrap();
        assert_eq!(line["level"], "ERROR");
    }
}

#[tokio::test]
async fn metrics_are_labelled_by_template_and_never_by_what_a_client_chose() {
    let api = server().await;
    let path = api.session(json!({"id": "private", "m": 2})).await;
    for _ in 0..2 {
        api.job(&path, json!({"size": 1, "id": "private"})).await;
    }
    api.send("PRIVATE", "/private", "").await;
    for series in [
        r#"http_requests_total{method="POST",route="/v1/sessions/{id}/jobs",status="201"}"#,
        r#"http_requests_total{method="other",route="other",status="404"}"#,
        r#"placements_total{algorithm="adaptive"}"#,
        "resident_sessions",
    ] {
        assert_eq!(api.metric(series).await, 1.0, "{series}");
    }
    assert!(!api.get("/metrics").await.text.to_lowercase().contains("private"));
}

#[tokio::test]
async fn the_committed_api_document_is_the_served_one() {
    let committed = include_str!("../../openapi.yaml");
    let advice = "run: cargo run -- openapi > openapi.yaml";
    assert!(server().await.get("/openapi.yaml").await.text == committed, "{advice}");
    assert!(succeeds(&mut makespan(&["openapi"])) == committed, "{advice}");
}

#[tokio::test]
async fn the_server_offers_its_own_binary_with_its_checksum() {
    let server = Process::on("memory");
    let url = format!("{}/v1/binary/makespan", server.api.url());
    let offered = reqwest::get(url).await.unwrap().bytes().await.unwrap();
    assert!(offered == std::fs::read(env!("CARGO_BIN_EXE_makespan")).unwrap());
    let digest = aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, &offered);
    let sha256 = format!("{digest:?}").replace("SHA256:", "");
    let line = server.api.get("/v1/binary/makespan.sha256").await.text;
    assert_eq!(line, format!("{sha256}  makespan\n"));
    let facts = server.api.read("/v1/binary").await;
    assert_eq!((&facts["bytes"], &facts["sha256"]), (&json!(offered.len()), &json!(sha256)));
}
