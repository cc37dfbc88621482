//! A request with its names: which job is on which machine.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use hashbrown::HashTable;

use super::instance::Group;
use crate::model::{Invalid, Size, invalid, quoted};
use crate::placement::{self, Error, MAX_JOBS, MAX_MACHINES, Machine, check};

/// Of one text. A stored cluster may have so many.
const MAX_REPLICAS: usize = 10_000;

/// Machines and jobs are known by their positions in these lists.
#[doc(hidden)]
pub struct Problem<'a> {
    pub machines: Vec<&'a Machine>,
    pub jobs: Vec<NamedJob<'a>>,
    /// The machines that a job must not go to, for the few jobs that have any.
    pub exclusions: HashMap<usize, Vec<usize>>,
    /// Whether a replica may go to a machine that another has left. In a system that copies from a
    /// leader and starts moves together, it may not.
    pub may_follow_replicas: bool,
}

#[doc(hidden)]
pub struct NamedJob<'a> {
    pub id: Option<&'a str>,
    pub size: Size,
    pub machine: Option<usize>,
    pub replica_of: Option<&'a str>,
    pub pinned: bool,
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
            exclusions: HashMap::new(),
            may_follow_replicas: true,
        };
        for (at, job) in jobs.iter().enumerate() {
            let unknown = |id| invalid!("jobs[{at}].machine: there is no machine {}", quoted(id));
            let find = |id| positions.get(id).copied().ok_or_else(|| unknown(id));
            problem.jobs.push(NamedJob {
                id: job.id.as_deref(),
                size: job.size,
                machine: job.machine.as_deref().map(find).transpose()?,
                replica_of: job.replica_of.as_deref(),
                pinned: job.pinned,
            });
            if !job.exclude.is_empty() {
                let excluded = job.exclude.iter().filter_map(|id| positions.get(id.as_str()));
                problem.exclusions.insert(at, excluded.copied().collect());
            }
        }
        problem.check_made_up_ids()?;
        Ok(problem)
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
    pub(super) fn groups(&self) -> Result<Vec<Group>, Invalid> {
        let hasher = RandomState::new();
        let text = |job: usize| self.jobs[job].replica_of;
        let mut numbers = HashTable::<(u64, usize)>::new();
        let mut groups = Vec::<Group>::new();
        for job in (0..self.jobs.len()).filter(|&job| text(job).is_some()) {
            let hash = hasher.hash_one(text(job));
            let is_it = |it: &(u64, usize)| it.0 == hash && text(groups[it.1][0]) == text(job);
            let entry = numbers.entry(hash, is_it, |it| it.0);
            let number = entry.or_insert((hash, groups.len())).get().1;
            groups.resize_with(groups.len().max(number + 1), Group::new);
            groups[number].push(job);
            if groups[number].len() > MAX_REPLICAS {
                return Err(invalid!("jobs[{job}].replica_of: over {MAX_REPLICAS} jobs share it"));
            }
        }
        groups.retain(|group| group.len() > 1);
        Ok(groups)
    }
}

fn check_length(list: &str, length: usize, least: usize, most: usize) -> Result<(), Invalid> {
    if (least..=most).contains(&length) {
        return Ok(());
    }
    Err(invalid!("{list}: expected {least} to {most} of them, got {length}"))
}
