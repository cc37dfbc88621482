//! `fleischer-wahl` against its statement, and against optima that are known exactly.

use makespan::offline::{self, Budget};
use makespan::online::Scheduler;
use makespan::{Algorithm, Params, Size};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn limit() -> f64 {
    1.0 + ((1.0 + 2f64.ln()) / 2.0).sqrt()
}

fn start(m: u32) -> Scheduler {
    let mut params = Params::new(m);
    params.algorithm = Algorithm::FleischerWahl;
    Scheduler::new(params).unwrap()
}

fn as_stated(loads: &[f64], size: f64) -> usize {
    let (c, m) = (limit(), loads.len());
    let mut from_the_top = Vec::from_iter(0..m);
    from_the_top.sort_by(|&a, &b| loads[b].total_cmp(&loads[a]).then(b.cmp(&a)));
    if m < 5 {
        return from_the_top[m - 1];
    }
    let load = |number: usize| loads[from_the_top[number - 1]];
    let i = (m as f64 * (5.0 * c - 2.0 * c * c - 1.0) / c).ceil() as usize - 1;
    let k = (2 * i).saturating_sub(m).max(1);
    let mean = (i + 1..=m).map(load).sum::<f64>() / (m - i) as f64;
    let is_flat = load(k) < 2.0 * (c - 1.0) / (2.0 * c - 3.0) * mean;
    let fits = size + load(i) <= c * (loads.iter().sum::<f64>() + size) / m as f64;
    from_the_top[if is_flat && fits { i - 1 } else { m - 1 }]
}

/// The ratio once an adversary has added a job as large as the optimum so far, which it solves for.
fn ratio_after_a_last_blow(m: u32, mut sizes: Vec<Size>) -> f64 {
    let optimum = |sizes: &[Size]| {
        let plan = offline::solve(m, sizes, Budget::steps(10_000_000)).unwrap();
        assert_eq!(plan.lower_bound, plan.makespan);
        plan.makespan
    };
    sizes.push(Size::new(optimum(&sizes)).unwrap());
    let mut scheduler = start(m);
    sizes.iter().for_each(|&size| _ = scheduler.place(size));
    scheduler.makespan() / optimum(&sizes)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn it_places_as_stated(m in 1..60u32, powers in prop::collection::vec(0..8u32, 1..300)) {
        let mut scheduler = start(m);
        for size in powers.into_iter().map(|power| f64::from(2u32.pow(power) - 1)) {
            let expected = as_stated(scheduler.loads(), size);
            prop_assert_eq!(scheduler.place(Size::new(size).unwrap()).machine as usize, expected);
        }
    }

    #[test]
    fn small_inputs_stay_within_the_limit(m in 5..=8u32, sizes in prop::collection::vec(1..12u32, 1..24)) {
        let sizes = sizes.into_iter().map(|size| Size::new(size.into()).unwrap()).collect();
        prop_assert!(ratio_after_a_last_blow(m, sizes) <= limit());
    }
}

#[test]
fn the_input_that_takes_greedy_to_nearly_2_does_not_catch_it() {
    for m in [20, 100, 400] {
        // The optimum is m: the last job has a machine of its own.
        let mut scheduler = start(m);
        for size in std::iter::repeat_n(1, (m * (m - 1)) as usize).chain([m]) {
            scheduler.place(Size::new(size.into()).unwrap());
        }
        assert!(scheduler.makespan() <= limit() * f64::from(m), "{m}");
    }
}
