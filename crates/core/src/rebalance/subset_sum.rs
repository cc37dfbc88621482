//! A lower bound on the least sum of sizes that reaches a need.
//!
//! All subset sums below the need are kept as a list of intervals. Where that grows too long, its
//! narrowest gaps are filled in. So it is exact for few or few distinct sizes, and never too high.

use super::measure::Units;

/// Keeps its buffers from one problem to the next.
#[derive(Default)]
pub(super) struct SubsetSums {
    /// Rising and apart; each has its first and its last sum.
    intervals: Vec<(Units, Units)>,
    merged: Vec<(Units, Units)>,
    gaps: Vec<Units>,
}

impl SubsetSums {
    /// `sizes` fall, and add up to at least `need`. It keeps about `most` intervals.
    pub fn least_reaching(&mut self, sizes: &[Units], need: Units, most: usize) -> Units {
        if need <= 0 {
            return 0;
        }
        let mut rest: Units = sizes.iter().sum();
        let mut least = rest;
        self.intervals.clear();
        self.intervals.push((0, 0));
        for &size in sizes {
            rest -= size;
            let reaching = self.intervals.partition_point(|&(_, last)| last + size < need);
            if let Some(&(first, _)) = self.intervals.get(reaching) {
                least = least.min(need.max(first + size));
            }
            if least == need {
                break;
            }
            self.add(size, reaching, need - rest);
            if self.intervals.len() > most {
                self.fill_narrow_gaps();
            }
        }
        least
    }

    /// Adds the first `count` intervals again, moved by `size`, and drops the sums below `floor`.
    fn add(&mut self, size: Units, count: usize, floor: Units) {
        let old = &self.intervals;
        let (mut kept, mut moved) = (0, 0);
        self.merged.clear();
        while kept < old.len() || moved < count {
            let is_kept = moved == count || kept < old.len() && old[kept].0 <= old[moved].0 + size;
            let (first, last) =
                if is_kept { old[kept] } else { (old[moved].0 + size, old[moved].1 + size) };
            *(if is_kept { &mut kept } else { &mut moved }) += 1;
            match self.merged.last_mut() {
                Some((_, end)) if first <= *end + 1 => *end = last.max(*end),
                _ if last >= floor => self.merged.push((first, last)),
                _ => {}
            }
        }
        std::mem::swap(&mut self.intervals, &mut self.merged);
    }

    fn fill_narrow_gaps(&mut self) {
        self.gaps.clear();
        self.gaps.extend(self.intervals.windows(2).map(|pair| pair[1].0 - pair[0].1));
        let middle = self.gaps.len() / 2;
        let widest_filled = *self.gaps.select_nth_unstable(middle).1;
        self.intervals.dedup_by(|later, earlier| {
            let is_near = later.0 - earlier.1 <= widest_filled;
            if is_near {
                earlier.1 = later.1;
            }
            is_near
        });
    }
}
