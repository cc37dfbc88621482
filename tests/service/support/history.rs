//! Clients that retry until they are answered, and the check of what they were told.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, RwLock};

use makespan::Algorithm;
use tokio::task::JoinSet;

use super::{Api, Value, eventually, json, pause, server};

/// A session of each algorithm.
pub fn one_of_each(n: u32) -> Vec<Value> {
    let body = |algorithm: &Algorithm| {
        let total = (*algorithm == Algorithm::LightLoad).then_some(10 * n);
        json!({"id": algorithm.name(), "algorithm": algorithm.name(), "m": 24, "n": n, "total_size": total})
    };
    Algorithm::ALL.iter().map(body).collect()
}

pub fn size_of(job: usize) -> f64 {
    let spread = (job * 7919 % 997) as f64 / 97.0;
    if job.is_multiple_of(13) { 40.0 + spread } else { spread }
}

pub fn path_of(session: &Value) -> String {
    format!("/v1/sessions/{}", session["id"].as_str().unwrap())
}

/// The stored jobs must be placed as one server that never stopped would place them.
pub async fn assert_uninterrupted(session: &Value, stored: &[Value]) {
    let reference = server().await;
    let path = reference.session(session.clone()).await;
    for piece in stored.chunks(50_000) {
        let jobs: Value =
            piece.iter().map(|job| json!({"id": job["id"], "size": job["size"]})).collect();
        let placed = reference.batch(&path, json!({"jobs": jobs})).await.expect(200);
        assert!(
            placed["assignments"].as_array().unwrap() == piece,
            "{session} was placed otherwise"
        );
    }
}

pub struct Load {
    /// Where the servers are now.
    pub servers: RwLock<Vec<Api>>,
    sessions: Vec<Value>,
    answers: AtomicUsize,
    /// Clients hold back beyond this many answers: the jobs must last until the faults are over.
    allowed: AtomicUsize,
    finishing: AtomicBool,
}

pub type Clients = JoinSet<(usize, Vec<Value>)>;

impl Load {
    /// `clients` for each of `sessions`, which between them post all of its n jobs.
    pub async fn start(
        servers: Vec<Api>,
        sessions: Vec<Value>,
        clients: usize,
    ) -> (Arc<Self>, Clients) {
        for session in &sessions {
            servers[0].session(session.clone()).await;
        }
        let (answers, allowed, finishing) = Default::default();
        let load =
            Arc::new(Self { servers: RwLock::new(servers), sessions, answers, allowed, finishing });
        let mut tasks = JoinSet::new();
        for session in 0..load.sessions.len() {
            for client in 0..clients {
                let (load, n) =
                    (load.clone(), load.sessions[session]["n"].as_u64().unwrap() as usize);
                tasks.spawn(async move {
                    let mut told = Vec::new();
                    for job in (client..n).step_by(clients) {
                        told.push(load.place(session, job).await);
                    }
                    (session, told)
                });
            }
        }
        (load, tasks)
    }

    async fn place(&self, session: usize, job: usize) -> Value {
        while self.answers.load(SeqCst) >= self.allowed.load(SeqCst) && !self.finishing.load(SeqCst)
        {
            pause(2).await;
        }
        let (path, body) = (
            path_of(&self.sessions[session]) + "/jobs",
            json!({"id": format!("j{job}"), "size": size_of(job)}),
        );
        for attempt in 0..2000 {
            let servers = self.servers.read().unwrap().clone();
            let sending =
                servers[(job + attempt) % servers.len()].try_send("POST", &path, body.to_string());
            match tokio::time::timeout(std::time::Duration::from_secs(1), sending).await {
                Ok(Ok(reply)) if reply.status != 503 => {
                    self.answers.fetch_add(1, SeqCst);
                    return reply.expect(if reply.status == 200 { 200 } else { 201 });
                }
                _ => pause(10).await,
            }
        }
        panic!("job {job} was never answered");
    }

    /// Returns when this many more jobs are answered, while as many again are under way.
    pub async fn advance(&self, jobs: usize) {
        let goal = self.answers.load(SeqCst) + jobs;
        self.allowed.store(goal + jobs, SeqCst);
        let reached = async {
            while self.answers.load(SeqCst) < goal {
                tokio::task::yield_now().await;
            }
        };
        tokio::time::timeout(std::time::Duration::from_secs(60), reached)
            .await
            .expect("no progress");
    }

    /// Nothing lost, doubled or moved, on any server.
    pub async fn finish_and_check(&self, clients: Clients) {
        self.finishing.store(true, SeqCst);
        let mut told = vec![Vec::new(); self.sessions.len()];
        clients
            .join_all()
            .await
            .into_iter()
            .for_each(|(session, answers)| told[session].extend(answers));
        let servers = self.servers.read().unwrap().clone();
        for (session, mut told) in self.sessions.iter().zip(told) {
            told.sort_by_key(|job| job["index"].as_u64());
            for server in &servers {
                eventually("it is ready", async || server.get("/readyz").await.status == 200).await;
                assert!(
                    server.assignments(&path_of(session)).await == told,
                    "{session} differs from what was answered"
                );
            }
            assert_uninterrupted(session, &told).await;
        }
    }
}
