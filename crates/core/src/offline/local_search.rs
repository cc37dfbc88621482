//! Local search: the jobs of two machines are split afresh by subset sum.
//!
//! A machine at or above the best makespan is evened out with a random other. In between, pairs
//! are split at random below that makespan, so that a move in effect spans three machines and the
//! search walks along plateaus.

use super::Budget;
use super::instance::{Instance, Schedule};
use crate::model::Random;

/// The most jobs that one split may move: its two halves have 2¹² subsets each.
const MAX_MOVABLE: usize = 24;

pub(super) struct LocalSearch<'a> {
    instance: &'a Instance,
    jobs: Vec<Vec<u32>>,
    loads: Vec<u64>,
    /// The makespan of the best schedule known.
    to_beat: u64,
    /// The machines with a load of `to_beat` or more.
    critical: Vec<usize>,
    random: Random,
    movable: Vec<u32>,
    halves: [SubsetSums; 2],
}

impl<'a> LocalSearch<'a> {
    pub fn new(instance: &'a Instance, start: &Schedule) -> Self {
        let mut jobs = vec![Vec::new(); instance.m];
        for (job, &machine) in (0..).zip(&start.machines) {
            jobs[machine as usize].push(job);
        }
        Self {
            instance,
            jobs,
            loads: start.loads.clone(),
            to_beat: 0,
            critical: Vec::new(),
            random: Random::new(0, 0),
            movable: Vec::new(),
            halves: Default::default(),
        }
    }

    /// Searches until the phase is over or `best` has come down to `bound`.
    pub fn improve(&mut self, best: &mut Schedule, bound: u64, budget: &mut Budget) {
        let m = self.instance.m;
        self.aim_below(best.makespan);
        while self.to_beat > bound && budget.spend(100) {
            let Some(&fullest) = self.critical.last() else {
                self.aim_below(self.loads.iter().copied().max().unwrap_or(0));
                budget.spend(2 * m);
                continue;
            };
            let shake = self.random.below(2) == 0;
            let first = if shake { self.random.index(m) } else { fullest };
            let second = self.partner(first);
            budget.spend(self.split(first, second, shake));
        }
        // No move raises a machine to `to_beat` unless one of the pair was at least as high.
        if self.loads.iter().all(|&load| load < best.makespan) {
            *best = self.schedule();
        }
    }

    fn aim_below(&mut self, makespan: u64) {
        self.to_beat = makespan;
        self.critical = (0..self.instance.m).filter(|&i| self.loads[i] >= makespan).collect();
    }

    /// Another machine, the lighter of two.
    fn partner(&mut self, machine: usize) -> usize {
        let m = self.instance.m;
        let [a, b] = [(); 2].map(|()| (machine + 1 + self.random.index(m - 1)) % m);
        if self.loads[a] <= self.loads[b] { a } else { b }
    }

    /// Returns the steps taken.
    fn split(&mut self, first: usize, second: usize, shake: bool) -> usize {
        let total = self.loads[first] + self.loads[second];
        let higher = self.loads[first].max(self.loads[second]);
        let limit = higher.max(self.to_beat - 1);
        let aim = if shake && higher < self.to_beat {
            total / 2 + self.random.below(limit.min(total) - total / 2 + 1)
        } else {
            total / 2
        };
        let (from_first, fixed_load) = self.take_movable(first, second);
        let (mut subset, sum) = self.closest_subset(aim.saturating_sub(fixed_load));
        let load = fixed_load + sum;
        if load.max(total - load) <= limit {
            (self.loads[first], self.loads[second]) = (load, total - load);
        } else {
            subset = (1 << from_first) - 1;
        }
        for (at, &job) in self.movable.iter().enumerate() {
            self.jobs[if subset >> at & 1 == 1 { first } else { second }].push(job);
        }
        if higher >= self.to_beat {
            self.critical.retain(|&machine| machine != first && machine != second);
            let still = [first, second].into_iter().filter(|&i| self.loads[i] >= self.to_beat);
            self.critical.extend(still);
            // Take turns, so that one stubborn machine does not hold up the others.
            if let Some(last) = self.critical.len().checked_sub(1) {
                self.critical.swap(last, self.random.index(last + 1));
            }
        }
        let subsets: usize = self.halves.iter().map(|half| half.sums.len()).sum();
        12 * subsets + 20 * self.movable.len() + self.critical.len()
    }

