//! What a history keeps of one id.

use makespan_core::dispatch::Recent;

use super::run::{Ending, JobRun};

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Row {
    pub recent: Recent,
    /// The number of the last run that had it.
    pub(super) last_run: u64,
    /// A bit for each of 32 runs, with `last_run` lowest.
    pub(super) failed: u32,
    pub(super) flaky: u32,
    /// What it took in `last_run`, if it failed there, and else 0.
    pub failed_seconds: f64,
}

impl Row {
    /// With what it did in the run of this number, which may be one that it was told of before.
    pub(super) fn with(self, run: u64, job: &JobRun) -> Self {
        let mut row = self.as_of(run.max(self.last_run));
        let bit = shifted(1, row.last_run - run);
        let has_no_duration_yet = self.last_run < run || row.failed & bit != 0;
        let has_failed = job.ending == Ending::Failed;
        if let Some(seconds) = job.seconds.filter(|_| has_no_duration_yet && !has_failed) {
            row.recent.push(seconds);
        }
        if run == row.last_run {
            row.failed_seconds = job.seconds.filter(|_| has_failed).unwrap_or(0.0);
        }
        row.failed &= !bit;
        row.flaky &= !bit;
        match job.ending {
            Ending::Passed => {}
            Ending::Flaky => row.flaky |= bit,
            Ending::Failed => row.failed |= bit,
        }
        row
    }

    /// After runs that did not have it.
    pub(super) fn as_of(self, run: u64) -> Self {
        let runs = run.saturating_sub(self.last_run);
        Self {
            last_run: run,
            failed: shifted(self.failed, runs),
            flaky: shifted(self.flaky, runs),
            ..self
        }
    }

    pub fn failed_runs(&self) -> u32 {
        self.failed.count_ones()
    }

    pub fn flaky_runs(&self) -> u32 {
        self.flaky.count_ones()
    }

    pub fn is_timed(&self) -> bool {
        !self.recent.seconds().is_empty()
    }
}

fn shifted(bits: u32, runs: u64) -> u32 {
    bits.unbounded_shl(runs.try_into().unwrap_or(u32::MAX))
}
