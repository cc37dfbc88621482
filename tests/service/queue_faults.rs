//! Queues under real faults. What the workers were told is recorded, and checked at the end.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, RwLock};

use tokio::task::JoinSet;

use crate::queues::named;
use crate::support::postgres::Cluster;
use crate::support::process::{Process, makespan, sqlite, succeeds};
use crate::support::proxy::Proxy;
use crate::support::*;

const QUEUES: usize = 12;
const JOBS: usize = 40;

#[derive(Default)]
struct Record {
    /// The leases under which each job of each queue was given out.
    leases: BTreeMap<(usize, String), BTreeSet<String>>,
    ran: BTreeSet<(usize, String)>,
    /// Those whose worker then died.
    abandoned: BTreeSet<String>,
}

#[derive(Default)]
struct WorkerPool {
    servers: RwLock<Vec<Api>>,
    record: Mutex<Record>,
}

impl WorkerPool {
    /// Tries each server in turn until one answers.
    async fn post(&self, path: &str, body: &Value) -> Value {
        for attempt in (first_server()..).take(6000) {
            let api = Some(self.servers.read().unwrap())
                .map(|all| all[attempt % all.len()].clone())
                .unwrap();
            match api.try_send("POST", path, body.to_string()).await {
                Ok(reply) if reply.status < 300 => return reply.expect(reply.status),
                Ok(reply) => drop(reply.expect(503)),
                Err(_) => {}
            }
            pause(10).await;
        }
        panic!("no answer to {path}");
    }

    /// Works through all queues. One worker dies in the middle of some, and comes back as another.
    async fn work(self: Arc<Self>, number: usize) {
        for queue in 0..QUEUES {
            let jobs = Vec::from_iter((0..JOBS).map(|job| json!({"id": job.to_string(), "group": (job / 8).to_string(), "priority": job / 16})));
            let body = json!({"id": queue.to_string(), "m": 9, "history": "h", "lease_seconds": 2, "jobs": jobs});
            self.post("/v1/queues", &body).await;
            let (mut worker, mut report) = (number.to_string(), Value::Null);
            loop {
                let ask = json!({"worker": worker, "report": report.take(), "max_jobs": 2, "wait_seconds": 1, "node": (number / 2).to_string(), "start_up_seconds": 0.1});
                let next = self.post(&format!("/v1/queues/{queue}/next"), &ask).await;
                let mut record = self.record.lock().unwrap();
                if next["status"] == "done" {
                    let has_all_run =
                        record.ran.iter().filter(|job| job.0 == queue).count() == JOBS;
                    assert_eq!((&next["verdict"], has_all_run), (&json!("succeeded"), true));
                    break;
                }
                let Some(lease) = next["lease"].as_str() else { continue };
                let ids = Vec::from_iter(
                    next["jobs"].as_array().unwrap().iter().map(|job| job["id"].as_str().unwrap()),
                );
                ids.iter().for_each(|&id| {
                    _ = record.leases.entry((queue, id.into())).or_default().insert(lease.into())
                });
                if worker == "0" && queue % 6 == 3 {
                    record.abandoned.insert(lease.into());
                    worker = "reborn".into();
                    continue;
                }
                record.ran.extend(ids.iter().map(|&id| (queue, id.into())));
                let timed = Vec::from_iter(ids.iter().map(|id| json!({"id": id, "seconds": 1})));
                report = json!({"lease": lease, "outcome": "succeeded", "jobs": timed});
            }
        }
    }

    /// A failure with its message, an error and a rerun, with a fault after each.
    async fn check_reruns(&self, fault: &mut impl AsyncFnMut(&Self, usize)) {
        self.post("/v1/queues", &json!({"id": "again", "jobs": named(&["x"])})).await;
        let call = async |route: &str, body: Value| {
            self.post(&format!("/v1/queues/again/{route}"), &body).await
        };
        let lease = call("next", json!({"worker": "w"})).await["lease"].take();
        call("leave", json!({"worker": "w", "report": {"lease": lease, "outcome": "failed", "message": "why"}})).await;
        fault(self, 1).await;
        call("errors", json!({"worker": "w", "message": "teardown"})).await;
        fault(self, 2).await;
        assert_eq!(call("rerun", json!({"reruns": 1})).await["error_count"], 1);
        call("rerun", json!({"reruns": 0})).await;
        fault(self, 3).await;
        assert_eq!(call("next", json!({"worker": "w"})).await["jobs"][0]["attempt"], 2);
        let api = self.servers.read().unwrap()[0].clone();
        assert_eq!(api.read("/v1/queues/again/jobs").await["jobs"][0]["message"], "why");
    }

