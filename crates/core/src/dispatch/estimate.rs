//! What a job is expected to take before it runs.
//!
//! With a history, that is halfway between its last duration and the mean of its last three. Otherwise
//! its size is scaled by the jobs that have both. With neither, it is guessed from its neighbours in
//! the order of ids.

/// How many of a job's last durations count.
pub const RECENT_RUNS: usize = 3;
/// Even a job that has always taken the same may differ by this share.
const LEAST_SPREAD: f64 = 0.1;
/// The same, for a size that the client gave.
const SIZE_SPREAD: f64 = 0.3;
/// A guess counts this many neighbours on each side, and the mean of all jobs as often.
const NEIGHBOURS: usize = 2;

/// A job's last durations, the newest last.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Recent {
    seconds: [f64; RECENT_RUNS],
    count: u8,
}

impl Recent {
    pub fn seconds(&self) -> &[f64] {
        &self.seconds[RECENT_RUNS - usize::from(self.count)..]
    }

    pub fn push(&mut self, seconds: f64) {
        self.seconds.rotate_left(1);
        self.seconds[RECENT_RUNS - 1] = seconds;
        self.count = (self.count + 1).min(RECENT_RUNS as u8);
    }

    pub fn expected(&self) -> f64 {
        self.estimate().map_or(0.0, |estimate| estimate.value)
    }

    pub fn growth(&self) -> f64 {
        self.seconds().last().zip(self.seconds().first()).map_or(0.0, |(last, first)| last - first)
    }

    /// Halfway between the last duration and the mean of all.
    pub fn estimate(&self) -> Option<Estimate> {
        let all = self.seconds();
        let &last = self.seconds().last()?;
        let value = last + all.iter().map(|one| one - last).sum::<f64>() / (2 * all.len()) as f64;
        let (least, most) = all.iter().fold((last, last), |(a, b), &one| (a.min(one), b.max(one)));
        let spread = LEAST_SPREAD * value + (most - least) / 2.0;
        Some(Estimate { value, spread, basis: Basis::History })
    }
}

/// Stored as its position here: add new ones at the end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Basis {
    History,
    Size,
    Guess,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    /// How far off it may well be.
    pub spread: f64,
    pub basis: Basis,
}

/// What is known of a job as it is added.
#[derive(Clone, Copy)]
pub struct Clues<'a> {
    pub id: &'a str,
    pub size: Option<f64>,
    pub past: Recent,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    pub fn add(&mut self, value: f64) {
        self.sum += value;
        self.count += 1.0;
    }

    pub fn get(self) -> Option<f64> {
        (self.count > 0.0).then(|| self.sum / self.count)
    }

    fn positive(self) -> Option<f64> {
        self.get().filter(|&mean| mean > 0.0)
    }
}

/// Sums over a queue's jobs, by which sizes become seconds and guesses get a scale.
#[derive(Clone, Copy, Default)]
pub struct Calibration {
    /// Of the jobs that have both a size and a history.
    paired_sizes: Mean,
    paired_seconds: Mean,
    sizes: Mean,
    seconds: Mean,
    /// Of all that are not guessed.
    known: Mean,
}

impl Calibration {
    pub fn add(&mut self, size: Option<f64>, estimate: Estimate) {
        if let Some(size) = size {
            self.sizes.add(size);
        }
        if estimate.basis == Basis::History {
            self.seconds.add(estimate.value);
            if let Some(size) = size {
                self.paired_sizes.add(size);
                self.paired_seconds.add(estimate.value);
            }
        }
        if estimate.basis != Basis::Guess {
            self.known.add(estimate.value);
        }
    }

    /// A job's history, or else its scaled size, or else a guess from its neighbours in the order
    /// of ids. The estimates of one call do not depend on the order of `jobs`, up to rounding.
    pub fn estimate(self, jobs: &[Clues]) -> Vec<Estimate> {
        let seconds_a_size = self.seconds_a_size(jobs);
        let mut known = self.known;
        let from_size = |size: f64| {
            let value = (size * seconds_a_size).min(1e15);
            Estimate { value, spread: SIZE_SPREAD * value, basis: Basis::Size }
        };
        let found: Vec<_> =
            jobs.iter().map(|job| job.past.estimate().or(job.size.map(from_size))).collect();
        found.iter().flatten().for_each(|estimate| known.add(estimate.value));
        let mean = known.positive().unwrap_or(1.0);

        let mut sorted = Vec::new();
        if found.contains(&None) {
            sorted.extend(
                jobs.iter().zip(&found).filter_map(|(job, found)| Some((job.id, (*found)?.value))),
            );
            sorted.sort_unstable_by_key(|&(id, _)| id);
        }
        let guess = |id: &str| {
            let at = sorted.partition_point(|&(other, _)| other < id);
            let near = &sorted[at.saturating_sub(NEIGHBOURS)..sorted.len().min(at + NEIGHBOURS)];
            let sum = NEIGHBOURS as f64 * mean + near.iter().map(|(_, value)| value).sum::<f64>();
            let value = sum / (NEIGHBOURS + near.len()) as f64;
            Estimate { value, spread: value, basis: Basis::Guess }
        };
        jobs.iter().zip(found).map(|(job, found)| found.unwrap_or_else(|| guess(job.id))).collect()
    }

    /// Where no job has both, the two groups are taken to be alike.
    fn seconds_a_size(mut self, jobs: &[Clues]) -> f64 {
        for job in jobs {
            let unknown = Estimate { value: 0.0, spread: 0.0, basis: Basis::Guess };
            self.add(job.size, job.past.estimate().unwrap_or(unknown));
        }
        let ratio = |seconds: Mean, sizes: Mean| Some(seconds.positive()? / sizes.positive()?);
        let ratio =
            ratio(self.paired_seconds, self.paired_sizes).or(ratio(self.seconds, self.sizes));
        ratio.filter(|ratio| ratio.is_finite()).unwrap_or(1.0)
    }
}
