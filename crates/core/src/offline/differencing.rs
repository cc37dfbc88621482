//! The balanced largest differencing method: Karmarkar and Karp's, for equal counts.
//!
//! Each m jobs in the order of size are a partial schedule with one job on each machine. The two
//! schedules whose loads differ most are joined, the heaviest machine of one with the lightest of the
//! other, until one is left. O(n log n).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A machine of a partial schedule, known by one of its jobs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Part {
    load: u64,
    job: usize,
}

/// The greatest is joined first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Partial {
    spread: u64,
    makespan: u64,
    rounds: usize,
    /// The heaviest first.
    parts: Vec<Part>,
}

impl Partial {
    fn of(mut parts: Vec<Part>, rounds: usize) -> Self {
        parts.sort_unstable_by_key(|part| (Reverse(part.load), part.job));
        let makespan = parts[0].load;
        Self { spread: makespan - parts[parts.len() - 1].load, makespan, rounds, parts }
    }
}

/// The machine of each job. `sizes` are largest first, and a multiple of `m` in number. Each machine
/// gets one job of each m in a row.
pub(super) fn schedule(m: usize, sizes: &[u64]) -> Vec<u32> {
    let parts = Vec::from_iter((0..).zip(sizes).map(|(job, &load)| Part { load, job }));
    let mut partials =
        BinaryHeap::from_iter(parts.chunks(m).map(|round| Partial::of(round.into(), 1)));
    // Each job points to a larger one on its machine, or to itself.
    let mut leaders = Vec::from_iter(0..sizes.len());
    while let (Some(first), Some(second)) = (partials.pop(), partials.pop()) {
        let joined = first.parts.iter().zip(second.parts.iter().rev()).map(|(heavy, light)| {
            let job = heavy.job.min(light.job);
            leaders[heavy.job.max(light.job)] = job;
            Part { load: heavy.load + light.load, job }
        });
        partials.push(Partial::of(joined.collect(), first.rounds + second.rounds));
    }
    let mut machines = Vec::with_capacity(sizes.len());
    for (job, leader) in leaders.into_iter().enumerate() {
        machines.push(if leader == job { job as u32 } else { machines[leader] });
    }
    machines
}
