//! No tenant within its quota can use up what all share.

use tokio::io::AsyncWriteExt;

use crate::support::api::post_head;
use crate::support::process::{Process, serve, sqlite};
use crate::support::*;

const KEYS: &str = "api_keys = ['ann:a', 'bob:b']";

fn ann_and_bob(api: &Api) -> [Api; 2] {
    ["Bearer a", "Bearer b"].map(|key| api.with("authorization", key))
}

/// Places batches until one is refused.
async fn fill(api: &Api, path: &str) -> api::Reply {
    loop {
        let reply = api.batch(path, json!({"jobs": jobs(&[1.0; 2000])})).await;
        if reply.status != 200 {
            return reply;
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn large_simulations_are_charged_to_their_tenant_by_weight() {
    let [ann, bob] = ann_and_bob(&server_with(KEYS).await);
    let mut running = tokio::task::JoinSet::new();
    for _ in 0..16 {
        let (ann, body) = (ann.clone(), json!({"m": 512, "instance": "greedy-trap", "trials": 90}));
        running.spawn(async move { ann.post("/v1/simulations", body).await });
    }
    running.join_next().await.unwrap().unwrap().expect_problem(429, "quota-exceeded", "per_tenant");
    bob.post("/v1/plans", json!({"m": 1, "jobs": jobs(&[1.0])})).await.expect(200);
}

#[tokio::test]
async fn a_tenant_has_half_of_the_memory_for_work_and_a_body_counts_before_it_is_parsed() {
    let [ann, _] = ann_and_bob(&server_with(&format!("{KEYS}\nlimits.work_memory_mib = 64")).await);
    let listed = Vec::from_iter(
        (0..80_000).map(|id| json!({"id": id.to_string(), "size": 1, "machine": "a"})),
    );
    let refused =
        ann.post("/v1/rebalances", json!({"machines": [{"id": "a"}], "jobs": listed})).await;
    refused.expect_problem(409, "too-many-jobs", "a tenant may have 32 MiB");
    // Parsing would have found the end missing.
    let sizes = format!(r#"{{"jobs": [{}"#, "1,".repeat(900_000));
    for path in ["/v1/clusters", "/v1/rebalances"] {
        ann.send("POST", path, sizes.clone()).await.expect_problem(409, "too-many-jobs", "32 MiB");
    }
}

#[tokio::test]
async fn large_bodies_of_one_tenant_leave_room_for_another_s() {
    let api = server_with(&format!("{KEYS}\nlimits.body_mib = 1\nlimits.buffers_mib = 1")).await;
    let head =
        post_head("/v1/sessions", 1 << 20).replace("host:", "authorization: Bearer a\r\nhost:");
    let mut stalled = api.raw(&head).await;
    stalled.write_all(&[b' '; 1_000_000]).await.unwrap();
    let [ann, bob] = ann_and_bob(&api);
    for caller in [&ann, &bob] {
        caller.session(json!({"id": "s", "m": 50_000})).await;
    }
    eventually("hers is used up", async || ann.get("/v1/sessions/s/loads").await.status == 503)
        .await;
    bob.read("/v1/sessions/s/loads").await;
}

#[tokio::test]
async fn a_tenant_s_sessions_stop_at_its_share_and_stored_ones_still_load() {
    let folder = tempfile::tempdir().unwrap();
    let on = |keys: &str| {
        let mut command = serve(&sqlite(&folder.path().join("db")));
        Process::start(
            command.env("MAKESPAN_API_KEYS", keys).env("MAKESPAN_LIMITS_SESSION_MEMORY_MIB", "2"),
        )
    };
    let alone = on("ann:a");
    let [ann, _] = ann_and_bob(&alone.api);
    let path = ann.session(json!({"m": 2})).await;
    fill(&ann, &path).await.expect_problem(409, "too-many-jobs", "the 2 MiB");
    let loads = ann.read(&format!("{path}/loads")).await;
    alone.stop().await;

    let shared = on("ann:a,bob:b");
    let [ann, bob] = ann_and_bob(&shared.api);
    assert_eq!(ann.read(&format!("{path}/loads")).await, loads);
    let own = bob.session(json!({"m": 2})).await;
    fill(&bob, &own).await.expect_problem(409, "too-many-jobs", "limits.session_memory_mib");
    assert_eq!(bob.read(&own).await["jobs"], 52_000);
    // Neither had to leave for the other.
    assert_eq!(bob.metric("resident_sessions").await, 2.0);
}

#[tokio::test]
async fn a_tenant_cannot_fill_the_memory_store() {
    let [ann, bob] =
        ann_and_bob(&server_with(&format!("{KEYS}\nlimits.session_memory_mib = 2")).await);
    for _ in 0..12 {
        let created = ann.post("/v1/sessions", json!({"m": 2})).await;
        let refusal = match created.headers.get("location") {
            Some(path) => fill(&ann, path.to_str().unwrap()).await,
            None => created,
        };
        refusal.expect_problem(429, "quota-exceeded", "limits.session_memory_mib");
    }
    let path = bob.session(json!({"m": 2})).await;
    bob.place(&path, &[1.0; 10_000]).await;
}
