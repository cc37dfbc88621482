//! A queue against a plain model, under seeded random calls, with the clock passed in.

use std::collections::{BTreeMap, BTreeSet};

use makespan_core::dispatch::FreeWorker;
use makespan_core::model::{NewJob, Priority, Random, Size, WorkerIndex};

use super::SECOND;
use crate::*;

#[derive(Clone, Copy)]
struct Job {
    state: JobState,
    attempts: u32,
    failures: u32,
    losses: u32,
    has_failed: bool,
    message: Option<u32>,
    /// A bit for each worker that has run it.
    run_by: u8,
    failed_on: Option<&'static str>,
}

const WORKERS: [&str; 3] = ["a", "b", "c"];

fn bit_of(worker: &str) -> u8 {
    1 << WORKERS.iter().position(|name| *name == worker).unwrap()
}

fn node_of(worker: &str) -> &'static str {
    if worker == "c" { "second" } else { "first" }
}

/// Ids up to 5 have no group. Each third group goes late.
fn group_of(id: &str) -> (Option<u64>, i8) {
    let id: u64 = id.parse().unwrap();
    ((id > 5).then_some(id / 3), -i8::from(id / 3 % 3 == 1))
}

struct Lease {
    worker: String,
    jobs: Vec<String>,
    /// Those of its jobs that are still its own.
    held: Vec<String>,
    heard_at: i64,
    is_reported: bool,
    /// Its worker has left, so its attempts count only if they succeed after all.
    is_given_back: bool,
}

/// The rules of the docs, written as plainly as can be. It is told which jobs were chosen.
struct Model {
    options: QueueOptions,
    jobs: BTreeMap<String, Job>,
    leases: BTreeMap<String, Lease>,
    /// A bit for each worker that has reported an error.
    erred: u8,
    reruns: u32,
}

impl Model {
    fn count(&self, state: JobState) -> u32 {
        self.jobs.values().filter(|job| job.state == state).count() as u32
    }

    fn is_halted(&self) -> bool {
        self.options.max_failures.is_some_and(|most| self.count(JobState::Failed) >= most)
    }

    fn cancel_if_halted(&mut self) {
        if self.is_halted() {
            let queued = self.jobs.values_mut().filter(|job| job.state == JobState::Queued);
            queued.for_each(|job| job.state = JobState::Cancelled);
        }
    }

    fn lease_of(&mut self, worker: &str) -> Option<(&String, &mut Lease)> {
        self.leases.iter_mut().find(|(_, lease)| lease.worker == worker && !lease.held.is_empty())
    }

    fn expire(&mut self, now: i64) {
        for lease in self.leases.values_mut().filter(|lease| now - lease.heard_at > 10 * SECOND) {
            for id in lease.held.drain(..) {
                let job = self.jobs.get_mut(&id).unwrap();
                job.losses += 1;
                job.message = None;
                job.run_by |= bit_of(&lease.worker);
                job.state = if job.losses == 3 { JobState::Failed } else { JobState::Queued };
            }
        }
        self.cancel_if_halted();
    }

    fn report(&mut self, report: &LeaseReport) {
        let lease = self.leases.get_mut(&report.lease).unwrap();
        if std::mem::replace(&mut lease.is_reported, true) {
            return;
        }
        let (held, worker) = (std::mem::take(&mut lease.held), lease.worker.clone());
        let is_given_back = lease.is_given_back;
        for id in lease.jobs.clone() {
            let own = report.jobs.iter().find(|job| job.id == id).and_then(|job| job.outcome);
            let (outcome, mut job) = (own.unwrap_or(report.outcome), self.jobs[&id]);
            let is_unfinished = matches!(job.state, JobState::Queued | JobState::Leased);
            match outcome {
                JobOutcome::Succeeded if held.is_empty() && is_unfinished => {
                    job.state = JobState::Succeeded;
                    job.attempts += u32::from(is_given_back);
                }
                _ if !held.contains(&id) => continue,
                JobOutcome::Succeeded => job.state = JobState::Succeeded,
                JobOutcome::Skipped if job.has_failed => job.state = JobState::Failed,
                JobOutcome::Skipped => job.state = JobState::Skipped,
                JobOutcome::Released => {
                    (job.state, job.attempts) = (JobState::Queued, job.attempts - 1)
                }
                JobOutcome::Failed => {
                    job.failures += 1;
                    job.has_failed = true;
                    job.failed_on = Some(node_of(&worker));
                    job.message = report.message.as_ref().map(|text| text.parse().unwrap());
                    let may_retry = job.failures <= self.options.retries && !self.is_halted();
                    job.state = if may_retry { JobState::Queued } else { JobState::Failed };
                }
            }
            if outcome != JobOutcome::Released {
                job.run_by |= bit_of(&worker);
            }
            for overtaken in self.leases.values_mut().filter(|lease| lease.held.contains(&id)) {
                overtaken.held.retain(|other| *other != id);
                job.run_by |= bit_of(&overtaken.worker);
            }
            self.jobs.insert(id, job);
        }
        self.cancel_if_halted();
    }

