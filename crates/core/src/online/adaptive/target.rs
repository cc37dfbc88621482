//! The load up to which `adaptive` fills machines.
//!
//! Filling above the average load leaves room on other machines. That room is free if the jobs to
//! come will fill it, and useful only up to what a few large jobs need. So the target is the lower
//! of a cautious forecast of the final load and the present average plus that headroom.
//!
//! The forecast counts on no more jobs than it has seen and, unless the order is random, on smaller
//! ones where sizes have been falling. The headroom is two standard deviations of the sizes and a share
//! of the largest. With a total, the target is the final average plus 0.2 to 0.4 mean jobs. With neither
//! that nor n, only room below the present makespan is used. The target is never below that makespan.
//!
//! The constants are round values from a broad optimum on real lists (`benches/quality.rs`).

use crate::model::ValidParams;

/// How many standard errors the forecast of the remaining work is lowered by.
const CAUTION: f64 = 0.5;
/// Machines never fill exactly: the allowance for that, in mean jobs, on a forecast…
const FORECAST_SLACK: f64 = 0.4;
/// …and on a total that the client gave.
const TOTAL_SLACK: f64 = 0.2;
/// The room left on machines that have jobs, counted in empty machines.
const PARTLY_FILLED: f64 = 2.0;
/// The useful headroom above the average load, in standard deviations of the sizes.
const HEADROOM: f64 = 2.0;

/// Statistics of the sizes so far.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    jobs: f64,
    sum: f64,
    sum_of_squares: f64,
    largest: f64,
    smallest: f64,
    /// A running mean of the last few sizes.
    recent: f64,
    /// The last size, for as long as no size has exceeded the one before.
    falling_to: Option<f64>,
}

impl Seen {
    pub const NOTHING: Self = Self {
        jobs: 0.0,
        sum: 0.0,
        sum_of_squares: 0.0,
        largest: 0.0,
        smallest: f64::INFINITY,
        recent: 0.0,
        falling_to: Some(f64::INFINITY),
    };

    #[inline]
    fn deviation(&self) -> f64 {
        let mean = self.sum / self.jobs;
        (self.sum_of_squares / self.jobs - mean * mean).max(0.0).sqrt()
    }
}

/// What the session was told.
pub(super) struct Outlook {
    m: f64,
    n: Option<f64>,
    total_size: Option<f64>,
    /// The sum of the initial loads.
    initial: f64,
    random_order: bool,
    /// The weight of a new size in [`Seen::recent`]: about a fifth of a round of jobs counts.
    recent_weight: f64,
    /// The headroom for a job beyond any seen so far, as a share of the largest.
    surprise_share: f64,
    /// Graham's 2 − 1/m.
    guarantee: f64,
}

impl Outlook {
    pub fn new(params: &ValidParams, initial: f64) -> Self {
        let m = f64::from(params.m);
        Self {
            m,
            n: params.n.map(f64::from),
            total_size: params.total_size,
            initial,
            random_order: params.random_order,
            recent_weight: 5.0 / m.max(8.0),
            surprise_share: 0.5 / m.sqrt(),
            guarantee: 2.0 - 1.0 / m,
        }
    }

    #[inline]
    pub fn observe(&self, seen: Seen, size: f64) -> Seen {
        let jobs = seen.jobs + 1.0;
        let weight = if jobs * self.recent_weight < 1.0 { 1.0 / jobs } else { self.recent_weight };
        Seen {
            jobs,
            sum: seen.sum + size,
            sum_of_squares: seen.sum_of_squares + size * size,
            largest: seen.largest.max(size),
            smallest: seen.smallest.min(size),
            recent: seen.recent + (size - seen.recent) * weight,
            falling_to: seen.falling_to.filter(|&last| size <= last).map(|_| size),
        }
    }

