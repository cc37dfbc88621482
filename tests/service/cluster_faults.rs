//! Random histories of every call against a plain model, while servers are killed and logs compacted.
//!
//! Several callers run at once. Each has its own jobs and its own spare machine, so each knows from
//! its answers alone what must be there. The choices themselves are tested in `placement`.

use std::collections::BTreeMap;
use std::sync::{Arc, RwLock};

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::support::api::Reply;
use crate::support::postgres::Cluster;
use crate::support::process::{Process, sqlite};
use crate::support::*;

const PATH: &str = "/v1/clusters/c";
const SHARED: [&str; 3] = ["a", "b", "c"];
const CALLERS: u64 = 4;
const CALLS: u64 = 500;
/// Sizes are multiples of this, so that sums in integers are exact where sums in floats are not.
const UNIT: f64 = 1.0 / (1u64 << 40) as f64;

#[derive(Clone, Debug, PartialEq)]
struct Known {
    size: f64,
    machine: String,
    pinned: bool,
}

type Servers = Arc<RwLock<Vec<Api>>>;

struct Caller {
    name: String,
    random: ChaCha8Rng,
    servers: Servers,
    jobs: BTreeMap<String, Known>,
    has_spare: bool,
}

impl Caller {
    fn below(&mut self, bound: usize) -> usize {
        self.random.next_u64() as usize % bound
    }

    fn size(&mut self) -> f64 {
        ((self.random.next_u64() >> 12) << self.below(30)) as f64 * UNIT
    }

    fn some_job(&mut self) -> Option<String> {
        let at = self.below(60);
        self.jobs.keys().nth(at).cloned()
    }

    /// Long ids fill the log quickly.
    fn new_job(&mut self) -> Value {
        let id = format!("{:016x}{:0400}", self.random.next_u64(), 0);
        let spares = Vec::from_iter((0..CALLERS).map(|caller| format!("spare{caller}")));
        let machine = (self.has_spare && self.below(3) == 0).then(|| self.name.clone());
        let exclude = machine.is_none().then_some(spares);
        json!({"id": id, "size": self.size(), "machine": machine, "exclude": exclude, "ttl_seconds": 1e6})
    }

    /// Tries any server until one answers.
    async fn send(&mut self, method: &str, path: &str, body: Value) -> Reply {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        loop {
            let at = self.below(6);
            let api =
                Some(self.servers.read().unwrap()).map(|all| all[at % all.len()].clone()).unwrap();
            match api.try_send(method, &format!("{PATH}{path}"), body.clone()).await {
                Ok(reply) if reply.status != 503 => return reply,
                _ => pause(10).await,
            }
        }
    }

    fn note(&mut self, answer: &Value) {
        self.jobs.extend([known(answer)]);
    }

    async fn make_a_call(&mut self) {
        match (self.below(12), self.some_job()) {
            (0, _) => self.add_or_remove_spare().await,
            (1, Some(id)) => {
                self.send("DELETE", &format!("/jobs/{id}"), Value::Null).await.expect(204);
                self.jobs.remove(&id);
            }
            (2, Some(id)) => {
                let (size, pinned) = (self.size(), self.below(2) == 0);
                let update = json!({"size": size, "pinned": pinned, "ttl_seconds": 1e5});
                self.send("PATCH", &format!("/jobs/{id}"), update).await.expect(200);
                self.jobs.entry(id).and_modify(|job| (job.size, job.pinned) = (size, pinned));
            }
            (3, Some(id)) => {
                let found = self.send("GET", &format!("/jobs/{id}"), Value::Null).await.expect(200);
                assert_eq!(known(&found).1, self.jobs[&id]);
            }
            (4, _) => {
                let job = self.new_job();
                let reply = self.send("POST", "/jobs", job).await;
                self.note(&reply.expect(reply.status.clamp(200, 201)));
            }
            (5, id) => {
                let hopeless = json!({"size": 1, "exclude": ["a", "b", "c", "spare0", "spare1", "spare2", "spare3"]});
                let changes =
                    json!({"finish": Vec::from_iter(id), "jobs": [self.new_job(), hopeless]});
                self.send("POST", "/changes", changes).await.expect(409);
            }
            _ => self.change_many().await,
        }
    }

    async fn change_many(&mut self) {
        let finish = Vec::from_iter((0..6).filter_map(|_| self.some_job()));
        self.jobs.retain(|id, _| !finish.contains(id));
        let (mut resize, mut moves) = (Vec::new(), Vec::new());
        if let Some(id) = self.some_job() {
            let (size, to) = (self.size(), SHARED[self.below(3)]);
            let job = self.jobs.get_mut(&id).unwrap();
            resize.push(json!({"id": id, "size": size}));
            moves.push(json!({"job": id, "from": job.machine, "to": to}));
            (job.size, job.machine) = (size, to.into());
        }
        let jobs = Vec::from_iter((0..5).map(|_| self.new_job()));
        let changes = json!({"finish": finish, "resize": resize, "moves": moves, "jobs": jobs});
        let answer = self.send("POST", "/changes", changes).await.expect(200);
        answer["assignments"].as_array().unwrap().iter().for_each(|job| self.note(job));
    }

