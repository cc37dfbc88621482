//! The lowest of a fixed number of ranks, each of which can be changed in O(log m).
//!
//! A four-way tournament tree. Unlike a heap's, the path of an update is known before any
//! comparison, so it runs without branches and its cache misses overlap.

use super::machines::Rank;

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
            heats[slot / 4].0[slot % 4] = rank;
        }
        let (mut start, mut lowest) = (0, Rank::LAST);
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

    #[inline]
    pub fn set(&mut self, slot: u32, mut rank: Rank) {
        let (mut slot, mut start, mut width) = (slot as usize, 0, self.first_round);
        loop {
            let Heat(heat) = &mut self.heats[start + slot / 4];
            let lane = slot % 4;
            heat[lane] = rank;
            rank = heat[lane ^ 1].lower(heat[lane ^ 2]).lower(heat[lane ^ 3]).lower(rank);
            if width == 1 {
                break;
            }
            (slot, start, width) = (slot / 4, start + width, width.div_ceil(4));
        }
        self.lowest = rank;
    }
}