    fn answered(&mut self, worker: &str, next: &Next, most_jobs: u32, now: i64) {
        let ids = Vec::from_iter(next.jobs.iter().map(|job| job.id.clone()));
        if let Some((text, lease)) = self.lease_of(worker) {
            assert_eq!((Some(text), &lease.held), (next.lease.as_ref(), &ids));
            lease.heard_at = now;
        } else if let Some(text) = &next.lease {
            assert!((1..=most_jobs as usize).contains(&ids.len()));
            self.check_order(worker, &ids);
            for given in &next.jobs {
                let job = self.jobs.get_mut(&given.id).unwrap();
                assert!(job.state == JobState::Queued && (job.losses == 0 || ids.len() == 1));
                (job.state, job.attempts) = (JobState::Leased, job.attempts + 1);
                assert_eq!(given.attempt, job.attempts);
            }
            let lease = Lease {
                worker: worker.into(),
                jobs: ids.clone(),
                held: ids,
                heard_at: now,
                is_reported: false,
                is_given_back: false,
            };
            assert!(self.leases.insert(text.clone(), lease).is_none());
        } else {
            // Only a job that has failed may be kept from a worker.
            assert!(
                self.jobs.values().all(|job| job.state != JobState::Queued || job.failures > 0)
            );
        }
        assert_eq!(next.verdict, self.verdict());
        assert_eq!(next.status == NextStatus::Done, self.verdict().is_some());
    }

    fn verdict(&self) -> Option<Verdict> {
        let is_done =
            !self.options.open && self.count(JobState::Queued) + self.count(JobState::Leased) == 0;
        let passed = self.count(JobState::Succeeded) + self.count(JobState::Skipped);
        let has_passed = passed == self.jobs.len() as u32 && self.erred == 0;
        is_done.then_some(if has_passed { Verdict::Succeeded } else { Verdict::Failed })
    }

    fn check_order(&self, worker: &str, ids: &[String]) {
        let mut groups = Vec::from_iter(ids.iter().filter_map(|id| group_of(id).0));
        groups.dedup();
        assert_eq!(groups.len(), BTreeSet::from_iter(&groups).len(), "{ids:?}");
        let is_fresh = |job: &Job| job.failures + job.losses == 0;
        let left = self.jobs.iter().filter(|(id, job)| {
            job.state == JobState::Queued && is_fresh(job) && !ids.contains(id)
        });
        let highest_left = left.map(|(id, _)| group_of(id).1).max();
        let is_other_node_busy = self
            .leases
            .values()
            .any(|lease| !lease.held.is_empty() && node_of(&lease.worker) != node_of(worker));
        for (id, job) in ids.iter().map(|id| (id, self.jobs[id])) {
            assert!(Some(group_of(id).1) >= highest_left);
            let is_retry = job.failures > 0 && job.losses == 0;
            assert!(!(is_retry && is_other_node_busy && job.failed_on == Some(node_of(worker))));
        }
    }

