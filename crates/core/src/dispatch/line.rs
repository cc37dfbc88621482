//! The jobs and groups of one priority that wait, with the highest rank first.

use std::collections::BTreeSet;

use super::job::Key;
use crate::model::{GroupIndex, JobIndex};

/// Marks a group in a key.
const GROUP_BIT: u32 = 1 << 31;
/// A line is built anew for at least one new item for this many that it has.
const REBUILD_SHARE: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Item {
    Job(JobIndex),
    Group(GroupIndex),
}

impl Item {
    pub fn key(self, rank: f32, turn: u32) -> Key<u32> {
        match self {
            Self::Job(job) => Key::new(rank, turn, job.0),
            Self::Group(group) => Key::new(rank, turn, group.0 | GROUP_BIT),
        }
    }
}

#[derive(Default)]
pub(super) struct Line(BTreeSet<Key<u32>>);

impl Line {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn items(&self) -> impl Iterator<Item = Item> {
        self.0.iter().map(|key| match key.of & GROUP_BIT {
            0 => Item::Job(JobIndex(key.of)),
            _ => Item::Group(GroupIndex(key.of & !GROUP_BIT)),
        })
    }

    /// Whether it is new.
    pub fn insert(&mut self, key: Key<u32>) -> bool {
        self.0.insert(key)
    }

    /// Whether it was there.
    pub fn remove(&mut self, key: Key<u32>) -> bool {
        self.0.remove(&key)
    }

    /// A tree that is built in order misses no cache, and its nodes are full.
    pub fn insert_all(&mut self, mut keys: Vec<Key<u32>>) {
        keys.sort_unstable();
        if keys.len() * REBUILD_SHARE < self.len() {
            self.0.extend(keys);
        } else {
            self.0.append(&mut BTreeSet::from_iter(keys));
        }
    }
}
