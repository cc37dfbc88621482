//! Which machine may take a job, and which of those is best. Placing, moving and checking all ask here.
//!
//! The [`Filter`]s say what is allowed, and the least [`Score`] is best. [`Demand::best_of`] all
//! machines is the definition, in O(m); `tree` finds the same machine sooner.

use smallvec::SmallVec;

use super::fleet::{Fleet, Gauge, MachineSlot, Meter};
use super::jobs::{Extras, Present};
use super::time::Micros;
use crate::model::{Size, quoted};

/// A machine that has just begun to warm up counts with this part of its capacity.
const COLD: f64 = 0.1;
/// What a job costs its machine however much is cached, as a part of its size. Without it, a hot
/// prefix would never spread.
const UNAVOIDABLE: f64 = 0.5;
/// Work that another machine would have saved counts so many times more, since it also delays later
/// jobs and evicts their keys. From 8 to 16 there is little difference.
const WASTE: f64 = 10.0;

/// A reason why a machine may not take a job.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Filter {
    NotActive,
    Excluded,
    InAnotherPool,
    HasReplica,
    AtMaxJobs,
    OverMaxFill,
    /// By the number of the resource.
    Lacks(usize),
    OverMaxFillIn(usize),
}

impl Filter {
    /// What the machine is, where "it" is the job.
    pub fn reason(self, fleet: &Fleet) -> String {
        let name = |resource: usize| quoted(&fleet.names.resources[resource].name);
        match self {
            Self::NotActive => "not active".into(),
            Self::Excluded => "excluded".into(),
            Self::InAnotherPool => "in another pool".into(),
            Self::HasReplica => "with a replica of it".into(),
            Self::AtMaxJobs => "at max_jobs".into(),
            Self::OverMaxFill => "over max_fill with it".into(),
            Self::Lacks(resource) => format!("without {}", name(resource)),
            Self::OverMaxFillIn(resource) => format!("over max_fill in {} with it", name(resource)),
        }
    }
}

/// Compared in the order of its fields. An ejected machine comes last, and so gets a job only if
/// all that are allowed are ejected.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    is_ejected: bool,
    replicas_in_zone: u32,
    cost_bits: u64,
    /// This decides for a job of size 0.
    missing_keys: usize,
    jobs: u32,
    last_placed: u64,
    added: u64,
}

/// What a job asks of its machine.
#[derive(Clone, Copy, Default)]
pub(super) struct Needs<'a> {
    pub size: Size,
    pub extras: Option<&'a Extras>,
    pub replica_of: Option<&'a str>,
    pub pool: Option<u32>,
    /// In rising order.
    pub excluded: &'a [MachineSlot],
    pub keys: &'a [u64],
}

impl<'a> Needs<'a> {
    /// Of a job that is to leave its machine.
    pub fn of(job: &'a Present, fleet: &Fleet) -> Self {
        let has_pools = !fleet.names.is_empty();
        Self {
            size: job.size,
            extras: job.extras.as_deref(),
            replica_of: job.replica_of.as_deref(),
            pool: has_pools.then(|| fleet.gauge(job.machine).pool),
            ..Self::default()
        }
    }
}

/// A job that is on no machine, as far as the rule depends on it.
pub(super) struct Demand<'a> {
    pub fleet: &'a Fleet,
    pub size: f64,
    /// Those that it uses, each with its number.
    pub resources: Vec<(usize, f64)>,
    pub pool: Option<u32>,
    pub max_fill: f64,
    pub now: Micros,
    pub warm_up_seconds: f64,
    /// These three are in rising order.
    pub excluded: &'a [MachineSlot],
    pub replicas: &'a [MachineSlot],
    pub replica_zones: SmallVec<[u32; 4]>,
    /// For a job with keys.
    pub prefixes: Option<Prefixes>,
}

/// How many of a job's keys the machines hold.
pub(super) struct Prefixes {
    keys: usize,
    /// Those that hold any, in rising order.
    holders: Vec<(MachineSlot, usize)>,
    /// Of any machine that could get the job.
    longest: usize,
}

impl Prefixes {
    pub fn new(demand: &Demand, keys: usize, holders: Vec<(MachineSlot, usize)>) -> Self {
        let mut longest = 0;
        for &(slot, found) in &holders {
            if found > longest && demand.refusal(slot).is_none() && !demand.is_ejected(slot) {
                longest = found;
            }
        }
        Self { keys, holders, longest }
    }

    fn on(&self, slot: MachineSlot) -> usize {
        let at = self.holders.binary_search_by_key(&slot, |&(holder, _)| holder);
        at.map_or(0, |at| self.holders[at].1)
    }

    /// Of a job of this `size`, on a machine that holds `found` of its keys. It grows with `pending`
    /// and `jobs`, and falls with `found` and `capacity`, also as it is rounded.
    pub fn cost(&self, size: f64, found: usize, pending: f64, jobs: u32, capacity: f64) -> f64 {
        let (new, wasted) = (self.keys - found, self.longest.saturating_sub(found));
        let own = UNAVOIDABLE + (new as f64 + WASTE * wasted as f64) / self.keys as f64;
        (pending + size * own) * f64::from(jobs + 1) / capacity
    }
}

