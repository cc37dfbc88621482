//! Which machine may take a job, and which of those is best. Placing, moving and checking all ask here.
//!
//! The [`Filter`]s say what is allowed, and the least [`Score`] is best. [`Demand::best_of`] all
//! machines is the definition, in O(m); `tree` finds the same machine sooner.

use smallvec::SmallVec;

use super::fleet::{Fleet, Gauge, MachineSlot};
use super::time::Micros;

/// A machine that has just begun to warm up counts with this part of its capacity.
const COLD: f64 = 0.1;

/// A reason why a machine may not take a job.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Filter {
    NotActive,
    Excluded,
    HasReplica,
    AtMaxJobs,
    OverMaxFill,
}

impl Filter {
    pub const ALL: [Self; 5] =
        [Self::NotActive, Self::Excluded, Self::HasReplica, Self::AtMaxJobs, Self::OverMaxFill];

    /// What the machine is, where "it" is the job.
    pub fn reason(self) -> &'static str {
        match self {
            Self::NotActive => "not active",
            Self::Excluded => "excluded",
            Self::HasReplica => "with a replica of it",
            Self::AtMaxJobs => "at max_jobs",
            Self::OverMaxFill => "over max_fill with it",
        }
    }
}

/// Compared in the order of its fields. An ejected machine comes last, and so gets a job only if
/// all that are allowed are ejected.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    is_ejected: bool,
    replicas_in_zone: u32,
    fill_bits: u64,
    jobs: u32,
    last_placed: u64,
    added: u64,
}

/// A job that is on no machine, as far as the rule depends on it.
pub(super) struct Demand<'a> {
    pub fleet: &'a Fleet,
    pub size: f64,
    pub max_fill: f64,
    pub now: Micros,
    pub warm_up_seconds: f64,
    /// These three are in rising order.
    pub excluded: &'a [MachineSlot],
    pub replicas: &'a [MachineSlot],
    pub replica_zones: SmallVec<[u32; 4]>,
}

impl Demand<'_> {
    pub fn is_barred_by(&self, filter: Filter, slot: MachineSlot) -> bool {
        let gauge = self.fleet.gauge(slot);
        match filter {
            Filter::NotActive => !gauge.is_active,
            Filter::Excluded => self.excluded.binary_search(&slot).is_ok(),
            Filter::HasReplica => self.replicas.binary_search(&slot).is_ok(),
            Filter::AtMaxJobs => gauge.jobs >= gauge.max_jobs,
            Filter::OverMaxFill => {
                self.max_fill.is_finite() && gauge.exact_fill_with(self.size) > self.max_fill
            }
        }
    }

    /// The first filter that bars the machine.
    pub fn refusal(&self, slot: MachineSlot) -> Option<Filter> {
        Filter::ALL.into_iter().find(|&filter| self.is_barred_by(filter, slot))
    }

    pub fn best_of(&self, slots: impl Iterator<Item = MachineSlot>) -> Option<MachineSlot> {
        slots.filter(|&slot| self.refusal(slot).is_none()).min_by_key(|&slot| self.score(slot))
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
        Score {
            is_ejected: gauge.health.keeps_jobs_away(self.now, gauge.trials),
            replicas_in_zone: self.replicas_in(gauge.zone),
            fill_bits: (gauge.fill_with(self.size) / self.warmth(gauge)).to_bits(),
            jobs: gauge.jobs,
            last_placed: gauge.last_placed,
            added: gauge.serial,
        }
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
