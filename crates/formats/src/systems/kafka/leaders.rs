//! Evens out preferred leaders by reordering replicas, which moves no data.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::RangeInclusive;

const TOLERANCE: f64 = 0.1;

/// How many partitions a broker may lead, where each would lead `mean`.
pub(super) fn near(mean: f64) -> RangeInclusive<usize> {
    let least = (mean * (1.0 - TOLERANCE) - 1e-9).ceil().min(mean.floor());
    let most = (mean * (1.0 + TOLERANCE) + 1e-9).floor().max(mean.ceil());
    least as usize..=most as usize
}

/// A partition's brokers, with its leader first.
pub(super) struct Replicas {
    pub brokers: Vec<usize>,
    pub may_change: bool,
    /// Reordering these lengthens no file.
    pub changes_anyway: bool,
}

/// By broker and then by follower, the partitions whose lead could pass between the two.
type Handovers = Vec<BTreeMap<usize, BTreeSet<(bool, usize)>>>;

struct Leaders<'a> {
    partitions: &'a [Replicas],
    leaders: Vec<usize>,
    counts: Vec<usize>,
    handovers: Handovers,
}

/// Each partition's leader, with every broker within its `bounds` as far as any order allows.
pub(super) fn even_out(partitions: &[Replicas], bounds: &[RangeInclusive<usize>]) -> Vec<usize> {
    let (counts, handovers) = (vec![0; bounds.len()], vec![BTreeMap::new(); bounds.len()]);
    let mut it = Leaders { partitions, leaders: vec![0; partitions.len()], counts, handovers };
    (0..partitions.len()).for_each(|at| it.lead(at, partitions[at].brokers[0]));
    let [least, most] = [RangeInclusive::start, RangeInclusive::end]
        .map(|end| Vec::from_iter(bounds.iter().map(|it| *end(it))));
    // Those with too many give to those with too few, then to any with room; then any that can spare one gives.
    for (gives_above, takes_below) in [(&most, &least), (&most, &most), (&least, &least)] {
        while it.hand_over(gives_above, takes_below) {}
    }
    it.leaders
}

impl Leaders<'_> {
    fn followers(&self, at: usize) -> Vec<(usize, (bool, usize))> {
        let Replicas { brokers, may_change, changes_anyway } = &self.partitions[at];
        let others = brokers.iter().filter(|&&it| *may_change && it != self.leaders[at]);
        others.map(|&broker| (broker, (!changes_anyway, at))).collect()
    }

    fn lead(&mut self, at: usize, broker: usize) {
        self.leaders[at] = broker;
        self.counts[broker] += 1;
        for (follower, key) in self.followers(at) {
            self.handovers[broker].entry(follower).or_default().insert(key);
        }
    }

    fn resign(&mut self, at: usize) {
        let broker = self.leaders[at];
        self.counts[broker] -= 1;
        for (follower, key) in self.followers(at) {
            self.handovers[broker].entry(follower).or_default().remove(&key);
        }
    }

    /// Passes one lead along the shortest chain from a broker that gives to one that takes.
    fn hand_over(&mut self, gives_above: &[usize], takes_below: &[usize]) -> bool {
        let mut givers =
            Vec::from_iter((0..self.counts.len()).filter(|&at| self.counts[at] > gives_above[at]));
        givers.sort_by_key(|&at| std::cmp::Reverse(self.counts[at] - gives_above[at]));
        let mut is_seen = vec![false; self.counts.len()];
        givers.iter().for_each(|&at| is_seen[at] = true);
        let (mut open, mut reached_by) = (VecDeque::from(givers), vec![None; self.counts.len()]);
        while let Some(broker) = open.pop_front() {
            let mut takers = Vec::new();
            for (&follower, partitions) in &self.handovers[broker] {
                if let Some(&(_, at)) = partitions.first().filter(|_| !is_seen[follower]) {
                    (is_seen[follower], reached_by[follower]) = (true, Some((broker, at)));
                    takers.extend(
                        (self.counts[follower] < takes_below[follower]).then_some(follower),
                    );
                    open.push_back(follower);
                }
            }
            let Some(mut taker) = takers.into_iter().min_by_key(|&at| self.counts[at]) else {
                continue;
            };
            while let Some((giver, at)) = reached_by[taker] {
                self.resign(at);
                self.lead(at, taker);
                taker = giver;
            }
            return true;
        }
        false
    }
}
