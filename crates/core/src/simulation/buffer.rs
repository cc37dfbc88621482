//! `reordering-buffer`: hold the 3m largest jobs back, and place the others on a staircase.
//!
//! A reconstruction after Englert, Özmen and Westermann (2008), so its proof is here. O(log m) a job.
//!
//! Machine i, from 0, has the weight wᵢ = min(r/m, (r − 1)/i), and w₀ = r/m. The ratio r makes the
//! weights add up to 1. It is 4/3 at m = 2, 1.4299 at m = 10, and 1.4659 in the limit.
//!
//! 1. A job enters the buffer. When that holds 3m, its smallest, of size p, goes to a machine whose
//!    load is at most wᵢ(T + mp) − p, where T is the total placed before. There is one, since those
//!    limits add up to T.
//! 2. At the end, the buffer's jobs go largest first onto the least loaded of m empty *virtual*
//!    machines. This stops before a job of size q if that load is 2q or more. The virtual machine
//!    with the i-th least load, Vᵢ, gives its jobs to machine i.
//! 3. The remaining jobs go greedily.
//!
//! It ends within r times the optimum, OPT, in any order. For m = 1 there is nothing to show.
//!
//! - A virtual machine gets at most two jobs. They are placed as by LPT, which is optimal while all
//!   jobs exceed OPT/3, and a smaller job q lands on less than 2q. So Vᵢ ≤ OPT.
//! - When step 2 stops before q, each virtual machine has two jobs of q or more, or one of 2q or
//!   more. With q itself, some machine of any schedule then holds 3q. So each remaining job is at
//!   most OPT/3, and ends by 4/3 OPT ≤ r OPT.
//! - If step 1 placed nothing, that is all. Otherwise let p be the smallest job left in the buffer,
//!   and T the total placed. No placed job exceeds p, so machine i holds at most wᵢ(T + (m − 1)p).
//! - Of the buffer's 3m − 1 jobs, at least m − 1 remain after step 2. So T + (m − 1)p ≤
//!   m OPT − (m − i)Vᵢ, and machine i then holds at most wᵢ(m OPT − (m − i)Vᵢ) + Vᵢ. That is linear in
//!   Vᵢ. At 0 it is m wᵢ OPT, and at OPT it is (1 + i wᵢ) OPT. Neither exceeds r OPT.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::model::Size;

const JOBS_PER_MACHINE: usize = 3;

/// The share of the load that each machine may hold.
pub(crate) struct Staircase {
    /// A binary tree of sums, with its root at 1 and the machines from m on.
    weights: Vec<f64>,
    machine_counts: Vec<u32>,
}

/// A size or a load, and whose it is. Numbers of 0 or more order as their bits do.
type Ranked = Reverse<(u64, u32)>;

fn ranked(amount: f64, of: u32) -> Ranked {
    Reverse((amount.to_bits(), of))
}

fn weight(machine: u32, m: u32, ratio: f64) -> f64 {
    let most = ratio / f64::from(m);
    if machine == 0 { most } else { most.min((ratio - 1.0) / f64::from(machine)) }
}

