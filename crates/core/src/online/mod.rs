//! The online algorithms: each job is given a machine at once, for good.
//!
//! [`Scheduler::choose`] decides and changes nothing; [`Scheduler::record`] applies a decision.
//! A stored session is restored by `record` alone, so history is never decided again.
//!
//! ```
//! # use makespan_core as makespan;
//! use makespan::online::Scheduler;
//! use makespan::{Params, Size};
//!
//! let mut scheduler = Scheduler::new(Params::new(2))?;
//! for size in [5.0, 3.0, 2.0] {
//!     let placement = scheduler.place(Size::new(size)?);
//!     println!("{size} runs on machine {}", placement.machine);
//! }
//! assert_eq!(scheduler.loads(), [5.0, 5.0]);
//! # Ok::<(), makespan::Invalid>(())
//! ```

mod adaptive;
mod anticipation;
mod catalogue;
mod fleischer_wahl;
mod greedy;
mod light_load;
mod machines;
mod secretary;
mod tournament;

#[doc(hidden)]
pub use anticipation::{Anticipation, Placeholder};
#[doc(hidden)]
pub use catalogue::{Description, Guarantee};
#[doc(hidden)]
pub use secretary::LIMIT as SECRETARY_LIMIT;

use crate::model::{
    Algorithm, Excluded, InitialLoads, Invalid, Params, Phase, Placement, Size, ValidParams,
    invalid,
};
use adaptive::Adaptive;
use greedy::Greedy;
use light_load::LightLoad;
use machines::Machines;

/// What an algorithm keeps beside the machines' loads.
trait Strategy: Send + Sync {
    fn choose(&self, machines: &Machines, size: f64) -> Placement;

    /// Where its own choice is excluded. `None` if the algorithm takes no exclusions. It changes no later choice.
    fn choose_except(
        &mut self,
        _machines: &Machines,
        _size: f64,
        _excluded: &Excluded,
    ) -> Option<Placement> {
        None
    }

    /// Adds the job to `machines`. The placement has passed [`Self::accepts`].
    fn record(&mut self, machines: &mut Machines, size: f64, placement: Placement);

    /// Whether `record` can follow this placement, which names an existing machine.
    fn accepts(&self, _machines: &Machines, _size: f64, _placement: Placement) -> bool {
        true
    }

    fn phase(&self) -> Option<Phase> {
        None
    }

    /// Whether it has had to give up its plan, if it can come to that.
    fn has_failed(&self) -> Option<bool> {
        None
    }

    /// Adds the algorithm's placeholders and estimates to `view`.
    fn anticipate(&self, _machines: &Machines, _view: &mut Anticipation) {}

    /// The one-off work, in machines and jobs, that the next `jobs` jobs may set off.
    fn one_off_work(&self, _jobs: usize) -> usize {
        0
    }

    /// One dynamic call in place of two.
    fn place(&mut self, machines: &mut Machines, size: f64) -> Placement {
        let placement = self.choose(machines, size);
        self.record(machines, size, placement);
        placement
    }
}

/// One run of an online algorithm. A decision takes O(log m) amortised time.
pub struct Scheduler {
    machines: Machines,
    strategy: Box<dyn Strategy>,
    algorithm: Algorithm,
}

impl Scheduler {
    /// Fails if a parameter is out of range, or missing or useless for the algorithm.
    pub fn new(params: Params) -> Result<Self, Invalid> {
        Ok(Self::start(&params.validated()?))
    }

    /// For machines that are not empty: `loads` has the load that each starts with.
    ///
    /// Also fails unless there are `m` loads, and the algorithm is `greedy` or `adaptive`.
    pub fn with_initial_loads(params: Params, loads: &[Size]) -> Result<Self, Invalid> {
        let params = params.validated()?;
        Ok(Self::start_from(&params, &InitialLoads::new(&params, loads.to_vec())?))
    }

    #[doc(hidden)]
    pub fn start(params: &ValidParams) -> Self {
        Self::start_from(params, &InitialLoads::default())
    }

    #[doc(hidden)]
    pub fn start_from(params: &ValidParams, initial_loads: &InitialLoads) -> Self {
        let machines = Machines::starting_from(params.m, initial_loads.as_slice());
        let strategy: Box<dyn Strategy> = match params.algorithm {
            Algorithm::Adaptive => Box::new(Adaptive::new(params, &machines)),
            Algorithm::Greedy => Box::new(Greedy::new(&machines)),
            Algorithm::LightLoad => Box::new(LightLoad::with_total(params)),
            Algorithm::LightLoadRom => Box::new(LightLoad::sampling_with_margin(params)),
            Algorithm::LightLoadRomMax => Box::new(LightLoad::sampling_with_largest(params)),
            Algorithm::Secretary => secretary::start(params),
            Algorithm::FleischerWahl => fleischer_wahl::start(&machines),
        };
        Self { machines, strategy, algorithm: params.algorithm }
    }

