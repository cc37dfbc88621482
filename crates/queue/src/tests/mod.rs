//! Single rules of a queue, with the clock passed in. [`model`] tests them together.

mod membership;
mod model;

use makespan_core::model::{NewJob, Priority};

use super::event::Event;
use super::*;

const SECOND: i64 = 1_000_000;

#[test]
fn a_lease_has_a_full_term_after_an_outage_and_does_not_expire_while_its_call_waits() {
    let mut queue = QueueState::new(QueueOptions::default());
    let jobs = [NewJob::new("a".parse().unwrap())];
    let new = queue.new_among(&jobs, &[]).unwrap();
    queue.add(&new, 0);
    let at = |now, arrived, since| Clock {
        now: now * SECOND,
        arrived: arrived * SECOND,
        available_since: since * SECOND,
    };
    let lease = queue.next("w".into(), None, 1.into(), at(0, 0, 0)).unwrap().lease;
    assert_eq!(queue.heartbeat("w", None, at(559, 559, 500)), lease);
    assert_eq!(queue.heartbeat("w", None, at(700, 600, 500)), lease);
    assert_eq!(queue.heartbeat("w", None, at(761, 761, 500)), None);
}

fn queue_of(jobs: u32) -> QueueState {
    let mut queue = QueueState::new(QueueOptions { open: true, ..QueueOptions::default() });
    let job = |id: u32| NewJob::new(id.to_string().parse().unwrap());
    let jobs = Vec::from_iter((0..jobs).map(job));
    let new = queue.new_among(&jobs, &[]).unwrap();
    queue.add(&new, 0);
    queue
}

fn at(now: i64) -> Clock {
    Clock { now, arrived: now, available_since: 0 }
}

#[test]
fn heartbeats_of_64_workers_add_no_record_and_of_others_eight_a_term() {
    let mut queue = queue_of(65);
    let names = Vec::from_iter((0..65).map(|worker| worker.to_string()));
    for name in &names {
        queue.next(name.as_str().into(), None, 1.into(), at(0)).unwrap();
    }
    let before = queue.unstored_events();
    for second in 1..=120 {
        assert!(
            names.iter().all(|name| queue.heartbeat(name, None, at(second * SECOND)).is_some())
        );
    }
    assert_eq!(queue.unstored_events() - before, 15);
}

#[test]
fn idle_names_stop_growing_a_queue_and_keep_no_worker_from_its_jobs() {
    let mut queue = queue_of(0);
    for name in 0..20_000 {
        queue.next(name.to_string().as_str().into(), None, 1.into(), at(0)).unwrap();
    }
    assert_eq!(queue.progress().workers, 10_000);
    let jobs = [NewJob::new("a".parse().unwrap())];
    let new = queue.new_among(&jobs, &[]).unwrap();
    queue.add(&new, 0);
    assert_eq!(queue.next("real".into(), None, 1.into(), at(0)).unwrap().jobs.len(), 1);
}

#[test]
fn a_queue_over_its_budget_serves_those_who_run_what_they_take() {
    let (mut queue, over_budget) = (queue_of(3), Ask { is_over_budget: true, ..1.into() });
    for (name, outcome, status) in [
        ("fickle", JobOutcome::Released, NextStatus::Wait),
        ("steady", JobOutcome::Succeeded, NextStatus::Work),
    ] {
        let lease = queue.next(name.into(), None, 1.into(), at(0)).unwrap().lease.unwrap();
        let report = LeaseReport::new(lease, outcome);
        assert_eq!(
            queue.next(name.into(), Some(&report), over_budget, at(0)).unwrap().status,
            status
        );
    }
    assert_eq!(queue.next("new".into(), None, over_budget, at(0)), Err(QueueError::OverBudget));
}

#[test]
fn a_retry_waits_for_a_busy_node_and_for_a_term_for_an_idle_one() {
    let mut queue = QueueState::new(QueueOptions { retries: 1, m: 2, ..QueueOptions::default() });
    let jobs = ["x", "y"].map(|id| id.parse().unwrap());
    let new = queue.new_among(&jobs, &[]).unwrap();
    queue.add(&new, 0);
    let mut next = |worker: &str, report: Option<LeaseReport>, second: i64| {
        queue.next(worker.into(), report.as_ref(), 1.into(), at(second * SECOND)).unwrap()
    };
    let [broken, sound] = ["broken", "sound"].map(|worker| next(worker, None, 0).lease.unwrap());
    let failure = LeaseReport::new(broken, JobOutcome::Failed);
    assert_eq!(next("broken", Some(failure), 1).status, NextStatus::Wait);
    assert_eq!(next("broken", None, 50).status, NextStatus::Wait);
    let retry = next("sound", Some(LeaseReport::new(sound, JobOutcome::Succeeded)), 55);
    let given_back = LeaseReport::new(retry.lease.unwrap(), JobOutcome::Released);
    queue.leave("sound".into(), Some(&given_back), at(56 * SECOND)).unwrap();
    queue.record(Event::WorkerJoined { name: "sound" });
    for (second, status) in
        [(60, NextStatus::Wait), (120, NextStatus::Wait), (121, NextStatus::Work)]
    {
        assert_eq!(
            queue.next("broken".into(), None, 1.into(), at(second * SECOND)).unwrap().status,
            status
        );
    }
}

#[test]
fn a_job_that_failed_or_was_lost_keeps_its_priority() {
    let mut queue = QueueState::new(QueueOptions { retries: 1, open: true, ..Default::default() });
    let add = |queue: &mut QueueState, id: &str, priority| {
        let jobs = [NewJob { priority: Some(Priority(priority)), ..id.parse().unwrap() }];
        let new = queue.new_among(&jobs, &[]).unwrap();
        queue.add(&new, 0);
    };
    for (id, priority) in [("lost", -50), ("failed", -100), ("urgent failure", 100)] {
        add(&mut queue, id, priority);
        let lease = queue.next(id.into(), None, 1.into(), at(0)).unwrap().lease.unwrap();
        let failure = LeaseReport::new(lease, JobOutcome::Failed);
        if id != "lost" {
            queue.leave(id.into(), Some(&failure), at(0)).unwrap();
        }
    }
    add(&mut queue, "fresh", 0);
    let given = ["a", "b", "c", "d"].map(|worker| {
        queue.next(worker.into(), None, 1.into(), at(61 * SECOND)).unwrap().jobs.remove(0).id
    });
    assert_eq!(given, ["urgent failure", "fresh", "lost", "failed"]);
}

#[test]
fn attempts_are_counted_through_all_reruns() {
    let mut queue = QueueState::new(QueueOptions { retries: 10, ..QueueOptions::default() });
    let jobs = ["x".parse().unwrap()];
    let new = queue.new_among(&jobs, &[]).unwrap();
    queue.add(&new, 0);
    for reruns in 0..30 {
        let mut report = None;
        while let Some(lease) =
            queue.next("w".into(), report.as_ref(), 1.into(), at(0)).unwrap().lease
        {
            report = Some(LeaseReport::new(lease, JobOutcome::Failed));
        }
        queue.rerun(reruns, |_| Result::Ok(())).unwrap();
    }
    assert_eq!(queue.tables().all(&Filter::default())[0].attempts, 330);
}
