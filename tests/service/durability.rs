//! An answered placement is never lost, whatever happens to the process, the disk or the client.

use crate::support::api::post_head;
use crate::support::history::{Load, assert_uninterrupted, one_of_each, size_of};
use crate::support::process::{Process, sqlite};
use crate::support::*;

#[tokio::test(flavor = "multi_thread")]
async fn sigkill_loses_doubles_and_moves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let store = sqlite(&folder.path().join("db"));
    let mut server = Process::on(&store);
    let (load, clients) = Load::start(vec![server.api.clone()], one_of_each(1000), 4).await;
    for _ in 0..40 {
        load.advance(50).await;
        server.kill();
        server = Process::on(&store);
        *load.servers.write().unwrap() = vec![server.api.clone()];
    }
    load.finish_and_check(clients).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn unloading_races_with_writes_harmlessly() {
    let folder = tempfile::tempdir().unwrap();
    // Two sessions of this size fit, and six are written to.
    let store = sqlite(&folder.path().join("db"));
    let api = server_with(&format!(
        "store = '{store}'\nlimits.session_memory_mib = 1\nlimits.unload_idle_seconds = 0"
    ))
    .await;
    let mut sessions = one_of_each(150);
    sessions.iter_mut().for_each(|session| session["m"] = json!(6000));
    let (load, clients) = Load::start(vec![api.clone()], sessions, 2).await;
    load.finish_and_check(clients).await;
    eventually("idle sessions leave", async || api.metric("resident_bytes").await == 0.0).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_delete_that_races_with_writes_leaves_nothing_to_the_next_session() {
    let folder = tempfile::tempdir().unwrap();
    let api = server_with(&format!("store = '{}'", sqlite(&folder.path().join("db")))).await;
    let session = json!({"id": "s", "m": 3});
    let path = api.session(session.clone()).await;
    let mut writers = tokio::task::JoinSet::new();
    for _ in 0..4 {
        let (api, path) = (api.clone(), path.clone());
        writers.spawn(async move {
            for job in 0..150 {
                assert!(
                    [201, 404]
                        .contains(&api.job(&path, json!({"size": size_of(job)})).await.status)
                );
            }
        });
    }
    for _ in 0..25 {
        api.delete(&path).await.expect(204);
        api.session(session.clone()).await;
        assert_uninterrupted(&session, &api.assignments(&path).await).await;
    }
    writers.join_all().await;
    assert_eq!(api.read(&path).await["jobs"], api.assignments(&path).await.len());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_client_that_hangs_up_leaves_its_batch_whole_or_absent() {
    let folder = tempfile::tempdir().unwrap();
    let store = sqlite(&folder.path().join("db"));
    let (server, session) = (Process::on(&store), json!({"id": "s", "m": 5}));
    let path = server.api.session(session.clone()).await;
    let body = json!({"jobs": jobs(&Vec::from_iter((0..500).map(size_of)))}).to_string();
    let request = post_head(&format!("{path}/batches"), body.len()) + &body;
    for wait in 0..30 {
        drop(server.api.raw(&request[..request.len() - 1 - wait]).await);
        let client = server.api.raw(&request).await;
        std::thread::sleep(std::time::Duration::from_micros(100 * wait as u64));
        drop(client);
    }
    server.api.place(&path, &[1.0; 500]).await;
    server.stop().await;
    let stored = Process::on(&store).api.assignments(&path).await;
    assert_eq!(stored.len() % 500, 0);
    assert_uninterrupted(&session, &stored).await;
}

#[tokio::test]
async fn a_full_disk_gives_503_and_the_service_recovers_without_a_restart() {
    use rustix::process::{Pid, Resource, Rlimit, prlimit};

    let folder = tempfile::tempdir().unwrap();
    let store = sqlite(&folder.path().join("db"));
    let (mut server, session) = (Process::on(&store), json!({"id": "s", "m": 5}));
    let (api, pid) = (server.api.clone(), Pid::from_raw(server.pid().parse().unwrap()));
    let limit_files =
        |current| prlimit(pid, Resource::Fsize, Rlimit { current, maximum: None }).unwrap();
    let path = api.session(session.clone()).await;
    let job = |index: usize| json!({"id": format!("{index:0>1000}"), "size": size_of(index)});
    limit_files(Some(200_000));
    let mut told = Vec::new();
    let refusal = loop {
        match api.job(&path, job(told.len())).await {
            reply if reply.status == 201 && told.len() < 5000 => told.push(reply.expect(201)),
            reply => break reply,
        }
    };
    refusal.expect_problem(503, "unavailable", "storage");
    api.get("/readyz").await.expect(503);
    api.read("/healthz").await;
    assert_eq!(api.assignments(&path).await, told);

    limit_files(None);
    api.read("/readyz").await;
    told.push(api.job(&path, job(told.len())).await.expect(201));
    server.kill();
    assert_eq!(Process::on(&store).api.assignments(&path).await, told);
    assert_uninterrupted(&session, &told).await;
}
