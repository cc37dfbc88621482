//! Random histories of every call against a plain model, while servers are killed and logs compacted.
//!
//! Several callers run at once. Each has its own jobs and its own spare machine, so each knows from
//! its answers alone what must be there. Every write has a key, and some are sent again much later.
//! The choices themselves are tested in `placement`.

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
const OLD_UNITS: f64 = 3.0;
const FAILURES_TO_EJECT: u32 = 2;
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
    /// `None` while it has no spare.
    spare: Option<Spare>,
    /// Of the shared machines.
    failures: BTreeMap<String, u64>,
    ejections: u32,
    sent: Vec<(Call, String)>,
}

#[derive(Default)]
struct Spare {
    failures: u64,
    failures_in_a_row: u32,
    /// The jobs that it had when it was ejected.
    ejected_with: Option<Vec<String>>,
}

#[derive(Clone)]
struct Call {
    method: &'static str,
    path: String,
    body: String,
    key: String,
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
        let machine = (self.spare.is_some() && self.below(2) == 0).then(|| self.name.clone());
        let exclude = machine.is_none().then_some(spares);
        json!({"id": id, "size": self.size(), "machine": machine, "exclude": exclude, "ttl_seconds": 1e6})
    }

    /// Tries any server until one answers.
    async fn deliver(&mut self, call: &Call) -> Reply {
        loop {
            let at = self.below(6);
            let api =
                Some(self.servers.read().unwrap()).map(|all| all[at % all.len()].clone()).unwrap();
            let api = api.with("idempotency-key", &call.key);
            match api.try_send(call.method, &call.path, call.body.clone()).await {
                Ok(reply) if reply.status != 503 => return reply,
                _ => pause(10).await,
            }
        }
    }

    async fn send(&mut self, method: &'static str, path: &str, body: Value) -> Reply {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        let key = self.random.next_u64().to_string();
        let call = Call { method, path: format!("{PATH}{path}"), body, key };
        let reply = self.deliver(&call).await;
        if method != "GET" && reply.status < 300 {
            self.sent.push((call, reply.text.clone()));
        }
        reply
    }

    async fn send_a_late_copy(&mut self) {
        let age = self.below(200);
        if let Some((call, answer)) = self.sent.iter().nth_back(age).cloned() {
            assert!(self.deliver(&call).await.text == answer, "{} {:.50}", call.method, call.path);
        }
    }

    /// The model of a job's end.
    fn end(&mut self, id: &str, has_failed: bool) {
        let Some(job) = self.jobs.remove(id) else { return };
        let Some(spare) = self.spare.as_mut().filter(|_| job.machine == self.name) else {
            *self.failures.entry(job.machine).or_default() += u64::from(has_failed);
            return;
        };
        spare.failures += u64::from(has_failed);
        if has_failed {
            spare.failures_in_a_row += 1;
            if spare.failures_in_a_row >= FAILURES_TO_EJECT && spare.ejected_with.is_none() {
                spare.ejected_with = Some(self.jobs.keys().cloned().collect());
                self.ejections += 1;
            }
        } else if !spare.ejected_with.iter().flatten().any(|old| old == id) {
            (spare.failures_in_a_row, spare.ejected_with) = (0, None);
        }
    }

    async fn check_spare(&mut self) {
        let found = self.send("GET", &format!("/machines/{}", self.name), Value::Null).await;
        let Some(spare) = &self.spare else { return assert_eq!(found.status, 404) };
        let found = found.expect(200);
        assert_eq!(
            (&found["failures"], &found["ejected"]),
            (&json!(spare.failures), &json!(spare.ejected_with.is_some()))
        );
    }

    fn note(&mut self, answer: &Value) {
        self.jobs.extend([known(answer)]);
    }

    async fn make_a_call(&mut self) {
        match (self.below(16), self.some_job()) {
            (0, _) => self.add_or_remove_spare().await,
            (1, Some(id)) => {
                let has_failed = self.below(2) == 0;
                let path = format!("/jobs/{id}?failed={has_failed}");
                self.send("DELETE", &path, Value::Null).await.expect(204);
                self.end(&id, has_failed);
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
            (6, Some(id)) => {
                let mut again = self.new_job();
                let mut excluded =
                    Vec::from_iter((0..CALLERS).map(|caller| format!("spare{caller}")));
                excluded.push(self.jobs[&id].machine.clone());
                (again["id"], again["machine"], again["exclude"]) =
                    (json!(id), json!(null), json!(excluded));
                let answer =
                    self.send("POST", "/changes", json!({"finish": [id], "jobs": [again]})).await;
                self.end(&id, true);
                self.note(&answer.expect(200)["assignments"][0]);
            }
            (7 | 8, _) => self.send_a_late_copy().await,
            (9, _) => self.check_spare().await,
            // Its records are long and its answer is short, so that compactions come due.
            (10, _) => {
                for units in [5.0, OLD_UNITS] {
                    let resize = Vec::from_iter((0..50).map(|number| old_job(number, units)));
                    self.send("POST", "/changes", json!({"resize": resize})).await.expect(200);
                }
            }
            _ => self.change_many().await,
        }
    }

    async fn change_many(&mut self) {
        let [failed, finish] = [true, false].map(|has_failed| {
            let ended =
                (0..3).filter_map(|_| self.some_job().inspect(|id| self.end(id, has_failed)));
            Vec::from_iter(ended)
        });
        let (mut resize, mut moves) = (Vec::new(), Vec::new());
        if let Some(id) = self.some_job() {
            let (size, to) = (self.size(), SHARED[self.below(3)]);
            let job = self.jobs.get_mut(&id).unwrap();
            resize.push(json!({"id": id, "size": size}));
            moves.push(json!({"job": id, "from": job.machine, "to": to}));
            (job.size, job.machine) = (size, to.into());
        }
        let jobs = Vec::from_iter((0..5).map(|_| self.new_job()));
        let changes = json!({"failed": failed, "finish": finish, "resize": resize, "moves": moves, "jobs": jobs});
        let answer = self.send("POST", "/changes", changes).await.expect(200);
        answer["assignments"].as_array().unwrap().iter().for_each(|job| self.note(job));
    }

    async fn add_or_remove_spare(&mut self) {
        let path = format!("/machines/{}", self.name);
        if self.spare.take().is_none() {
            self.spare = Some(Spare::default());
            self.send("PUT", &path, json!({"state": "cordoned"})).await.expect(201);
            return;
        }
        let fate = ["drop", "place"][self.below(2)];
        let removal = self.send("DELETE", &format!("{path}?jobs={fate}"), Value::Null).await;
        let orphans =
            BTreeMap::from_iter(self.jobs.extract_if(.., |_, job| job.machine == self.name));
        if fate == "drop" {
            return assert_eq!(removal.status, 204);
        }
        let moves = removal.expect(200)["moves"].take();
        assert_eq!(moves.as_array().unwrap().len(), orphans.len());
        for step in moves.as_array().unwrap() {
            let [id, machine] = ["job", "to"].map(|field| step[field].as_str().unwrap().to_owned());
            self.jobs.insert(id.clone(), Known { machine, ..orphans[&id].clone() });
        }
    }
}