    /// Takes random jobs off both machines. Returns how many came from the first, and its load
    /// without them.
    fn take_movable(&mut self, first: usize, second: usize) -> (usize, u64) {
        // Mostly few: each further job is half as likely, as it costs √2 times as much.
        let wanted = (10 + self.random.below(1 << 14).trailing_zeros() as usize).min(MAX_MOVABLE);
        let on_first = self.jobs[first].len();
        let on_second = self.jobs[second].len();
        let from_first = on_first.min((wanted / 2).max(wanted.saturating_sub(on_second)));
        self.movable.clear();
        for (machine, count) in [(first, from_first), (second, on_second.min(wanted - from_first))]
        {
            let jobs = &mut self.jobs[machine];
            for _ in 0..count {
                self.movable.push(jobs.swap_remove(self.random.index(jobs.len())));
            }
        }
        let taken = self.movable[..from_first].iter().map(|&job| self.instance.sizes[job as usize]);
        (from_first, self.loads[first] - taken.sum::<u64>())
    }

    /// The subset of the movable jobs, as bits, whose sum is nearest to `aim`, and that sum. Ties
    /// are broken at random. Horowitz and Sahni's meeting in the middle.
    fn closest_subset(&mut self, aim: u64) -> (u32, u64) {
        for (parity, half) in self.halves.iter_mut().enumerate() {
            let jobs = self.movable.iter().enumerate().skip(parity).step_by(2);
            half.fill(jobs.map(|(at, &job)| (self.instance.sizes[job as usize], 1 << at)));
        }
        let [rising, falling] = &self.halves;
        let mut low = 0;
        let mut high = falling.sums.len();
        let mut best = (0, 0);
        let mut best_distance = u64::MAX;
        let mut ties = 0;
        while low < rising.sums.len() && high > 0 {
            let a = rising.sums[low];
            let b = falling.sums[high - 1];
            let sum = a.0 + b.0;
            let distance = (a.0 + b.0).abs_diff(aim);
            if distance <= best_distance {
                ties = if distance < best_distance { 1 } else { ties + 1 };
                if ties == 1 || self.random.below(ties) == 0 {
                    best = (a.1 | b.1, sum);
                    best_distance = distance;
                }
            }
            low += usize::from(sum < aim);
            high -= usize::from(sum >= aim);
        }
        best
    }

    fn schedule(&self) -> Schedule {
        let mut machines = vec![0; self.instance.sizes.len()];
        for (machine, jobs) in (0..).zip(&self.jobs) {
            jobs.iter().for_each(|&job| machines[job as usize] = machine);
        }
        Schedule::new(self.instance, machines)
    }
}

/// All subsets of a few jobs as (sum, bits), by rising sum.
#[derive(Default)]
struct SubsetSums {
    sums: Vec<(u64, u32)>,
    scratch: Vec<(u64, u32)>,
}

impl SubsetSums {
    fn fill(&mut self, jobs: impl Iterator<Item = (u64, u32)>) {
        self.sums.clear();
        self.sums.push((0, 0));
        for (size, bit) in jobs {
            let count = self.sums.len();
            // A sentinel, so that the merge needs no test for the end of either list.
            self.sums.push((u64::MAX / 2, 0));
            self.scratch.clear();
            let mut without = 0;
            let mut with = 0;
            self.scratch.extend((0..2 * count).map(|_| {
                let (plain, (sum, bits)) = (self.sums[without], self.sums[with]);
                let take_plain = plain.0 <= sum + size;
                without += usize::from(take_plain);
                with += usize::from(!take_plain);
                std::hint::select_unpredictable(take_plain, plain, (sum + size, bits | bit))
            }));
            std::mem::swap(&mut self.sums, &mut self.scratch);
        }
    }
}
