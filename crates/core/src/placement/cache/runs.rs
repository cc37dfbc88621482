//! The keys that each machine is thought to hold, in the order of their last use.
//!
//! A key's hash covers all keys before it, so two lists agree up to some point and never after. A
//! job's keys become its machine's newest *run*, and take their prefix away from the older runs. So
//! each key is held once, a prefix outlives its continuations, and a conversation of any length is
//! found in a few look-ups.

use std::collections::BTreeMap;

use foldhash::HashMap;
use smallvec::SmallVec;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::placement::fleet::MachineSlot;

const BYTES_PER_KEY: u64 = 8;
/// In the three indexes, which grow by doubling.
const BYTES_PER_RUN: u64 = 200;
const BYTES_PER_CACHE: u64 = 800;
/// A depth is counted over so many runs, and estimated beyond them.
const COUNTED_RUNS: usize = 1024;

/// It is stored, so it must stay the same in every release.
pub(in crate::placement) fn hashes(keys: &[String]) -> Box<[u64]> {
    let mut hash = 0;
    let next = |key: &String| {
        hash = xxh3_64_with_seed(key.as_bytes(), hash);
        hash
    };
    keys.iter().map(next).collect()
}

/// Keys in a row that one job was the last to use.
#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub struct Run {
    /// That job's serial.
    pub stamp: u64,
    /// Whether it begins with the job's first key.
    pub is_root: bool,
    pub keys: Box<[u64]>,
}

/// Of all jobs that a machine has had.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[doc(hidden)]
pub struct Hits {
    pub asked: u64,
    pub found: u64,
}

#[derive(Default)]
pub(in crate::placement) struct Cache {
    /// By first key.
    runs: HashMap<u64, Run>,
    /// Each stamp's first key and length.
    order: BTreeMap<u64, (u64, u32)>,
    pub keys: u64,
    pub hits: Hits,
    /// How many jobs the cluster had placed when one of this machine's last stopped waiting.
    pub turn_began: u64,
    /// The runs below this stamp were not written since the log's last checkpoint.
    uncopied: u64,
}

impl Cache {
    /// The runs that hold a prefix of `keys`, each with its number of them.
    fn matches<'a>(&'a self, mut keys: &'a [u64]) -> impl Iterator<Item = (&'a Run, usize)> {
        std::iter::from_fn(move || {
            let run = self.runs.get(keys.first()?)?;
            let count = shared(&run.keys, keys);
            keys = &keys[count..];
            Some((run, count))
        })
    }

    pub fn found(&self, keys: &[u64]) -> usize {
        self.matches(keys).map(|(_, count)| count).sum()
    }

    /// How many keys it must have room for, to hold all that it finds of these.
    pub fn depth(&self, keys: &[u64]) -> u64 {
        let Some((run, count)) = self.matches(keys).last() else { return 0 };
        let mut newer = self.order.range(run.stamp + 1..).rev();
        let counted = newer.by_ref().take(COUNTED_RUNS).map(|(_, &(_, keys))| u64::from(keys));
        let counted = counted.sum::<u64>() + count as u64;
        let Some((&next, _)) = newer.next() else { return counted };
        let oldest = self.oldest().unwrap_or_default();
        let part = (next - run.stamp) as f64 / (next - oldest) as f64;
        counted + (part * (self.keys - counted) as f64) as u64
    }

    fn oldest(&self) -> Option<u64> {
        self.order.first_key_value().map(|(&stamp, _)| stamp)
    }
}

/// The length of the common prefix of two lists that begin alike. It is most often short.
fn shared(run: &[u64], keys: &[u64]) -> usize {
    let (mut agreed, mut most) = (1, run.len().min(keys.len()));
    while agreed < most {
        let tried = (2 * agreed).min((agreed + most).div_ceil(2));
        if run[tried - 1] == keys[tried - 1] { agreed = tried } else { most = tried - 1 }
    }
    agreed
}

#[derive(Default)]
pub(in crate::placement) struct Caches {
    /// Of the machines that have had a job with keys.
    caches: HashMap<MachineSlot, Cache>,
    /// For each job's first key, in rising order.
    holders: HashMap<u64, SmallVec<[MachineSlot; 4]>>,
    pub runs: u64,
    pub keys: u64,
    /// The machines whose caches may have runs to copy.
    uncopied: Vec<MachineSlot>,
}

impl Caches {
    pub fn of(&self, machine: MachineSlot) -> Option<&Cache> {
        self.caches.get(&machine)
    }

    pub fn entry(&mut self, machine: MachineSlot) -> &mut Cache {
        self.caches.entry(machine).or_default()
    }

    /// The machines that hold a prefix of `keys`, in rising order, each with its length.
    pub fn holders(&self, keys: &[u64]) -> Vec<(MachineSlot, usize)> {
        let holders = keys.first().and_then(|first| self.holders.get(first)).into_iter().flatten();
        holders.map(|&machine| (machine, self.caches[&machine].found(keys))).collect()
    }

