//! `makespan work` as one node among others, and behind a proxy.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use axum::http::{HeaderMap, Method, StatusCode, Uri};

use crate::queues::named;
use crate::support::*;
use crate::work::{Folder, output};

const WAITS: &str = r#"echo "$1" >> runs; until [ -e go ]; do sleep 0.05; done"#;

#[tokio::test(flavor = "multi_thread")]
async fn a_node_that_is_run_again_after_a_failure_stays_red_and_one_that_ran_nothing_says_so() {
    let (api, folder) = (server().await, Folder::with_list("a\nb\n"));
    let queue = api.queue(json!({"id": "q", "jobs": named(&["a", "b"])})).await;
    let taken = api.next(&queue, json!({"worker": "first-run"})).await;
    let report = json!({"lease": taken["lease"], "outcome": "failed"});
    api.post(&format!("{queue}/leave"), json!({"worker": "first-run", "report": report}))
        .await
        .expect(200);
    let node = |options| {
        output(folder.work(options, "true").env("MAKESPAN_SERVER", api.url()).spawn().unwrap())
    };
    let (code, notes) = node("list --queue q --no-wait").await;
    assert!(code == Some(1) && notes.contains("had failed before it started"), "{notes}");
    assert!(node("list --queue q").await.1.contains("this process ran no job"));
    // The variable alone does not make a run remote.
    assert_eq!(node("list").await.0, Some(0));
    assert_eq!(api.read("/v1/queues").await["queues"].as_array().unwrap().len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn two_nodes_of_one_name_share_no_job() {
    let (api, folder) = (server().await, Folder::with_list("a\nb\n"));
    let options = format!("list -j 1 --server {} --queue q --name twin", api.url());
    let nodes = [(); 2].map(|()| folder.work(&options, WAITS).spawn().unwrap());
    eventually("both run", async || folder.read("runs").len() == 4).await;
    fs::write(folder.0.path().join("go"), "").unwrap();
    for node in nodes {
        assert_eq!(output(node).await.0, Some(0));
    }
    assert!(["a\nb\n", "b\na\n"].contains(&folder.read("runs").as_str()));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_node_does_not_join_a_queue_that_was_made_anew() {
    let (api, folder) = (server().await, Folder::with_list("a\n"));
    let node =
        folder.work(&format!("list -j 1 --server {} --queue q", api.url()), WAITS).spawn().unwrap();
    eventually("it runs", async || folder.read("runs") == "a\n").await;
    api.delete("/v1/queues/q").await.expect(204);
    let queue = api.queue(json!({"id": "q", "jobs": named(&["other"])})).await;
    fs::write(folder.0.path().join("go"), "").unwrap();
    let (code, notes) = output(node).await;
    assert!(code == Some(1) && notes.contains("made again"), "{notes}");
    assert_eq!(api.read(&queue).await["counts"]["queued"], 1);
}

/// It refuses at first, and always large bodies, long polls and clients without a name.
async fn strict_proxy(api: Api) -> String {
    let requests = Arc::new(AtomicUsize::new(0));
    let relay = move |method: Method, uri: Uri, headers: HeaderMap, body: String| async move {
        let refusal = match requests.fetch_add(1, SeqCst) {
            _ if !headers.contains_key("user-agent") => Some(403),
            early @ 0..3 => Some([429, 520, 524][early]),
            _ if body.len() > 400_000 => Some(413),
            _ if body.contains("\"wait_seconds\":10") => Some(504),
            _ => None,
        };
        let (status, text) = match refusal {
            Some(status) => (status, "<html>".into()),
            None => (200, api.send(method.as_str(), &uri.to_string(), body).await.text),
        };
        (StatusCode::from_u16(status).unwrap(), [("retry-after", "0")], text)
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let routes = axum::Router::new().fallback(relay);
    tokio::spawn(async { axum::serve(listener, routes).await });
    url
}

#[tokio::test(flavor = "multi_thread")]
async fn a_strict_proxy_is_ridden_out() {
    let list = String::from_iter((0..1500).map(|job| format!("{job:01000}\n")));
    let (api, folder) = (server().await, Folder::with_list(&list));
    for url in [strict_proxy(api.clone()).await, api.url()] {
        let options = format!("list -j 1 --batch --server {url} --queue q");
        let (code, notes) = output(folder.work(&options, "true").spawn().unwrap()).await;
        assert!(code == Some(0) && notes.contains("1500 succeeded"), "{:.500}", notes);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_command_that_took_no_part_does_not_pass_on_a_finished_queue() {
    let (api, folder) = (server().await, Folder::with_list("a\nb\n"));
    let node = |script| {
        let mut work = folder.work("list --queue b1", script);
        output(work.env("MAKESPAN_SERVER", api.url()).spawn().unwrap())
    };
    assert_eq!(node("true").await.0, Some(0));
    assert_eq!(node("true").await.0, Some(0));
    let (code, notes) = node("false").await;
    assert!(code == Some(1) && notes.contains("took no part"), "{notes}");
}
