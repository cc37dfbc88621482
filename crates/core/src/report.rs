//! How good a schedule is: against the offline optimum, and against greedy.

use serde::{Deserialize, Serialize};

use crate::model::{JobLog, Rule, Size, ValidParams, ratio};
use crate::offline::{self, Budget, Problem, SimpleBounds};
use crate::online::{Guarantee, Scheduler};

/// The search behind a result: steps and not time, so that the same jobs give the same result.
pub(crate) const SEARCH_STEPS: u64 = 40_000_000;

/// The quality of a session's schedule, for the jobs so far.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(as = SessionResult))]
#[non_exhaustive]
pub struct Report {
    /// Whether the session takes no more jobs.
    pub complete: bool,
    /// How many jobs were placed.
    pub jobs: u32,
    /// The greatest load.
    pub makespan: f64,
    /// The best proved bound on the offline optimum.
    pub lower_bound: f64,
    /// `makespan / lower_bound`; at least 1.
    pub ratio: f64,
    pub(crate) bounds: SimpleBounds,
    /// What `greedy` reaches on the same sequence.
    pub greedy_makespan: f64,
    /// The best schedule found with all sizes known.
    pub offline: OfflineResult,
    pub(crate) guarantee: Guarantee,
}

/// The best schedule found with all sizes known.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct OfflineResult {
    /// From `lower_bound` to the session's own makespan.
    pub makespan: f64,
    /// Whether it is proved that no schedule is better.
    pub optimal: bool,
    /// An exclusion has changed a placement of the session, and this schedule need not respect it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub ignores_exclusions: bool,
}

impl Report {
    /// Takes O(n log n + m).
    #[doc(hidden)]
    pub fn of(
        params: &ValidParams,
        initial_loads: &[Size],
        log: &JobLog,
        makespan: f64,
        complete: bool,
    ) -> Self {
        let sizes = log.sizes();
        let mut greedy = Scheduler::greedy(params.m, initial_loads);
        let mut known: Vec<u32> = sizes.iter().map(|&size| greedy.place(size).machine).collect();
        let greedy_makespan = greedy.makespan();
        drop(greedy);
        // Where the two differ only by rounding, an optimal session should have ratio 1 exactly.
        if makespan <= greedy_makespan * (1.0 + 1e-14) {
            known.iter_mut().zip(log.iter_from(0)).for_each(|(known, job)| *known = job.machine);
        }
        let problem = Problem { m: params.m, sizes: &sizes, initial_loads };
        let (plan, bounds) = offline::improve(problem, Some(known), Budget::steps(SEARCH_STEPS));
        let ignores_exclusions = log.has_rule(Rule::LeastLoadedAllowed);
        let guarantee =
            if ignores_exclusions { Guarantee::after_exclusions() } else { Guarantee::of(params) };
        Self {
            complete,
            jobs: log.len(),
            makespan,
            lower_bound: plan.lower_bound,
            ratio: ratio(makespan, plan.lower_bound),
            bounds,
            greedy_makespan,
            offline: OfflineResult {
                makespan: plan.makespan,
                optimal: plan.optimal,
                ignores_exclusions,
            },
            guarantee,
        }
    }
}