fn old_job(number: u32, units: f64) -> Value {
    json!({"id": format!("{number:0400}"), "size": units * UNIT})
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
    // Jobs that never end, so that a compaction takes many commits and kills fall into it.
    let old = Vec::from_iter((0..1000).map(|number| old_job(number, OLD_UNITS)));
    let body = json!({"id": "c", "machines": crate::clusters::machines(&SHARED), "jobs": old,
        "eject_after_failures": FAILURES_TO_EJECT});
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
            spare: None,
            failures: BTreeMap::new(),
            ejections: 0,
            sent: Vec::new(),
        };
        callers.spawn(async move {
            for _ in 0..CALLS {
                caller.make_a_call().await;
            }
            caller
        });
    }
    let (mut kills, mut compactions, mut ended) = (0, 0.0, Vec::new());
    while !callers.is_empty() {
        let at = kills % replicas;
        let busy = async || {
            ended.extend(std::iter::from_fn(|| callers.try_join_next()).map(Result::unwrap));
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
    for caller in &mut ended {
        caller.check_spare().await;
        assert!(caller.ejections > 0);
        jobs.append(&mut caller.jobs);
    }
    for process in &processes {
        assert_holds(&process.api, &jobs).await;
        for machine in SHARED {
            let failures: u64 = ended.iter().map(|caller| caller.failures[machine]).sum();
            assert_eq!(
                process.api.read(&format!("{PATH}/machines/{machine}")).await["failures"],
                failures
            );
        }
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
