//! The online algorithms and the solver through the library: worked tables and properties.

use makespan::offline::{Budget, solve};
use makespan::online::Scheduler;
use makespan::{Algorithm, Params, Phase, Placement, Rule, Size};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn sizes(values: &[f64]) -> Vec<Size> {
    values.iter().map(|&value| Size::new(value).unwrap()).collect()
}

/// `light-load` is told the true total.
fn params(algorithm: Algorithm, m: u32, values: &[f64]) -> Params {
    let mut params = Params::new(m);
    params.algorithm = algorithm;
    params.n = Some(values.len() as u32);
    params.total_size = (algorithm == Algorithm::LightLoad).then(|| values.iter().sum());
    params
}

fn run(params: Params, values: &[f64]) -> (Scheduler, Vec<Placement>) {
    let mut scheduler = Scheduler::new(params).unwrap();
    let placements = sizes(values).into_iter().map(|size| scheduler.place(size)).collect();
    (scheduler, placements)
}

fn machines(algorithm: Algorithm, m: u32, values: &[f64]) -> Vec<u32> {
    run(params(algorithm, m, values), values).1.iter().map(|placed| placed.machine).collect()
}

fn optimum(loads: &mut [f64], values: &[f64]) -> f64 {
    let Some((size, rest)) = values.split_first() else {
        return loads.iter().copied().fold(0.0, f64::max);
    };
    let mut best = f64::INFINITY;
    for machine in 0..loads.len() {
        let before = loads[machine];
        if !loads[..machine].contains(&before) {
            loads[machine] += size;
            best = best.min(optimum(loads, rest));
            loads[machine] = before;
        }
    }
    best
}

#[test]
fn greedy_breaks_ties_towards_the_lowest_number() {
    // Loads after each job: 2 0 0, 2 1 0, 2 1 1, 2 2 1, 2 2 6.
    assert_eq!(machines(Algorithm::Greedy, 3, &[2.0, 1.0, 1.0, 1.0, 5.0]), [0, 1, 2, 1, 2]);
}

#[test]
fn light_load_turns_to_the_middle_machine_once_none_is_light() {
    // G = 16/4 = 4. Four jobs of 2 lift every machine above G/4. Rank 2 is then machine 1, and
    // 2 + 1 ≤ 1.75 G. Next it is machine 2, where 2 + 7 > 7, so the 7 goes to the least loaded.
    let jobs = [2.0, 2.0, 2.0, 2.0, 1.0, 7.0];
    assert_eq!(machines(Algorithm::LightLoad, 4, &jobs), [0, 1, 2, 3, 1, 0]);
}

#[test]
fn secretary_replaces_a_placeholder_then_uses_its_reserve_then_fails() {
    // m = 4, δ = 1/4: machine 3 is the reserve, and k = 1. B = max(1, 1·5/4) = 1.25, so a job of 1
    // is big, and c_p = max(⌊5 − 4^¾⌋, 1) = 2: one placeholder, on machine 1.
    let jobs = [1.0, 1.0, 0.1, 1.0, 1.0];
    let (scheduler, placements) = run(params(Algorithm::Secretary, 4, &jobs), &jobs);
    let expected = [
        (0, Rule::LeastLoaded),
        (1, Rule::Placeholder),
        (2, Rule::LeastAnticipated),
        (3, Rule::ReserveEmpty),
        (2, Rule::LeastLoaded),
    ];
    assert_eq!(placements, expected.map(|(machine, rule)| Placement::new(machine, rule)));
    assert_eq!(scheduler.phase(), Some(Phase::LeastLoaded));
}

#[test]
fn adaptive_told_the_total_keeps_a_machine_low_for_the_large_last_job() {
    // The guard allows no second job on a machine until each has one. Then three fill up to 4.
    let jobs = [[1.0; 12].as_slice(), &[4.0]].concat();
    let mut told = params(Algorithm::Adaptive, 4, &jobs);
    told.total_size = Some(16.0);
    assert_eq!(run(told, &jobs).0.makespan(), 5.0);
    assert_eq!(run(params(Algorithm::Greedy, 4, &jobs), &jobs).0.makespan(), 7.0);
}

