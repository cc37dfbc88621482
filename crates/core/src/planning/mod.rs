//! A plan for named jobs: the same whatever their order, with even job counts, for a number of
//! machines or for a deadline.

mod deadline;
mod even;

use std::cmp::Reverse;
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::model::{Invalid, Job, Size, ratio};
use crate::offline::{self, Budget, Plan};

#[derive(Clone, Copy)]
pub enum Goal {
    Machines(u32),
    /// So many machines, whose numbers of jobs differ by at most 1.
    EqualCounts(u32),
    /// The fewest machines that end by then.
    Deadline(Size),
}

impl Goal {
    pub fn machines(self) -> Option<u32> {
        match self {
            Self::Machines(m) | Self::EqualCounts(m) => Some(m),
            Self::Deadline(_) => None,
        }
    }
}

/// How long to search.
#[derive(Clone, Copy)]
pub enum Effort {
    Steps(u64),
    Until(Instant),
}

#[derive(Clone, Copy)]
struct Solver<'a> {
    /// Largest first.
    sizes: &'a [Size],
    is_cancelled: &'a dyn Fn() -> bool,
}

impl Effort {
    pub fn lasting(time: Duration) -> Self {
        Instant::now().checked_add(time).map_or(Self::Steps(u64::MAX), Self::Until)
    }

    /// For one of several searches.
    fn share(self) -> Self {
        match self {
            Self::Steps(steps) => Self::Steps(steps / 4),
            Self::Until(end) => Self::lasting(end.saturating_duration_since(Instant::now()) / 2),
        }
    }
}

impl Solver<'_> {
    fn solve(&self, m: u32, effort: Effort) -> Result<Plan, Invalid> {
        offline::solve(m, self.sizes, self.budget(effort))
    }

    fn budget(&self, effort: Effort) -> Budget<'_> {
        match effort {
            Effort::Steps(steps) => Budget::steps(steps).until(self.is_cancelled),
            Effort::Until(end) => Budget::steps(u64::MAX)
                .until(move || Instant::now() >= end || (self.is_cancelled)()),
        }
    }
}

/// An offline schedule.
#[derive(Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(as = Plan))]
pub struct JobPlan<'a> {
    pub makespan: f64,
    /// No schedule on these machines ends sooner; with `equal_counts`, none with equal counts.
    pub lower_bound: f64,
    pub ratio: f64,
    /// Whether it is proved that no schedule on these machines is better.
    pub optimal: bool,
    pub loads: Vec<f64>,
    /// In the order of the request.
    pub assignments: Vec<PlannedJob<'a>>,
    /// The number of machines: as given, or the fewest found that meet the deadline.
    pub m: u32,
    /// With a deadline: whether it is proved that fewer machines miss it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(nullable = false))]
    pub fewest: Option<bool>,
    /// What was left out of a job file, or assumed in reading it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct PlannedJob<'a> {
    pub index: u32,
    #[cfg_attr(feature = "schema", schema(required))]
    pub id: Option<&'a str>,
    #[cfg_attr(feature = "schema", schema(value_type = f64))]
    pub size: Size,
    pub machine: u32,
}

