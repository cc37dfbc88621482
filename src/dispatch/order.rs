//! The waiting jobs, with those that could take longest first.
//!
//! A known job ranks by its estimate and spread. A guessed one could be anything, so it ranks far
//! above its guess, but below a job that is known to take half a worker's share. Equal jobs of one
//! request are scattered over the order of their ids, since slow tests are neighbours. For the same
//! reason, what a guessed job took corrects the guesses around it.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::iter::Sum;
use std::ops::{AddAssign, SubAssign};

use super::estimate::{Basis, Estimate};
use crate::model::{Chunked, JobIndex};

/// A guess ranks as if it were this many times longer…
const SURPRISE: f64 = 10.0;
/// …after this many mean jobs were added, for as long as no neighbour has run.
const UNEXPLORED: f64 = 10.0;
/// How many ids on each side a duration says something about; the k-th counts 1/k.
const REACH: u32 = 32;
/// In a larger queue one job seldom matters, and corrections would only cost time.
const MOST_JOBS_TO_CORRECT: u32 = 50_000;
/// No job is free: each counts this share of the mean on top.
const OVERHEAD: f64 = 0.001;

/// An amount of work, in two parts.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    /// In the unit of the estimates.
    pub estimated: f64,
    /// Inferred from what neighbours took.
    pub seconds: f64,
}

impl Work {
    pub fn in_seconds(self, seconds_a_unit: f64) -> f64 {
        (self.estimated * seconds_a_unit + self.seconds).max(0.0)
    }
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        (self.estimated, self.seconds) =
            (self.estimated + other.estimated, self.seconds + other.seconds);
    }
}

impl SubAssign for Work {
    fn sub_assign(&mut self, other: Self) {
        *self += Self { estimated: -other.estimated, seconds: -other.seconds };
    }
}

impl Sum for Work {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        let mut total = Self::default();
        parts.for_each(|part| total += part);
        total
    }
}

#[derive(Clone, Copy)]
pub(super) struct Job {
    pub size: f32,
    /// `None` for a guess.
    pub spread: Option<f32>,
    rank: f32,
    /// Its turn among jobs of equal rank.
    turn: u32,
    /// Its place in [`Order::by_id`].
    place: u32,
    /// The weight of the neighbours that have run, and the weighted sum of their seconds a unit.
    witnesses: f32,
    testimony: f32,
}

impl Job {
    /// How much of its work still rests on the estimate alone.
    pub fn reliance(&self) -> f64 {
        1.0 / (1.0 + f64::from(self.witnesses))
    }

    pub fn work(&self) -> Work {
        let estimated = f64::from(self.size) * self.reliance();
        Work { estimated, seconds: estimated * f64::from(self.testimony) }
    }

    fn key(&self, job: JobIndex) -> Key {
        Key { rank: Reverse(self.rank.to_bits()), turn: self.turn, job }
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    rank: Reverse<u32>,
    turn: u32,
    job: JobIndex,
}

#[derive(Default)]
pub(super) struct Order {
    pub jobs: Chunked<Job, JobIndex>,
    /// The jobs of each request, sorted by id.
    by_id: Chunked<JobIndex>,
    waiting: BTreeSet<Key>,
    pub waiting_work: Work,
    /// The sum of all sizes.
    pub total: f64,
    pub guesses: u32,
}

impl Order {
    pub fn add(&mut self, new: &[(&str, Estimate)], m: u32) {
        let (first, count) = (self.jobs.len(), new.len() as u32);
        let sum: f64 = new.iter().map(|(_, estimate)| estimate.value).sum();
        let overhead = (OVERHEAD * (self.total + sum) / f64::from(first + count)).max(1e-12);
        for (_, Estimate { value, spread, basis }) in new {
            let (size, spread) =
                ((value + overhead) as f32, (*basis != Basis::Guess).then_some(*spread as f32));
            self.total += f64::from(size);
            self.guesses += u32::from(spread.is_none());
            self.jobs.push(Job {
                size,
                spread,
                rank: 0.0,
                turn: 0,
                place: 0,
                witnesses: 0.0,
                testimony: 0.0,
            });
        }
        let mut order: Vec<JobIndex> = (first..first + count).map(JobIndex).collect();
        order.sort_unstable_by_key(|&job| new[(job.0 - first) as usize].0);
        order.iter().for_each(|&job| self.jobs[job].place = self.by_id.push(job));
        // Multiples of the golden ratio keep every stretch of turns evenly spread.
        order.sort_by_cached_key(|&job| (self.jobs[job].place - first).wrapping_mul(0x9e37_79b9));
        for (turn, job) in (first..).zip(order) {
            self.jobs[job].turn = turn;
            self.jobs[job].rank = self.rank(&self.jobs[job], 1.0, m);
            self.put_back(job);
        }
    }

    fn rank(&self, job: &Job, seconds_a_unit: f64, m: u32) -> f32 {
        if let Some(spread) = job.spread {
            return job.size + spread;
        }
        let expected = job.work().in_seconds(seconds_a_unit) / seconds_a_unit;
        let mean = self.total / f64::from(self.jobs.len());
        let mut doubt = SURPRISE * (expected + UNEXPLORED * mean * job.reliance());
        if self.guesses < self.jobs.len() {
            let half_a_share = self.total / f64::from(2 * m);
            doubt *= half_a_share / (doubt + half_a_share);
        }
        (expected + doubt) as f32
    }

    pub fn waiting(&self) -> impl Iterator<Item = JobIndex> {
        self.waiting.iter().map(|key| key.job)
    }

    pub fn put_back(&mut self, job: JobIndex) {
        if self.waiting.insert(self.jobs[job].key(job)) {
            self.waiting_work += self.jobs[job].work();
        }
    }

    /// Whether it was waiting.
    pub fn withdraw(&mut self, job: JobIndex) -> bool {
        let was_waiting = self.waiting.remove(&self.jobs[job].key(job));
        if was_waiting {
            self.waiting_work -= self.jobs[job].work();
        }
        if self.waiting.is_empty() {
            self.waiting_work = Work::default();
        }
        was_waiting
    }

    pub fn correct_neighbours(&mut self, of: JobIndex, seconds: f64, seconds_a_unit: f64, m: u32) {
        let Job { size, spread: None, place, .. } = self.jobs[of] else { return };
        if self.jobs.len() > MOST_JOBS_TO_CORRECT {
            return;
        }
        for other in place.saturating_sub(REACH)..self.by_id.len().min(place + REACH + 1) {
            let job = self.by_id[other];
            if other != place && self.jobs[job].spread.is_none() && self.withdraw(job) {
                let weight = 1.0 / other.abs_diff(place) as f32;
                self.jobs[job].witnesses += weight;
                self.jobs[job].testimony += weight * (seconds / f64::from(size)) as f32;
                self.jobs[job].rank = self.rank(&self.jobs[job], seconds_a_unit, m);
                self.put_back(job);
            }
        }
    }
}
