use crate::support::api::until_closed;
use crate::support::*;

#[tokio::test]
async fn routing_and_parsing_errors_are_problems_too() {
    let api = server().await;
    for path in [
        "/v2",
        "/assets/none.js",
        "/docs/index.html",
        "/v1/sessions/%FF",
        "/v1/sessions/a%20b/loads",
        "/v1/sessions/a/jobs/x",
    ] {
        api.get(path).await.expect_problem(404, "not-found", "");
    }
    let reply = api.send("PUT", "/v1/sessions", "").await;
    reply.expect_problem(405, "method-not-allowed", "PUT");
    assert!(reply.headers["allow"].to_str().unwrap().contains("POST"));
    let deep = "[".repeat(100_000);
    for body in [
        &b""[..],
        b"m=3",
        b"{\"m\": 0",
        b"{\"m\": 1} x",
        b"{\"id\": \"\xff\"}",
        b"{\"m\": NaN}",
        deep.as_bytes(),
    ] {
        api.send("POST", "/v1/sessions", body).await.expect_problem(
            400,
            "malformed-request",
            "not JSON",
        );
    }
    api.get("/v1/algorithms?verbose=1").await.expect_problem(422, "invalid-request", "\"verbose\"");
}

#[tokio::test]
async fn an_error_does_not_echo_a_huge_value() {
    let reply = server().await.post("/v1/sessions", json!({"m": "é".repeat(1 << 20)})).await;
    reply.expect_problem(422, "invalid-request", "expected an integer");
    assert!(reply.text.len() < 2000);
}

#[tokio::test]
async fn a_near_miss_names_the_route_that_the_list_has() {
    let api = server_with("api_keys = ['a:key']").await;
    let listed = column(&api.read("/v1").await["routes"], "path");
    for (path, route) in [
        ("/sessions", "/v1/sessions"),
        ("/api/v2/session/", "/v1/sessions"),
        ("/v1/", "/v1"),
        ("/health", "/healthz"),
        ("/v1/sessions/a/load", "/v1/sessions/{id}/loads"),
        ("/v1/sessions/a/anticipated_loads", "/v1/sessions/{id}/anticipated-loads"),
        ("/v1/queue/a/Results", "/v1/queues/{id}/result"),
    ] {
        api.get(path).await.expect_problem(404, "not-found", &format!("did you mean {route}?"));
        assert!(listed.as_array().unwrap().contains(&json!(route)));
    }
    api.get("/v1/kettle").await.expect_problem(
        404,
        "not-found",
        "\"/v1/kettle\"; GET /v1 lists them",
    );
}

#[tokio::test]
async fn an_answer_before_the_body_says_that_the_connection_ends() {
    let api = server_with("api_keys = ['a:key']").await;
    let key = "authorization: Bearer key\r\n";
    for (status, line, headers) in [
        (401, "POST /v1/sessions", String::new()),
        (403, "POST /v1/sessions", format!("{key}origin: http://other.example\r\n")),
        (404, "POST /v1/none", key.into()),
        (405, "PUT /v1/sessions", key.into()),
        (415, "POST /v1/sessions", format!("{key}content-encoding: gzip\r\n")),
        (422, "POST /v1/sessions?m=2", key.into()),
        (200, "GET /healthz", String::new()),
    ] {
        let head =
            format!("{line} HTTP/1.1\r\nhost: localhost\r\n{headers}content-length: 7\r\n\r\n");
        let answer = until_closed(api.raw(&head).await).await;
        assert!(
            answer.starts_with(&format!("HTTP/1.1 {status}"))
                && answer.contains("connection: close"),
            "{answer}"
        );
    }
    let read_whole =
        api.with("authorization", "Bearer key").post("/v1/sessions", json!({"m": 0})).await;
    assert_eq!((read_whole.status, read_whole.headers.get("connection")), (422, None));
}
