//! Which of a history's jobs are slow, growing or flaky.

use makespan_core::model::named_enum;

use super::{Durations, Row};

/// Less growth than either of these is noise.
const LEAST_GROWTH_SECONDS: f64 = 0.1;
const LEAST_GROWTH_SHARE: f64 = 0.05;

named_enum! {
    /// `slowest` also counts the time of a job's last run, if it failed there. `growth` is the last duration less
    /// the oldest that is kept, if that is 0.1 s and 5% or more. `flaky` goes by how often a job passed
    /// after it had failed. Each leaves out the jobs that the last runs have not had.
    #[derive(utoipa::ToSchema)]
    pub(crate) enum HistorySort {
        Slowest = "slowest",
        Growth = "growth",
        Flaky = "flaky",
    }
}

impl Durations {
    /// The positions of the ids to list.
    pub fn ranked(&self, sort: Option<HistorySort>, limit: usize) -> Vec<u32> {
        let Some(sort) = sort else {
            return self.positions().filter(|&at| self.rows[at].is_timed()).take(limit).collect();
        };
        let runs_to_be_gone = self.runs_to_be_gone();
        let present = self.positions().filter(|&at| self.absent_runs(at) < runs_to_be_gone);
        let mut ranks =
            Vec::from_iter(present.filter_map(|at| Some((rank(&self.rows[at], sort)?, at))));
        ranks.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranks.iter().take(limit).map(|&(_, at)| at).collect()
    }

    /// How many runs there have been since the last that had it.
    pub fn absent_runs(&self, position: u32) -> u64 {
        self.runs.saturating_sub(self.rows[position].last_run)
    }

    /// A run may be a shard or a selection, so it takes enough of them to have had every id twice.
    fn runs_to_be_gone(&self) -> u64 {
        let mut jobs = 0;
        let ids = self.positions().count() as u64;
        let enough = self.run_sizes.iter().position(|&size| {
            jobs += u64::from(size);
            jobs >= 2 * ids
        });
        enough.map_or(u64::MAX, |at| at as u64 + 1)
    }
}

fn rank(row: &Row, sort: HistorySort) -> Option<f64> {
    match sort {
        HistorySort::Slowest => (row.is_timed() || row.failed_seconds > 0.0)
            .then(|| row.recent.expected().max(row.failed_seconds)),
        HistorySort::Growth => {
            let least =
                LEAST_GROWTH_SECONDS.max(LEAST_GROWTH_SHARE * row.recent.seconds().first()?);
            Some(row.recent.growth()).filter(|&growth| growth >= least)
        }
        HistorySort::Flaky => {
            // The last failures of stretches that have ended.
            let recoveries = (row.failed & !(row.failed << 1) & !1).count_ones();
            let still_failing = row.failed.trailing_ones();
            let was_only_broken =
                row.flaky == 0 && recoveries == 1 && row.failed_runs() - still_failing > 1;
            let times = row.flaky_runs() + recoveries;
            (times > 0 && !was_only_broken && (row.is_timed() || row.flaky != 0))
                .then_some(times.into())
        }
    }
}
