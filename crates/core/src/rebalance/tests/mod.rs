mod model;
mod previews;

use super::subset_sum::SubsetSums;
use super::*;
use crate::model::{Random, Size};
use crate::placement::{MachineState, Resources};
use model::{Case, Places};

const SMALL_CASES: u64 = 400;
const LARGER_CASES: u64 = 20;

fn small_case(seed: u64) -> Case {
    Case::random(seed, 2 + seed as usize % 3, 4 + seed as usize % 4 / 2)
}

fn reasons(plan: &Plan) -> Vec<(&str, Reason)> {
    plan.over_target.iter().map(|over| (over.machine.as_str(), over.reason)).collect()
}

/// Returns whether the plan is met, and then whether it is optimal.
fn check_against_brute_force(case: &Case, seed: u64) -> Option<bool> {
    let (plan, places) = case.checked_plan();
    let all = case.reachable();
    let is_in_order = |it: &Places| case.is_in_order(it) && case.is_spread(it, case.goal.spread);
    let is_as_good = |other: &&Places| {
        (**other == places || is_in_order(other))
            && case.is_within(other, &plan, |[target, _, fill]| target.max(fill))
    };
    let least = all.iter().filter(is_as_good).map(|it| case.cost(it).0).fold(f64::MAX, f64::min);
    assert!(plan.moved_lower_bound <= least, "seed {seed}");
    assert!(!plan.optimal || plan.moved == least, "seed {seed}");
    let is_forced = !case.is_in_order(&case.homes());
    let meets = |it: &Places| {
        is_in_order(it)
            && case.keeps_budget(it)
            && case.is_within(it, &plan, |[target, ..]| target)
            && (is_forced || case.makespan(it) <= plan.makespan_before)
    };
    // A plan may also be met by gathering a group, where a drain leaves no other way.
    assert!(
        plan.met == all.iter().any(meets) || plan.met && !plan.gathered.is_empty(),
        "seed {seed}: {plan:?} for {case:?}"
    );
    plan.met.then_some(plan.optimal)
}

#[test]
fn the_bound_and_optimal_hold_against_brute_force() {
    for has_more in [false, true] {
        let case =
            |seed| if has_more { small_case(seed).with_more(seed) } else { small_case(seed) };
        let met = (0..SMALL_CASES).filter_map(|seed| check_against_brute_force(&case(seed), seed));
        let met = Vec::from_iter(met);
        let (optimal, met) = (met.iter().filter(|&&is_optimal| is_optimal).count(), met.len());
        assert!(met > SMALL_CASES as usize / 20 && optimal * 10 > met * 9, "{optimal} of {met}");
    }
}

#[test]
fn no_plan_makes_things_worse() {
    let mut moving = 0;
    for seed in 0..300 {
        let mut random = Random::new(seed, 6);
        let mut case = Case::default();
        (0..4 + random.index(3)).for_each(|at| _ = case.add_machine(1.0, Some(at.min(1))));
        let large_zone = case.machines.len() - 1;
        for set in 0..1 + random.index(if seed % 100 == 0 { 40 } else { 6 }) {
            let (size, home) = (1.0 + random.index(30) as f64, 1 + random.index(large_zone));
            let set = (random.index(2) == 0).then_some(set);
            set.into_iter().for_each(|set| _ = case.add_job(size, Some(0), Some(set)));
            case.add_job(size, Some(home), set);
        }
        case.goal.target = (seed % 4 == 0).then(|| 5.0 + random.index(40) as f64);
        let case = if seed % 5 == 0 { case.with_more(seed) } else { case };
        moving += usize::from(!case.checked_plan().0.moves.is_empty());
    }
    assert!(moving > 80, "{moving}");
}

#[test]
fn a_small_zone_takes_no_job_that_makes_it_the_fullest() {
    let mut case = Case::default();
    [0, 1, 1, 1].into_iter().for_each(|zone| _ = case.add_machine(1.0, Some(zone)));
    case.add_job(25.0, Some(0), Some(0));
    case.add_job(25.0, Some(1), Some(0));
    case.add_job(10.0, Some(2), None);
    assert_eq!(case.checked_plan().0.moves, []);
    case.add_job(0.0, None, None);
    assert_eq!(case.checked_plan().0.makespan, 25.0);
}

#[test]
fn coarse_jobs_are_evened_out_but_not_for_a_trifle() {
    let (plan, _) = Case::of(&[&[6.0; 5], &[], &[]]).checked_plan();
    assert_eq!((plan.met, plan.makespan, plan.moved), (false, 12.0, 18.0));
    let mut case = Case::of(&[&[100.0, 100.0], &[99.0], &[99.0]]);
    case.goal.target = Some(150.0);
    assert_eq!(case.checked_plan().0.moves, []);
    case.goal.target = None;
    assert_eq!(case.checked_plan().0.moves, []);
}

