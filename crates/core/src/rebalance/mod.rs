//! Evens out machines by moving as little as possible, and proves how much had to move.
//!
//! Draining machines are emptied, and replicas that break a rule are parted, before anything is
//! balanced. A job moves at most once, and one without a machine is placed at no cost. The moves can be
//! made in their order and stopped after any. Nothing here does I/O or reads a clock.
//!
//! ```
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # use makespan_core as makespan;
//! use makespan::Size;
//! use makespan::placement::{Job, Machine};
//! use makespan::rebalance::{Goal, rebalance};
//!
//! let machines = [Machine::new("old", 1.0), Machine::new("new", 1.0)];
//! let mut jobs = Vec::new();
//! for (id, size) in [("a", 5.0), ("b", 3.0), ("c", 2.0)] {
//!     let mut job = Job::new(id, Size::new(size)?);
//!     job.machine = Some("old".into());
//!     jobs.push(job);
//! }
//! let plan = rebalance(&machines, &jobs, &Goal::default())?;
//! assert_eq!((plan.moves.len(), plan.moved, plan.optimal), (1, 5.0, true));
//! # Ok(())
//! # }
//! ```

mod annealing;
mod bound;
mod chains;
mod cluster;
mod effort;
mod exact;
mod groups;
mod instance;
mod knapsack;
mod levels;
mod measure;
mod problem;
mod reasons;
mod relaxation;
mod replicas;
mod report;
mod request;
mod rules;
mod sequence;
mod shortfall;
mod solve;
mod subset_sum;
mod targets;
#[cfg(test)]
mod tests;
mod values;

pub use cluster::{ClusterPlan, SkippedMove};
pub use values::{Gathered, Goal, MachineChange, OverTarget, Plan, Reason};

#[doc(hidden)]
pub use cluster::AppliedPreview;
#[doc(hidden)]
pub use effort::Effort;
#[doc(hidden)]
pub use problem::{NamedJob, Problem};
#[doc(hidden)]
pub use request::{Request, TimeLimit};
#[doc(hidden)]
pub use rules::Rules;

use crate::placement::{Error, Job, Machine};
use instance::Instance;
use solve::Solver;

/// Its work is bounded by the size of the input, so the same input gives the same plan.
///
/// Takes 1 to 100,000 machines and up to 1,000,000 jobs. A job without an id is named by its position.
pub fn rebalance(machines: &[Machine], jobs: &[Job], goal: &Goal) -> Result<Plan, Error> {
    Problem::new(machines, jobs)?.solve(goal, Effort::new(&|| false, false))
}

/// Searches until it finds nothing more to gain or `is_time_up`, and then ends in O(n log n).
pub fn rebalance_until(
    machines: &[Machine],
    jobs: &[Job],
    goal: &Goal,
    is_time_up: impl Fn() -> bool,
) -> Result<Plan, Error> {
    Problem::new(machines, jobs)?.solve(goal, Effort::new(&is_time_up, true))
}

impl Problem<'_> {
    pub fn solve(&self, goal: &Goal, mut effort: Effort) -> Result<Plan, Error> {
        goal.check()?;
        let given = self.given_targets(goal)?;
        let mut instance = Instance::new(self, goal)?;
        let (solution, ceilings) =
            Solver { instance: &mut instance, goal, given, effort: &mut effort }.solve();
        let lower_bound = solution.lower_bound(&instance, &mut effort);
        Ok(report::plan(self, &instance, &solution, &ceilings, lower_bound))
    }
}
