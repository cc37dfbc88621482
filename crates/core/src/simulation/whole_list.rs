//! The two contenders that know all estimates in advance, so that the order of the jobs plays no part.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::dispatch::{Calibration, Clues, Dispatcher, FreeWorker, NewWork, Recent};
use crate::model::WorkerIndex;
use crate::model::{Invalid, Size};
use crate::offline::{self, Budget};
use crate::report::SEARCH_STEPS;

/// The greatest load, if each job with these true `durations` runs on its machine.
pub(super) fn makespan(m: u32, machines: impl Iterator<Item = u32>, durations: &[Size]) -> f64 {
    let mut loads = vec![0.0; m as usize];
    machines.zip(durations).for_each(|(machine, took)| loads[machine as usize] += took.get());
    loads.into_iter().fold(0.0, f64::max)
}

pub(super) fn plan(m: u32, sizes: &[Size], durations: &[Size]) -> Result<f64, Invalid> {
    let plan = offline::solve(m, sizes, Budget::steps(SEARCH_STEPS))?;
    Ok(makespan(m, plan.machines.into_iter(), durations))
}

/// Equal workers take single jobs, with no start-up.
pub(super) fn queue(m: u32, sizes: &[Size], durations: &[Size]) -> f64 {
    let clues =
        sizes.iter().map(|size| Clues { id: "", size: Some(size.get()), past: Recent::default() });
    let estimates = Calibration::default().estimate(&Vec::from_iter(clues));
    let mut dispatcher = Dispatcher::new(m);
    dispatcher.add(&Vec::from_iter(estimates.into_iter().map(|estimate| NewWork {
        id: "",
        estimate,
        group: None,
        follows: false,
    })));
    let request = FreeWorker {
        worker: WorkerIndex(0),
        most_jobs: 1,
        workers: m,
        start_up_seconds: None,
        keeps_set_up: false,
    };
    // Times of 0 or more order as their bits do.
    let mut free_at = BinaryHeap::from(vec![Reverse(0); sizes.len().min(m as usize)]);
    while let Some(job) = dispatcher.choose(request).pop()
        && let Some(mut first_free) = free_at.peek_mut()
    {
        dispatcher.withdraw(job);
        first_free.0 = (f64::from_bits(first_free.0) + durations[job.0 as usize].get()).to_bits();
    }
    free_at.into_iter().map(|Reverse(bits)| f64::from_bits(bits)).fold(0.0, f64::max)
}