    /// Makes `keys` the machine's newest run. Returns the runs that gave up a prefix, as they were.
    pub fn touch(
        &mut self,
        machine: MachineSlot,
        stamp: u64,
        keys: Box<[u64]>,
        found: u16,
    ) -> Vec<Run> {
        let hits = &mut self.entry(machine).hits;
        hits.asked += keys.len() as u64;
        hits.found += u64::from(found);
        let matches = self.entry(machine).matches(&keys).map(|(run, count)| (run.stamp, count));
        let mut before = Vec::new();
        for (stamp, count) in SmallVec::<[_; 8]>::from_iter(matches) {
            let run = self.take(machine, stamp).expect("it was just found");
            self.put(machine, Run { stamp, is_root: false, keys: run.keys[count..].into() });
            before.push(run);
        }
        self.put(machine, Run { stamp, is_root: true, keys });
        before
    }

    pub fn undo_touch(&mut self, machine: MachineSlot, run: &Run, found: u16, before: Vec<Run>) {
        let hits = &mut self.entry(machine).hits;
        hits.asked -= run.keys.len() as u64;
        hits.found -= u64::from(found);
        self.take(machine, run.stamp);
        for run in before {
            self.take(machine, run.stamp);
            self.put(machine, run);
        }
    }

    /// Forgets the least recently used keys, until `room` are left.
    pub fn trim(&mut self, machine: MachineSlot, room: u64) {
        while let Some(cache) = self.of(machine).filter(|cache| cache.keys > room) {
            let (excess, oldest) = (cache.keys - room, cache.oldest().expect("it has keys"));
            let run = self.take(machine, oldest).expect("it was just found");
            let kept = run.keys.len().saturating_sub(excess as usize);
            self.put(machine, Run { keys: run.keys[..kept].into(), ..run });
        }
    }

    pub fn oldest(&self) -> Option<u64> {
        self.caches.values().filter_map(Cache::oldest).min()
    }

    /// Forgets every run below this stamp, and gives its memory back.
    pub fn forget_before(&mut self, stamp: u64) {
        for machine in Vec::from_iter(self.caches.keys().copied()) {
            self.forget_of(machine, stamp);
            self.entry(machine).runs.shrink_to_fit();
        }
        self.holders.shrink_to_fit();
    }

    pub fn remove(&mut self, machine: MachineSlot) {
        self.forget_of(machine, u64::MAX);
        self.caches.remove(&machine);
    }

    pub fn bytes(&self) -> u64 {
        BYTES_PER_KEY * self.keys + BYTES_PER_RUN * self.runs
    }

    /// What stays when all keys are forgotten.
    pub fn fixed_bytes(&self) -> u64 {
        BYTES_PER_CACHE * self.caches.len() as u64
    }

    /// Makes every run one to copy. `stamp` is that of the next.
    pub fn saw_checkpoint(&mut self, stamp: u64) {
        self.caches.values_mut().for_each(|cache| cache.uncopied = stamp);
        self.uncopied = self.caches.keys().copied().collect();
    }

    /// A machine's runs come the newest first, so that a load finds each one's prefix there.
    pub fn next_to_copy(&mut self) -> Option<(MachineSlot, &Run)> {
        loop {
            let machine = *self.uncopied.last()?;
            let next = |cache: &Cache| {
                cache.order.range(..cache.uncopied).next_back().map(|(_, &(first, _))| first)
            };
            if let Some(first) = self.of(machine).and_then(next) {
                let cache = self.entry(machine);
                cache.uncopied = cache.runs[&first].stamp;
                return Some((machine, &cache.runs[&first]));
            }
            self.uncopied.pop();
        }
    }

    pub fn restore_copy(&mut self, machine: MachineSlot, run: Run) {
        let cache = self.entry(machine);
        cache.uncopied = cache.uncopied.min(run.stamp);
        if !cache.order.contains_key(&run.stamp) {
            self.put(machine, run);
        }
    }

    fn forget_of(&mut self, machine: MachineSlot, before: u64) {
        while let Some(stamp) = self.of(machine).and_then(Cache::oldest).filter(|&it| it < before) {
            self.take(machine, stamp);
        }
    }

    /// Leaves out one that is empty, or whose first key is there by a collision.
    fn put(&mut self, machine: MachineSlot, run: Run) {
        let cache = self.caches.entry(machine).or_default();
        let Some(&first) = run.keys.first().filter(|first| !cache.runs.contains_key(first)) else {
            return;
        };
        if run.is_root {
            let holders = self.holders.entry(first).or_default();
            holders.insert(holders.partition_point(|&other| other < machine), machine);
        }
        self.runs += 1;
        self.keys += run.keys.len() as u64;
        cache.keys += run.keys.len() as u64;
        cache.order.insert(run.stamp, (first, run.keys.len() as u32));
        cache.runs.insert(first, run);
    }

    fn take(&mut self, machine: MachineSlot, stamp: u64) -> Option<Run> {
        let cache = self.caches.get_mut(&machine)?;
        let (first, _) = cache.order.remove(&stamp)?;
        let run = cache.runs.remove(&first)?;
        cache.keys -= run.keys.len() as u64;
        self.keys -= run.keys.len() as u64;
        self.runs -= 1;
        if run.is_root {
            let holders = self.holders.get_mut(&first).expect("every root is indexed");
            holders.remove(holders.partition_point(|&other| other < machine));
            if holders.is_empty() {
                self.holders.remove(&first);
            }
        }
        Some(run)
    }
}
