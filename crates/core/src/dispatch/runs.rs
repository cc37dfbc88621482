//! Cutting a group into runs of neighbours, for workers that keep what they have set up.
//!
//! A worker goes through a group from top to bottom. Jobs that *follow* one another, as a class's tests
//! do, form a *stretch*, which stays with the worker that has begun it. Both rules give way only where
//! so much waits that it would end the run later.

use super::order::Order;
use super::size::Sizing;
use super::trail::Trail;
use super::work::Load;
use crate::model::{GroupIndex, JobIndex, WorkerIndex};

/// A piece may be this much larger than an even one, so that no crumb is left over.
pub(super) const UNEVENNESS: f64 = 1.05;

#[derive(Clone, Copy)]
pub(super) struct Runs<'a> {
    pub order: &'a Order,
    pub trail: &'a Trail,
    pub sizing: &'a Sizing,
    pub worker: WorkerIndex,
    pub most_jobs: usize,
}

impl Runs<'_> {
    /// Whether it is the next of a stretch that another worker is in.
    fn is_reserved(&self, job: JobIndex) -> bool {
        self.order.jobs[job].follows && self.trail.ends_a_lease(JobIndex(job.0 - 1))
    }

    /// Whether nothing keeps the worker from taking all that waits of the group.
    pub fn is_open(&self, index: GroupIndex) -> bool {
        let waiting = &self.order.groups[index].in_order;
        self.trail.reached(self.worker, index) < waiting.first().copied()
            && !waiting.iter().any(|&job| self.is_reserved(job))
    }

    /// The rest of the stretch that the worker is in.
    pub fn go_on(&self) -> Option<Vec<JobIndex>> {
        let step =
            self.trail.step_of(self.worker).filter(|it| !self.order.waits_in_group(it.job))?;
        let next = self.order.stretch_from(step.job).nth(1)?;
        Some(self.run_from(step.group?, next))
    }

    /// A worker that `is_idle` has nothing else to take.
    pub fn find(&self, index: GroupIndex, is_idle: bool) -> Option<Vec<JobIndex>> {
        let group = &self.order.groups[index];
        let reached = self.trail.reached(self.worker, index);
        let seconds = |jobs: &mut dyn Iterator<Item = JobIndex>| {
            self.sizing.sure_seconds_of(
                group,
                jobs.fold(Load::default(), |sum, it| sum + self.order.own_load(it)),
            )
        };
        let longest = group.waiting.first()?.of;
        let is_pressing = !self.order.jobs[longest].is_guessed()
            && self.sizing.is_pressing(seconds(&mut [longest].into_iter()));
        let starts = |after: Option<JobIndex>| {
            let rest = group.in_order.range(after.map_or(JobIndex(0), |it| JobIndex(it.0 + 1))..);
            rest.copied().filter(|&job| self.order.start_of_stretch(job, 1) == job)
        };
        let pressing = is_pressing.then(|| self.order.start_of_stretch(longest, usize::MAX));
        let mut ahead =
            pressing.into_iter().filter(|&it| Some(it) > reached).chain(starts(reached));
        if let Some(first) = ahead.find(|&job| !self.is_reserved(job)) {
            return Some(self.run_from(index, first));
        }
        let is_worth_it = |seconds| self.sizing.is_worth_disorder(group, seconds, is_idle);
        if let Some(first) = starts(None).find(|&job| !self.is_reserved(job))
            && (!self.trail.is_ahead_of_any(first, index)
                || is_worth_it(self.sizing.sure_seconds_of(group, group.load)))
        {
            return Some(self.run_from(index, first));
        }
        let held = starts(None).filter(|&job| self.is_reserved(job));
        let held = held.map(|first| (seconds(&mut self.order.stretch_from(first)), first));
        let (total, first) =
            held.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|it| is_worth_it(it.0))?;
        let mut left = 0.0;
        let is_middle = |&job: &JobIndex| {
            let own = seconds(&mut [job].into_iter());
            left += own;
            left - own / 2.0 >= total / 2.0
        };
        let cut = match pressing == Some(first) {
            true => Some(longest),
            false => self.order.stretch_from(first).find(is_middle),
        };
        Some(self.run_from(index, cut.unwrap_or(first)))
    }

    /// About an even piece, which ends between two stretches if it can.
    fn run_from(&self, index: GroupIndex, first: JobIndex) -> Vec<JobIndex> {
        let group = &self.order.groups[index];
        let most_seconds =
            UNEVENNESS * self.sizing.weight(group, group.load) / self.sizing.pieces(group);
        let (mut jobs, mut load, mut whole) = (Vec::<JobIndex>::new(), Load::default(), 0);
        for &job in group.in_order.range(first..) {
            let follows =
                self.order.jobs[job].follows && jobs.last().is_some_and(|it| it.0 + 1 == job.0);
            if !follows {
                whole = jobs.len();
            }
            load = load + self.order.own_load(job);
            let is_enough =
                jobs.len() == self.most_jobs || self.sizing.weight(group, load) > most_seconds;
            if !jobs.is_empty() && (is_enough || self.is_reserved(job)) {
                jobs.truncate(if whole > 0 { whole } else { jobs.len() });
                break;
            }
            jobs.push(job);
        }
        jobs
    }
}
