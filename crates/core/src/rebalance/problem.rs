//! A request with its names: which job is on which machine.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use hashbrown::HashTable;

use super::instance::Replicas;
use super::{Goal, Rules};
use crate::model::{Invalid, Size, invalid, quoted};
use crate::placement::{
    self, Error, MAX_JOBS, MAX_MACHINES, MAX_RESOURCES, Machine, Resources, check,
};

/// Of one text. A stored cluster may have so many.
const MAX_REPLICAS: usize = 10_000;

/// Machines and jobs are known by their positions in these lists.
#[doc(hidden)]
pub struct Problem<'a> {
    pub machines: Vec<&'a Machine>,
    pub jobs: Vec<NamedJob<'a>>,
    /// The names of those that jobs use, in order. Resource 0 is the size, and these follow.
    pub resources: Vec<&'a str>,
    /// The machines that a job must not go to, for the few jobs that have any.
    pub exclusions: HashMap<usize, Vec<usize>>,
    pub rules: Rules,
}

#[doc(hidden)]
pub struct NamedJob<'a> {
    pub id: Option<&'a str>,
    pub size: Size,
    pub machine: Option<usize>,
    pub replica_of: Option<&'a str>,
    pub pinned: bool,
    pub resources: &'a Resources,
    pub move_cost: Size,
    pub group: Option<&'a str>,
    pub pool: Option<&'a str>,
}

impl<'a> Problem<'a> {
    pub fn new(machines: &'a [Machine], jobs: &'a [placement::Job]) -> Result<Self, Error> {
        check_length("machines", machines.len(), 1, MAX_MACHINES)?;
        check_length("jobs", jobs.len(), 0, MAX_JOBS)?;
        check::machines(machines)?;
        check::jobs(jobs)?;
        let positions =
            HashMap::<_, _>::from_iter(machines.iter().map(|it| it.id.as_str()).zip(0..));
        let mut problem = Self {
            machines: machines.iter().collect(),
            jobs: Vec::with_capacity(jobs.len()),
            resources: Vec::new(),
            exclusions: HashMap::new(),
            rules: Rules::default(),
        };
        let pools = HashSet::<_>::from_iter(machines.iter().filter_map(|it| it.pool.as_deref()));
        for (at, job) in jobs.iter().enumerate() {
            let unknown = |id| invalid!("jobs[{at}].machine: there is no machine {}", quoted(id));
            let find = |id| positions.get(id).copied().ok_or_else(|| unknown(id));
            let machine = job.machine.as_deref().map(find).transpose()?;
            let is_in_pool = match job.pool.as_deref() {
                Some(pool) if !pools.contains(pool) => Err(check::unknown_pool(pool)),
                _ => machine.map_or(Ok(()), |home| check::pool_of(job, &machines[home])),
            };
            is_in_pool.map_err(|error| invalid!("jobs[{at}].{error}"))?;
            problem.jobs.push(NamedJob {
                id: job.id.as_deref(),
                size: job.size,
                machine,
                replica_of: job.replica_of.as_deref(),
                pinned: job.pinned,
                resources: &job.resources,
                move_cost: job.move_cost.unwrap_or(job.size),
                group: job.group.as_deref(),
                pool: job.pool.as_deref(),
            });
            if !job.exclude.is_empty() {
                let excluded = job.exclude.iter().filter_map(|id| positions.get(id.as_str()));
                problem.exclusions.insert(at, excluded.copied().collect());
            }
        }
        problem.check_made_up_ids()?;
        problem.find_resources()?;
        Ok(problem)
    }

    /// Every machine must say how much it has of each that a job uses.
    pub fn find_resources(&mut self) -> Result<(), Invalid> {
        for (at, job) in self.jobs.iter().enumerate() {
            for (name, _) in job.resources.iter() {
                let Err(position) = self.resources.binary_search(&name) else { continue };
                if let Some(machine) =
                    self.machines.iter().find(|it| it.resources.get(name).is_none())
                {
                    return Err(invalid!(
                        "jobs[{at}].{}",
                        check::lacks(machine, name, &self.id_of(at))
                    ));
                }
                self.resources.insert(position, name);
            }
        }
        debug_assert!(self.resources.len() <= MAX_RESOURCES, "each machine has them all");
        Ok(())
    }

