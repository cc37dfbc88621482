//! Exact search by bin completion (Korf, 2003): fill one machine at a time, around the largest
//! job left, in every way that wastes no more room than all machines have to spare.

use std::collections::HashSet;

use super::Budget;
use super::instance::{Finding, Instance};

/// The recursion is as deep as there are jobs.
const MAX_JOBS: usize = 1000;
/// Bounds the memory of refuted states to some tens of megabytes.
const MAX_REMEMBERED_COUNTS: usize = 8_000_000;

pub(super) fn decide(instance: &Instance, capacity: u64, budget: &mut Budget) -> Finding {
    if instance.sizes.len() > MAX_JOBS {
        return Finding::Unknown;
    }
    let room = u128::from(capacity) * instance.m as u128;
    let spare = room.checked_sub(instance.total().into());
    let Some(spare) = spare.filter(|_| instance.count_above(capacity) == 0) else {
        return Finding::Impossible;
    };
    let (sizes, left) = instance.kinds().map(|(size, count)| (size, count as u16)).unzip();
    let m = instance.m;
    let bins = Vec::new();
    let refuted = HashSet::new();
    let mut search = Completion { m, capacity, sizes, left, bins, refuted, budget };
    match search.open_bin(spare) {
        Ok(true) => Finding::Fits(instance.schedule_of_bins(&search.bins)),
        Ok(false) => Finding::Impossible,
        Err(OutOfSteps) => Finding::Unknown,
    }
}

struct OutOfSteps;

struct Completion<'a, 'b> {
    m: usize,
    capacity: u64,
    /// The distinct sizes, largest first, and how many jobs of each are not yet in a bin.
    sizes: Vec<u64>,
    left: Vec<u16>,
    bins: Vec<Vec<usize>>,
    /// Values of `left`, followed by the number of bins used, that lead nowhere.
    refuted: HashSet<Vec<u16>>,
    budget: &'a mut Budget<'b>,
}

impl Completion<'_, '_> {
    /// Whether the jobs left fit in the bins left, which have `spare` more room than that needs.
    fn open_bin(&mut self, spare: u128) -> Result<bool, OutOfSteps> {
        let Some(largest) = self.left.iter().position(|&count| count > 0) else { return Ok(true) };
        self.budget.spend(100 + 6 * self.sizes.len());
        if self.too_many_jobs() {
            return Ok(false);
        }
        let state = [&self.left[..], &[self.bins.len() as u16]].concat();
        if self.refuted.contains(&state) {
            return Ok(false);
        }
        self.left[largest] -= 1;
        self.bins.push(vec![largest]);
        let volumes =
            self.sizes.iter().zip(&self.left).map(|(size, &count)| size * u64::from(count));
        let room = self.capacity - self.sizes[largest];
        let max_waste = spare.min(room.into()) as u64;
        if self.fill(largest, room, volumes.sum(), max_waste, spare)? {
            return Ok(true);
        }
        self.bins.pop();
        self.left[largest] += 1;
        if self.refuted.len() * (state.len() + 32) < MAX_REMEMBERED_COUNTS {
            self.refuted.insert(state);
        }
        Ok(false)
    }

    /// With n jobs on b bins, the n mod b fullest bins hold ⌈n/b⌉ jobs each, or more in sum.
    fn too_many_jobs(&self) -> bool {
        let bins = self.m - self.bins.len();
        if bins == 0 {
            return true;
        }
        let jobs: usize = self.left.iter().map(|&count| usize::from(count)).sum();
        let fullest = (jobs - 1) % bins + 1;
        let mut wanted = fullest * jobs.div_ceil(bins);
        let mut sum = 0;
        for (size, &count) in self.sizes.iter().zip(&self.left).rev() {
            let taken = wanted.min(count.into());
            sum += size * taken as u64;
            wanted -= taken;
        }
        u128::from(sum) > u128::from(self.capacity) * fullest as u128
    }

    /// Adds jobs of the kinds from `first` on, which have `volume` in all, to the open bin. It may
    /// be closed once its `room` is at most `max_waste`.
    fn fill(
        &mut self,
        first: usize,
        room: u64,
        mut volume: u64,
        mut max_waste: u64,
        spare: u128,
    ) -> Result<bool, OutOfSteps> {
        if !self.budget.spend(10 + 2 * (self.sizes.len() - first)) {
            return Err(OutOfSteps);
        }
        // The last kind passed over that would have fitted.
        let mut passed: Option<u64> = None;
        for kind in first..self.sizes.len() {
            let size = self.sizes[kind];
            let count = self.left[kind];
            if count > 0 && size <= room {
                if room.saturating_sub(volume) > max_waste {
                    return Ok(false);
                }
                // Waste that lets the larger job take this one's place gives a dominated bin.
                let waste = passed.map_or(max_waste, |larger| max_waste.min(larger - size - 1));
                self.left[kind] -= 1;
                self.open().push(kind);
                if self.fill(kind, room - size, volume - size, waste, spare)? {
                    return Ok(true);
                }
                self.open().pop();
                self.left[kind] += 1;
                // A job that fits exactly dominates any set of smaller ones.
                if size == room {
                    return Ok(false);
                }
                // So does a bin to which this job could still be added.
                passed = Some(size);
                max_waste = max_waste.min(size - 1);
            }
            volume -= size * u64::from(count);
        }
        if room > max_waste || passed.is_some() {
            return Ok(false);
        }
        self.open_bin(spare - u128::from(room))
    }

    fn open(&mut self) -> &mut Vec<usize> {
        let last = self.bins.len() - 1;
        &mut self.bins[last]
    }
}
