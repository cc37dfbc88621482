//! The fewest machines that meet a deadline, by bisection.

use super::{Effort, Solver};
use crate::model::{Invalid, Job, MAX_MACHINES, Size, invalid, quoted};
use crate::offline::Plan;

/// 0.1 + 0.2 meets a deadline of 0.3.
const ROUNDING: f64 = 1.0 + 1e-13;

pub(super) fn check_longest(index: usize, job: &Job, deadline: Size) -> Result<(), Invalid> {
    if job.size <= deadline {
        return Ok(());
    }
    let name = job.id().map_or(index.to_string(), quoted);
    let size = job.size.get();
    let deadline = deadline.get();
    Err(invalid!("deadline: job {name} alone takes {size}, so no plan ends by {deadline}"))
}

/// Also says whether it is proved that fewer machines miss the deadline. No job may exceed it.
pub(super) fn fewest_machines(
    solver: Solver,
    deadline: f64,
    effort: Effort,
) -> Result<(Plan, bool), Invalid> {
    let limit = deadline * ROUNDING;
    let total: f64 = solver.sizes.iter().map(|size| size.get()).sum();
    let by_total = ((total / limit).ceil() as u32).max(1);
    // Longest first never needs more than twice that.
    let most = by_total.saturating_mul(2).min(solver.sizes.len() as u32).clamp(1, MAX_MACHINES);
    let mut best = solver.solve(most, Effort::Steps(0))?;
    if best.makespan > limit {
        return Err(invalid!("deadline: found no plan that ends by {deadline} on {most} machines"));
    }
    let mut proved_least = by_total;
    // Quick schedules narrow the range first, so that few searches are needed.
    for is_quick in [true, false] {
        let mut least = proved_least;
        while least < best.loads.len() as u32 && !(solver.is_cancelled)() {
            let m = least.midpoint(best.loads.len() as u32);
            let plan = solver.solve(m, if is_quick { Effort::Steps(0) } else { effort.share() })?;
            if plan.makespan <= limit {
                best = plan;
                continue;
            }
            least = m + 1;
            if plan.lower_bound > limit {
                proved_least = least;
            }
            if matches!(effort, Effort::Until(end) if !is_quick && end.elapsed() > std::time::Duration::ZERO)
            {
                break;
            }
        }
    }
    let m = best.loads.len() as u32;
    if !best.optimal {
        let searched = solver.solve(m, effort.share())?;
        if searched.makespan <= best.makespan {
            best = searched;
        }
    }
    Ok((best, proved_least >= m))
}
