//! `fleischer-wahl`: keep the schedule steep, so that a large job always finds a low machine.
//!
//! Machines are numbered from the top, so l₁ is the largest load. Let c = 1 + √((1 + ln 2)/2),
//! i = ⌈m(5c − 2c² − 1)/c⌉ − 1 and k = max(1, 2i − m). The schedule is flat if l_k is less than
//! 2(c − 1)/(2c − 3) times the mean of l_{i+1} … l_m. Then a job goes to the i-th machine if that stays
//! within c times the average load with the job, and otherwise to the least loaded. Below 5 machines
//! the rule is greedy.
//!
//! The ratio approaches c ≈ 1.9201 in any order as m grows (Fleischer and Wahl, 2000). The rule is
//! taken from descriptions by others. O(log m) a job.

use super::Strategy;
use super::greedy::Greedy;
use super::machines::{Machines, Rank};
use super::tournament::Tournament;
use crate::model::{Placement, Rule};

/// With fewer machines the rule is greedy.
const LEAST_MACHINES: u32 = 5;

/// c.
fn limit() -> f64 {
    1.0 + ((1.0 + std::f64::consts::LN_2) / 2.0).sqrt()
}

pub(super) fn start(machines: &Machines) -> Box<dyn Strategy> {
    match machines.count() {
        ..LEAST_MACHINES => Box::new(Greedy::new(machines)),
        m => Box::new(FleischerWahl::new(m)),
    }
}

const LOW: usize = 0;
const MIDDLE: usize = 1;
const HIGH: usize = 2;

struct FleischerWahl {
    /// l_m … l_{i+1}, l_i … l_{k+1}, and l_k … l₁. Loads only rise, so each needs only its lowest.
    tiers: [Tournament; 3],
    /// The first position of each tier.
    first_positions: [u32; 3],
    /// Each machine's.
    positions: Vec<u32>,
    /// Of the low tier.
    low_load: f64,
}

impl FleischerWahl {
    fn new(m: u32) -> Self {
        let c = limit();
        let i = (f64::from(m) * (5.0 * c - 2.0 * c * c - 1.0) / c).ceil() as u32 - 1;
        let k = (2 * i).saturating_sub(m).max(1);
        Self {
            tiers: [0..m - i, m - i..m - k, m - k..m].map(Tournament::idle),
            first_positions: [0, m - i, m - k],
            positions: (0..m).collect(),
            low_load: 0.0,
        }
    }

    fn is_flat(&self) -> bool {
        let c = limit();
        let low_mean = self.low_load / f64::from(self.first_positions[MIDDLE]);
        self.tiers[HIGH].lowest().load() < 2.0 * (c - 1.0) / (2.0 * c - 3.0) * low_mean
    }

    /// Moves a machine up to the tier of its new `rank`.
    fn raise(&mut self, rank: Rank, load_before: f64) {
        let mut position = self.positions[rank.machine() as usize];
        let first_tier = self.first_positions.partition_point(|&first| first <= position) - 1;
        for tier in first_tier..=HIGH {
            let overtaken = self.tiers.get(tier + 1).map(Tournament::lowest);
            let overtaken = overtaken.filter(|&lowest| lowest < rank);
            let occupant = overtaken.unwrap_or(rank);
            if tier == LOW {
                self.low_load += occupant.load() - load_before;
            }
            self.tiers[tier].set(position - self.first_positions[tier], occupant);
            position =
                std::mem::replace(&mut self.positions[occupant.machine() as usize], position);
            if overtaken.is_none() {
                return;
            }
        }
    }
}

impl Strategy for FleischerWahl {
    fn choose(&self, machines: &Machines, size: f64) -> Placement {
        let most = limit() * (machines.total_load + size) / f64::from(machines.count());
        let ith = self.tiers[MIDDLE].lowest();
        if self.is_flat() && size + ith.load() <= most {
            Placement::new(ith.machine(), Rule::FlatSchedule)
        } else {
            Placement::new(self.tiers[LOW].lowest().machine(), Rule::LeastLoaded)
        }
    }

    fn record(&mut self, machines: &mut Machines, size: f64, placement: Placement) {
        let load_before = machines.loads[placement.machine as usize];
        self.raise(machines.add(placement.machine, size), load_before);
    }
}
