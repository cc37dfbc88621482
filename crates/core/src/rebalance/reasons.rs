//! Why machines stay above their targets, and jobs without a machine.

use super::instance::{Instance, NONE};
use super::measure::{ROUNDING, Units};
use super::replicas::Destinations;
use super::solve::Solution;
use super::{Problem, Reason};
use crate::model::{counted, quoted};
use crate::placement::MachineState;

/// Whether the rules hold a machine's jobs is told by this many of them.
const SAMPLE: usize = 16;

/// Of a pool's active machines, in one resource.
#[derive(Clone, Copy)]
struct Extremes {
    /// The most load that any may end with, and the most that any may still take.
    largest_limit: Units,
    largest_room: Units,
    lowest_level: f64,
}

pub(super) struct Explainer<'a> {
    problem: &'a Problem<'a>,
    instance: &'a Instance,
    solution: &'a Solution,
    /// By pool, and last of all pools.
    active: Vec<Vec<usize>>,
    /// By resource, and then as `active`.
    extremes: Vec<Vec<Extremes>>,
    /// By resource and machine.
    limits: Vec<Vec<Units>>,
    jobs: Vec<Vec<usize>>,
    destinations: Destinations,
    /// How many more replicas it may look at.
    patience: usize,
}

impl<'a> Explainer<'a> {
    pub fn new(problem: &'a Problem, instance: &'a Instance, solution: &'a Solution) -> Self {
        let pools = instance.pool_capacities.len();
        let mut active = vec![Vec::new(); pools + 1];
        for (at, machine) in instance.machines.iter().enumerate().filter(|(_, it)| it.is_active()) {
            [machine.pool as usize, pools].into_iter().for_each(|pool| active[pool].push(at));
        }
        let mut jobs = vec![Vec::new(); instance.machines.len()];
        for (job, &machine) in solution.places.iter().enumerate() {
            jobs.get_mut(machine).into_iter().for_each(|jobs| jobs.push(job));
        }
        let resources = || instance.resources.iter().zip(&solution.targets);
        let limits = Vec::from_iter(resources().map(|(it, targets)| it.limits(&targets.fills)));
        let extremes = resources().zip(&limits).map(|((resource, targets), limits)| {
            let loads = resource.loads(&solution.places);
            let of_pool = |machines: &Vec<usize>| Extremes {
                largest_limit: machines.iter().map(|&at| limits[at]).max().unwrap_or(0),
                largest_room: machines
                    .iter()
                    .map(|&at| resource.max_loads[at] - loads[at])
                    .max()
                    .unwrap_or(0),
                lowest_level: machines
                    .iter()
                    .map(|&at| targets.levels[at])
                    .fold(f64::MAX, f64::min),
            };
            active.iter().map(of_pool).collect()
        });
        let (extremes, destinations) = (extremes.collect(), Destinations::new(instance));
        Self {
            problem,
            instance,
            solution,
            active,
            extremes,
            limits,
            jobs,
            destinations,
            patience: 20_000_000,
        }
    }

    pub fn reason(&mut self, at: usize, resource: usize) -> (Reason, String) {
        let (instance, machine) = (self.instance, &self.instance.machines[at]);
        let amount = |job: usize| instance.resources[resource].amounts[job];
        let (pinned, mut free): (Vec<_>, Vec<_>) =
            self.jobs[at].iter().partition(|&&job| instance.jobs[job].is_fixed);
        free.sort_by_key(|&job| -amount(job));
        let (limit, extremes) =
            (self.limits[resource][at], self.extremes[resource][machine.pool as usize]);
        let targets = &self.solution.targets[resource];
        if machine.state == MachineState::Cordoned {
            return (Reason::Cordoned, "it is cordoned, and so keeps its jobs".into());
        }
        if free.is_empty() || pinned.iter().map(|&job| amount(job)).sum::<Units>() > limit {
            return (Reason::Pinned, format!("it has {}", counted(pinned.len(), "pinned job")));
        }
        if self.active[machine.pool as usize].is_empty() {
            let within = if self.active.len() > 2 { " of its pool" } else { "" };
            return (Reason::TooFull, format!("no machine{within} is active"));
        }
        let largest = quoted(&self.problem.id_of(free[0]));
        if machine.is_active() && amount(free[0]) > extremes.largest_limit {
            return (Reason::LargeJob, format!("job {largest} is above the target on any machine"));
        }
        if machine.is_active() && targets.levels[at] > targets.fills[at] * ROUNDING {
            return match targets.levels[at] > extremes.lowest_level * ROUNDING {
                true => (Reason::Replicas, "replicas tie too much to it or to its zone".into()),
                false => (Reason::TooFull, "even a perfect balance is above the target".into()),
            };
        }
        if free.iter().take(SAMPLE).all(|&job| self.is_held(job)) {
            let detail = format!("the rules for replicas leave job {largest} no other machine");
            return (Reason::Replicas, detail);
        }
        if self.solution.is_cut_by_budget {
            (Reason::Budget, "the budget is spent".into())
        } else if self.solution.is_cut_by_time {
            (Reason::TimeLimit, "the time was up".into())
        } else if machine.is_active() && amount(free[0]) > limit {
            let detail = format!("job {largest} is too large for it, and found no room elsewhere");
            (Reason::LargeJob, detail)
        } else {
            let lack = free
                .iter()
                .find_map(|&job| self.lack_of_room(job))
                .filter(|_| !machine.is_active());
            let usual = || "no way was found to fit its jobs into the room that is left".into();
            (Reason::NoFit, lack.unwrap_or_else(usual))
        }
    }

    pub fn why_unplaced(&mut self, job: usize) -> String {
        let why = if self.active[self.pool_of(job)].is_empty() {
            "none that it may go to is active"
        } else if let Some(lack) = self.lack_of_room(job) {
            return lack;
        } else if self.is_held(job) {
            "the rules for replicas leave it none"
        } else {
            "none that it may go to has room for all that it uses"
        };
        format!("no machine can take job {}: {why}", quoted(&self.problem.id_of(job)))
    }

    fn pool_of(&self, job: usize) -> usize {
        match self.instance.jobs[job].pool {
            NONE => self.active.len() - 1,
            pool => pool as usize,
        }
    }

    /// Names the first resource of which no machine has enough left for the job.
    fn lack_of_room(&self, job: usize) -> Option<String> {
        let rooms = self.extremes.iter().map(|extremes| extremes[self.pool_of(job)].largest_room);
        let mut resources = self.instance.resources.iter().zip(rooms);
        let lacking = resources.position(|(resource, room)| resource.amounts[job] > room)?;
        let what =
            lacking.checked_sub(1).map_or("size".into(), |at| quoted(self.problem.resources[at]));
        let (amount, id) =
            (self.problem.amount(job, lacking).get(), quoted(&self.problem.id_of(job)));
        Some(format!("no machine can take job {id}: none has room for its {what} of {amount}"))
    }

    fn is_held(&mut self, job: usize) -> bool {
        let (places, replicas) = (&self.solution.places, self.instance.replicas_of(job).len());
        let Some(patience) = self.patience.checked_sub(replicas).filter(|_| replicas > 0) else {
            return false;
        };
        self.patience = patience;
        self.destinations.focus(self.instance, places, job);
        let is_open =
            |&at: &usize| at != places[job] && self.destinations.allows(self.instance, at);
        !self.active[self.pool_of(job)].iter().any(is_open)
    }
}