#[test]
fn jobs_of_a_group_trade_places_where_every_machine_has_its_share() {
    let mut case = Case::of(&[&[20.0, 41.0], &[10.0, 1.0]]);
    case.jobs.iter_mut().for_each(|job| job.group = Some("topic".into()));
    let plan = rebalance(&case.machines, &case.jobs, &case.goal).unwrap();
    assert_eq!((plan.moves.len(), plan.makespan), (2, 42.0));
}

#[test]
fn empty_jobs_do_not_pile_up() {
    let mut case = Case::of(&[&[0.0; 60], &[10.0], &[10.0], &[9.0]]);
    case.machines[0].state = MachineState::Draining;
    case.goal.target = Some(20.0);
    let jobs =
        |case: &Case| Vec::from_iter(case.checked_plan().0.machines.iter().map(|it| it.jobs));
    assert_eq!(jobs(&case), [0, 21, 21, 21]);
    case.jobs[0].move_cost = Some(Size::new(1.0).unwrap());
    assert_eq!(jobs(&case), [0, 21, 21, 21]);
}

#[test]
fn tiny_jobs_beside_huge_ones_pass_no_limit() {
    let mut case = Case::of(&[&[1e-5; 50], &[], &[1e15]]);
    case.machines[0].state = MachineState::Draining;
    case.machines[1].capacity = 1e-4;
    case.machines[2].state = MachineState::Cordoned;
    for (max_fill, max_moved) in [(Some(1.0), None), (None, Some(1e-4))] {
        case.goal = Goal { max_fill, max_moved, ..Goal::default() };
        let plan = rebalance(&case.machines, &case.jobs, &case.goal).unwrap();
        assert!(plan.moved <= 1e-4 && plan.machines[1].fill <= 1.0 && !plan.met, "{plan:?}");
    }
}

#[test]
fn the_time_is_asked_often_however_many_replicas_there_are() {
    let mut case = Case::default();
    (0..4000).for_each(|at| _ = case.add_machine(1.0, Some(at % 2)));
    (0..2000).for_each(|at| _ = case.add_job(1.0, Some(at % 50), Some(0)));
    let plan = rebalance_until(&case.machines, &case.jobs, &case.goal, || true).unwrap();
    assert!(plan.moves.len() < 100 && plan.unparted == ["0"], "{}", plan.moves.len());
}

#[test]
fn a_budget_buys_the_best_balance_that_harms_no_machine() {
    for seed in 0..SMALL_CASES / 2 {
        let mut random = Random::new(seed, 1);
        let mut case = Case::of(&[&[], &[], &[]]);
        for _ in 0..6 {
            case.add_job(1.0 + random.index(20) as f64, Some(random.index(3) / 2), None);
        }
        match seed % 2 {
            0 => case.goal.max_moves = Some(random.index(4) as u32),
            _ => case.goal.max_moved = Some(random.index(30) as f64),
        }
        let (plan, all) = (case.checked_plan().0, case.reachable());
        let is_harmless =
            |it: &Places| case.is_within(it, &plan, |[target, before, _]| target.max(before));
        let allowed = all.iter().filter(|places| case.keeps_budget(places) && is_harmless(places));
        let best = allowed.map(|places| case.makespan(places)).fold(f64::MAX, f64::min);
        assert!(plan.makespan <= 1.03 * best, "seed {seed}: {} {best}", plan.makespan);
    }
}

#[test]
fn larger_plans_keep_every_rule_and_a_second_one_moves_nothing() {
    for seed in 0..LARGER_CASES {
        let case = Case::random(seed, 3 + seed as usize % 9, 12 + 5 * (seed as usize % 10));
        let (_, places) = case.checked_plan();
        if seed % 7 == 3 {
            case.clone().with_more(seed).checked_plan();
        }
        if !case.has_budget() {
            assert_eq!(case.starting_from(&places).checked_plan().0.moves, [], "seed {seed}");
        }
    }
}

#[test]
fn subset_sums_are_exact_where_they_are_few_and_never_too_high() {
    let mut random = Random::new(1, 0);
    for _ in 0..300 {
        let mut sizes = Vec::from_iter((0..10).map(|_| 1 + random.below(5000) as i64));
        sizes.sort_by(|a, b| b.cmp(a));
        let need = 1 + random.below(sizes.iter().sum::<i64>() as u64) as i64;
        let sum_of = |set: usize| (0..10).filter(|at| set >> at & 1 == 1).map(|at| sizes[at]).sum();
        let least: i64 = (0..1024).map(sum_of).filter(|&sum| sum >= need).min().unwrap();
        assert_eq!(SubsetSums::default().least_reaching(&sizes, need, 1024), least);
        assert!((need..=least).contains(&SubsetSums::default().least_reaching(&sizes, need, 4)));
    }
}