    /// Calls `fault` whenever the workers have got a little further.
    async fn run(servers: Vec<Api>, mut fault: impl AsyncFnMut(&Self, usize)) {
        let pool = Arc::new(Self { servers: servers.into(), ..Self::default() });
        let workers = JoinSet::from_iter((0..4).map(|number| pool.clone().work(number)));
        for step in 1..QUEUES * JOBS / 20 {
            eventually("they go on", async || pool.record.lock().unwrap().ran.len() >= 20 * step)
                .await;
            fault(&pool, step).await;
        }
        workers.join_all().await;

        pool.check_reruns(&mut fault).await;
        let api = pool.servers.read().unwrap()[0].clone();
        assert_eq!(api.read("/v1/histories/h").await["runs"], QUEUES);
        let record = std::mem::take(&mut *pool.record.lock().unwrap());
        for queue in 0..QUEUES {
            for job in
                api.read(&format!("/v1/queues/{queue}/jobs")).await["jobs"].as_array().unwrap()
            {
                let leases = &record.leases[&(queue, job["id"].as_str().unwrap().into())];
                let ended = job["attempts"].as_u64().unwrap() as usize - 1;
                assert!(job["state"] == "succeeded" && leases.len() <= 1 + ended, "{job}");
                assert!(leases.intersection(&record.abandoned).count() <= ended, "{job}");
            }
        }
    }
}

/// Differs from call to call, so that calls go to all servers.
fn first_server() -> usize {
    static CALLS: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
    CALLS.fetch_add(1, SeqCst)
}

#[tokio::test(flavor = "multi_thread")]
async fn killing_the_server_and_workers_loses_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let store = sqlite(&folder.path().join("db"));
    let mut server = Process::on(&store);
    WorkerPool::run(vec![server.api.clone()], async |pool, _| {
        server.kill();
        server = Process::on(&store);
        *pool.servers.write().unwrap() = vec![server.api.clone()];
    })
    .await;
    let result = server.api.read("/v1/queues/3/result").await;
    drop(server);
    let copy = sqlite(&folder.path().join("copy"));
    let copied = succeeds(&mut makespan(&["copy", "--from", &store, "--to", &copy]));
    assert!(copied.contains("copied 13 queues") && copied.contains("copied 1 histories"));
    assert_eq!(Process::on(&copy).api.read("/v1/queues/3/result").await, result);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn killing_replicas_and_cutting_the_link_at_a_commit_loses_nothing() {
    let cluster = Cluster::start();
    let (proxy, url) = Proxy::before(&cluster).await;
    let mut replicas = [(); 3].map(|()| Process::on(&url));
    WorkerPool::run(
        Vec::from_iter(replicas.iter().map(|one| one.api.clone())),
        async |pool, step| {
            if step % 2 == 0 {
                *proxy.lose_answer_to.lock().unwrap() = Some(b"COMMIT");
                pause(30).await;
                *proxy.lose_answer_to.lock().unwrap() = None;
                pause(5).await;
                proxy.cut.store(false, SeqCst);
            } else {
                replicas[step % 3] = Process::on(&url);
                pool.servers.write().unwrap()[step % 3] = replicas[step % 3].api.clone();
            }
        },
    )
    .await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn replicas_share_waiting_and_heartbeats_and_an_outage_ends_no_lease() {
    let cluster = Cluster::start();
    let [a, b] = [(); 2].map(|()| Process::on(&(cluster.url() + "&pool_size=1")));
    let queue = a.api.queue(json!({"open": true, "lease_seconds": 3})).await;
    let (api, path) = (a.api.clone(), queue.clone());
    let waiting =
        tokio::spawn(
            async move { api.next(&path, json!({"worker": "w", "wait_seconds": 30})).await },
        );
    eventually("it waits", async || a.api.metric("waiting_workers").await == 1.0).await;
    // The only connection is free.
    a.api.session(json!({"m": 1})).await;
    b.api.post(&format!("{queue}/jobs"), json!({"jobs": named(&["x"])})).await.expect(200);
    let lease = waiting.await.unwrap()["lease"].take();
    let renew = async || b.api.post(&format!("{queue}/heartbeat"), json!({"worker": "w"})).await;
    for _ in 0..8 {
        pause(500).await;
        assert_eq!(renew().await.expect(200)["lease"], lease);
        assert_eq!(a.api.read(&queue).await["counts"]["leased"], 1);
    }
    cluster.run("pg_ctl", "-D data -m immediate stop");
    pause(4000).await;
    cluster.run("pg_ctl", "-D data -l log -w start");
    assert_eq!(a.api.next(&queue, json!({"worker": "other"})).await["status"], "wait");
    assert_eq!(renew().await.expect(200)["lease"], lease);
}
