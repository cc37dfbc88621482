//! `secretary`: Albers and Janke, *Scheduling in the Secretary Model*, section 5.
//!
//! Sample the first δ²n jobs; estimate from them the optimum and the number of large jobs; hold
//! placeholders for those, and keep δm reserve machines for what the sample missed.
//!
//! Nearly (1 + √13)/3 ≈ 1.535-competitive as m grows, if n is known and the order is random.
//! O(log m) a job, beside one O(m log m) preparation. `docs/algorithms.md` lists where this departs
//! from the paper's text.
//!
//! | in the paper | here |
//! |---|---|
//! | the complete algorithm | this file |
//! | rounding, job classes, c_p | [`classes`] |
//! | the Least-Loaded-Strategy | [`least_loaded`] |
//! | the Preparation | [`preparation`] |
//! | the Critical-Job-Strategy | [`critical_job`] |

mod classes;
mod critical_job;
mod explanation;
mod least_loaded;
mod preparation;

use super::machines::Machines;
use super::tournament::Tournament;
use super::{Anticipation, Strategy};
use crate::model::{Phase, Placement, Rule, ValidParams};
use classes::Classes;
use critical_job::CriticalJob;
use least_loaded::LeastLoaded;

/// The paper's c = (1 + √13)/3.
#[doc(hidden)]
pub const LIMIT: f64 = (1.0 + 3.605_551_275_463_989) / 3.0;

pub(super) fn start(params: &ValidParams) -> Box<dyn Strategy> {
    let m = params.m;
    let n = params.job_limit();
    let delta = params.margin();
    if n <= m {
        return Box::new(OnePerMachine);
    }
    let reserve = ((delta * f64::from(m)).ceil() as u32).min(m - 1);
    let principal = m - reserve;
    let sample_jobs = ((delta * delta * f64::from(n)).floor() as u32).max(1);
    let stage = Stage::Sampling { principal: Tournament::idle(0..principal), sample: Vec::new() };
    Box::new(Secretary { n, delta, principal, sample_jobs, stage, failed_at: None })
}

/// With n ≤ m, a machine for each job is optimal.
struct OnePerMachine;

impl Strategy for OnePerMachine {
    fn choose(&self, machines: &Machines, _size: f64) -> Placement {
        Placement::new((machines.jobs % u64::from(machines.count())) as u32, Rule::OwnMachine)
    }

    fn record(&mut self, machines: &mut Machines, size: f64, placement: Placement) {
        machines.add(placement.machine, size);
    }

    fn phase(&self) -> Option<Phase> {
        Some(Phase::OnePerMachine)
    }

    fn has_failed(&self) -> Option<bool> {
        Some(false)
    }

    fn anticipate(&self, _machines: &Machines, view: &mut Anticipation) {
        view.note = "There are no placeholders, because n is at most m, so each job gets a \
                     machine of its own."
            .into();
    }
}

struct Secretary {
    n: u32,
    delta: f64,
    /// The machines below this number are the paper's 𝓜, the others its 𝓜_res.
    principal: u32,
    /// k = ⌊δ²n⌋.
    sample_jobs: u32,
    stage: Stage,
    /// The index of the job at which the Critical-Job-Strategy failed.
    failed_at: Option<u32>,
}

/// The paper's `strat`. It only ever moves down this list.
enum Stage {
    Sampling { principal: Tournament, sample: Vec<SampledJob> },
    CriticalJob(Classes, CriticalJob),
    LeastLoaded(Classes, LeastLoaded),
}

struct SampledJob {
    size: f64,
    machine: u32,
}

impl Secretary {
    fn choose_strategy(&self, machines: &Machines, sample: &[SampledJob]) -> Stage {
        let classes = Classes::estimate(machines, sample, self.n, self.delta);
        if classes.expected_weight() > f64::from(machines.count()) {
            return self.least_loaded(machines, classes);
        }
        let placeholders = preparation::prepare(machines, self.principal, &classes, sample);
        let strategy = CriticalJob::new(machines, &classes, placeholders);
        Stage::CriticalJob(classes, strategy)
    }

    fn least_loaded(&self, machines: &Machines, classes: Classes) -> Stage {
        let strategy = LeastLoaded::new(machines, self.principal, classes.estimated_optimum);
        Stage::LeastLoaded(classes, strategy)
    }
}

impl Strategy for Secretary {
    fn choose(&self, machines: &Machines, size: f64) -> Placement {
        match &self.stage {
            Stage::Sampling { principal, .. } => {
                Placement::new(principal.lowest().machine(), Rule::LeastLoaded)
            }
            // Failing happens once, so its O(m) is amortised like the preparation.
            Stage::CriticalJob(classes, strategy) => {
                strategy.choose(classes, size).unwrap_or_else(|| {
                    LeastLoaded::new(machines, self.principal, classes.estimated_optimum)
                        .choose(size)
                })
            }
            Stage::LeastLoaded(_, strategy) => strategy.choose(size),
        }
    }

    /// The placements of this algorithm never change, so any other is damage.
    fn accepts(&self, machines: &Machines, size: f64, placement: Placement) -> bool {
        self.choose(machines, size) == placement
    }

    fn record(&mut self, machines: &mut Machines, size: f64, placement: Placement) {
        let Placement { machine, rule } = placement;
        let rank = machines.add(machine, size);
        match &mut self.stage {
            Stage::Sampling { principal, sample } => {
                principal.set(machine, rank);
                sample.push(SampledJob { size, machine });
                if sample.len() == self.sample_jobs as usize {
                    let sample = std::mem::take(sample);
                    self.stage = self.choose_strategy(machines, &sample);
                }
            }
            Stage::CriticalJob(classes, _)
                if matches!(rule, Rule::LeastLoaded | Rule::ReserveHuge) =>
            {
                let classes = classes.clone();
                self.failed_at = Some(machines.jobs as u32 - 1);
                self.stage = self.least_loaded(machines, classes);
            }
            Stage::CriticalJob(classes, strategy) => {
                strategy.record(classes, size, rule, rank, machines)
            }
            Stage::LeastLoaded(_, strategy) => strategy.record(rank, machines),
        }
    }

    fn phase(&self) -> Option<Phase> {
        Some(match self.stage {
            Stage::Sampling { .. } => Phase::Sampling,
            Stage::CriticalJob(..) => Phase::CriticalJob,
            Stage::LeastLoaded(..) => Phase::LeastLoaded,
        })
    }

    fn has_failed(&self) -> Option<bool> {
        Some(self.failed_at.is_some())
    }

    fn anticipate(&self, machines: &Machines, view: &mut Anticipation) {
        view.reserve_machines = machines.count() - self.principal;
        view.estimates.sample_jobs = Some(self.sample_jobs);
        if let Stage::CriticalJob(classes, _) | Stage::LeastLoaded(classes, _) = &self.stage {
            view.estimates.optimum = Some(classes.estimated_optimum);
            view.estimates.classes = Some(classes.sampled().map(|(_, class)| *class).collect());
        }
        if let Stage::CriticalJob(classes, strategy) = &self.stage {
            strategy.anticipate(classes, view);
        }
        view.phases = self.phases();
        view.note = self.note(view.placeholders.len());
    }

    fn one_off_work(&self, jobs: usize) -> usize {
        let machines = self.principal as usize;
        let sample_jobs = self.sample_jobs as usize;
        match &self.stage {
            Stage::Sampling { sample, .. } if sample.len() + jobs >= sample_jobs => {
                machines + sample_jobs
            }
            Stage::CriticalJob(_, strategy) if strategy.empty_reserve.len() < jobs => machines,
            _ => 0,
        }
    }
}