    fn rerun(&mut self, reruns: u32) {
        if self.verdict() != Some(Verdict::Failed) || reruns != self.reruns {
            return;
        }
        let erred = std::mem::take(&mut self.erred);
        let is_due = |job: &Job| {
            matches!(job.state, JobState::Failed | JobState::Cancelled) || job.run_by & erred != 0
        };
        let is_any_due = self.jobs.values().any(is_due);
        for job in self.jobs.values_mut().filter(|job| is_due(job) || !is_any_due) {
            job.has_failed |= job.state == JobState::Failed;
            *job = Job { state: JobState::Queued, failures: 0, losses: 0, ..*job };
        }
        self.leases.values_mut().for_each(|lease| lease.is_reported = true);
        self.reruns += 1;
    }

    fn random_report(&self, worker: &str, random: &mut Random) -> Option<LeaseReport> {
        let own = Vec::from_iter(self.leases.iter().filter(|(_, lease)| lease.worker == worker));
        let held =
            own.iter().find(|(_, lease)| !lease.held.is_empty()).filter(|_| random.below(4) > 0);
        let &(text, lease) = held.or_else(|| own.get(random.index(own.len() + 1)))?;
        let outcome = |random: &mut Random| JobOutcome::ALL[random.index(6) % 4];
        let mut report = LeaseReport::new(text, outcome(random));
        report.message = Some(random.below(1000).to_string());
        report.seconds = Size::new(random.below(9) as f64).ok();
        for id in lease.jobs.iter().take(random.index(4)) {
            report.jobs.push(JobReport::new(
                id,
                Some(outcome(random)),
                Size::new(random.below(3) as f64).ok(),
            ));
        }
        Some(report)
    }
}

fn add(queue: &mut QueueState, model: &mut Model, random: &mut Random) {
    let first = random.below(12);
    let jobs = (first..=first + random.below(12)).map(|id| NewJob {
        id: id.to_string().parse().unwrap(),
        size: Size::new(random.below(9) as f64 - 3.0).ok(),
        group: group_of(&id.to_string()).0.map(|group| group.to_string().parse().unwrap()),
        priority: Some(Priority(group_of(&id.to_string()).1)),
        follows: Some(id % 3 > 0),
    });
    let jobs = Vec::from_iter(jobs);
    let new = queue.new_among(&jobs, &[]).unwrap();
    queue.add(&new, 0);
    let new = Job {
        state: JobState::Queued,
        attempts: 0,
        failures: 0,
        losses: 0,
        has_failed: false,
        message: None,
        run_by: 0,
        failed_on: None,
    };
    jobs.iter().for_each(|job| _ = model.jobs.entry(job.id.as_str().into()).or_insert(new));
    model.cancel_if_halted();
}

