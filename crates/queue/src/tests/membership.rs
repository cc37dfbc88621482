//! Random pipelines whose legs come to one queue. If all their jobs pass, each leg has run every test.

use std::collections::HashSet;

use makespan_core::model::{NewJob, Random};

use crate::*;

const TESTS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Due,
    Working { round: u32 },
    Passed,
    Failed,
}

struct Job {
    leg: usize,
    part: Option<usize>,
    attempt: u32,
    stage: Stage,
    held: Option<Next>,
}

struct Pipeline {
    random: Random,
    queue: QueueState,
    jobs: Vec<Job>,
    parts: usize,
    numbers_builds: bool,
    rerun_failed: bool,
    now: i64,
    /// By leg and test.
    passed: HashSet<(usize, String)>,
}

impl Pipeline {
    fn new(seed: u64) -> Self {
        let mut random = Random::new(seed, 0);
        let (legs, parts, has_parts) =
            (1 + random.index(3) / 2, 1 + random.index(3), random.index(4) > 0);
        // Nodes without parts share a queue only because their user says that they are one leg.
        let legs = if has_parts { legs } else { 1 };
        let job = |at| Job {
            leg: at / parts,
            part: has_parts.then_some(at % parts),
            attempt: 1,
            stage: Stage::Due,
            held: None,
        };
        let mut queue = QueueState::new(QueueOptions::default());
        let tests = Vec::from_iter((0..TESTS).map(|it| it.to_string().parse::<NewJob>().unwrap()));
        let new = queue.new_among(&tests, &[]).unwrap();
        queue.add(&new, 0);
        let [numbers_builds, rerun_failed] = [(); 2].map(|()| random.index(2) == 0);
        let jobs = (0..legs * parts).map(job).collect();
        Self {
            random,
            queue,
            jobs,
            parts,
            numbers_builds,
            rerun_failed,
            now: 0,
            passed: HashSet::new(),
        }
    }

    fn clock(&self) -> Clock {
        Clock { now: self.now, arrived: self.now, available_since: 0 }
    }

    fn greet(&mut self, at: usize, state: NodeState) -> Result<Option<u32>> {
        let Job { part, attempt, .. } = self.jobs[at];
        let claim = Claim {
            part: part.map(|it| it.to_string().parse().unwrap()),
            parts: part.map(|_| self.parts as u32),
            attempt: Some(attempt.to_string().parse().unwrap()),
            build_attempt: self.numbers_builds.then_some(attempt),
            ..Claim::default()
        };
        let (stamp, rerun_failed) = (100 * attempt + at as u32, self.rerun_failed);
        let greeting = Greeting {
            name: "node",
            stamp,
            claim: &claim,
            state,
            rerun_failed,
            collection_seconds: 0.0,
        };
        self.queue.greet(&greeting, self.clock(), |_| Ok(()))
    }

    /// As `makespan test` does.
    fn step(&mut self, at: usize) -> Stage {
        let Stage::Working { round } = self.jobs[at].stage else {
            return match self.greet(at, NodeState::Working) {
                Ok(round) => round.map_or(Stage::Due, |round| Stage::Working { round }),
                Err(_) => Stage::Failed,
            };
        };
        if self.random.index(25) == 0 {
            return Stage::Failed;
        }
        self.greet(at, NodeState::Working).unwrap();
        let report = self.jobs[at].held.take().map(|held| {
            let has_passed = self.random.index(12) > 0;
            self.passed.extend(has_passed.then(|| (self.jobs[at].leg, held.jobs[0].id.clone())));
            LeaseReport::new(
                held.lease.unwrap(),
                if has_passed { JobOutcome::Succeeded } else { JobOutcome::Failed },
            )
        });
        let stamp = 100 * self.jobs[at].attempt + at as u32;
        let caller = Caller { name: &stamp.to_string(), stamp: Some(stamp) };
        let next = self.queue.next(caller, report.as_ref(), 1.into(), self.clock()).unwrap();
        if next.status != NextStatus::Done {
            self.jobs[at].held = next.lease.is_some().then_some(next);
            return Stage::Working { round };
        }
        self.greet(at, NodeState::Waiting).unwrap();
        let (state, stage) =
            match (self.queue.progress().reruns == round, self.queue.progress().verdict()) {
                (true, None) => return Stage::Working { round },
                (true, Some(Verdict::Succeeded)) => (NodeState::Passed, Stage::Passed),
                _ => (NodeState::Failed, Stage::Failed),
            };
        self.greet(at, state).unwrap();
        stage
    }

    /// Returns whether all its jobs have passed, with up to six attempts each.
    fn run(&mut self) -> bool {
        for _ in 0..5_000 {
            self.now += 1_000_000 * self.random.index(8) as i64;
            let is_idle =
                self.jobs.iter().all(|job| [Stage::Passed, Stage::Failed].contains(&job.stage));
            if is_idle && self.jobs.iter().all(|job| job.stage == Stage::Passed || job.attempt == 6)
            {
                return self.jobs.iter().all(|job| job.stage == Stage::Passed);
            }
            // The later ones are late.
            let at = self.random.index(self.jobs.len()).min(self.random.index(self.jobs.len()));
            let latest = self.jobs.iter().map(|job| job.attempt).max().unwrap();
            for (own, job) in self.jobs.iter_mut().enumerate() {
                let is_retried = if self.numbers_builds { is_idle } else { own == at };
                if is_retried && job.stage == Stage::Failed && job.attempt < 6 {
                    job.attempt = 1 + if self.numbers_builds { latest.min(5) } else { job.attempt };
                    (job.stage, job.held) = (Stage::Due, None);
                }
            }
            if ![Stage::Passed, Stage::Failed].contains(&self.jobs[at].stage) {
                self.jobs[at].stage = self.step(at);
            }
        }
        panic!("it does not end");
    }
}

#[test]
fn if_all_jobs_of_a_pipeline_pass_every_test_has_passed_in_every_leg() {
    let (mut green, mut retried) = (0, 0);
    for seed in 0..1500 {
        let mut pipeline = Pipeline::new(seed);
        if pipeline.run() {
            let legs = 1 + pipeline.jobs.last().unwrap().leg;
            assert_eq!(pipeline.passed.len(), legs * TESTS, "{seed}");
            green += 1;
            retried += usize::from(pipeline.jobs.iter().any(|job| job.attempt > 1));
        }
        let mut loaded = QueueState::new(QueueOptions::default());
        pipeline
            .queue
            .take_records()
            .placed_at(0)
            .iter()
            .for_each(|it| loaded.replay(&it.records).unwrap());
        assert_eq!(loaded.counts(), pipeline.queue.counts());
    }
    assert!(green > 900 && retried > 300, "{green} {retried}");
}
