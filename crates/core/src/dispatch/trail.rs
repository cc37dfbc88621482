//! How far each worker has got in the groups.

use std::collections::{HashMap, HashSet};

use crate::model::{GroupIndex, JobIndex, WorkerIndex};

#[derive(Clone, Copy)]
pub(super) struct Step {
    /// The last job of its last lease, and the groups in which that and the lease before ended.
    pub job: JobIndex,
    pub group: Option<GroupIndex>,
    pub group_before: Option<GroupIndex>,
}

/// Only workers that have had a job of a group are known.
#[derive(Default)]
pub(super) struct Trail {
    steps: HashMap<WorkerIndex, Step>,
    /// The last jobs of the leases that are held.
    ends: HashSet<JobIndex>,
    /// The last job that a worker has had of a group that it has not had all of.
    reached: HashMap<(WorkerIndex, GroupIndex), JobIndex>,
}

impl Trail {
    pub fn step_of(&self, worker: WorkerIndex) -> Option<Step> {
        self.steps.get(&worker).copied()
    }

    pub fn ends_a_lease(&self, job: JobIndex) -> bool {
        self.ends.contains(&job)
    }

    pub fn reached(&self, worker: WorkerIndex, group: GroupIndex) -> Option<JobIndex> {
        self.reached.get(&(worker, group)).copied()
    }

    /// Whether a worker that holds a lease could take the job without going back in its group.
    pub fn is_ahead_of_any(&self, job: JobIndex, group: GroupIndex) -> bool {
        let mut busy = self.steps.iter().filter(|(_, step)| self.ends_a_lease(step.job));
        busy.any(|(&worker, _)| self.reached(worker, group) < Some(job))
    }

    /// `has_more` says whether jobs of the group still wait.
    pub fn start(
        &mut self,
        worker: WorkerIndex,
        job: JobIndex,
        group: Option<GroupIndex>,
        has_more: bool,
    ) {
        let before = self.step_of(worker);
        if group.is_some() || before.is_some() {
            self.steps
                .insert(worker, Step { job, group, group_before: before.and_then(|it| it.group) });
            self.ends.insert(job);
        }
        self.reached.extend(group.filter(|_| has_more).map(|group| ((worker, group), job)));
    }

    pub fn stop(&mut self, worker: WorkerIndex) {
        self.step_of(worker).inspect(|step| _ = self.ends.remove(&step.job));
    }

    pub fn begin_round(&mut self) {
        *self = Self::default();
    }
}