#[test]
fn a_queue_agrees_with_a_plain_model_and_with_its_own_log() {
    let mut verdicts = Vec::new();
    for seed in 0..400 {
        let random = &mut Random::new(seed, 0);
        let options = QueueOptions {
            m: 1 + random.below(3) as u32,
            open: true,
            lease_seconds: 10,
            retries: random.below(3) as u32,
            max_failures: Some(random.below(6) as u32).filter(|&most| most > 1),
            history: None,
        };
        let (mut queue, mut reloaded) =
            (QueueState::new(options.clone()), QueueState::new(options.clone()));
        let mut model =
            Model { options, jobs: BTreeMap::new(), leases: BTreeMap::new(), erred: 0, reruns: 0 };
        add(&mut queue, &mut model, random);
        let mut now = 0;
        for _ in 0..200 {
            now += [1, SECOND, 4 * SECOND][random.index(3)];
            let (clock, worker) =
                (Clock { now, arrived: now, available_since: 0 }, WORKERS[random.index(3)]);
            let report = model.random_report(worker, random);
            match random.below(14) {
                0 if model.options.open => add(&mut queue, &mut model, random),
                1 => {
                    queue.close();
                    model.options.open = false;
                }
                2 => {
                    model.expire(now);
                    let held = model
                        .lease_of(worker)
                        .map(|(text, lease)| (text.clone(), lease.heard_at = now).0);
                    assert_eq!(queue.heartbeat(worker, None, clock), held);
                }
                3 => {
                    queue.leave(worker.into(), report.as_ref(), clock).unwrap();
                    model.expire(now);
                    report.iter().for_each(|report| model.report(report));
                    let held = model.lease_of(worker).map(|(_, lease)| {
                        lease.is_given_back = true;
                        std::mem::take(&mut lease.held)
                    });
                    for id in held.unwrap_or_default() {
                        let job = model.jobs.get_mut(&id).unwrap();
                        (job.state, job.attempts) = (JobState::Queued, job.attempts - 1);
                    }
                    model.cancel_if_halted();
                }
                4 => {
                    let before = queue.unstored_events();
                    let stolen = report.unwrap_or(LeaseReport::new("0-0", JobOutcome::Succeeded));
                    assert!(matches!(
                        queue.next("thief".into(), Some(&stolen), 1.into(), clock),
                        Err(QueueError::UnknownLease(_))
                    ));
                    assert_eq!(queue.unstored_events(), before);
                }
                5 if random.below(8) == 0 => {
                    queue.report_error(worker, "teardown", Some(&now.to_string())).unwrap();
                    model.erred |= bit_of(worker);
                }
                6 if model.reruns < 3 => {
                    let reruns = random.below(3) as u32;
                    queue.rerun(reruns, |_| Result::Ok(())).unwrap();
                    model.rerun(reruns);
                }
                _ => {
                    let most_jobs = 1 + random.below(5) as u32;
                    let start_up_seconds = (worker == "a").then_some(0.5);
                    let ask =
                        Ask { node: Some(node_of(worker)), start_up_seconds, ..most_jobs.into() };
                    let next = queue.next(worker.into(), report.as_ref(), ask, clock).unwrap();
                    model.expire(now);
                    report.iter().for_each(|report| model.report(report));
                    model.answered(worker, &next, most_jobs, now);
                }
            }
            let listed = queue.tables().page(&Filter::default(), 0, usize::MAX).jobs;
            let states = BTreeMap::from_iter(listed.iter().map(|job| (&job.id, job.state)));
            assert_eq!(
                states,
                BTreeMap::from_iter(model.jobs.iter().map(|(id, job)| (id, job.state))),
                "{seed}"
            );
            for job in &listed {
                let expected = model.jobs[&job.id];
                assert_eq!(
                    job.flaky,
                    expected.has_failed && job.state == JobState::Succeeded,
                    "{seed}"
                );
                if let Some(message) = expected.message.filter(|_| job.state == JobState::Failed) {
                    assert_eq!(job.message, Some(message.to_string()), "{seed}");
                }
            }
            assert_eq!(queue.progress().verdict(), model.verdict());
            if let Some(listed) = queue.progress().seconds {
                assert_eq!(listed, queue.tables().result(now, None).seconds, "{seed}");
            }
            JobState::ALL
                .iter()
                .for_each(|&state| assert_eq!(*queue.counts().of(state), model.count(state)));

            for piece in queue.take_records().placed_at(0) {
                reloaded.replay(&piece.records).unwrap();
            }
            reloaded.restore(&queue.summary()).unwrap();
            assert_eq!(reloaded.tables().page(&Filter::default(), 0, usize::MAX).jobs, listed);
            assert_eq!(reloaded.progress(), queue.progress());
            let request = FreeWorker {
                worker: WorkerIndex(0),
                most_jobs: 9,
                workers: 3,
                start_up_seconds: None,
                keeps_set_up: false,
            };
            assert_eq!(reloaded.propose(request), queue.propose(request));
        }
        let QueueResult { seconds, workers, time, lower_bound, .. } =
            queue.tables().result(now, None);
        let spent = time.work
            + time.start_up
            + time.late_start
            + time.repeated
            + time.waiting
            + time.idle_at_end;
        // A rerun may have fewer workers.
        let unspent = seconds * f64::from(workers) - spent;
        assert!(
            unspent > -1e-6
                && (unspent < 1e-6 || model.reruns > 0)
                && lower_bound <= seconds + 1e-9
        );
        verdicts.push(queue.progress().verdict());
    }
    assert!(
        verdicts.contains(&Some(Verdict::Succeeded)) && verdicts.contains(&Some(Verdict::Failed))
    );
}
