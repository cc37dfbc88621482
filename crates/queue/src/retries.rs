//! The queued jobs that have failed before, by priority and by the node on which they failed.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use makespan_core::model::{JobIndex, NodeIndex};

#[derive(Clone, Copy)]
pub(super) struct Retry {
    pub priority: i8,
    pub node: NodeIndex,
    pub job: JobIndex,
}

#[derive(Default)]
pub(super) struct RetryLine(BTreeMap<Reverse<i8>, BTreeSet<(NodeIndex, JobIndex)>>);

impl RetryLine {
    pub fn insert(&mut self, Retry { priority, node, job }: Retry) {
        self.0.entry(Reverse(priority)).or_default().insert((node, job));
    }

    /// Returns whether it was there.
    pub fn remove(&mut self, Retry { priority, node, job }: Retry) -> bool {
        let Some(level) = self.0.get_mut(&Reverse(priority)) else { return false };
        let was_there = level.remove(&(node, job));
        if level.is_empty() {
            self.0.remove(&Reverse(priority));
        }
        was_there
    }

    /// The highest first.
    pub fn priorities(&self) -> Vec<i8> {
        self.0.keys().map(|priority| priority.0).collect()
    }

    pub fn count(&self, priority: i8) -> usize {
        self.0[&Reverse(priority)].len()
    }

    pub fn all(&self, priority: i8) -> impl Iterator<Item = JobIndex> {
        self.0[&Reverse(priority)].iter().map(|&(_, job)| job)
    }

    pub fn of_other_nodes(&self, priority: i8, node: NodeIndex) -> impl Iterator<Item = JobIndex> {
        let level = &self.0[&Reverse(priority)];
        let before = level.range(..(node, JobIndex(0)));
        let after = level.range((NodeIndex(node.0 + 1), JobIndex(0))..);
        before.chain(after).map(|&(_, job)| job)
    }
}