#[test]
fn a_seventh_machine_gets_17_of_120_equal_jobs() {
    let full = &[1.0; 20][..];
    let (plan, _) = Case::of(&[full, full, full, full, full, full, &[]]).checked_plan();
    assert_eq!((plan.moves.len(), plan.makespan, plan.optimal), (17, 18.0, true));
}

#[test]
fn a_machine_that_cannot_be_helped_does_not_stop_the_others() {
    let small = &[1.0; 30][..];
    let mut case = Case::of(&[&[100.0], small, &[], &[], &[20.0, 20.0], small]);
    case.jobs[31..33].iter_mut().for_each(|job| job.pinned = true);
    case.machines[5].state = MachineState::Cordoned;
    let (plan, _) = case.checked_plan();
    assert_eq!(
        Vec::from_iter(plan.machines.iter().map(|it| it.fill)),
        [100.0, 10.0, 10.0, 10.0, 40.0, 30.0]
    );
    assert_eq!(
        reasons(&plan),
        [("0", Reason::LargeJob), ("4", Reason::Pinned), ("5", Reason::Cordoned)]
    );
}

#[test]
fn a_small_zone_has_a_level_of_its_own() {
    let mut case = Case::default();
    for (capacity, zone) in [(1.0, 0), (1.0, 0), (4.0, 1), (4.0, 1), (4.0, 2), (4.0, 2)] {
        case.add_machine(capacity, Some(zone));
    }
    for (group, machine) in (0..40).flat_map(|group| [0, 2, 4].map(|machine| (group, machine))) {
        case.add_job(1.0, Some(machine), Some(group));
    }
    let fills = |plan: &Plan| Vec::from_iter(plan.machines.iter().map(|it| it.fill));
    let (plan, _) = case.checked_plan();
    assert_eq!((plan.met, fills(&plan)), (true, vec![20.0, 20.0, 5.0, 5.0, 5.0, 5.0]));
    case.goal.target = Some(6.0);
    let (plan, _) = case.checked_plan();
    assert_eq!(fills(&plan), [34.0, 6.0, 6.0, 4.0, 6.0, 4.0]);
    assert_eq!(reasons(&plan), [("0", Reason::Replicas)]);
}

#[test]
fn a_drain_onto_full_machines_takes_a_chain_and_is_never_called_done_if_it_is_not() {
    let mut case = Case::of(&[&[6.0], &[3.0, 4.0], &[7.0]]);
    case.machines[0].state = MachineState::Draining;
    case.goal = Goal { target: Some(10.0), max_fill: Some(10.0), ..Goal::default() };
    let (plan, _) = case.checked_plan();
    assert_eq!(Vec::from_iter(plan.moves.iter().map(|it| it.size)), [3.0, 6.0]);
    case.goal.max_fill = Some(9.0);
    let (plan, _) = case.checked_plan();
    assert_eq!((plan.met, reasons(&plan)), (false, vec![("0", Reason::NoFit)]));
}

#[test]
fn jobs_that_move_go_to_the_emptiest_machines() {
    let mut case = Case::of(&[&[1.0; 30], &[], &[], &[]]);
    case.machines[0].state = MachineState::Draining;
    case.goal.target = Some(100.0);
    assert_eq!(case.checked_plan().0.makespan, 10.0);
}

#[test]
fn the_ends_of_every_range_give_a_plan() {
    for seed in 0..200 {
        let mut random = Random::new(seed, 2);
        let mut case = Case::default();
        for _ in 0..4 {
            case.add_machine([1e-15, 1.0, 1e18][random.index(3)], Some(random.index(2)));
        }
        let sizes = [0.0, 5e-324, 1e-300, 0.1, 1e15];
        let largest = 1 + random.index(sizes.len());
        for at in 0..6 {
            case.add_job(sizes[random.index(largest)], Some(random.index(4)), Some(at / 2));
        }
        case.goal.target = [None, Some(1e-300), Some(1e36)][random.index(3)];
        case.goal.max_fill = [None, Some(1e-300), Some(1e36)][random.index(3)];
        if seed % 2 == 0 {
            let mut amount =
                |amounts: &[f64]| Resources::from([("cpu", amounts[random.index(amounts.len())])]);
            case.machines.iter_mut().for_each(|it| it.resources = amount(&[0.0, 1e-15, 1.0, 1e18]));
            case.jobs.iter_mut().for_each(|it| it.resources = amount(&sizes));
        }
        let plan = rebalance(&case.machines, &case.jobs, &case.goal).unwrap();
        assert_eq!(serde_json::from_value::<Plan>(serde_json::json!(plan)).unwrap(), plan);
    }
}
