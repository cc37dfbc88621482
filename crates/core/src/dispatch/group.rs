//! Jobs that share a set-up, and what those that have run say about the rest.
//!
//! The tests of a file tend to be slow together, and how many it has says little about its time. So
//! a group of which nothing is known is doubted as a whole, and the doubt fades as its jobs finish.

use std::collections::BTreeSet;

use super::job::Key;
use super::work::{Load, Rate, Work};
use crate::model::{JobIndex, WorkerIndex};

/// A guess weighs as much as this many finished jobs of its group…
const WEIGHT_OF_A_GUESS: f64 = 0.5;
/// …and so does a job with a history, which says less about a new one beside it.
const WEIGHT_OF_A_KNOWN_JOB: f64 = 0.3;
/// A group's guessed jobs may take this many mean groups more, and this many times their guess.
const DOUBT_IN_GROUPS: f64 = 10.0;
const DOUBT_IN_GUESSES: f64 = 3.0;

#[derive(Clone, Default)]
pub(super) struct Group {
    pub priority: i8,
    pub waiting: BTreeSet<Key<JobIndex>>,
    /// The same jobs, as they were added.
    pub in_order: BTreeSet<JobIndex>,
    /// Of the waiting jobs, before [`Self::corrected`].
    pub load: Load,
    /// While any job waits.
    pub rank: f32,
    pub jobs: u32,
    pub known_jobs: u32,
    pub finished_guesses: u32,
    /// What those took.
    pub rate_of_guesses: Rate,
    /// What a lease of this group alone took beyond its jobs.
    pub set_up_seconds: Option<f32>,
    /// The worker whose lease ends in this group, and who so has it set up.
    pub holder: Option<WorkerIndex>,
}

impl Group {
    pub fn is_unknown(&self) -> bool {
        self.known_jobs == 0 && self.finished_guesses == 0
    }

    pub fn is_untouched(&self) -> bool {
        self.waiting.len() == self.jobs as usize
    }

    /// Some of its jobs, with their guesses moved towards what its other guessed jobs took.
    pub fn corrected(&self, load: Load) -> Load {
        let Some(seconds_per_unit) = self.rate_of_guesses.get() else { return load };
        let kept = WEIGHT_OF_A_GUESS / (WEIGHT_OF_A_GUESS + f64::from(self.finished_guesses));
        let Work { estimated, seconds } = load.guessed;
        let seconds = seconds + estimated * (1.0 - kept) * seconds_per_unit;
        Load { guessed: Work { estimated: estimated * kept, seconds }, ..load }
    }

    /// How much longer some of its waiting jobs could well take. `mean_group` is an estimate.
    pub fn doubt(&self, load: Load, mean_group: f64) -> Work {
        let evidence =
            f64::from(self.finished_guesses) + WEIGHT_OF_A_KNOWN_JOB * f64::from(self.known_jobs);
        let part = f64::from(load.guesses) / f64::from(self.load.guesses.max(1));
        let of_group = Work { estimated: DOUBT_IN_GROUPS * mean_group * part, seconds: 0.0 };
        let of_guesses = self.corrected(load).guessed * DOUBT_IN_GUESSES;
        (of_group + of_guesses) * (WEIGHT_OF_A_GUESS / (WEIGHT_OF_A_GUESS + evidence))
    }
}
