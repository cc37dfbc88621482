//! `adaptive`: best fit up to a load that the schedule will reach anyway.
//!
//! Greedy keeps all machines level, so a large late job lands on top of a full one. This algorithm
//! fills machines up to a [`target`], most loaded first, which keeps others low. It passes over
//! those that hold many jobs ([`crowding`]). A job of size 0, which callers send for "unknown", goes
//! to the machine with the fewest jobs.
//!
//! While no size has exceeded the one before, it is greedy, and so LPT; with a total, only if n shows
//! that jobs no larger could make it up. A total also says that sizes are exact: no machine is then
//! crowded, gaps that no job would fit are avoided, and the last job's size is worked out.
//!
//! Within 2 − 1/m of the optimum in any order, with any hints and any initial loads: a job either
//! has no size, or goes to an empty machine, or ends within the guard, which is 2 − 1/m times a lower
//! bound on the optimum, or is placed as Graham would. O(log m) amortised time a job, and O(m) state.

mod crowding;
mod ranking;
mod target;
mod vacancy;

use super::machines::Machines;
use super::{Anticipation, Strategy};
use crate::model::{Excluded, Placement, Rule, ValidParams};
use crowding::Crowding;
use target::{Outlook, Seen};
use vacancy::Vacancy;

pub(super) struct Adaptive {
    crowding: Crowding,
    outlook: Outlook,
    seen: Seen,
    n: Option<u32>,
    vacancy: Vacancy,
}

impl Adaptive {
    pub fn new(params: &ValidParams, machines: &Machines) -> Self {
        Self {
            // Whoever gives the total has exact sizes, and gains from filling every gap.
            crowding: Crowding::new(machines, params.total_size.is_none()),
            outlook: Outlook::new(params, machines.total_load),
            seen: Seen::NOTHING,
            n: params.n,
            vacancy: Vacancy::new(machines),
        }
    }

    #[inline]
    fn best_fit(&self, machines: &Machines, seen: &Seen, size: f64) -> Option<u32> {
        if self.outlook.is_largest_first(seen) {
            return None;
        }
        let ranking = &self.crowding.roomy;
        let mut target = self.outlook.target(seen, machines.makespan, self.vacancy.empty_machines);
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
        let empty = u64::from(self.vacancy.empty_machines);
        empty > 0 && self.n.is_some_and(|n| u64::from(n) <= machines.jobs + empty)
    }
}

impl Strategy for Adaptive {
    fn choose(&self, machines: &Machines, size: f64) -> Placement {
        if self.each_gets_a_machine(machines) {
            return Placement::new(self.vacancy.first_empty, Rule::OwnMachine);
        }
        if size == 0.0 {
            return Placement::new(self.vacancy.fewest_jobs, Rule::FewestJobs);
        }
        let seen = self.outlook.observe(self.seen, size);
        match self.best_fit(machines, &seen, size) {
            Some(machine) => Placement::new(machine, Rule::BestFit),
            None => Placement::new(self.crowding.lowest(machines), Rule::LeastLoaded),
        }
    }

    fn choose_except(
        &mut self,
        machines: &Machines,
        size: f64,
        excluded: &Excluded,
    ) -> Option<Placement> {
        if size == 0.0 {
            let machine = self.vacancy.fewest_jobs_except(machines, excluded);
            return Some(Placement::new(machine, Rule::FewestJobs));
        }
        let machine = self.crowding.lowest_except(machines, excluded)?;
        Some(Placement::new(machine, Rule::LeastLoadedAllowed))
    }

    fn record(&mut self, machines: &mut Machines, size: f64, placement: Placement) {
        let machine = placement.machine;
        self.vacancy.fill(machines, machine);
        self.crowding.add(machines, machine, size);
        self.seen = self.outlook.observe(self.seen, size);
    }

    fn anticipate(&self, machines: &Machines, view: &mut Anticipation) {
        view.estimates.target = (machines.jobs > 0).then(|| {
            self.outlook.target(&self.seen, machines.makespan, self.vacancy.empty_machines)
        });
    }
}