#[test]
fn a_placement_that_cannot_be_followed_is_refused_and_changes_nothing() {
    let mut scheduler = Scheduler::new(params(Algorithm::Secretary, 4, &[1.0; 9])).unwrap();
    for placement in [Placement::new(4, Rule::LeastLoaded), Placement::new(3, Rule::Placeholder)] {
        assert!(scheduler.record(Size::new(1.0).unwrap(), placement).is_err());
    }
    assert_eq!(scheduler.loads(), [0.0; 4]);
}

#[test]
fn the_solver_proves_every_known_optimum() {
    for line in include_str!("data/offline.jsonl").lines() {
        let case: serde_json::Value = serde_json::from_str(line).unwrap();
        let sizes: Vec<Size> = serde_json::from_value(case["sizes"].clone()).unwrap();
        let plan =
            solve(case["m"].as_u64().unwrap() as u32, &sizes, Budget::steps(1 << 30)).unwrap();
        assert_eq!((Some(plan.makespan), plan.optimal), (case["optimum"].as_f64(), true), "{line}");
    }
}

#[test]
fn rounding_makes_no_proof() {
    // Whichever machine takes the tiny jobs, the float load stays 1e15, but the true load does not.
    let plan = solve(2, &sizes(&[1e15, 1e15, 1e-9, 1e-9]), Budget::steps(1 << 20)).unwrap();
    assert_eq!((plan.makespan, plan.optimal), (1e15, false));
    let plan = solve(2, &sizes(&[1e15, 1e-9, 1e-9]), Budget::steps(1 << 20)).unwrap();
    assert_eq!((plan.machines, plan.optimal), (vec![0, 1, 1], true));
}

#[test]
fn decimals_are_proved_in_their_own_unit() {
    let jobs = sizes(&[0.5, 0.5, 0.5, 0.4, 0.4, 0.3, 0.3, 0.1]);
    let plan = solve(3, &jobs, Budget::steps(1 << 20)).unwrap();
    assert!(plan.optimal && (plan.makespan - 1.0).abs() < 1e-15, "{plan:?}");
}

