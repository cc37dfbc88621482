//! Why machines stay above their targets.

use super::instance::{Instance, ROUNDING};
use super::replicas::Destinations;
use super::solve::Solution;
use super::{MachineChange, OverTarget, Problem, Reason};
use crate::model::{counted, quoted};
use crate::placement::MachineState;

/// Whether the rules hold a machine's jobs is told by this many of them.
const SAMPLE: usize = 16;

pub(super) struct Explainer<'a> {
    problem: &'a Problem<'a>,
    instance: &'a Instance<'a>,
    solution: &'a Solution,
    active: Vec<usize>,
    destinations: Destinations,
    /// The most load that any active machine may end with.
    largest_volume: f64,
    lowest_level: f64,
}

impl<'a> Explainer<'a> {
    pub fn explain(
        problem: &'a Problem,
        instance: &'a Instance,
        solution: &'a Solution,
        machines: &[MachineChange],
        over: &[usize],
    ) -> Vec<OverTarget> {
        if over.is_empty() {
            return Vec::new();
        }
        let active =
            Vec::from_iter((0..machines.len()).filter(|&at| instance.machines[at].is_active()));
        let volumes = active.iter().map(|&at| machines[at].target * machines[at].capacity);
        let mut explainer = Self {
            problem,
            instance,
            solution,
            destinations: Destinations::new(instance),
            largest_volume: volumes.fold(0.0, f64::max),
            lowest_level: solution.targets.levels.iter().copied().fold(f64::MAX, f64::min),
            active,
        };
        let mut jobs = vec![Vec::new(); machines.len()];
        for (job, &machine) in solution.places.iter().enumerate() {
            jobs.get_mut(machine).into_iter().for_each(|jobs| jobs.push(job));
        }
        let explained = over.iter().map(|&at| {
            let MachineChange { id, fill, target, .. } = machines[at].clone();
            let (reason, detail) = explainer.reason(at, &machines[at], &jobs[at]);
            OverTarget { machine: id, fill, target, reason, detail }
        });
        explained.collect()
    }

    fn reason(&mut self, at: usize, machine: &MachineChange, jobs: &[usize]) -> (Reason, String) {
        let size = |job: usize| self.problem.jobs[job].size.get();
        let name = |job: usize| quoted(&self.problem.id_of(job));
        let (pinned, mut free): (Vec<_>, Vec<_>) =
            jobs.iter().partition(|&&job| self.instance.jobs[job].is_fixed);
        free.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
        let pinned_load: f64 = pinned.iter().map(|&job| size(job)).sum();
        let is_active = machine.state == MachineState::Active;
        let level = self.solution.targets.levels[at];
        if machine.state == MachineState::Cordoned {
            return (Reason::Cordoned, "it is cordoned, and so keeps its jobs".into());
        }
        if free.is_empty() || pinned_load > machine.target * machine.capacity * ROUNDING {
            return (Reason::Pinned, format!("it has {}", counted(pinned.len(), "pinned job")));
        }
        if self.active.is_empty() {
            return (Reason::TooFull, "no machine is active".into());
        }
        let largest = name(free[0]);
        if is_active && size(free[0]) > self.largest_volume * ROUNDING {
            return (Reason::LargeJob, format!("job {largest} is above the target on any machine"));
        }
        if is_active && level > machine.target * ROUNDING {
            return match level > self.lowest_level * ROUNDING {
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
        } else if is_active && size(free[0]) > machine.target * machine.capacity * ROUNDING {
            (
                Reason::LargeJob,
                format!("job {largest} is too large for it, and found no room elsewhere"),
            )
        } else {
            (Reason::NoFit, "no way was found to fit its jobs into the room that is left".into())
        }
    }

    fn is_held(&mut self, job: usize) -> bool {
        let places = &self.solution.places;
        self.destinations.focus(self.instance, places, job);
        let is_open =
            |&at: &usize| at != places[job] && self.destinations.allows(self.instance, at);
        !self.instance.replicas_of(job).is_empty() && !self.active.iter().any(is_open)
    }
}