pub fn plan<'a>(
    jobs: &'a [Job],
    goal: Goal,
    effort: Effort,
    is_cancelled: &dyn Fn() -> bool,
) -> Result<JobPlan<'a>, Invalid> {
    let mut order: Vec<usize> = (0..jobs.len()).collect();
    order.sort_unstable_by_key(|&at| (Reverse(jobs[at].size.get().to_bits()), jobs[at].id(), at));
    let sizes: Vec<Size> = order.iter().map(|&at| jobs[at].size).collect();
    let solver = Solver { sizes: &sizes, is_cancelled };
    let (mut solved, fewest) = match goal {
        Goal::Machines(m) => (solver.solve(m, effort)?, None),
        Goal::EqualCounts(m) => {
            (offline::equal_counts::solve(m, &sizes, solver.budget(effort))?, None)
        }
        Goal::Deadline(limit) => {
            order.first().map_or(Ok(()), |&at| deadline::check_longest(at, &jobs[at], limit))?;
            let (plan, proved) = deadline::fewest_machines(solver, limit.get(), effort)?;
            (plan, Some(proved))
        }
    };
    if !matches!(goal, Goal::EqualCounts(_)) {
        even::even_out(&sizes, &mut solved);
    }

    let unplaced = |(index, job): (u32, &'a Job)| PlannedJob {
        index,
        id: job.id(),
        size: job.size,
        machine: 0,
    };
    let mut assignments: Vec<_> = (0..).zip(jobs).map(unplaced).collect();
    order
        .iter()
        .zip(&solved.machines)
        .for_each(|(&at, &machine)| assignments[at].machine = machine);
    let mut loads = vec![0.0; solved.loads.len()];
    assignments.iter().for_each(|job| loads[job.machine as usize] += job.size.get());
    let makespan = loads.iter().copied().fold(0.0, f64::max);
    let optimal = solved.optimal;
    let lower_bound = if optimal { makespan } else { solved.lower_bound.min(makespan) };
    let m = loads.len() as u32;
    let ratio = ratio(makespan, lower_bound);
    let warnings = Vec::new();
    Ok(JobPlan { makespan, lower_bound, ratio, optimal, loads, assignments, m, fewest, warnings })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

    fn jobs(sizes: &[f64]) -> Vec<Job> {
        let job = |(at, &size): (usize, &f64)| Job {
            size: Size::new(size).unwrap(),
            id: at.to_string().parse().ok(),
        };
        sizes.iter().enumerate().map(job).collect()
    }

    fn planned(jobs: &[Job], goal: Goal) -> Result<JobPlan<'_>, Invalid> {
        plan(jobs, goal, Effort::Steps(1_000_000), &|| false)
    }

    fn counts(plan: &JobPlan) -> Vec<usize> {
        let count = |machine| plan.assignments.iter().filter(|job| job.machine == machine).count();
        let mut counts: Vec<_> = (0..plan.m).map(count).collect();
        counts.sort();
        counts
    }

    #[test]
    fn the_order_of_rows_changes_no_shard_and_evening_out_no_makespan() {
        let mut random = Random::new(1, 0);
        for _ in 0..200 {
            let sizes: Vec<f64> =
                (0..1 + random.index(30)).map(|_| random.index(6).pow(2) as f64).collect();
            let (mut jobs, m) = (jobs(&sizes), 1 + random.index(6) as u32);
            let shards = |jobs: &[Job]| {
                let plan = planned(jobs, Goal::Machines(m)).unwrap();
                let best = offline::solve(m, &Job::sizes(jobs), Budget::steps(1_000_000)).unwrap();
                assert_eq!(plan.makespan, best.makespan);
                let shard = |job: &PlannedJob| (job.id.unwrap().to_owned(), job.machine);
                plan.assignments.iter().map(shard).collect::<std::collections::BTreeMap<_, _>>()
            };
            let first = shards(&jobs);
            random.shuffle(&mut jobs);
            assert_eq!(shards(&jobs), first);
        }
    }

    #[test]
    fn jobs_that_take_little_or_no_time_are_spread() {
        for (small, expected) in [(0.0, [4, 4, 4, 4]), (0.01, [1, 5, 5, 5])] {
            let jobs = jobs(&[&[30.0, 29.0, 28.0, 27.0], &[small; 12][..]].concat());
            let plan = planned(&jobs, Goal::Machines(4)).unwrap();
            assert_eq!((counts(&plan), plan.makespan), (expected.to_vec(), 30.0));
        }
    }

    #[test]
    fn a_deadline_takes_the_fewest_machines_or_names_the_job_that_misses_it() {
        // Longest first needs 7 on two machines, where 3 + 3 and 2 + 2 + 2 need 6.
        let jobs = jobs(&[2.0, 3.0, 3.0, 2.0, 2.0]);
        let by = |seconds| planned(&jobs, Goal::Deadline(Size::new(seconds).unwrap()));
        for (deadline, m) in [(12.0, 1), (6.0, 2), (5.9, 3), (4.0, 4), (3.0, 5)] {
            let plan = by(deadline).unwrap();
            assert_eq!((plan.m, plan.fewest), (m, Some(true)));
            assert!(plan.makespan <= deadline);
        }
        assert!(by(2.5).err().unwrap().0.contains("job \"1\" alone takes 3"));
    }
}
