//! The machines on which best fit may put a job: those that do not hold too many jobs already.
//!
//! Best fit heaps small jobs, or a run of neighbours, on one machine. Where sizes are estimates,
//! their errors then add up. So a machine is *crowded* while it holds more than 1/2 + 9/8 times the
//! average number of jobs. It still gets a job when it is the least loaded.
//!
//! Fewer than log₄ m jobs never crowd a machine. Chance alone heaps that many on some of m machines,
//! and spreading them would use up the empty machines that late large jobs need.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::ranking::Ranking;
use crate::model::Excluded;
use crate::online::machines::{Machines, Rank};

pub(super) struct Crowding {
    /// Never empty, as some machine has no more than the average.
    pub roomy: Ranking,
    crowded: BTreeSet<Rank>,
    /// Each crowded machine, after a count of its jobs that may have grown since.
    by_count: BinaryHeap<Reverse<(u32, u32)>>,
    /// The most jobs on a machine that is not crowded.
    limit: u64,
}

impl Crowding {
    /// Unless it `counts_jobs`, no machine is ever crowded.
    pub fn new(machines: &Machines, counts_jobs: bool) -> Self {
        let m = machines.count();
        let limit = if counts_jobs { m.ilog(4).saturating_sub(1).into() } else { u64::MAX };
        Self {
            roomy: Ranking::new(machines.ranks()),
            crowded: BTreeSet::new(),
            by_count: BinaryHeap::new(),
            limit,
        }
    }

    /// The least loaded of all machines.
    pub fn lowest(&self, machines: &Machines) -> u32 {
        let roomy = machines.rank(self.roomy.lowest());
        self.crowded.first().map_or(roomy, |&crowded| crowded.min(roomy)).machine()
    }

    pub fn lowest_except(&self, machines: &Machines, excluded: &Excluded) -> Option<u32> {
        let roomy = self.roomy.lowest_where(|machine| !excluded.contains(machine));
        let roomy = roomy.map(|machine| machines.rank(machine));
        let crowded = self.crowded.iter().copied().find(|rank| !excluded.contains(rank.machine()));
        roomy.into_iter().chain(crowded).min().map(Rank::machine)
    }

    pub fn add(&mut self, machines: &mut Machines, machine: u32, size: f64) {
        let before = machines.rank(machine);
        let was_crowded = u64::from(machines.job_counts[machine as usize]) > self.limit;
        let after = machines.add(machine, size);
        if was_crowded {
            self.crowded.remove(&before);
            self.crowded.insert(after);
        }
        let m = u64::from(machines.count());
        self.limit = self.limit.max((4 * m + 9 * machines.jobs) / (8 * m));
        self.readmit(machines);
        let count = machines.job_counts[machine as usize];
        match (was_crowded, u64::from(count) > self.limit) {
            (true, _) => {}
            (false, false) => self.roomy.raise(before, after),
            (false, true) => {
                self.roomy.take_out(before);
                self.crowded.insert(after);
                self.by_count.push(Reverse((count, machine)));
            }
        }
    }

    fn readmit(&mut self, machines: &Machines) {
        while let Some(&Reverse((counted, machine))) = self.by_count.peek()
            && u64::from(counted) <= self.limit
        {
            self.by_count.pop();
            match machines.job_counts[machine as usize] {
                count if u64::from(count) > self.limit => {
                    self.by_count.push(Reverse((count, machine)))
                }
                _ => {
                    self.crowded.remove(&machines.rank(machine));
                    self.roomy.put_in(machines.rank(machine));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

    #[test]
    fn agrees_with_a_scan() {
        for m in [1, 2, 7, 64, 700] {
            let mut machines = Machines::new(m);
            let mut crowding = Crowding::new(&machines, true);
            let mut random = Random::new(2, m.into());
            for jobs in 0..6000 {
                let (limit, average) =
                    (random.below(jobs / u64::from(m) * 9 + 9) as f64, jobs as f64 / f64::from(m));
                let may_take = |&at: &u32| {
                    let count = machines.job_counts[at as usize];
                    (count < m.ilog(4) || f64::from(count) * 8.0 <= 4.0 + 9.0 * average + 1e-9)
                        && machines.loads[at as usize] <= limit
                };
                let fullest = (0..m)
                    .rev()
                    .filter(may_take)
                    .max_by_key(|&at| machines.loads[at as usize] as u64);
                assert_eq!(crowding.roomy.fullest(|load| load <= limit), fullest);
                assert_eq!(
                    Some(crowding.lowest(&machines)),
                    (0..m).min_by_key(|&at| machines.rank(at))
                );
                let machine =
                    fullest.filter(|_| jobs % 3 > 0).unwrap_or(random.below(m.into()) as u32);
                crowding.add(&mut machines, machine, random.below(12) as f64);
            }
        }
    }
}
