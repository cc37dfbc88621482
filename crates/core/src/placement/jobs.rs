//! A cluster's present jobs: by id, by what they are replicas of, and by when they expire.

use std::collections::{BTreeSet, HashMap};
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, LazyLock};

use hashbrown::HashTable;
use smallvec::SmallVec;

use super::Resources;
use super::fleet::MachineSlot;
use super::time::{Micros, NEVER};
use crate::model::{Chunked, Size, positions, widen};

positions!(JobSlot);

/// So many empty slots are never worth repacking.
const SPARE_SLOTS: usize = 1024;

#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub struct Present {
    pub id: Arc<str>,
    pub size: Size,
    pub machine: MachineSlot,
    pub replica_of: Option<Arc<str>>,
    pub pinned: bool,
    pub expires_at: Micros,
    /// Greater for a job that was placed later.
    pub serial: u64,
    /// The cluster's epoch when the job last changed.
    pub epoch: u8,
    pub progress: Progress,
    pub extras: Option<Arc<Extras>>,
}

/// The fields that most jobs lack.
#[derive(Clone, Debug, Default, PartialEq)]
#[doc(hidden)]
pub struct Extras {
    pub resources: Resources,
    pub move_cost: Option<Size>,
    pub group: Option<Box<str>>,
}

impl Extras {
    pub fn unless_empty(self) -> Option<Arc<Self>> {
        (self != Self::default()).then(|| Arc::new(self))
    }

    pub(super) fn bytes(&self) -> usize {
        80 + self.resources.bytes() + self.group.as_ref().map_or(0, |group| 16 + group.len())
    }
}

impl Present {
    pub fn extras(&self) -> &Extras {
        static NONE: LazyLock<Extras> = LazyLock::new(Extras::default);
        self.extras.as_deref().unwrap_or_else(|| &NONE)
    }
}

/// How much of a job is done, as far as the cluster knows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[doc(hidden)]
pub struct Progress {
    /// How many it came with, and how many of them its machine was thought to hold.
    pub keys: u16,
    pub found: u16,
    /// Of the depth at which the last of those lay.
    pub bin: u8,
    pub has_started: bool,
}

impl Progress {
    pub(super) fn cached(self, size: Size) -> f64 {
        if self.found == 0 {
            0.0
        } else {
            size.get() * (f64::from(self.found) / f64::from(self.keys))
        }
    }

    pub(super) fn done(self, size: Size) -> f64 {
        if self.has_started { size.get() } else { self.cached(size) }
    }

    pub(super) fn is_waiting(self) -> bool {
        self.keys > 0 && !self.has_started
    }
}

/// A clone is a snapshot.
pub(super) type Shelf = Chunked<Option<Present>, JobSlot>;

#[derive(Default)]
pub(super) struct Jobs {
    pub shelf: Shelf,
    free: Vec<JobSlot>,
    /// With each id's hash, so that the table grows without reading the ids.
    by_id: HashTable<(u32, JobSlot)>,
    hasher: RandomState,
    /// The machines of each text's replicas, in rising order.
    replicas: HashMap<Arc<str>, SmallVec<[MachineSlot; 4]>>,
    expiries: BTreeSet<(Micros, JobSlot)>,
    /// The most replicas that any text has had.
    pub most_replicas: usize,
}

impl Jobs {
    pub fn len(&self) -> usize {
        self.by_id.len()
    }

    pub fn find(&self, id: &str) -> Option<JobSlot> {
        let hash = self.hash(id);
        let is_it = |&(other, slot): &(u32, JobSlot)| other == hash && *self.get(slot).id == *id;
        self.by_id.find(widen(hash), is_it).map(|&(_, slot)| slot)
    }

    pub fn get(&self, slot: JobSlot) -> &Present {
        self.shelf[slot].as_ref().expect("a slot in use has a job")
    }

    pub fn machines_of_replicas(&self, replica_of: Option<&str>) -> &[MachineSlot] {
        replica_of.and_then(|text| self.replicas.get(text)).map_or(&[], |machines| machines)
    }

    pub fn replicated(&self) -> usize {
        self.replicas.len()
    }

    /// The earliest first.
    pub fn expiries(&self) -> impl ExactSizeIterator<Item = (Micros, JobSlot)> {
        self.expiries.iter().copied()
    }

    /// Its id must be new.
    pub fn insert(&mut self, job: Present) {
        let slot = self.free.pop().unwrap_or_else(|| self.shelf.push(None));
        let hash = self.hash(&job.id);
        self.by_id.insert_unique(widen(hash), (hash, slot), |&(hash, _)| widen(hash));
        if let Some(text) = &job.replica_of {
            let machines = self.replicas.entry(text.clone()).or_default();
            machines.insert(machines.partition_point(|&other| other < job.machine), job.machine);
            self.most_replicas = self.most_replicas.max(machines.len());
        }
        if job.expires_at != NEVER {
            self.expiries.insert((job.expires_at, slot));
        }
        self.shelf[slot] = Some(job);
    }

    /// The next job to be inserted gets this slot.
    pub fn remove(&mut self, slot: JobSlot) -> Present {
        let job = self.shelf[slot].take().expect("a slot in use has a job");
        self.free.push(slot);
        let indexed = self.by_id.find_entry(widen(self.hash(&job.id)), |&(_, other)| other == slot);
        indexed.expect("every job is indexed").remove();
        if let Some(text) = &job.replica_of {
            let machines = self.replicas.get_mut(text).expect("every replica is indexed");
            machines.remove(machines.partition_point(|&other| other < job.machine));
            if machines.is_empty() {
                self.replicas.remove(text);
            }
        }
        if job.expires_at != NEVER {
            self.expiries.remove(&(job.expires_at, slot));
        }
        job
    }

    /// Gives back the memory of a peak that has passed. Returns whether it did, and changed the slots.
    pub fn repack(&mut self) -> bool {
        let is_sparse = self.free.len() > 3 * self.len() + SPARE_SLOTS;
        if is_sparse {
            let old = std::mem::take(self);
            old.shelf.iter().flatten().for_each(|job| self.insert(job.clone()));
        }
        is_sparse
    }

    /// About how many items' worth of work the tables may need, beside that many changes.
    pub fn upkeep(&self, changes: usize) -> usize {
        let grows = self.len() + changes > self.by_id.capacity();
        let regroups = self.replicas.len() + changes > self.replicas.capacity();
        let repacks = self.free.len() + 4 * changes > 3 * self.len() + SPARE_SLOTS;
        usize::from(grows) * self.len() / 8
            + usize::from(regroups) * self.replicas.len()
            + usize::from(repacks) * self.shelf.len() as usize
    }

    fn hash(&self, id: &str) -> u32 {
        self.hasher.hash_one(id) as u32
    }
}