/// r, at which the weights add up to 1.
pub fn ratio(m: u32) -> f64 {
    let mut low = 1.0;
    let mut high = 1.5;
    for _ in 0..52 {
        let middle = (low + high) / 2.0;
        let sum: f64 = (0..m).map(|machine| weight(machine, m, middle)).sum();
        if sum < 1.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}

impl Staircase {
    pub fn new(m: u32) -> Self {
        let ratio = ratio(m);
        let leaves = m as usize;
        let mut weights = vec![0.0; leaves];
        weights.extend((0..m).map(|machine| weight(machine, m, ratio)));
        let mut machine_counts = vec![1; 2 * leaves];
        for node in (1..leaves).rev() {
            weights[node] = weights[2 * node] + weights[2 * node + 1];
            machine_counts[node] = machine_counts[2 * node] + machine_counts[2 * node + 1];
        }
        Self { weights, machine_counts }
    }

    pub fn m(&self) -> u32 {
        self.machine_counts[1]
    }

    /// The machine of each job.
    pub fn schedule(&self, sizes: &[Size]) -> Vec<u32> {
        let m = self.m() as usize;
        let mut machines = vec![0; sizes.len()];
        let mut loads = vec![0.0; 2 * m];
        let mut buffer = BinaryHeap::new();
        for (job, size) in (0..).zip(sizes) {
            buffer.push(ranked(size.get(), job));
            if buffer.len() == JOBS_PER_MACHINE * m
                && let Some(Reverse((size, smallest))) = buffer.pop()
            {
                machines[smallest as usize] = self.place(f64::from_bits(size), &mut loads);
            }
        }
        let mut held = Vec::from_iter(buffer.into_iter().map(|Reverse((_, job))| job as usize));
        held.sort_unstable_by_key(|&job| (Reverse(sizes[job].get().to_bits()), job));
        empty_buffer(&held, sizes, &mut loads[m..], &mut machines);
        machines
    }

    /// Machine i may hold wᵢ(T + mp) − p. Those limits add up to T, so at each node one child has
    /// room. `loads` is a tree like the weights.
    fn place(&self, size: f64, loads: &mut [f64]) -> u32 {
        let scale = loads[1] + f64::from(self.m()) * size;
        let mut node = 1;
        while node < self.m() as usize {
            loads[node] += size;
            let room = |child: usize| {
                (self.weights[child] * scale - loads[child]) / f64::from(self.machine_counts[child])
            };
            node = 2 * node + usize::from(room(2 * node + 1) > room(2 * node));
        }
        loads[node] += size;
        node as u32 - self.m()
    }
}

/// `held` has the largest first.
fn empty_buffer(held: &[usize], sizes: &[Size], loads: &mut [f64], machines: &mut [u32]) {
    let mut virtual_loads = least_first(&vec![0.0; loads.len()]);
    let mut large = 0;
    for &job in held {
        let least = virtual_loads.peek().map_or(0.0, |Reverse((load, _))| f64::from_bits(*load));
        if least >= 2.0 * sizes[job].get() {
            break;
        }
        machines[job] = add_to_least(&mut virtual_loads, sizes[job]);
        large += 1;
    }
    let mut real_machines = vec![0; loads.len()];
    for (real, Reverse((load, of))) in virtual_loads.into_sorted_vec().into_iter().rev().enumerate()
    {
        real_machines[of as usize] = real as u32;
        loads[real] += f64::from_bits(load);
    }
    for &job in &held[..large] {
        machines[job] = real_machines[machines[job] as usize];
    }
    let mut loads = least_first(loads);
    for &job in &held[large..] {
        machines[job] = add_to_least(&mut loads, sizes[job]);
    }
}

fn least_first(loads: &[f64]) -> BinaryHeap<Ranked> {
    (0..).zip(loads).map(|(machine, &load)| ranked(load, machine)).collect()
}

fn add_to_least(loads: &mut BinaryHeap<Ranked>, size: Size) -> u32 {
    let Some(mut least) = loads.peek_mut() else { return 0 };
    let Reverse((load, machine)) = *least;
    *least = ranked(f64::from_bits(load) + size.get(), machine);
    machine
}

#[cfg(test)]
mod tests {
    use super::super::{Instance, whole_list};
    use super::*;
    use crate::model::Random;
    use crate::offline::{self, Budget};

    fn check_against_the_optimum(m: u32, sizes: &[Size]) {
        let plan = offline::solve(m, sizes, Budget::steps(10_000_000)).unwrap();
        assert!(plan.makespan <= plan.lower_bound + 1e-9, "{m}: {sizes:?}");
        let machines = Staircase::new(m).schedule(sizes);
        let makespan = whole_list::makespan(m, machines.into_iter(), sizes);
        assert!(makespan <= ratio(m) * plan.makespan + 1e-9, "{m}: {sizes:?}");
    }

    #[test]
    fn the_ratios_are_the_published_ones() {
        let ratios = [1, 2, 10, 100_000].map(|m| format!("{:.4}", ratio(m)));
        assert_eq!(ratios, ["1.0000", "1.3333", "1.4299", "1.4659"]);
    }

    #[test]
    fn a_job_leaves_the_buffer_for_a_machine_within_its_limit() {
        let mut random = Random::new(1, 0);
        for m in 1..40 {
            let (staircase, ratio) = (Staircase::new(m), ratio(m));
            let mut loads = vec![0.0; 2 * m as usize];
            for _ in 0..500 {
                let (size, before) = (random.below(50).pow(2) as f64, loads.clone());
                let machine = staircase.place(size, &mut loads);
                let limit = weight(machine, m, ratio) * (before[1] + f64::from(m) * size) - size;
                assert!(before[(m + machine) as usize] <= limit + 1e-6);
            }
        }
    }

    #[test]
    fn it_stays_within_its_ratio_in_any_order() {
        let mut random = Random::new(2, 0);
        for case in 0..2000 {
            let m = 1 + case % 6;
            // Many small jobs and then a few large ones are its worst case.
            let most = [2, 5, 30][case as usize / 6 % 3];
            let mut sizes = Vec::from_iter((0..random.below(60)).map(|_| random.below(most)));
            sizes.extend((0..=random.below(m.into())).map(|_| random.below(25)));
            let sizes = sizes.into_iter().map(|size| Size::new(size as f64).unwrap());
            check_against_the_optimum(m, &Vec::from_iter(sizes));
        }
        for instance in Instance::ALL {
            check_against_the_optimum(40, &instance.sizes(40).unwrap());
        }
    }
}
