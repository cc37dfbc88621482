//! The waiting work, with what could take longest first.
//!
//! A known job ranks by its estimate and spread. A guessed one could be anything, so it ranks far
//! above its guess, but below a job that is known to take half a worker's share. Equal jobs of one
//! request are scattered over the order of their ids, since slow tests are neighbours. For the same
//! reason, what a guessed job took corrects the guesses around it, in a queue of up to 50,000 jobs.
//!
//! A group stands in the line as one, and has a line of its own. It ranks by its longest job and a
//! part of the rest, since the rest can be shared out later.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::NewWork;
use super::estimate::{Basis, Estimate};
use super::group::Group;
use super::job::{Job, Key};
use super::line::{Item, Line};
use super::neighbours::Neighbours;
use super::work::{Load, Work};
use crate::model::{Chunked, GroupIndex, JobIndex, Link};

/// A guess ranks as if it were this many times longer…
const SURPRISE: f64 = 10.0;
/// …after this many mean jobs were added, for as long as no neighbour has run.
const UNEXPLORED: f64 = 40.0;
/// No job is free: each counts this share of the mean on top.
const OVERHEAD: f64 = 0.001;
/// In a group's rank, beside its longest job.
const WEIGHT_OF_THE_REST: f64 = 0.5;
/// An unknown group is doubted this much more until a job of it is out, so that each is tried before
/// any is tried again.
const CURIOSITY: f64 = 3.0;

#[derive(Default)]
pub(super) struct Order {
    /// The workers that are expected.
    pub m: u32,
    pub jobs: Chunked<Job, JobIndex>,
    pub groups: Chunked<Group, GroupIndex>,
    pub neighbours: Neighbours,
    /// None is empty.
    lines: BTreeMap<Reverse<i8>, Line>,
    pub waiting_work: Work,
    /// The sum of all sizes.
    pub total: f64,
    grouped_total: f64,
    pub guesses: u32,
    /// By which ranks are made.
    pub seconds_per_unit: f64,
}

impl Order {
    pub fn new(m: u32) -> Self {
        Self { m, seconds_per_unit: 1.0, ..Self::default() }
    }

    pub fn add(&mut self, new: &[NewWork]) {
        let first = self.jobs.len();
        let count = new.len() as u32;
        let sum: f64 = new.iter().map(|job| job.estimate.value).sum();
        let overhead = (OVERHEAD * (self.total + sum) / f64::from(first + count)).max(1e-12);
        for job in new {
            self.push(job, overhead);
        }
        let mut by_id = Vec::from_iter((first..first + count).map(JobIndex));
        by_id.sort_unstable_by_key(|&job| new[(job.0 - first) as usize].id);
        self.neighbours.add(&by_id);
        // Multiples of the golden ratio keep every stretch of turns evenly spread.
        let mut places = Vec::from_iter(0..count);
        places.sort_unstable_by_key(|place| place.wrapping_mul(0x9e37_79b9));
        let mut ungrouped = Vec::new();
        for (turn, place) in (first..).zip(places) {
            let job = by_id[place as usize];
            let rank = self.rank(job);
            self.jobs[job].turn = turn;
            self.jobs[job].rank = rank;
            if self.jobs[job].group.get().is_some() {
                self.put_back(job);
            } else {
                ungrouped.push(Item::Job(job).key(rank, turn));
                self.waiting_work += self.own_load(job).work();
            }
        }
        if !ungrouped.is_empty() {
            self.lines.entry(Reverse(0)).or_default().insert_all(ungrouped);
        }
    }

    fn push(&mut self, new: &NewWork, overhead: f64) {
        let Estimate { value, spread, basis } = new.estimate;
        let size = (value + overhead) as f32;
        let spread = if basis == Basis::Guess { f32::NAN } else { spread as f32 };
        self.total += f64::from(size);
        self.guesses += u32::from(basis == Basis::Guess);
        if let Some(group) = new.group {
            self.grouped_total += f64::from(size);
            self.groups[group].jobs += 1;
            self.groups[group].known_jobs += u32::from(basis != Basis::Guess);
        }
        let group = new.group.map_or(Link::none(), Link::to);
        let before = self.jobs.len().checked_sub(1).map(|at| self.jobs[JobIndex(at)].group);
        let follows = new.follows && new.group.is_some() && before == Some(group);
        self.jobs.push(Job { size, spread, group, rank: 0.0, turn: 0, follows });
    }

    pub fn waits_in_group(&self, job: JobIndex) -> bool {
        self.jobs[job].group.get().is_some_and(|group| self.groups[group].in_order.contains(&job))
    }

    /// The job, and the waiting ones that follow it.
    pub fn stretch_from(&self, first: JobIndex) -> impl Iterator<Item = JobIndex> {
        let goes_on = |&job: &JobIndex| self.jobs[job].follows && self.waits_in_group(job);
        [first].into_iter().chain((first.0 + 1..self.jobs.len()).map(JobIndex).take_while(goes_on))
    }

    /// Goes back over up to `most` waiting jobs that this one follows.
    pub fn start_of_stretch(&self, job: JobIndex, most: usize) -> JobIndex {
        let before = |job: &JobIndex| {
            self.jobs[*job]
                .follows
                .then(|| JobIndex(job.0 - 1))
                .filter(|&it| self.waits_in_group(it))
        };
        std::iter::successors(before(&job), before).take(most).last().unwrap_or(job)
    }

    /// Before what its group has shown.
    pub fn own_load(&self, job: JobIndex) -> Load {
        self.jobs[job].load(self.neighbours.correction(job))
    }

