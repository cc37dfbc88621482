//! One job as the dispatch sees it, and its place in a line.

use std::cmp::Reverse;

use super::work::{Load, Work};
use crate::model::{GroupIndex, Link};

#[derive(Clone, Copy)]
pub(super) struct Job {
    pub size: f32,
    /// NaN for a guess.
    pub spread: f32,
    pub group: Link<GroupIndex>,
    pub rank: f32,
    /// Its turn among jobs of equal rank.
    pub turn: u32,
    /// Whether it belongs right after the job before it, which is of its group.
    pub follows: bool,
}

/// What the neighbours of a guessed job have taken.
#[derive(Clone, Copy, Default)]
pub(super) struct Correction {
    /// Of those that have run.
    pub weight: f32,
    /// The weighted sum of their seconds a unit.
    pub seconds_per_unit: f32,
}

impl Correction {
    /// How much of the job's work still rests on its estimate alone.
    pub fn reliance(&self) -> f64 {
        1.0 / (1.0 + f64::from(self.weight))
    }
}

impl Job {
    pub fn is_guessed(&self) -> bool {
        self.spread.is_nan()
    }

    pub fn load(&self, correction: Correction) -> Load {
        let size = f64::from(self.size);
        if self.is_guessed() {
            let estimated = size * correction.reliance();
            let guessed =
                Work { estimated, seconds: estimated * f64::from(correction.seconds_per_unit) };
            Load { guessed, guesses: 1, ..Load::default() }
        } else {
            Load { known: size, variance: f64::from(self.spread).powi(2), ..Load::default() }
        }
    }
}

/// The highest rank sorts first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key<T> {
    /// Numbers of 0 or more order as their bits do.
    rank: Reverse<u32>,
    turn: u32,
    pub of: T,
}

impl<T> Key<T> {
    pub fn new(rank: f32, turn: u32, of: T) -> Self {
        Self { rank: Reverse(rank.to_bits()), turn, of }
    }

    pub fn turn(&self) -> u32 {
        self.turn
    }
}
