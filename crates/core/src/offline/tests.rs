//! Every method against brute force, on seeded small instances.

use super::instance::{Finding, Instance};
use super::lp::PatternLp;
use super::*;
use crate::model::Random;

fn brute_force(mut initial_loads: Vec<u64>, sizes: &[u64]) -> u64 {
    fn place(sizes: &[u64], loads: &mut [u64], best: &mut u64) {
        let Some((size, rest)) = sizes.split_first() else {
            return *best = *loads.iter().max().unwrap();
        };
        for machine in 0..loads.len() {
            if !loads[..machine].contains(&loads[machine]) {
                loads[machine] += size;
                if loads.iter().all(|load| load < best) {
                    place(rest, loads, best);
                }
                loads[machine] -= size;
            }
        }
    }
    let mut best = u64::MAX;
    place(sizes, &mut initial_loads, &mut best);
    best
}

/// Instances with their optima: narrow and wide ranges, many ties, and large sizes.
fn instances(count: u64) -> impl Iterator<Item = (Instance, u64)> {
    (0..count).map(|seed| {
        let mut random = Random::new(seed, 0);
        let (m, n) = (1 + random.index(5), 1 + random.index(12));
        let ranges = [(1, 4), (1, 30), (20, 30), (50, 50), (90, 10), (1, 1 << 50)];
        let (least, spread) = ranges[random.index(ranges.len())];
        let mut sizes: Vec<u64> = (0..n).map(|_| least + random.below(spread)).collect();
        sizes.sort_by(|a, b| b.cmp(a));
        let optimum = brute_force(vec![0; m], &sizes);
        (Instance::new(m as u32, sizes), optimum)
    })
}

fn ample() -> Budget<'static> {
    Budget::steps(1 << 30)
}

#[test]
fn each_bound_holds_alone_and_is_tight_somewhere_that_the_average_is_not() {
    let mut gains = [0; 4];
    for (instance, optimum) in instances(4000) {
        let sizes = &instance.sizes;
        let lifted = bounds::lifted_average(&instance);
        assert!(lifted <= optimum, "{sizes:?}");
        assert!(bounds::next_subset_sum(&instance, lifted, optimum + 9, &mut ample()) <= optimum);
        assert!(bounds::bin_packing(&instance, lifted, optimum + 9, &mut ample()) <= optimum);
        for capacity in [optimum, optimum + 1, optimum * 2] {
            assert!(!bounds::martello_toth_refutes(&instance, capacity), "{sizes:?}");
            assert!(!bounds::fekete_schepers_refutes(&instance, capacity), "{sizes:?}");
        }
        let mut lp = PatternLp::new(&instance, optimum);
        let mut lp_refutes = |capacity| lp.as_mut()?.refutes(capacity, &mut ample());
        assert_ne!(lp_refutes(optimum), Some(true), "{sizes:?}");
        if lifted < optimum {
            gains[0] += u32::from(bounds::martello_toth_refutes(&instance, lifted));
            gains[1] += u32::from(bounds::fekete_schepers_refutes(&instance, lifted));
            gains[2] += u32::from(lp_refutes(lifted) == Some(true));
            gains[3] += u32::from(
                bounds::next_subset_sum(&instance, lifted, optimum, &mut ample()) > lifted,
            );
        }
    }
    assert!(gains.iter().all(|&gain| gain > 20), "{gains:?}");
}

#[test]
fn exact_search_and_dives_decide_at_the_optimum() {
    for (instance, optimum) in instances(6000) {
        let decide = |capacity| completion::decide(&instance, capacity, &mut ample());
        assert!(matches!(decide(optimum - 1), Finding::Impossible), "{:?}", instance.sizes);
        assert!(matches!(decide(optimum), Finding::Fits(found) if found.makespan == optimum));
        match PatternLp::new(&instance, optimum).map(|mut lp| lp.dive(optimum, &mut ample())) {
            Some(Finding::Fits(found)) => assert_eq!(found.makespan, optimum),
            Some(Finding::Impossible) => panic!("refuted the optimum of {:?}", instance.sizes),
            Some(Finding::Unknown) | None => {}
        }
    }
}

#[test]
fn any_budget_brackets_the_optimum_and_an_ample_one_proves_it() {
    for (seed, (instance, optimum)) in (0..).zip(instances(3000)) {
        let (schedule, bound) = search::run(&instance, &mut Budget::steps(seed * seed / 50));
        assert!(bound <= optimum && optimum <= schedule.makespan, "{:?}", instance.sizes);
        assert_eq!(schedule.loads.iter().sum::<u64>(), instance.total());
        if seed % 10 == 0 {
            let (schedule, bound) = search::run(&instance, &mut ample());
            assert_eq!((bound, schedule.makespan), (optimum, optimum));
        }
    }
}

#[test]
fn initial_loads_stay_where_they_are_under_any_budget() {
    for (seed, (instance, _)) in (0..).zip(instances(3000)) {
        let mut random = Random::new(seed, 1);
        let units = Vec::from_iter(instance.sizes.iter().map(|size| size % 1_000_003));
        let spread = [2, 40, 400, 3_000_000][random.index(4)];
        let initial =
            Vec::from_iter((0..instance.m).map(|_| random.below(spread) * random.below(2)));
        // Whole numbers and tenths have an exact grid, and sevenths have none.
        let unit = [1.0, 10.0, 7.0][random.index(3)];
        let optimum = brute_force(initial.clone(), &units) as f64 / unit;
        let as_sizes = |units: &[u64]| {
            Vec::from_iter(units.iter().map(|&n| Size::new(n as f64 / unit).unwrap()))
        };
        let (sizes, initial_loads) = (&as_sizes(&units), &as_sizes(&initial));
        let problem = Problem { m: instance.m as u32, sizes, initial_loads };
        let is_ample = seed % 4 == 0 && unit != 7.0;
        let budget = if is_ample { ample() } else { Budget::steps(seed * seed / 50) };
        let (plan, bounds) = improve(problem, None, budget);
        let (low, high) = (optimum * (1.0 - 1e-12), optimum * (1.0 + 1e-12));
        assert_eq!(plan.loads, problem.loads(&plan.machines));
        assert!(
            bounds.best() <= high && plan.lower_bound <= high && low <= plan.makespan,
            "{seed}"
        );
        assert!(plan.optimal || !is_ample, "{seed}");
        assert!(!plan.optimal || plan.makespan <= high, "{seed}");
    }
}
