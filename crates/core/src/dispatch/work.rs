//! Amounts of work, and what they turned out to take.

use std::collections::VecDeque;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, SubAssign};

/// An amount of work, in two parts.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    /// In the unit of the estimates.
    pub estimated: f64,
    /// Inferred from what similar jobs took.
    pub seconds: f64,
}

impl Work {
    pub fn in_seconds(self, seconds_per_unit: f64) -> f64 {
        (self.estimated * seconds_per_unit + self.seconds).max(0.0)
    }
}

impl Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { estimated: self.estimated + other.estimated, seconds: self.seconds + other.seconds }
    }
}

impl Mul<f64> for Work {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { estimated: self.estimated * factor, seconds: self.seconds * factor }
    }
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Work {
    fn sub_assign(&mut self, other: Self) {
        self.estimated -= other.estimated;
        self.seconds -= other.seconds;
    }
}

impl Sum for Work {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Add::add)
    }
}

/// Seconds over units.
#[derive(Clone, Copy, Default)]
pub(super) struct Rate {
    pub seconds: f64,
    pub units: f64,
}

impl Rate {
    pub fn add(&mut self, seconds: f64, units: f64) {
        self.seconds += seconds;
        self.units += units;
    }

    pub fn get(self) -> Option<f64> {
        let rate = self.seconds / self.units;
        rate.is_normal().then(|| rate.clamp(1e-30, 1e30))
    }
}

/// Some jobs together, and how unsure their work is.
#[derive(Clone, Copy, Default)]
pub(super) struct Load {
    /// In the unit of the estimates, as is the variance.
    pub known: f64,
    pub variance: f64,
    pub guessed: Work,
    pub guesses: u32,
}

impl Load {
    pub fn work(self) -> Work {
        self.guessed + Work { estimated: self.known, seconds: 0.0 }
    }
}

impl Add for Load {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            known: self.known + other.known,
            variance: self.variance + other.variance,
            guessed: self.guessed + other.guessed,
            guesses: self.guesses + other.guesses,
        }
    }
}

impl SubAssign for Load {
    fn sub_assign(&mut self, other: Self) {
        self.known -= other.known;
        self.variance -= other.variance;
        self.guessed -= other.guessed;
        self.guesses -= other.guesses;
    }
}

/// Of the last few values, so that a cold cache or a hiccup does not count.
#[derive(Default)]
pub(super) struct Median(VecDeque<f64>);

impl Median {
    const KEPT: usize = 15;

    pub fn add(&mut self, value: f64) {
        if self.0.len() == Self::KEPT {
            self.0.pop_front();
        }
        self.0.push_back(value);
    }

    pub fn get(&self) -> Option<f64> {
        let mut sorted = Vec::from_iter(self.0.iter().copied());
        sorted.sort_by(f64::total_cmp);
        sorted.get(sorted.len().saturating_sub(1) / 2).copied()
    }
}
