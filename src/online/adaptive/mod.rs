//! `adaptive`: best fit up to a load that the schedule will reach anyway.
//!
//! Greedy keeps all machines level, so a large late job lands on top of a full one. This algorithm
//! fills machines up to a [`target`], most loaded first, which keeps others low. It passes over
//! those that hold many jobs ([`crowding`]).
//!
//! Within 2 − 1/m of the optimum in any order and with any hints: a job either goes to an empty
//! machine, or ends within the guard, which is 2 − 1/m times a lower bound on the optimum, or is
//! placed as Graham would. O(log m) amortised time a job, and O(m) state.

mod crowding;
mod ranking;
mod target;

use super::machines::Machines;
use super::{Anticipation, Strategy};
use crate::model::{Placement, Rule, ValidParams};
use crowding::Crowding;
use target::{Outlook, Seen};

pub(super) struct Adaptive {
    crowding: Crowding,
    outlook: Outlook,
    seen: Seen,
    n: Option<u32>,
    empty_machines: u32,
    /// The lowest-numbered machine with no job.
    first_empty: u32,
}

impl Adaptive {
    pub fn new(params: &ValidParams) -> Self {
        Self {
            // Whoever gives the total has exact sizes, and gains from filling every gap.
            crowding: Crowding::new(params.m, params.total_size.is_none()),
            outlook: Outlook::new(params),
            seen: Seen::NOTHING,
            n: params.n,
            empty_machines: params.m,
            first_empty: 0,
        }
    }

    #[inline]
    fn best_fit(&self, machines: &Machines, seen: &Seen, size: f64) -> Option<u32> {
        if self.outlook.is_largest_first(seen) {
            return None;
        }
        let ranking = &self.crowding.roomy;
        let mut target = self.outlook.target(seen, machines.makespan, self.empty_machines);
        // Leave the least loaded machine to a larger last job, if the two then end sooner.
        if let Some(last) = self.outlook.last_job(seen).filter(|&last| last > size) {
            let [lowest, second] = ranking.two_lowest_loads();
            if second < lowest + last && second + size <= self.outlook.guard(seen) {
                return ranking.fullest(|load| load + size <= target.max(second + size));
            }
        }
        let fullest = ranking.fullest(|load| load + size <= target)?;
        let gap = target - machines.loads[fullest as usize] - size;
        let Some(usable) = self.outlook.usable_gap(seen, gap) else { return Some(fullest) };
        target -= usable;
        let other = ranking.fullest(|load| load + size <= target);
        other.filter(|&machine| machine != ranking.lowest()).or(Some(fullest))
    }

    /// Whether every job still to come can have an empty machine. An empty shard breaks a CI run.
    fn each_gets_a_machine(&self, machines: &Machines) -> bool {
        self.empty_machines > 0
            && self
                .n
                .is_some_and(|n| u64::from(n) <= machines.jobs + u64::from(self.empty_machines))
    }
}

impl Strategy for Adaptive {
    fn choose(&self, machines: &Machines, size: f64) -> Placement {
        if self.each_gets_a_machine(machines) {
            return Placement::new(self.first_empty, Rule::OwnMachine);
        }
        let seen = self.outlook.observe(self.seen, size);
        match self.best_fit(machines, &seen, size) {
            Some(machine) => Placement::new(machine, Rule::BestFit),
            None => Placement::new(self.crowding.lowest(machines), Rule::LeastLoaded),
        }
    }

    fn record(&mut self, machines: &mut Machines, size: f64, placement: Placement) {
        let machine = placement.machine;
        self.crowding.add(machines, machine, size);
        self.seen = self.outlook.observe(self.seen, size);
        if machines.job_counts[machine as usize] == 1 {
            self.empty_machines -= 1;
            let rest = &machines.job_counts[self.first_empty as usize..];
            self.first_empty += rest.iter().take_while(|&&jobs| jobs > 0).count() as u32;
        }
    }

    fn anticipate(&self, machines: &Machines, view: &mut Anticipation) {
        view.estimates.target = (machines.jobs > 0)
            .then(|| self.outlook.target(&self.seen, machines.makespan, self.empty_machines));
    }
}
