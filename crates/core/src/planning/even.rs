//! Evening out job counts at no cost in makespan. A job's time is only an estimate, and each has an
//! overhead that no report shows, so a heap of tiny jobs on one machine is a risk.

use std::collections::BTreeSet;

use crate::model::Size;
use crate::offline::Plan;

/// `sizes` are largest first. Only `plan.machines` is changed. Takes O(n log m + m log m).
pub(super) fn even_out(sizes: &[Size], plan: &mut Plan) {
    let m = plan.loads.len();
    let weighty = sizes.partition_point(|size| size.get() > 0.0);
    let mut shards = Shards::of(m, sizes, &plan.machines[..weighty]);
    // Jobs of no size fit anywhere, so the others need only move beyond an even share of all.
    shards.move_small_jobs(sizes, plan.makespan, sizes.len().div_ceil(m));
    let dealt = Shards::dealt(m, &sizes[..weighty]);
    let is_uneven = shards.counts.iter().any(|&count| count > sizes.len().div_ceil(m))
        || weighty == sizes.len() && shards.counts.iter().any(|&count| count < weighty / m);
    if is_uneven && dealt.loads.iter().all(|&load| load <= plan.makespan) {
        shards = dealt;
    }
    let mut by_count: BTreeSet<_> = shards.counts.iter().copied().zip(0..).collect();
    for _ in weighty..sizes.len() {
        let Some((count, machine)) = by_count.pop_first() else { break };
        shards.machines.push(machine);
        by_count.insert((count + 1, machine));
    }
    plan.machines = shards.machines;
}

struct Shards {
    machines: Vec<u32>,
    loads: Vec<f64>,
    counts: Vec<usize>,
}

impl Shards {
    fn of(m: usize, sizes: &[Size], machines: &[u32]) -> Self {
        let mut shards = Self { machines: Vec::new(), loads: vec![0.0; m], counts: vec![0; m] };
        sizes.iter().zip(machines).for_each(|(&size, &machine)| shards.push(size, machine));
        shards
    }

    fn push(&mut self, size: Size, machine: u32) {
        self.machines.push(machine);
        self.loads[machine as usize] += size.get();
        self.counts[machine as usize] += 1;
    }

    /// In rounds of one job a machine, the largest to the least loaded.
    fn dealt(m: usize, sizes: &[Size]) -> Self {
        let mut shards = Self::of(m, &[], &[]);
        let mut machines: Vec<u32> = (0..m as u32).collect();
        for round in sizes.chunks(m) {
            machines.sort_by_key(|&machine| shards.loads[machine as usize].to_bits());
            round.iter().zip(&machines).for_each(|(&size, &machine)| shards.push(size, machine));
        }
        shards
    }

    /// Smallest first, each to the machine with the fewest jobs that has room for it.
    fn move_small_jobs(&mut self, sizes: &[Size], makespan: f64, share: usize) {
        let has_weightless = self.machines.len() < sizes.len();
        let mut open: BTreeSet<(usize, usize)> = self.counts.iter().copied().zip(0..).collect();
        for job in (0..self.machines.len()).rev() {
            let size = sizes[job].get();
            let from = self.machines[job] as usize;
            // Sizes only grow from here.
            while open.first().is_some_and(|&(_, to)| self.loads[to] + size > makespan) {
                open.pop_first();
            }
            let Some(&(fewest, to)) = open.first() else { return };
            if fewest + 2 > self.counts[from] || has_weightless && self.counts[from] <= share {
                continue;
            }
            open.remove(&(fewest, to));
            open.remove(&(self.counts[from], from));
            self.machines[job] = to as u32;
            self.loads[from] -= size;
            self.loads[to] += size;
            self.counts[from] -= 1;
            self.counts[to] += 1;
            open.extend([(self.counts[from], from), (self.counts[to], to)]);
        }
    }
}
