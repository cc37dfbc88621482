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
    /// Its place in the order of ids.
    pub place: u32,
    /// The weight of the neighbours that have run, and the weighted sum of their seconds a unit.
    pub witnesses: f32,
    pub testimony: f32,
}

impl Job {
    pub fn is_guessed(&self) -> bool {
        self.spread.is_nan()
    }

    /// How much of its work still rests on the estimate alone.
    pub fn reliance(&self) -> f64 {
        1.0 / (1.0 + f64::from(self.witnesses))
    }

    pub fn load(&self) -> Load {
        let size = f64::from(self.size);
        if self.is_guessed() {
            let estimated = size * self.reliance();
            let guessed = Work { estimated, seconds: estimated * f64::from(self.testimony) };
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
