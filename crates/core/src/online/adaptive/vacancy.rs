//! The machines that hold least by number: the empty ones, and one with the fewest jobs.
//!
//! Counts only grow, so each is found by a cursor that sweeps the machines: O(1) amortised a job.

use crate::model::Excluded;
use crate::online::machines::{Machines, Rank};
use crate::online::tournament::Tournament;

pub(super) struct Vacancy {
    pub empty_machines: u32,
    /// The lowest-numbered empty machine, while there is one.
    pub first_empty: u32,
    /// The lowest-numbered of the machines with the fewest jobs.
    pub fewest_jobs: u32,
    /// All machines by their jobs. It is made once a job of size 0 excludes that one.
    by_jobs: Option<Tournament>,
}

fn rank_by_jobs(jobs: u32, machine: u32) -> Rank {
    Rank::new(jobs.into(), machine)
}

impl Vacancy {
    /// `machines` hold no job yet.
    pub fn new(machines: &Machines) -> Self {
        let empty = (0..machines.count()).filter(|&machine| machines.is_empty(machine));
        let first_empty = empty.clone().next().unwrap_or(0);
        Self { empty_machines: empty.count() as u32, first_empty, fewest_jobs: 0, by_jobs: None }
    }

    pub fn fewest_jobs_except(&mut self, machines: &Machines, excluded: &Excluded) -> u32 {
        let rank = |machine: u32| rank_by_jobs(machines.job_counts[machine as usize], machine);
        let all =
            self.by_jobs.get_or_insert_with(|| Tournament::new((0..machines.count()).map(rank)));
        all.lowest_except(excluded, rank)
    }

    /// To be called before `machine` gets its job.
    #[inline]
    pub fn fill(&mut self, machines: &Machines, machine: u32) {
        let m = machines.count();
        if self.empty_machines > 0 && machines.is_empty(machine) {
            self.empty_machines -= 1;
            if machine == self.first_empty {
                self.first_empty = (machine + 1..m).find(|&at| machines.is_empty(at)).unwrap_or(0);
            }
        }
        if let Some(all) = &mut self.by_jobs {
            let jobs = machines.job_counts[machine as usize].saturating_add(1);
            all.set(machine, rank_by_jobs(jobs, machine));
        }
        if machine == self.fewest_jobs {
            let jobs = |at: u32| machines.job_counts[at as usize];
            let fewest = jobs(machine);
            let equal = (machine + 1..m).find(|&at| jobs(at) == fewest);
            // With no equal left, a new sweep begins. It ends at `machine` at the latest.
            let next_level = || (0..machine).find(|&at| jobs(at) - 1 == fewest);
            self.fewest_jobs = equal.or_else(next_level).unwrap_or(machine);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Random, Size};

    #[test]
    fn agrees_with_a_scan() {
        for m in 1..40 {
            let mut random = Random::new(3, m.into());
            let initial =
                Vec::from_iter((0..m).map(|_| Size::new(random.below(2) as f64).unwrap()));
            let mut machines = Machines::starting_from(m, &initial);
            let mut vacancy = Vacancy::new(&machines);
            for _ in 0..400 {
                let empty = Vec::from_iter((0..m).filter(|&at| machines.is_empty(at)));
                let fewest = (0..m).min_by_key(|&at| machines.job_counts[at as usize]).unwrap();
                assert_eq!(
                    (vacancy.empty_machines, vacancy.fewest_jobs),
                    (empty.len() as u32, fewest)
                );
                assert!(empty.first().is_none_or(|&first| first == vacancy.first_empty));
                let machine = [fewest, random.below(m.into()) as u32][random.index(2)];
                vacancy.fill(&machines, machine);
                machines.add(machine, random.below(2) as f64);
            }
        }
    }
}
