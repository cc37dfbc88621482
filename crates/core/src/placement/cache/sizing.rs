//! Learns how many keys a cache really holds, where `cache_keys` is missing or too large.
//!
//! A job that was thought cached is *evidence* on the depth at which its keys lay: positive if they
//! were gone, and negative if they were there. The room ends where the evidence from there on is
//! clearly positive. Evidence fades, so a cache that has grown is tried again.

use foldhash::HashMap;

use crate::placement::Machine;

/// For a machine that does not say. Too many are soon corrected, and too few never.
const DEFAULT_KEYS: u32 = 65_536;
const BINS: usize = 256;
const BINS_PER_DOUBLING: f64 = 8.0;
const BYTES_PER_KIND: u64 = 1200;
/// What one job, and all jobs of one depth, can weigh. One job alone is never clear.
const HEAVIEST_JOB: f64 = 3.0;
const HEAVIEST_BIN: f32 = 20.0;
const CLEAR: f32 = 5.0;
const FADING: f32 = 0.9995;
/// A job that has lost this part of what was thought cached is evidence neither way.
const UNDECIDED: f64 = 0.3;

/// Machines that are described alike are taken to be alike, and learn together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub struct Kind {
    pub capacity_bits: u64,
    pub cache_keys: u32,
}

impl Kind {
    pub(in crate::placement) fn of(machine: &Machine) -> Self {
        let cache_keys = machine.cache_keys.unwrap_or(DEFAULT_KEYS);
        Self { capacity_bits: machine.capacity.to_bits(), cache_keys }
    }
}

/// By the logarithm of the depth.
#[doc(hidden)]
pub type Evidence = [f32; BINS];

pub(in crate::placement) fn bin_of(depth: u64) -> u8 {
    (libm::log2(depth as f64) * BINS_PER_DOUBLING) as u8
}

struct Learned {
    evidence: Box<Evidence>,
    room: Option<u64>,
}

#[derive(Default)]
pub(in crate::placement) struct Sizing(HashMap<Kind, Learned>);

impl Sizing {
    pub fn room(&self, kind: Kind) -> u64 {
        self.learned_room(kind).unwrap_or(u64::MAX).min(kind.cache_keys.into())
    }

    pub fn learned_room(&self, kind: Kind) -> Option<u64> {
        self.0.get(&kind)?.room
    }

    pub fn observe(&mut self, kind: Kind, bin: u8, weight: f32) {
        let mut evidence = self.0.remove(&kind).map_or(Box::new([0.0; BINS]), |it| it.evidence);
        evidence.iter_mut().for_each(|sum| *sum *= FADING);
        let sum = &mut evidence[usize::from(bin)];
        *sum = (*sum + weight).clamp(-HEAVIEST_BIN, HEAVIEST_BIN);
        self.restore(kind, evidence);
    }

    pub fn restore(&mut self, kind: Kind, evidence: Box<Evidence>) {
        let (mut sum, mut best, mut end) = (0.0, CLEAR, None);
        for (bin, weight) in evidence.iter().enumerate().rev() {
            sum += weight;
            if sum > best {
                (best, end) = (sum, Some(bin));
            }
        }
        // The misses may begin within the bin before.
        let room = end.map(|bin| libm::exp2((bin as f64 - 0.5) / BINS_PER_DOUBLING) as u64);
        self.0.insert(kind, Learned { evidence, room });
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = (Kind, &Evidence)> {
        self.0.iter().map(|(&kind, learned)| (kind, &*learned.evidence))
    }

    pub fn keep_only(&mut self, kinds: impl Iterator<Item = Kind>) {
        self.0 = kinds.filter_map(|kind| self.0.remove_entry(&kind)).collect();
    }

    pub fn bytes(&self) -> u64 {
        BYTES_PER_KIND * self.0.len() as u64
    }
}

/// Of a job whose caller says that `cached` of its `size` was, where `thought` was expected.
pub(in crate::placement) fn weigh_report(size: f64, thought: f64, cached: f64) -> f64 {
    if thought == 0.0 {
        return 0.0;
    }
    let lost = 1.0 - cached / thought;
    // Keys are coarse, so a small part of a job says little.
    HEAVIEST_JOB * (lost / UNDECIDED - 1.0).clamp(-1.0, 1.0) * (2.0 * thought / size).min(1.0)
}

/// A mean over about the last 500.
#[derive(Default)]
struct Ratio {
    above: f64,
    below: f64,
}

impl Ratio {
    fn add(&mut self, above: f64, below: f64) {
        self.above = 0.998 * self.above + above;
        self.below = 0.998 * self.below + below;
    }

    fn get(&self) -> f64 {
        if self.below > 0.0 { self.above / self.below } else { 0.0 }
    }
}

/// Where callers do not say what was cached, a miss shows by starting late. The time is counted in
/// *ticks*, one for each job that the cluster places, so no clock of a caller's or a replica's matters.
///
/// Reports also come late for other reasons, and some hits save little. Both are learned as what is
/// usual, so that only a depth that is slower than the others counts.
#[derive(Default)]
pub(in crate::placement) struct Pace {
    jobs: u64,
    ticks_per_work: Ratio,
    /// In ticks, of the jobs for which a miss makes no difference.
    delay: f64,
    /// The part of a miss's extra time that jobs take.
    usual_loss: Ratio,
}

impl Pace {
    /// Before that, the means are chance.
    const JOBS_TO_LEARN: u64 = 100;

    /// Of a job that took `ticks`, and whose work over its machine's capacity is one of these two.
    pub fn weigh(&mut self, ticks: f64, work_of_hit: f64, work_of_miss: f64) -> f64 {
        self.jobs += 1;
        let [hit, miss] = [work_of_hit, work_of_miss].map(|work| work * self.ticks_per_work.get());
        let weight =
            if self.jobs > Self::JOBS_TO_LEARN { self.judge(ticks, hit, miss) } else { 0.0 };
        self.ticks_per_work.add(ticks, if weight > 1.0 { work_of_miss } else { work_of_hit });
        weight
    }

    /// About the logarithm of how much likelier a miss is, if ticks come as Poisson's.
    fn judge(&mut self, ticks: f64, hit: f64, miss: f64) -> f64 {
        let (delay, extra) = (self.delay.max(0.0), miss - hit);
        if extra < 1.0 + delay {
            self.delay += 0.01 * (ticks - hit - self.delay);
        }
        if extra <= 0.0 {
            return 0.0;
        }
        let loss = ((ticks - hit - delay) / extra).min(1.0);
        let clarity = extra * extra / (miss + 1.0 + 2.0 * delay * delay);
        let usual = self.usual_loss.get().clamp(0.0, 1.0);
        self.usual_loss.add(clarity.min(10.0) * loss, clarity.min(10.0));
        let weight = clarity * (loss - usual - UNDECIDED * (1.0 - usual));
        if weight.is_finite() { weight.clamp(-HEAVIEST_JOB, HEAVIEST_JOB) } else { 0.0 }
    }
}
