//! The problem in integers.

pub(super) struct Instance {
    pub m: usize,
    /// Largest first, all above zero.
    pub sizes: Vec<u64>,
    /// `prefix[i]` is the sum of the i largest.
    pub prefix: Vec<u64>,
}

impl Instance {
    /// `sizes` is largest first. Zeros are left out.
    pub fn new(m: u32, mut sizes: Vec<u64>) -> Self {
        sizes.truncate(sizes.partition_point(|&size| size > 0));
        let mut prefix = Vec::with_capacity(sizes.len() + 1);
        prefix.push(0);
        for (job, size) in sizes.iter().enumerate() {
            prefix.push(prefix[job] + size);
        }
        Self { m: m as usize, sizes, prefix }
    }

    pub fn total(&self) -> u64 {
        self.prefix[self.sizes.len()]
    }

    pub fn sum(&self, jobs: std::ops::Range<usize>) -> u64 {
        self.prefix[jobs.end] - self.prefix[jobs.start]
    }

    /// How many jobs are larger than `size`.
    pub fn count_above(&self, size: u64) -> usize {
        self.sizes.partition_point(|&other| other > size)
    }

    /// The distinct sizes, largest first, and how many jobs have each.
    pub fn kinds(&self) -> impl Iterator<Item = (u64, u32)> {
        self.sizes.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u32))
    }

    /// The schedule with one machine for each of `bins`, which list positions in [`Self::kinds`].
    pub fn schedule_of_bins(&self, bins: &[Vec<usize>]) -> Schedule {
        let mut next_job: Vec<usize> =
            self.kinds().map(|(size, _)| self.count_above(size)).collect();
        let mut machines = vec![0; self.sizes.len()];
        for (machine, bin) in (0..).zip(bins) {
            for &kind in bin {
                machines[next_job[kind]] = machine;
                next_job[kind] += 1;
            }
        }
        Schedule::new(self, machines)
    }
}

#[derive(Clone)]
pub(super) struct Schedule {
    pub machines: Vec<u32>,
    pub loads: Vec<u64>,
    pub makespan: u64,
}

impl Schedule {
    pub fn new(instance: &Instance, machines: Vec<u32>) -> Self {
        let mut loads = vec![0; instance.m];
        for (size, &machine) in instance.sizes.iter().zip(&machines) {
            loads[machine as usize] += size;
        }
        let makespan = loads.iter().copied().max().unwrap_or(0);
        Self { machines, loads, makespan }
    }
}

/// The answer to "do the jobs fit on m machines of this capacity?"
pub(super) enum Finding {
    Fits(Schedule),
    /// Proved.
    Impossible,
    Unknown,
}