    /// The caller's target in each resource. One that no job uses is met, unless no machine has it.
    pub(super) fn given_targets(&self, goal: &Goal) -> Result<Vec<Option<f64>>, Invalid> {
        let is_known = |name: &str| self.machines.iter().any(|it| it.resources.get(name).is_some());
        if let Some((name, _)) = goal.targets.iter().find(|(name, _)| !is_known(name)) {
            return Err(invalid!("targets: no machine has the resource {}", quoted(name)));
        }
        let others = self.resources.iter().map(|name| goal.targets.get(name));
        let given = Vec::from_iter([goal.target].into_iter().chain(others));
        if goal.tolerance.is_some() && given.iter().all(Option::is_some) {
            return Err(invalid!(
                "tolerance, target: expected at most one of the two, where no resource lacks a target"
            ));
        }
        Ok(given)
    }

    pub(super) fn amount(&self, job: usize, resource: usize) -> Size {
        let Some(at) = resource.checked_sub(1) else { return self.jobs[job].size };
        let amount = self.jobs[job].resources.get(self.resources[at]);
        amount.and_then(|amount| Size::new(amount).ok()).unwrap_or_default()
    }

    pub(super) fn capacity(&self, machine: usize, resource: usize) -> f64 {
        let Some(at) = resource.checked_sub(1) else { return self.machines[machine].capacity };
        self.machines[machine].resources.get(self.resources[at]).unwrap_or_default()
    }

    /// A job without an id is known by its position.
    pub fn id_of(&self, job: usize) -> String {
        self.jobs[job].id.map_or_else(|| job.to_string(), String::from)
    }

    fn check_made_up_ids(&self) -> Result<(), Invalid> {
        let is_nameless = |at: usize| self.jobs.get(at).is_some_and(|job| job.id.is_none());
        if !(0..self.jobs.len()).any(is_nameless) {
            return Ok(());
        }
        let mut numbers = self.jobs.iter().filter_map(|job| job.id?.parse().ok());
        match numbers.find(|&at| is_nameless(at)) {
            Some(at) => {
                Err(invalid!("jobs[{at}].id: missing, and another job has the id \"{at}\""))
            }
            None => Ok(()),
        }
    }

    /// The jobs that share each `replica_of`.
    pub(super) fn replica_sets(&self) -> Result<Vec<Replicas>, Invalid> {
        let hasher = RandomState::new();
        let text = |job: usize| self.jobs[job].replica_of;
        let mut numbers = HashTable::<(u64, usize)>::new();
        let mut sets = Vec::<Replicas>::new();
        for job in (0..self.jobs.len()).filter(|&job| text(job).is_some()) {
            let hash = hasher.hash_one(text(job));
            let is_it = |it: &(u64, usize)| it.0 == hash && text(sets[it.1][0]) == text(job);
            let entry = numbers.entry(hash, is_it, |it| it.0);
            let number = entry.or_insert((hash, sets.len())).get().1;
            sets.resize_with(sets.len().max(number + 1), Replicas::new);
            sets[number].push(job);
            if sets[number].len() > MAX_REPLICAS {
                return Err(invalid!("jobs[{job}].replica_of: over {MAX_REPLICAS} jobs share it"));
            }
        }
        sets.retain(|set| set.len() > 1);
        Ok(sets)
    }
}

fn check_length(list: &str, length: usize, least: usize, most: usize) -> Result<(), Invalid> {
    if (least..=most).contains(&length) {
        return Ok(());
    }
    Err(invalid!("{list}: expected {least} to {most} of them, got {length}"))
}
