//! The lowest of a fixed number of ranks, each of which can be changed in O(log m).
//!
//! A four-way tournament tree. Unlike a heap's, the path of an update is known before any
//! comparison, so it runs without branches and its cache misses overlap.

use prefetch_index::prefetch_index;

use super::machines::{Machines, Rank};
use crate::model::Excluded;

/// Up to this many heats, looking ahead costs more than it saves.
const LARGE_FIRST_ROUND: usize = 4096;
/// A round of this many heats is used so often that it stays in the cache.
const CACHED_HEATS: usize = 256;
/// Whoever reaches a round of this many heats is likely to win soon.
const CONTENDING_HEATS: usize = 8;

/// Four contestants: one cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Heat([Rank; 4]);

pub(super) struct Tournament {
    /// The first round, then the heats of its winners, and so on to the final.
    heats: Vec<Heat>,
    first_round: usize,
    lowest: Rank,
}

impl Tournament {
    /// Slot i holds the i-th of `ranks`.
    pub fn new(ranks: impl ExactSizeIterator<Item = Rank>) -> Self {
        let first_round = ranks.len().div_ceil(4).max(1);
        let rounds = std::iter::successors(Some(first_round), |&n| (n > 1).then(|| n.div_ceil(4)));
        let mut heats = vec![Heat([Rank::LAST; 4]); rounds.clone().sum()];
        for (slot, rank) in ranks.enumerate() {
            heats[slot / 4].0[slot % 4] = rank.in_slot(slot as u32);
        }
        let mut start = 0;
        let mut lowest = Rank::LAST;
        for width in rounds {
            for heat in 0..width {
                lowest = heats[start + heat].0.into_iter().fold(Rank::LAST, Rank::lower);
                if width > 1 {
                    heats[start + width + heat / 4].0[heat % 4] = lowest;
                }
            }
            start += width;
        }
        Self { heats, first_round, lowest }
    }

    /// These machines, with no load, from slot 0 on.
    pub fn idle(machines: std::ops::Range<u32>) -> Self {
        Self::new(machines.map(|machine| Rank::new(0.0, machine)))
    }

    /// [`Rank::LAST`] if there are no slots.
    #[inline]
    pub fn lowest(&self) -> Rank {
        self.lowest
    }

    /// Where slots are machines, and `rank` gives what each holds. It leaves no trace.
    pub fn lowest_except(&mut self, excluded: &Excluded, rank: impl Fn(u32) -> Rank) -> u32 {
        for &machine in excluded.machines() {
            self.set(machine, Rank::LAST);
        }
        let lowest = self.lowest().machine();
        for &machine in excluded.machines() {
            self.set(machine, rank(machine));
        }
        lowest
    }

    #[inline]
    pub fn set(&mut self, slot: u32, rank: Rank) {
        let mut rank = rank.in_slot(slot);
        for Step { heat, lane, width } in self.path(slot) {
            let Heat(heat) = &mut self.heats[heat];
            heat[lane] = rank;
            rank = heat[lane ^ 1].lower(heat[lane ^ 2]).lower(heat[lane ^ 3]).lower(rank);
            if width == 1 {
                break;
            }
        }
        self.lowest = rank;
    }

    /// After a `set`, the new leader of the part around `slot` is one of the next few to be the
    /// lowest. A large tournament starts to fetch what placing a job there will need, and returns it.
    #[inline]
    pub fn look_ahead(&self, slot: u32, machines: &Machines) -> Option<Rank> {
        if self.first_round <= LARGE_FIRST_ROUND {
            return None;
        }
        let step = self.path(slot).find(|step| step.width <= CONTENDING_HEATS)?;
        let contender = self.heats[step.heat].0[step.lane];
        self.prefetch(contender.slot());
        machines.prefetch(contender.machine());
        Some(contender)
    }

    /// Starts to fetch what a `set` of this slot will need.
    #[inline]
    pub fn prefetch(&self, slot: u32) {
        for step in self.path(slot).take_while(|step| step.width > CACHED_HEATS) {
            prefetch_index(&self.heats, step.heat);
        }
    }

    /// The way of `slot` through the rounds. It does not stop at the final, which has width 1.
    #[inline]
    fn path(&self, slot: u32) -> impl Iterator<Item = Step> + use<> {
        let mut slot = slot as usize;
        let mut start = 0;
        let mut width = self.first_round;
        std::iter::repeat_with(move || {
            let step = Step { heat: start + slot / 4, lane: slot % 4, width };
            slot /= 4;
            start += width;
            width = width.div_ceil(4);
            step
        })
    }
}

struct Step {
    heat: usize,
    lane: usize,
    /// The number of heats in this round.
    width: usize,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;
    use std::collections::BTreeSet;

    #[test]
    fn a_large_tournament_agrees_with_a_sorted_set_and_names_real_contenders() {
        let (first, m) = (7, 20_001);
        let (mut machines, mut random) = (Machines::new(m), Random::new(1, 0));
        let mut tournament = Tournament::idle(first..m);
        let mut sorted: BTreeSet<Rank> = (first..m).map(|machine| machines.rank(machine)).collect();
        for _ in 0..60_000 {
            let machine = sorted.pop_first().unwrap().machine();
            assert_eq!(tournament.lowest().machine(), machine);
            let rank = machines.add(machine, random.below(5) as f64);
            sorted.insert(rank);
            tournament.set(machine - first, rank);
            let contender = tournament.look_ahead(machine - first, &machines).unwrap();
            assert_eq!(contender.slot(), contender.machine() - first);
            assert_eq!(contender.load(), machines.loads[contender.machine() as usize]);
        }
    }
}