fn jobs(most: usize) -> impl Strategy<Value = Vec<f64>> {
    let list = |size: BoxedStrategy<f64>| prop::collection::vec(size, 1..=most);
    let extremes = [0.0, 5e-324, 1e-310, 1e-9, 1.0, 1.953125, 1e15];
    prop_oneof![
        list((0..6).prop_map(f64::from).boxed()),
        list((0..300).prop_map(|cents| f64::from(cents) / 100.0).boxed()),
        list((0.0..1.0).boxed()),
        list((0.0..3.0).prop_map(|power: f64| 10f64.powf(power)).boxed()),
        list(prop::sample::select(extremes.to_vec()).boxed()),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_guarantee_holds_in_any_order(m in 1..=5u32, values in jobs(9), error in 0.0..4.0) {
        let best = optimum(&mut vec![0.0; m as usize], &values);
        let graham = 2.0 - 1.0 / f64::from(m);
        let plain = |algorithm| params(algorithm, m, &values);
        let mut runs = vec![
            (plain(Algorithm::Greedy), graham),
            (plain(Algorithm::LightLoad), 1.75),
            (plain(Algorithm::LightLoadRom), 3.0),
            (plain(Algorithm::LightLoadRomMax), 3.0),
        ];
        for hints in 0..8 {
            let mut hinted = plain(Algorithm::Adaptive);
            hinted.total_size = (hints & 1 > 0).then(|| error * values.iter().sum::<f64>());
            hinted.random_order = hints & 2 > 0;
            hinted.n = hinted.n.filter(|_| hints < 6).map(|n| n + (hints & 4) * 50);
            hinted.random_order &= hinted.n.is_some();
            runs.push((hinted, graham));
        }
        for (params, ratio) in runs {
            let makespan = run(params, &values).0.makespan();
            prop_assert!(makespan <= ratio * best * (1.0 + 1e-12) + 1e-322, "{params:?}");
        }
    }

    #[test]
    fn graham_s_ratio_holds_from_any_initial_loads(
        initial in jobs(4),
        values in jobs(8),
        total in prop::option::of(0.0..2.0),
    ) {
        let m = initial.len() as u32;
        let best = optimum(&mut initial.clone(), &values);
        let mut adaptive = params(Algorithm::Adaptive, m, &values);
        adaptive.total_size = total.map(|error| error * values.iter().sum::<f64>());
        for params in [params(Algorithm::Greedy, m, &values), adaptive] {
            let mut scheduler = Scheduler::with_initial_loads(params, &sizes(&initial)).unwrap();
            for size in sizes(&values) {
                scheduler.place(size);
            }
            let limit = (2.0 - 1.0 / f64::from(m)) * best * (1.0 + 1e-12) + 1e-322;
            prop_assert!(scheduler.makespan() <= limit, "{params:?}");
        }
    }

    #[test]
    fn an_excluded_choice_gives_way_to_the_best_of_the_others(
        initial in jobs(12),
        values in jobs(60),
        masks in prop::collection::vec(any::<u16>(), 60),
    ) {
        let m = initial.len() as u32;
        for algorithm in [Algorithm::Greedy, Algorithm::Adaptive] {
            let params = params(algorithm, m, &values);
            let mut scheduler = Scheduler::with_initial_loads(params, &sizes(&initial)).unwrap();
            let mut job_counts = vec![0; m as usize];
            for (size, mask) in sizes(&values).into_iter().zip(&masks) {
                let (excluded, allowed): (Vec<_>, Vec<_>) = (0..m).partition(|at| mask >> at & 1 == 1);
                let lowest = allowed.iter().min_by_key(|&&at| scheduler.loads()[at as usize].to_bits());
                let emptiest = allowed.iter().min_by_key(|&&at| job_counts[at as usize]);
                let choice = scheduler.choose(size);
                let expected = if !excluded.contains(&choice.machine) {
                    Some(choice)
                } else if algorithm == Algorithm::Adaptive && size.get() == 0.0 {
                    emptiest.map(|&machine| Placement::new(machine, Rule::FewestJobs))
                } else {
                    lowest.map(|&machine| Placement::new(machine, Rule::LeastLoadedAllowed))
                };
                prop_assert_eq!(scheduler.place_excluding(size, &excluded).ok(), expected);
                if let Some(placement) = expected {
                    job_counts[placement.machine as usize] += 1;
                }
            }
        }
    }

    #[test]
    fn a_replayed_prefix_goes_on_as_an_uninterrupted_run(
        m in 1..=20u32,
        values in jobs(120),
        cut in any::<prop::sample::Index>(),
    ) {
        let cut = cut.index(values.len() + 1);
        for &algorithm in Algorithm::ALL {
            let params = params(algorithm, m, &values);
            let (whole, placements) = run(params, &values);
            let mut resumed = Scheduler::new(params).unwrap();
            for (index, (size, placement)) in sizes(&values).into_iter().zip(placements).enumerate() {
                if index >= cut {
                    prop_assert_eq!(resumed.choose(size), placement);
                }
                resumed.record(size, placement).unwrap();
            }
            prop_assert_eq!(resumed.loads(), whole.loads());
        }
    }

    #[test]
    fn adaptive_leaves_no_machine_empty_and_is_greedy_on_falling_sizes(
        m in 1..=12u32,
        mut values in jobs(40),
    ) {
        let used: std::collections::HashSet<_> =
            machines(Algorithm::Adaptive, m, &values).into_iter().collect();
        prop_assert_eq!(used.len(), values.len().min(m as usize));
        values.sort_by(|a, b| b.total_cmp(a));
        let makespan = |algorithm| run(params(algorithm, m, &values), &values).0.makespan();
        prop_assert_eq!(makespan(Algorithm::Adaptive), makespan(Algorithm::Greedy));
    }

    #[test]
    fn a_plan_brackets_the_optimum(m in 1..=4u32, values in jobs(9), steps in 0..1_000_000u64) {
        let best = optimum(&mut vec![0.0; m as usize], &values);
        let plan = solve(m, &sizes(&values), Budget::steps(steps)).unwrap();
        let mut loads = vec![0.0; m as usize];
        prop_assert_eq!(plan.machines.len(), values.len());
        plan.machines.iter().zip(&values).for_each(|(&machine, size)| loads[machine as usize] += size);
        prop_assert_eq!(&loads, &plan.loads);
        prop_assert!(plan.lower_bound <= best * (1.0 + 1e-15) && best <= plan.makespan);
        prop_assert!(!plan.optimal || plan.lower_bound == plan.makespan);
        let used: std::collections::HashSet<_> = plan.machines.iter().collect();
        prop_assert_eq!(used.len(), values.len().min(m as usize));
    }
}