impl Demand<'_> {
    pub fn is_barred_by(&self, filter: Filter, slot: MachineSlot) -> bool {
        let gauge = self.fleet.gauge(slot);
        let is_over = |meter: &Meter, amount: f64| {
            self.max_fill.is_finite() && meter.exact_fill_with(amount) > self.max_fill
        };
        match filter {
            Filter::InAnotherPool => self.pool.is_some_and(|pool| pool != gauge.pool),
            Filter::Lacks(resource) => gauge.resources[resource].capacity == 0.0,
            Filter::OverMaxFillIn(resource) => (self.resources.iter())
                .any(|&(at, amount)| at == resource && is_over(&gauge.resources[at], amount)),
            Filter::NotActive => !gauge.is_active,
            Filter::Excluded => self.excluded.binary_search(&slot).is_ok(),
            Filter::HasReplica => self.replicas.binary_search(&slot).is_ok(),
            Filter::AtMaxJobs => gauge.jobs >= gauge.max_jobs,
            Filter::OverMaxFill => self.uses_size() && is_over(&gauge.size, self.size),
        }
    }

    /// The first filter that bars the machine.
    pub fn refusal(&self, slot: MachineSlot) -> Option<Filter> {
        use Filter::*;

        let is_barred = |filter: &Filter| self.is_barred_by(*filter, slot);
        let filters = [NotActive, Excluded, InAnotherPool, HasReplica, AtMaxJobs, OverMaxFill];
        filters.into_iter().find(is_barred).or_else(|| {
            self.resources
                .iter()
                .flat_map(|&(at, _)| [Lacks(at), OverMaxFillIn(at)])
                .find(is_barred)
        })
    }

    /// The tree knows only sizes.
    pub fn needs_scan(&self) -> bool {
        self.pool.is_some() || !self.resources.is_empty()
    }

    fn uses_size(&self) -> bool {
        self.size > 0.0 || self.resources.is_empty()
    }

    /// The largest of those that the job uses, with the job.
    fn fill(&self, gauge: &Gauge) -> f64 {
        let of_size = if self.uses_size() { gauge.size.fill_with(self.size) } else { 0.0 };
        let fills =
            self.resources.iter().map(|&(at, amount)| gauge.resources[at].fill_with(amount));
        fills.fold(of_size, f64::max)
    }

    pub fn best_of(&self, slots: impl Iterator<Item = MachineSlot>) -> Option<MachineSlot> {
        slots.filter(|&slot| self.refusal(slot).is_none()).min_by_key(|&slot| self.score(slot))
    }

    pub fn holders(&self) -> impl Iterator<Item = MachineSlot> {
        self.prefixes.iter().flat_map(|prefixes| &prefixes.holders).map(|&(slot, _)| slot)
    }

    pub fn replicas_in(&self, zone: u32) -> u32 {
        let zones = &self.replica_zones;
        (zones.partition_point(|&it| it <= zone) - zones.partition_point(|&it| it < zone)) as u32
    }

    /// Whether the job would be more than its share for that machine's zone.
    pub fn crowds_zone_of(&self, slot: MachineSlot) -> bool {
        let share = zone_share(self.replicas.len() + 1, self.fleet.active_zones());
        self.replicas_in(self.fleet.gauge(slot).zone) as usize >= share
    }

    fn score(&self, slot: MachineSlot) -> Score {
        let gauge = self.fleet.gauge(slot);
        let (cost, missing_keys) = match &self.prefixes {
            None => (self.fill(gauge), 0),
            Some(prefixes) => {
                let found = prefixes.on(slot);
                let cost = prefixes.cost(
                    self.size,
                    found,
                    gauge.pending(),
                    gauge.jobs,
                    gauge.size.capacity,
                );
                (cost, prefixes.keys - found)
            }
        };
        Score {
            is_ejected: self.is_ejected(slot),
            replicas_in_zone: self.replicas_in(gauge.zone),
            cost_bits: (cost / self.warmth(gauge)).to_bits(),
            missing_keys,
            jobs: gauge.jobs,
            last_placed: gauge.last_placed,
            added: gauge.serial,
        }
    }

    fn is_ejected(&self, slot: MachineSlot) -> bool {
        let gauge = self.fleet.gauge(slot);
        gauge.health.keeps_jobs_away(self.now, gauge.trials)
    }

    fn warmth(&self, gauge: &Gauge) -> f64 {
        let left = gauge.health.warm_at.saturating_sub(self.now) as f64 / 1e6;
        if left > 0.0 { (1.0 - left / self.warm_up_seconds).max(COLD) } else { 1.0 }
    }
}

/// How many of a job's replicas one zone may hold, where so many zones have an active machine.
pub(crate) fn zone_share(replicas: usize, active_zones: usize) -> usize {
    replicas.div_ceil(active_zones.max(1))
}
