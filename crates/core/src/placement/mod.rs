//! Places jobs that end on machines that differ and change.
//!
//! **The rule.** A machine is *allowed* if it is active, not excluded, holds no replica of the job,
//! and stays within its `max_jobs` and the cluster's `max_fill`. Of those, keep the ones whose zone
//! has the fewest replicas of the job, and take the one whose fill with the job is least. A tie goes
//! to the fewest jobs, and then to the machine that has waited longest for one. A machine whose jobs
//! keep [failing](Cluster::fail) is ejected for a while, unless all that are allowed are.
//!
//! With [`resources`](Job::resources), the largest of its fills in those that the job uses counts.
//!
//! A job with [`keys`](Job::keys) goes, among the same machines, where it should start soonest, given
//! what each is thought to have cached.
//!
//! A load is the exact sum of the sizes that are there, rounded once. So it does not drift, and is
//! 0 on an empty machine. A call that fails changes nothing. Nothing here does I/O or reads a clock.
//!
//! ```
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # use makespan_core as makespan;
//! use makespan::Size;
//! use makespan::placement::{Cluster, Job, Machine, Options};
//!
//! let mut cluster = Cluster::new(Options::default())?;
//! cluster.put(Machine::new("h100", 2.5))?;
//! cluster.put(Machine::new("a100", 1.0))?;
//! assert_eq!(cluster.place(&Job::new("req-1", Size::new(1800.0)?))?.machine, "h100");
//! assert_eq!(cluster.place(&Job::new("req-2", Size::new(900.0)?))?.machine, "a100");
//! cluster.finish("req-2");
//! assert_eq!(cluster.makespan(), 720.0);
//! # Ok(())
//! # }
//! ```

mod answers;
mod cache;
mod changing;
#[doc(hidden)]
pub mod check;
mod error;
mod fleet;
mod health;
mod jobs;
mod machines;
mod moving;
mod names;
mod placing;
mod preview;
mod report;
mod resources;
mod rule;
mod snapshot;
mod steps;
mod storing;
mod sum;
#[cfg(test)]
mod tests;
mod time;
mod tree;
mod values;
#[doc(hidden)]
pub mod wire;

use std::time::SystemTime;

pub use answers::{Assignment, CacheUse, Loads, MachineLoad, Removal};
pub use error::{Error, ErrorKind};
pub use report::{Report, Violation};
pub use resources::Resources;
pub use values::{
    Changes, Job, JobUpdate, Machine, MachineState, Move, Options, Orphans, Resize, Started,
};

pub use crate::model::Order;
#[doc(hidden)]
pub use cache::{Evidence, Hits, Kind, Run};
#[doc(hidden)]
pub use changing::missing;
#[doc(hidden)]
pub use health::{Ejection, Health};
#[doc(hidden)]
pub use jobs::{Extras, Present, Progress};
pub(crate) use report::by_largest_jobs;
#[doc(hidden)]
pub use resources::MAX_RESOURCES;
pub(crate) use resources::fill_of;
pub(crate) use rule::zone_share;
#[doc(hidden)]
pub use snapshot::Snapshot;
#[doc(hidden)]
pub use steps::Step;
pub(crate) use sum::ExactSum;
#[doc(hidden)]
pub use time::{Micros, NEVER, micros};

use crate::model::Size;
use cache::{Hints, Witness};
use fleet::{Fleet, MachineSlot};
use health::Outcome;
use jobs::{JobSlot, Jobs};
use time::from_micros;
use tree::Tree;

#[doc(hidden)]
pub const MAX_MACHINES: usize = 100_000;
#[doc(hidden)]
pub const MAX_JOBS: usize = 1_000_000;
/// Of one job.
const MAX_KEYS: usize = 4096;
/// Of one text. Placing one takes time in proportion to the others.
const MAX_REPLICAS: usize = 1_000;

/// Up to 100,000 machines, and the up to 1,000,000 jobs that are on them now.
#[derive(Default)]
pub struct Cluster {
    options: Options,
    fleet: Fleet,
    jobs: Jobs,
    hints: Hints,
    /// Built when a choice needs it.
    tree: Option<Tree>,
    now: Micros,
    /// How many jobs it has ever had.
    placed: u64,
    job_text_bytes: u64,
    journal: Vec<Step>,
    /// A job of an earlier epoch has not been written since the log's last checkpoint.
    epoch: u8,
    /// No job before this slot is of an earlier epoch.
    unvisited: JobSlot,
}

impl Cluster {
    /// With no machines yet.
    pub fn new(options: Options) -> Result<Self, Error> {
        check::options(&options)?;
        Ok(Self { options, ..Self::default() })
    }

    /// Adds a machine, or replaces the fields of the one with its id. Its jobs stay.
    pub fn put(&mut self, machine: Machine) -> Result<(), Error> {
        check::machine(&machine)?;
        self.all_or_none(|cluster| cluster.admit_machine(machine)).map(drop)
    }

    /// Says which machines there are. It adds and updates these, and cordons the others until a list
    /// has them again. A machine that was cordoned or drained in another way stays so.
    pub fn set_machines(&mut self, machines: &[Machine]) -> Result<(), Error> {
        check::all_machines(machines)?;
        self.all_or_none(|cluster| cluster.list_checked(machines))
    }

