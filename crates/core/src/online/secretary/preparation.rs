//! The Preparation for the Critical-Job-Strategy: which machine holds which placeholders.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::SampledJob;
use super::classes::{ClassIndex, Classes};
use crate::online::machines::Machines;

/// The placeholders of one machine: none, one, or two medium ones.
#[derive(Clone, Copy, Default)]
pub(super) struct Group([Option<ClassIndex>; 2]);

impl Group {
    pub fn classes(self) -> impl Iterator<Item = ClassIndex> {
        self.0.into_iter().flatten()
    }

    /// `load` with these placeholders on top.
    pub fn on_top_of(self, load: f64, classes: &Classes) -> f64 {
        load + self.classes().fold(0.0, |sum, class| sum + classes.size(class))
    }

    pub fn remove(&mut self, class: ClassIndex) {
        if let Some(held) = self.0.iter_mut().find(|held| **held == Some(class)) {
            *held = None;
        }
    }
}

/// The critical jobs that the sample left on a machine.
#[derive(Clone, Copy, PartialEq)]
enum Critical {
    None,
    OneMedium,
    Other,
}

/// A group for each of the `principal` machines.
pub(super) fn prepare(
    machines: &Machines,
    principal: u32,
    classes: &Classes,
    sample: &[SampledJob],
) -> Vec<Group> {
    let critical = critical_jobs(principal, classes, sample);
    let mut unsaturated = Unsaturated::new(classes);
    let mut held = vec![Group::default(); principal as usize];

    // Each single medium job gets a partner.
    for (group, _) in held.iter_mut().zip(&critical).filter(|(_, c)| **c == Critical::OneMedium) {
        *group = Group([unsaturated.take_medium(), None]);
    }

    // 𝓙_rep: a big placeholder or two medium ones for each machine with no critical job.
    let mut free: Vec<u32> =
        (0..principal).filter(|&machine| critical[machine as usize] == Critical::None).collect();
    let mut groups = Vec::new();
    while groups.len() < free.len()
        && let Some(class) = unsaturated.take_any()
    {
        let partner = if classes.is_medium(class) { unsaturated.take_medium() } else { None };
        groups.push(Group([Some(class), partner]));
    }

    // The largest group goes to the least loaded of those machines, and so on.
    groups.sort_by_cached_key(|group| Reverse(group.on_top_of(0.0, classes).to_bits()));
    free.sort_unstable_by_key(|&machine| machines.rank(machine));
    for (machine, group) in free.into_iter().zip(groups) {
        held[machine as usize] = group;
    }
    held
}

fn critical_jobs(principal: u32, classes: &Classes, sample: &[SampledJob]) -> Vec<Critical> {
    let mut critical = vec![Critical::None; principal as usize];
    for job in sample {
        if let Some(class) = classes.of(job.size) {
            let held = &mut critical[job.machine as usize];
            let single_medium = *held == Critical::None && classes.is_medium(class);
            *held = if single_medium { Critical::OneMedium } else { Critical::Other };
        }
    }
    critical
}

/// The next class to take from is the greatest: least c′_p, then the larger size.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Counter {
    /// c′_p: jobs and placeholders so far.
    counted: Reverse<u64>,
    class: ClassIndex,
    /// c_p.
    expected: u64,
}

/// The classes with c′_p < c_p.
#[derive(Default)]
struct Unsaturated {
    medium: BinaryHeap<Counter>,
    big: BinaryHeap<Counter>,
}

impl Unsaturated {
    fn new(classes: &Classes) -> Self {
        let mut this = Self::default();
        for (class, estimate) in classes.sampled().filter(|(_, c)| c.sampled < c.expected) {
            let heap = if classes.is_medium(class) { &mut this.medium } else { &mut this.big };
            let counted = Reverse(estimate.sampled);
            heap.push(Counter { counted, class, expected: estimate.expected });
        }
        this
    }

    fn take_medium(&mut self) -> Option<ClassIndex> {
        take(&mut self.medium)
    }

    fn take_any(&mut self) -> Option<ClassIndex> {
        take(if self.medium.peek() > self.big.peek() { &mut self.medium } else { &mut self.big })
    }
}

fn take(counters: &mut BinaryHeap<Counter>) -> Option<ClassIndex> {
    let mut counter = counters.pop()?;
    let class = counter.class;
    counter.counted.0 += 1;
    if counter.counted.0 < counter.expected {
        counters.push(counter);
    }
    Some(class)
}
