//! A preview that is applied at once, and one that has aged.

use super::model::Case;
use crate::model::Size;
use crate::placement::{Changes, Cluster, Job, MachineState, Options};
use crate::rebalance::{AppliedPreview, Effort, Plan, Problem};

/// `None` if a cluster cannot hold the case.
fn previewed(case: &Case) -> Option<(Cluster, Plan)> {
    let mut cluster = Cluster::new(Options::default()).unwrap();
    let jobs = case.jobs.iter().filter(|job| job.machine.is_some()).cloned().collect();
    cluster.apply(&Changes { machines: case.machines.clone(), jobs, ..Changes::default() }).ok()?;
    let snapshot = cluster.snapshot();
    let plan =
        Problem::of(&snapshot).ok()?.solve(&case.goal, Effort::new(&|| false, false)).ok()?;
    Some((cluster, plan))
}

fn applied(plan: &Plan, cluster: &mut Cluster) -> AppliedPreview {
    AppliedPreview::of(plan.moves.clone(), plan.makespan, cluster)
}

#[test]
fn a_fresh_one_is_applied_whole() {
    let mut moves = 0;
    for seed in 0..120 {
        let mut case = Case::random(seed, 2 + seed as usize % 5, 4 + seed as usize % 12);
        if seed % 2 == 1 {
            case = case.with_more(seed);
        }
        case.goal.max_fill = None;
        let Some((mut cluster, plan)) = previewed(&case) else { continue };
        assert_eq!(applied(&plan, &mut cluster).skipped, [], "seed {seed}");
        moves += plan.moves.len();
    }
    assert!(moves > 50);
}

#[test]
fn an_aged_one_keeps_the_moves_that_still_help() {
    let case = Case::of(&[&[4.0, 4.0, 4.0, 4.0, 4.0, 4.0], &[], &[]]);
    let reasons = |age: fn(&mut Cluster, &Plan)| {
        let (mut cluster, plan) = previewed(&case).unwrap();
        age(&mut cluster, &plan);
        let AppliedPreview { skipped, makespan, .. } = applied(&plan, &mut cluster);
        (Vec::from_iter(skipped.into_iter().map(|it| it.detail)), makespan)
    };
    let (skipped, makespan) = reasons(|cluster, plan| _ = cluster.finish(&plan.moves[0].job));
    assert_eq!((skipped, makespan), (vec!["the job has ended".into()], 8.0));
    let (skipped, makespan) = reasons(|cluster, _| {
        let job = Job { machine: Some("1".into()), ..Job::new("new", Size::new(15.0).unwrap()) };
        cluster.place(&job).unwrap();
    });
    assert!(skipped.len() == 2 && skipped[0].contains("fuller") && makespan == 16.0);
    let (skipped, _) = reasons(|cluster, plan| {
        let stays = |id: &String| plan.moves.iter().all(|step| step.job != *id);
        (0..6).map(|id| id.to_string()).filter(stays).for_each(|id| _ = cluster.finish(&id));
    });
    assert_eq!(skipped, ["it no longer evens out the two machines"; 2]);
    let (skipped, makespan) = reasons(|cluster, _| {
        let mut machine = crate::placement::Machine::new("2", 1.0);
        machine.state = MachineState::Draining;
        cluster.put(machine).unwrap();
    });
    assert!(skipped.len() == 2 && makespan == 16.0);
}
