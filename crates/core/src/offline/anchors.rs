//! Machines that start with a load, as the plain problem.
//!
//! Each machine's load becomes a job, its *anchor*, that is larger by a common offset. The offset
//! exceeds the makespan that LPT reaches, so no schedule as good has two anchors on one machine.
//! Every method of the solver then applies unchanged, and the offset comes off its results.

use std::cmp::Reverse;

use super::instance::{Instance, Schedule};
use super::{Budget, search};

/// As [`search::run`]. `sizes` is largest first, and `initial` has a load for each machine.
pub(super) fn search(mut sizes: Vec<u64>, initial: &[u64], budget: &mut Budget) -> (Schedule, u64) {
    let m = initial.len();
    let highest = initial.iter().copied().max().unwrap_or(0);
    let total = initial.iter().chain(&sizes).sum::<u64>();
    let offset = highest.max(total.div_ceil(m as u64) + sizes.first().unwrap_or(&0)) + 1;
    let mut owners = Vec::from_iter(0..m as u32);
    owners.sort_by_key(|&machine| Reverse(initial[machine as usize]));
    sizes.splice(..0, owners.iter().map(|&machine| offset + initial[machine as usize]));
    let (found, bound) = search::run(&Instance::new(m as u32, sizes), budget);

    // The search numbers its machines as it likes: each is the one whose anchor it holds.
    let mut real = vec![0; m];
    let mut loads = vec![0; m];
    for (&owner, &holder) in owners.iter().zip(&found.machines) {
        real[holder as usize] = owner;
        loads[owner as usize] = found.loads[holder as usize] - offset;
    }
    let machines = found.machines[m..].iter().map(|&holder| real[holder as usize]).collect();
    (Schedule { machines, loads, makespan: found.makespan - offset }, bound - offset)
}

/// At least what the offsets of all anchors add up to, but for a unit each.
pub(super) fn total_offset(m: u32, total: f64, largest: f64) -> f64 {
    total + f64::from(m) * largest
}
