//! Combinatorial lower bounds. Each is valid alone.
//!
//! The bin-packing bounds *refute* a capacity: if m bins of it cannot hold the jobs, the optimum
//! is larger.

use super::Budget;
use super::instance::Instance;

/// Of the qm + k largest jobs, some k machines run at least k(q + 1): at best, the smallest.
/// Returns them as a range, with k (Haouari, Gharbi and Jemmali's lifting).
fn sub_instance(m: usize, largest: usize) -> (std::ops::Range<usize>, usize) {
    let rounds = (largest - 1) / m;
    let machines = (largest - 1) % m + 1;
    (largest - machines * (rounds + 1)..largest, machines)
}

/// The greatest average load of any such sub-instance, rounded up. This includes the largest job,
/// the pigeonhole bound and the average load of all machines.
pub(super) fn lifted_average(instance: &Instance) -> u64 {
    let mut bound = instance.total().div_ceil(instance.m as u64);
    for largest in 1..=instance.sizes.len() {
        let (jobs, machines) = sub_instance(instance.m, largest);
        let sum = instance.sum(jobs);
        if u128::from(sum) > u128::from(bound) * machines as u128 {
            bound = sum.div_ceil(machines as u64);
        }
    }
    bound
}

/// The least subset sum that is at least `bound`: a makespan is the load of some machine.
pub(super) fn next_subset_sum(
    instance: &Instance,
    bound: u64,
    upper: u64,
    budget: &mut Budget,
) -> u64 {
    const MAX_WORK: u64 = 4_000_000;
    let words = upper / 64 + 1;
    let work = words.saturating_mul(instance.sizes.len() as u64);
    if work > MAX_WORK || !budget.spend(work as usize) {
        return bound;
    }
    let mut reachable = vec![0u64; words as usize];
    reachable[0] = 1;
    for &size in &instance.sizes {
        let skip = (size / 64) as usize;
        let shift = size % 64;
        for word in (skip..reachable.len()).rev() {
            let below = if word > skip { reachable[word - skip - 1] } else { 0 };
            let pair = u128::from(reachable[word - skip]) << 64 | u128::from(below);
            reachable[word] |= (pair >> (64 - shift)) as u64;
        }
    }
    let is_reachable = |sum: &u64| reachable[(sum / 64) as usize] >> (sum % 64) & 1 == 1;
    (bound..upper).find(is_reachable).unwrap_or(upper)
}

/// Martello and Toth's L2 with Dell'Amico and Martello's count: for a threshold t, jobs above half
/// the capacity need a bin each, and those from t up must fit in the gaps or in further bins, both
/// by volume and by number.
pub(super) fn martello_toth_refutes(instance: &Instance, capacity: u64) -> bool {
    let large = instance.count_above(capacity / 2);
    let Some(free_bins) = instance.m.checked_sub(large) else { return true };
    let room = |bins: usize| u128::from(capacity) * bins as u128;
    let mut end = large;
    instance.sizes[large..].chunk_by(|a, b| a == b).enumerate().any(|(kind, run)| {
        let threshold = run[0];
        end += run.len();
        let alone = instance.count_above(capacity - threshold);
        if u128::from(instance.sum(alone..end)) > room(instance.m - alone) {
            return true;
        }
        // Counting costs O(m) a threshold, and only tells where few jobs fit in a bin.
        kind < 128 && {
            let gaps =
                instance.sizes[alone..large].iter().map(|size| (capacity - size) / threshold);
            let places = gaps.map(u128::from).sum::<u128>()
                + u128::from(capacity / threshold) * free_bins as u128;
            (end - large) as u128 > places
        }
    })
}

/// Fekete and Schepers' dual feasible functions u⁽ᵏ⁾, each after U⁽ᵗ⁾: they map the sizes in any
/// bin to weights that sum to at most one, so the total weight may not exceed m.
pub(super) fn fekete_schepers_refutes(instance: &Instance, capacity: u64) -> bool {
    let capacity_wide = u128::from(capacity);
    let mut weights = Vec::with_capacity(instance.sizes.len() + 1);
    (1..=10u128).any(|k| {
        // In units of 1 / k(k + 1).
        let full = k * (k + 1);
        let mut sum = 0;
        weights.clear();
        weights.push(0);
        for (size, count) in instance.kinds() {
            let scaled = u128::from(size) * (k + 1);
            let steps = scaled / capacity_wide;
            let weight = if steps * capacity_wide == scaled { steps * k } else { steps * (k + 1) };
            for _ in 0..count {
                sum += weight;
                weights.push(sum);
            }
        }
        let limit = full * instance.m as u128;
        let mut end = 0;
        let mut alone = instance.count_above(capacity / 2);
        sum > limit
            || instance.kinds().any(|(threshold, count)| {
                end += count as usize;
                if 2 * threshold > capacity {
                    return false;
                }
                while alone > 0 && instance.sizes[alone - 1] <= capacity - threshold {
                    alone -= 1;
                }
                full * alone as u128 + weights[end] - weights[alone] > limit
            })
    })
}

/// Raises `bound` by bisection with both bin-packing bounds. `upper` is a makespan that exists.
pub(super) fn bin_packing(
    instance: &Instance,
    mut bound: u64,
    mut upper: u64,
    budget: &mut Budget,
) -> u64 {
    // Mostly the bound cannot be raised at all, so it is tried first.
    let mut capacity = bound;
    while bound < upper && budget.spend(150 * instance.sizes.len() + 128 * instance.m) {
        if martello_toth_refutes(instance, capacity) || fekete_schepers_refutes(instance, capacity)
        {
            bound = capacity + 1;
        } else {
            upper = capacity;
        }
        capacity = bound.midpoint(upper);
    }
    bound
}