    /// Where a job of this size would go next.
    pub fn choose(&self, size: Size) -> Placement {
        self.strategy.choose(&self.machines, size.get())
    }

    /// Applies a placement that [`Self::choose`] gave in this state, now or in an earlier run.
    ///
    /// Fails, and changes nothing, on a placement that the algorithm cannot follow.
    pub fn record(&mut self, size: Size, placement: Placement) -> Result<(), Invalid> {
        let Placement { machine, rule } = placement;
        if machine >= self.machines.count()
            || !self.strategy.accepts(&self.machines, size.get(), placement)
        {
            let index = self.machines.jobs;
            return Err(invalid!("job {index} cannot go to machine {machine} by rule {rule}"));
        }
        self.strategy.record(&mut self.machines, size.get(), placement);
        Ok(())
    }

    /// Chooses and records.
    #[inline]
    pub fn place(&mut self, size: Size) -> Placement {
        self.strategy.place(&mut self.machines, size.get())
    }

    /// Places a job on none of the `excluded` machines, in O((1 + excluded) log m). If the algorithm
    /// chooses one of them, the job goes to the least loaded of the others. For `adaptive`, one of
    /// size 0 goes to the one with the fewest jobs.
    ///
    /// Fails, and changes nothing, if they are all machines, if one of them does not exist, or if
    /// the algorithm is not `greedy` or `adaptive`.
    pub fn place_excluding(&mut self, size: Size, excluded: &[u32]) -> Result<Placement, Invalid> {
        let excluded = Excluded::new(excluded.to_vec());
        excluded.check(self.algorithm, self.machines.count())?;
        Ok(self.place_around(size, &excluded))
    }

    /// `excluded` has passed its check.
    #[doc(hidden)]
    pub fn place_around(&mut self, size: Size, excluded: &Excluded) -> Placement {
        let mut placement = self.choose(size);
        if excluded.contains(placement.machine)
            && let Some(other) = self.strategy.choose_except(&self.machines, size.get(), excluded)
        {
            placement = other;
        }
        self.strategy.record(&mut self.machines, size.get(), placement);
        placement
    }

    /// Each machine's initial load and sizes, added in the order of arrival.
    pub fn loads(&self) -> &[f64] {
        &self.machines.loads
    }

    /// The greatest load.
    pub fn makespan(&self) -> f64 {
        self.machines.makespan
    }

    /// The algorithm's stage, if it has stages.
    pub fn phase(&self) -> Option<Phase> {
        self.strategy.phase()
    }

    pub(crate) fn has_failed(&self) -> Option<bool> {
        self.strategy.has_failed()
    }

    /// The phase before the first job, without the O(m) of starting.
    #[doc(hidden)]
    pub fn first_phase(params: &ValidParams) -> Option<Phase> {
        match params.algorithm {
            Algorithm::Adaptive | Algorithm::Greedy | Algorithm::FleischerWahl => None,
            Algorithm::LightLoad => Some(Phase::LightLoad),
            Algorithm::Secretary if params.job_limit() <= params.m => Some(Phase::OnePerMachine),
            Algorithm::LightLoadRom | Algorithm::LightLoadRomMax | Algorithm::Secretary => {
                Some(Phase::Sampling)
            }
        }
    }

    /// What every other schedule is compared with.
    pub(crate) fn greedy(m: u32, initial_loads: &[Size]) -> Self {
        let machines = Machines::starting_from(m, initial_loads);
        Self { strategy: Box::new(Greedy::new(&machines)), machines, algorithm: Algorithm::Greedy }
    }

    #[doc(hidden)]
    pub fn job_counts(&self) -> &[u32] {
        &self.machines.job_counts
    }

    /// The sum of the initial loads and all sizes, added in the order of arrival.
    #[doc(hidden)]
    pub fn total_load(&self) -> f64 {
        self.machines.total_load
    }

    #[doc(hidden)]
    pub fn anticipation(&self) -> Anticipation {
        let mut view = Anticipation::plain(self.phase(), self.loads());
        self.strategy.anticipate(&self.machines, &mut view);
        view
    }

    /// The one-off work, in machines and jobs, that the next `jobs` jobs may set off.
    #[doc(hidden)]
    pub fn one_off_work(&self, jobs: usize) -> usize {
        self.strategy.one_off_work(jobs)
    }
}