    #[doc(hidden)]
    pub fn patch(&mut self, machine: Machine, state: Option<MachineState>) -> Result<(), Error> {
        check::machine(&machine)?;
        self.all_or_none(|cluster| cluster.patch_checked(machine, state))
    }

    /// Removes a machine, which must be empty unless `orphans` says what becomes of its jobs.
    pub fn remove(&mut self, machine: &str, orphans: Option<Orphans>) -> Result<Removal, Error> {
        self.all_or_none(|cluster| cluster.remove_checked(machine, orphans))
    }

    /// Places a job by the rule. One that is there already stays as it is, and is found.
    pub fn place(&mut self, job: &Job) -> Result<Assignment, Error> {
        check::job(job)?;
        self.all_or_none(|cluster| cluster.place_checked(job))
    }

    /// Changes a present job.
    pub fn update(&mut self, job: &str, update: &JobUpdate) -> Result<Assignment, Error> {
        check::update(update)?;
        let slot = self.all_or_none(|cluster| cluster.update_checked(job, update))?;
        Ok(self.assignment(self.jobs.get(slot)))
    }

    /// Notes that a job's first answer has come, and returns whether it was there.
    pub fn start(&mut self, job: &str) -> bool {
        self.settle();
        self.jobs.find(job).map(|slot| self.start_job(slot, Witness::Timing)).is_some()
    }

    /// Ends a job that went well, and returns whether it was there.
    pub fn finish(&mut self, job: &str) -> bool {
        self.settle();
        self.end_if_present(job, Outcome::Finished)
    }

    /// Ends a job that its machine has failed, and returns whether it was there.
    pub fn fail(&mut self, job: &str) -> bool {
        self.settle();
        self.end_if_present(job, Outcome::Failed)
    }

    /// Makes all of the changes or none, and returns the assignments in the order of their `jobs`.
    pub fn apply(&mut self, changes: &Changes) -> Result<Vec<Assignment>, Error> {
        check::changes(changes)?;
        self.all_or_none(|cluster| cluster.apply_checked(changes))
    }

    /// Sets the time, from which a `ttl_seconds` counts, and ends the jobs whose time is up. Returns
    /// how many those were. If jobs have a time to live or can fail, call it before each other call.
    pub fn set_time(&mut self, now: SystemTime) -> usize {
        self.settle();
        self.now = micros(now);
        while let Some((_, slot)) = self.first_due() {
            self.end_job(slot, Outcome::Cancelled);
        }
        let is_steady = |slot: &MachineSlot| self.fleet.gauge(*slot).health.is_steady(self.now);
        for slot in Vec::from_iter(self.fleet.unsteady.iter().copied().filter(is_steady)) {
            self.fleet.unsteady.remove(&slot);
            self.update_tree(slot);
        }
        self.journal.len()
    }

    /// Finds a present job.
    pub fn job(&self, id: &str) -> Option<Assignment> {
        self.jobs.find(id).map(|slot| self.assignment(self.jobs.get(slot)))
    }

    /// Finds a machine.
    pub fn machine(&self, id: &str) -> Option<MachineLoad> {
        let load = |slot| MachineLoad { cache: self.cache_use(slot), ..self.fleet.load_of(slot) };
        self.fleet.find(id).map(load)
    }

    /// The present jobs, in the order of their placing.
    pub fn jobs(&self) -> Vec<Assignment> {
        let snapshot = self.snapshot();
        snapshot
            .oldest(usize::MAX, |_| true)
            .into_iter()
            .map(|job| snapshot.assignment(job))
            .collect()
    }

    /// Every machine's load.
    pub fn loads(&self) -> Loads {
        self.snapshot().loads()
    }

    /// The largest fill, in any resource.
    pub fn makespan(&self) -> f64 {
        self.fleet.makespan()
    }

    /// The makespan beside a lower bound, and the replicas that break a rule.
    pub fn report(&self) -> Report {
        self.snapshot().report()
    }

    fn first_due(&self) -> Option<(Micros, JobSlot)> {
        self.jobs.expiries().next().filter(|&(at, _)| at <= self.now)
    }

    fn assignment(&self, job: &Present) -> Assignment {
        assignment(job, self.fleet.machine(job.machine), self.fleet.gauge(job.machine).size.load)
    }

    fn last_put(&self) -> Assignment {
        let Some(Step::PutJob { job, .. }) = self.journal.last() else {
            unreachable!("it is asked for straight after a job was put")
        };
        self.assignment(job)
    }
}

fn assignment(job: &Present, machine: &Machine, load: f64) -> Assignment {
    Assignment {
        id: job.id.as_ref().into(),
        size: job.size.get(),
        machine: machine.id.clone(),
        load,
        fill: load / machine.capacity,
        replica_of: job.replica_of.as_deref().map(String::from),
        pinned: job.pinned,
        expires_at: (job.expires_at != NEVER).then(|| from_micros(job.expires_at)),
        shares_zone: false,
        cached: (job.progress.keys > 0).then(|| job.progress.cached(job.size)),
        started: job.progress.has_started,
        resources: job.extras().resources.clone(),
        move_cost: job.extras().move_cost.map(Size::get),
        group: job.extras().group.as_deref().map(String::from),
    }
}