    /// Whether the jobs seem to come sorted, largest first. Then no room is needed, and greedy is
    /// the offline rule LPT. A total that smaller jobs cannot make up shows that they do not.
    #[inline]
    pub fn is_largest_first(&self, seen: &Seen) -> bool {
        seen.falling_to.is_some_and(|last| match (self.total_size, self.n) {
            (None, _) => true,
            (Some(total), Some(n)) => total <= (seen.sum + (n - seen.jobs) * last) * (1.0 + 1e-9),
            (Some(_), None) => false,
        })
    }

    /// `seen` includes the job to be placed.
    #[inline]
    pub fn target(&self, seen: &Seen, makespan: f64, empty_machines: u32) -> f64 {
        let lower_bound = self.lower_bound(seen);
        let expected = match (self.total_size, self.n) {
            (_, Some(n)) if seen.jobs >= n => 0.0,
            // A total that the jobs have passed was wrong, and says no more.
            (Some(total), _) if seen.sum <= total => self.share_of(total, seen, empty_machines),
            (_, Some(n)) => self.forecast(seen, n - seen.jobs),
            (_, None) => 0.0,
        };
        expected.max(lower_bound).max(makespan).min(self.guard(seen))
    }

    /// The highest load that keeps the guarantee.
    #[inline]
    pub fn guard(&self, seen: &Seen) -> f64 {
        self.guarantee * self.lower_bound(seen)
    }

    /// A total leaves no room to spare. If `gap` under the target is too large to write off and
    /// too small for any job so far, this is the gap to leave instead.
    #[inline]
    pub fn usable_gap(&self, seen: &Seen, gap: f64) -> Option<f64> {
        let is_wasted =
            self.total_size.is_some() && gap < seen.smallest && gap > 0.5 * seen.deviation();
        is_wasted.then_some(seen.smallest)
    }

    /// With one job to come, the total tells its size.
    #[inline]
    pub fn last_job(&self, seen: &Seen) -> Option<f64> {
        self.total_size.filter(|_| self.n == Some(seen.jobs + 1.0)).map(|total| total - seen.sum)
    }

    #[inline]
    fn lower_bound(&self, seen: &Seen) -> f64 {
        seen.largest.max(self.average_load(seen.sum))
    }

    /// With jobs of this total size.
    #[inline]
    fn average_load(&self, total: f64) -> f64 {
        (self.initial + total) / self.m
    }

    /// The slack grows, to twice its size, while the work to come exceeds what the machines not yet
    /// filled would take. If those run out early, the last large jobs land on full ones.
    #[inline]
    fn share_of(&self, total: f64, seen: &Seen, empty_machines: u32) -> f64 {
        let average = self.average_load(total);
        let slack = TOTAL_SLACK * self.n.map_or(seen.sum / seen.jobs, |n| total / n);
        let needed = (total - seen.sum) / (f64::from(empty_machines) + PARTLY_FILLED);
        needed.max(average).min(average + slack) + slack
    }

    #[inline]
    fn forecast(&self, seen: &Seen, remaining_jobs: f64) -> f64 {
        let mean = seen.sum / seen.jobs;
        if mean == 0.0 {
            return 0.0;
        }
        let deviation = seen.deviation();
        // A short sample misleads in any order: count on no more jobs than were seen.
        let remaining_jobs = remaining_jobs.min(seen.jobs);
        // Real lists drift. Where sizes have been falling, expect them to fall further.
        let trend = if self.random_order { 1.0 } else { (seen.recent / mean).min(1.0) };
        let trust = trend * trend * trend;
        let error = deviation * (1.0 / seen.jobs + 1.0 / remaining_jobs).sqrt();
        let remaining = remaining_jobs * trust * mean * (mean / (mean + CAUTION * error));
        let fillable = remaining / self.m + FORECAST_SLACK * trust * mean;
        let useful = HEADROOM * deviation + self.surprise_share * trust * seen.largest;
        self.average_load(seen.sum) + fillable.min(useful)
    }
}