    async fn add_or_remove_spare(&mut self) {
        let path = format!("/machines/{}", self.name);
        self.has_spare ^= true;
        if self.has_spare {
            assert!(self.send("PUT", &path, json!({"state": "cordoned"})).await.status < 300);
            return;
        }
        let fate = ["drop", "place"][self.below(2)];
        let status = self.send("DELETE", &format!("{path}?jobs={fate}"), Value::Null).await.status;
        assert!(status < 300 || status == 404);
        let orphans = Vec::from_iter(self.jobs.extract_if(.., |_, job| job.machine == self.name));
        for (id, before) in orphans.into_iter().filter(|_| fate == "place") {
            let found = self.send("GET", &format!("/jobs/{id}"), Value::Null).await.expect(200);
            assert!(found["size"] == before.size && found["machine"] != self.name);
            self.note(&found);
        }
    }
}

fn known(job: &Value) -> (String, Known) {
    let text = |field: &str| job[field].as_str().unwrap().to_owned();
    let size = job["size"].as_f64().unwrap();
    (text("id"), Known { size, machine: text("machine"), pinned: job["pinned"] == true })
}

async fn assert_holds(api: &Api, jobs: &BTreeMap<String, Known>) {
    let listed = api.read(&format!("{PATH}/jobs?limit=10000")).await;
    assert!(BTreeMap::from_iter(listed["jobs"].as_array().unwrap().iter().map(known)) == *jobs);
    for machine in api.read(&format!("{PATH}/loads")).await["machines"].as_array().unwrap() {
        let on_it = jobs.values().filter(|job| machine["id"] == job.machine);
        let units: u128 = on_it.map(|job| (job.size / UNIT) as u128).sum();
        assert_eq!(machine["load"], units as f64 * UNIT);
    }
}

async fn check_histories(store: &str, replicas: usize) {
    let mut processes = Vec::from_iter((0..replicas).map(|_| Process::on(store)));
    let servers = Servers::new(RwLock::new(processes.iter().map(|it| it.api.clone()).collect()));
    // Jobs that nobody touches, so that a compaction takes many commits and kills fall into it.
    let old =
        Vec::from_iter((0..1000).map(|at| json!({"id": format!("{at:0400}"), "size": 3.0 * UNIT})));
    let body = json!({"id": "c", "machines": crate::clusters::machines(&SHARED), "jobs": old});
    processes[0].api.cluster(body).await;
    let first = processes[0].api.read(&format!("{PATH}/jobs")).await;
    let mut jobs = BTreeMap::from_iter(first["jobs"].as_array().unwrap().iter().map(known));

    let mut callers = tokio::task::JoinSet::new();
    for seed in 0..CALLERS {
        let (name, random) = (format!("spare{seed}"), ChaCha8Rng::seed_from_u64(seed));
        let mut caller = Caller {
            name,
            random,
            servers: servers.clone(),
            jobs: BTreeMap::new(),
            has_spare: false,
        };
        callers.spawn(async move {
            for _ in 0..CALLS {
                caller.make_a_call().await;
            }
            caller.jobs
        });
    }
    let (mut kills, mut compactions) = (0, 0.0);
    while !callers.is_empty() {
        let at = kills % replicas;
        let busy = async || {
            jobs.extend(std::iter::from_fn(|| callers.try_join_next()).flat_map(Result::unwrap));
            callers.is_empty() || processes[at].api.metric("commit_group_size_count").await > 40.0
        };
        eventually("it has committed for a while", busy).await;
        compactions += processes[at].api.metric("cluster_compactions_total").await;
        processes[at].kill();
        processes[at] = Process::on(store);
        servers.write().unwrap()[at] = processes[at].api.clone();
        kills += 1;
    }
    assert!(kills >= 3 && compactions >= 2.0, "{kills} kills, {compactions} compactions");
    for process in &processes {
        assert_holds(&process.api, &jobs).await;
    }
    processes[0].api.change(PATH, json!({"finish": Vec::from_iter(jobs.keys())})).await.expect(200);
    for process in &processes {
        assert_holds(&process.api, &BTreeMap::new()).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn nothing_answered_is_lost_to_kills_and_compactions() {
    let folder = tempfile::tempdir().unwrap();
    check_histories(&sqlite(&folder.path().join("db")), 1).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn nothing_answered_is_lost_through_two_replicas_at_once() {
    check_histories(&Cluster::start().url(), 2).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_replica_that_slept_through_a_compaction_catches_up() {
    let database = Cluster::start();
    let [busy, idle] = [(); 2].map(|()| Process::on(&database.url()));
    let body = json!({"machines": crate::clusters::machines(&SHARED), "jobs": [{"id": "ends", "size": 1}]});
    let path = idle.api.cluster(body).await;
    idle.api.read(&format!("{path}/loads")).await;
    busy.api.delete(&format!("{path}/jobs/ends")).await.expect(204);
    let jobs = crate::cluster_operations::churn_until_compacted(&busy.api, &path).await;
    idle.api.delete(&format!("{path}/jobs/none")).await.expect(204);
    assert_eq!(idle.api.read(&format!("{path}/jobs")).await, jobs);
}
