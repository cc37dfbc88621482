use crate::queues::named;
use crate::support::*;

#[tokio::test]
async fn a_queue_that_is_waited_on_and_a_history_that_is_read_are_kept() {
    let api = server_with("retention_seconds = 3").await;
    let run = json!({"jobs": [{"id": "x", "size": 1}]});
    api.post("/v1/histories/read/runs", run.clone()).await.expect(200);
    let (own, queue) = (api.clone(), api.queue(json!({"id": "waited", "open": true})).await);
    tokio::spawn(async move { own.next(&queue, json!({"worker": "w", "wait_seconds": 30})).await });
    eventually("it waits", async || api.metric("waiting_workers").await == 1.0).await;
    api.post("/v1/histories/idle/runs", run).await.expect(200);
    eventually("the youngest goes", async || {
        api.read("/v1/histories/read").await;
        column(&api.read("/v1/histories").await["histories"], "name") == json!(["read"])
    })
    .await;
    api.read("/v1/queues/waited").await;
}

#[tokio::test]
async fn a_cluster_or_a_session_that_is_only_read_is_kept() {
    let api = server_with("retention_seconds = 3").await;
    let read = [
        api.cluster(json!({"id": "summary"})).await,
        api.cluster(json!({"id": "loads"})).await + "/loads",
        api.session(json!({"m": 1})).await + "/loads",
    ];
    api.cluster(json!({"id": "idle"})).await;
    eventually("the youngest goes", async || {
        for path in &read {
            api.read(path).await;
        }
        column(&api.read("/v1/clusters").await["clusters"], "id") == json!(["loads", "summary"])
    })
    .await;
}

#[tokio::test]
async fn finished_queues_have_a_retention_of_their_own() {
    let api = server_with("finished_queue_retention_seconds = 1").await;
    let session = api.session(json!({"m": 1})).await;
    let running = api.queue(json!({"jobs": named(&["x"])})).await;
    let finished = api.queue(json!({"history": "h", "jobs": named(&["x"])})).await;
    let taken = api.next(&finished, json!({"worker": "w"})).await;
    api.finish(&finished, "w", &taken, "succeeded", 1.0).await;
    let listed = async || api.read("/v1/queues").await["queues"].as_array().unwrap().len();
    eventually("it goes", async || listed().await == 1).await;
    for kept in [&session, &running, "/v1/histories/h"] {
        api.read(kept).await;
    }
}
