use crate::support::process::{Process, sqlite};
use crate::support::*;

const KEYS: &str = "api_keys = ['ann:old-key', 'ann:new-key', 'bob:bobs-key']";

fn bearing(api: &Api, key: &str) -> Api {
    api.with("authorization", &format!("Bearer {key}"))
}

#[tokio::test]
async fn every_route_but_health_and_the_directory_needs_a_key() {
    let api = server_with(KEYS).await;
    let (spec, mut path, mut checked) = (api.get("/openapi.yaml").await.text, String::new(), 0);
    for line in spec.lines() {
        if line.starts_with("  /") {
            path = line.trim().trim_end_matches(':').replace(['{', '}'], "");
        } else if let "    get:" | "    post:" | "    put:" | "    patch:" | "    delete:" = line
            && !["/healthz", "/readyz", "/v1"].contains(&path.as_str())
        {
            for caller in
                [api.clone(), bearing(&api, "old-ke"), api.with("authorization", "Basic old-key")]
            {
                let reply =
                    caller.send(&line.trim().trim_end_matches(':').to_uppercase(), &path, "").await;
                reply.expect_problem(401, "unauthorized", "Bearer");
                assert_eq!(reply.headers["www-authenticate"], "Bearer");
            }
            checked += 1;
        }
    }
    assert_eq!(checked, 67);
    for path in
        ["/healthz", "/readyz", "/v1", "/", "/docs", "/docs/swagger-ui.css", "/assets/app.js"]
    {
        api.get(path).await.expect(200);
    }
    server_with(&format!("{KEYS}\npublic_metrics = true")).await.get("/metrics").await.expect(200);
}

#[tokio::test]
async fn a_tenant_sees_its_own_sessions_with_any_of_its_keys() {
    let api = server_with(KEYS).await;
    let [ann, ann_rotated, bob] = ["old-key", "new-key", "bobs-key"].map(|key| bearing(&api, key));
    let path = ann.session(json!({"id": "s", "m": 2})).await;
    ann_rotated.place(&path, &[1.0]).await;
    for reply in
        [bob.get(&path).await, bob.job(&path, json!({"size": 1})).await, bob.delete(&path).await]
    {
        reply.expect_problem(404, "not-found", "");
    }
    assert_eq!(bob.read("/v1/sessions").await["sessions"], json!([]));
    bob.session(json!({"id": "s", "m": 9})).await;
    assert_eq!(ann.read(&path).await["jobs"], 1);
}

#[tokio::test]
async fn turning_keys_on_strands_no_session_and_logs_no_key() {
    let folder = tempfile::tempdir().unwrap();
    let (store, key_file) = (sqlite(&folder.path().join("db")), folder.path().join("keys"));
    let path = Process::on(&store).api.session(json!({"m": 2})).await;
    std::fs::write(&key_file, "# for the CI\ndefault:s3cret\n").unwrap();
    let server = Process::start(
        process::serve(&store)
            .env("MAKESPAN_API_KEYS_FILE", key_file)
            .args(["--log-level", "trace"]),
    );
    bearing(&server.api, "s3cret").read(&path).await;
    bearing(&server.api, "s3cret-guess").get(&path).await.expect(401);
    eventually("it is logged", async || server.log().contains("status=401")).await;
    assert!(!server.log().contains("s3cret"));
}

#[tokio::test]
async fn other_sites_and_hosts_are_refused_unless_they_are_named() {
    let api =
        server_with("allowed_hosts = ['sched.test']\ncors_origins = ['https://ci.test']").await;
    let create = async |caller: Api| caller.post("/v1/sessions", json!({"m": 1})).await;
    for caller in [
        api.with("origin", "https://other.test"),
        api.with("origin", "null"),
        api.with("sec-fetch-site", "same-site"),
        api.with("host", "other.test").with("sec-fetch-site", "same-origin"),
    ] {
        create(caller).await.expect_problem(403, "forbidden-origin", "");
    }
    api.with("host", "localhost.other.test").get("/v1/sessions").await.expect_problem(
        403,
        "forbidden-origin",
        "allowed_hosts",
    );
    assert_eq!(api.read("/v1/sessions").await["sessions"], json!([]));
    for caller in [
        api.with("origin", &api.url()),
        api.with("host", "[::1]:80"),
        api.with("host", "SCHED.test:8080"),
    ] {
        create(caller).await.expect(201);
    }
    let named = api.with("origin", "https://ci.test").with("sec-fetch-site", "cross-site");
    let preflight = named
        .with("access-control-request-method", "POST")
        .send("OPTIONS", "/v1/sessions", "")
        .await;
    for reply in [preflight, create(named).await] {
        assert!(
            reply.status < 300 && reply.headers["access-control-allow-origin"] == "https://ci.test"
        );
    }
}

#[tokio::test]
async fn metrics_can_be_scraped_by_address_but_not_by_a_foreign_name() {
    let api = server_with("allowed_hosts = ['makespan']").await;
    for (host, path, status) in [
        ("192.0.2.7:8080", "/metrics", 200),
        ("[2001:db8::7]:8080", "/metrics", 200),
        ("other.example", "/metrics", 403),
        ("192.0.2.7:8080", "/v1/sessions", 403),
    ] {
        api.with("host", host).get(path).await.expect(status);
    }
}