    fn rank(&self, index: JobIndex) -> f32 {
        let job = &self.jobs[index];
        if !job.is_guessed() {
            return job.size + job.spread;
        }
        let expected = self.in_units(self.own_load(index).work());
        let mean = self.total / f64::from(self.jobs.len());
        let unexplored = UNEXPLORED * mean * self.neighbours.correction(index).reliance();
        (expected + self.limited(SURPRISE * (expected + unexplored))) as f32
    }

    /// Doubt must not outrank what is known to be long.
    fn limited(&self, doubt: f64) -> f64 {
        let half_a_share = self.total / f64::from(2 * self.m);
        if self.guesses < self.jobs.len() {
            doubt * half_a_share / (doubt + half_a_share)
        } else {
            doubt
        }
    }

    fn in_units(&self, work: Work) -> f64 {
        work.in_seconds(self.seconds_per_unit) / self.seconds_per_unit
    }

    fn group_rank(&self, group: &Group, first: JobIndex) -> f32 {
        let longest = self.in_units(group.corrected(self.own_load(first)).work());
        let rest = (self.in_units(group.corrected(group.load).work()) - longest).max(0.0);
        let mut doubt = self.in_units(group.doubt(group.load, self.mean_group()));
        if group.is_unknown() && group.is_untouched() {
            doubt *= CURIOSITY;
        }
        (longest + WEIGHT_OF_THE_REST * rest + self.limited(doubt)) as f32
    }

    /// In the unit of the estimates.
    pub fn mean_group(&self) -> f64 {
        self.grouped_total / f64::from(self.groups.len().max(1))
    }

    pub fn highest_priority(&self) -> Option<i8> {
        self.lines.keys().next().map(|priority| priority.0)
    }

    /// The highest priority first.
    pub fn lines(&self) -> impl Iterator<Item = &Line> {
        self.lines.values()
    }

    pub fn load_of(&self, item: Item) -> Load {
        match item {
            Item::Group(group) => self.groups[group].corrected(self.groups[group].load),
            Item::Job(job) => {
                let load = self.own_load(job);
                self.jobs[job].group.get().map_or(load, |group| self.groups[group].corrected(load))
            }
        }
    }

    pub fn put_back(&mut self, index: JobIndex) {
        let job = self.jobs[index];
        let load = self.own_load(index);
        match job.group.get() {
            Some(group) => self.change_group(group, |group| {
                if group.waiting.insert(Key::new(job.rank, job.turn, index)) {
                    group.in_order.insert(index);
                    group.load = group.load + load;
                }
            }),
            None => self.enter(0, Item::Job(index).key(job.rank, job.turn), load.work()),
        }
    }

    /// Whether it was waiting.
    pub fn withdraw(&mut self, index: JobIndex) -> bool {
        let job = self.jobs[index];
        let load = self.own_load(index);
        let Some(group) = job.group.get() else {
            return self.leave(0, Item::Job(index).key(job.rank, job.turn), load.work());
        };
        let key = Key::new(job.rank, job.turn, index);
        let was_waiting = self.groups[group].waiting.contains(&key);
        if was_waiting {
            self.change_group(group, |group| {
                group.waiting.remove(&key);
                group.in_order.remove(&index);
                group.load -= load;
            });
        }
        was_waiting
    }

    /// Keeps the group's place in its line up to date.
    pub fn change_group(&mut self, index: GroupIndex, change: impl FnOnce(&mut Group)) {
        let Group { priority, rank, ref waiting, .. } = self.groups[index];
        if let Some(first) = waiting.first() {
            let key = Item::Group(index).key(rank, first.turn());
            self.leave(priority, key, self.load_of(Item::Group(index)).work());
        }
        change(&mut self.groups[index]);
        let Some(&first) = self.groups[index].waiting.first() else {
            // Rounding has left something in the one, and an empty tree keeps its root.
            self.groups[index].load = Load::default();
            self.groups[index].waiting = BTreeSet::new();
            self.groups[index].in_order = BTreeSet::new();
            return;
        };
        let rank = self.group_rank(&self.groups[index], first.of);
        self.groups[index].rank = rank;
        let key = Item::Group(index).key(rank, first.turn());
        self.enter(priority, key, self.load_of(Item::Group(index)).work());
    }

    fn enter(&mut self, priority: i8, key: Key<u32>, work: Work) {
        if self.lines.entry(Reverse(priority)).or_default().insert(key) {
            self.waiting_work += work;
        }
    }

    /// Whether it was in the line.
    fn leave(&mut self, priority: i8, key: Key<u32>, work: Work) -> bool {
        let Some(line) = self.lines.get_mut(&Reverse(priority)) else { return false };
        if !line.remove(key) {
            return false;
        }
        self.waiting_work -= work;
        if line.len() == 0 {
            self.lines.remove(&Reverse(priority));
        }
        if self.lines.is_empty() {
            self.waiting_work = Work::default();
        }
        true
    }

    /// Corrects the guesses that are like this job, if it was one itself.
    pub fn learn(&mut self, index: JobIndex, seconds: f64) {
        let job = self.jobs[index];
        if !job.is_guessed() {
            return;
        }
        if let Some(group) = job.group.get() {
            self.change_group(group, |group| {
                group.rate_of_guesses.add(seconds, job.size.into());
                group.finished_guesses += 1;
            });
        }
        let seconds_per_unit = (seconds / f64::from(job.size)) as f32;
        for (other, weight) in self.neighbours.of(index) {
            let is_alike = self.jobs[other].is_guessed() && self.jobs[other].group == job.group;
            if is_alike && self.withdraw(other) {
                self.neighbours.correct(other, weight, seconds_per_unit);
                self.jobs[other].rank = self.rank(other);
                self.put_back(other);
            }
        }
    }
}
