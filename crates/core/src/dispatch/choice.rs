//! Filling one lease: with jobs and whole groups, or with a piece of one group.

use std::collections::HashSet;

use super::line::{Item, Line};
use super::order::Order;
use super::runs::{Runs, UNEVENNESS};
use super::size::Sizing;
use super::work::Load;
use crate::model::{GroupIndex, JobIndex};

/// These two bound the steps of one choice.
const LONGEST_STRIDE: usize = 128;
const MOST_MISFITS: u32 = 512;

pub(super) struct Choice<'a> {
    order: &'a Order,
    sizing: &'a Sizing,
    most_jobs: usize,
    jobs: Vec<JobIndex>,
    load: Load,
    /// For a worker that keeps set-ups. Groups are then left to those that have set them up.
    runs: Option<Runs<'a>>,
}

impl<'a> Choice<'a> {
    pub fn new(order: &'a Order, sizing: &'a Sizing, most_jobs: u32) -> Self {
        Self {
            order,
            sizing,
            most_jobs: most_jobs as usize,
            jobs: Vec::new(),
            load: Load::default(),
            runs: None,
        }
    }

    /// For a worker that keeps set-ups.
    pub fn make_beside(mut self, runs: Runs<'a>) -> Vec<JobIndex> {
        let is_worth_staying = |&index: &GroupIndex| {
            let group = &self.order.groups[index];
            Some(group.priority) == self.order.highest_priority()
                && self.sizing.is_worth_staying(group)
        };
        let own = runs.trail.step_of(runs.worker).and_then(|step| step.group);
        if let Some(jobs) = runs.go_on().or_else(|| runs.find(own.filter(is_worth_staying)?, false))
        {
            return jobs;
        }
        self.runs = Some(runs);
        let Some(line) = self.order.lines().next() else { return Vec::new() };
        for (is_idle, item) in
            [false, true].into_iter().flat_map(|idle| line.items().map(move |it| (idle, it)))
        {
            match item {
                _ if self.is_left_to_its_holder(item) => {}
                Item::Group(group) if !self.may_go_whole(group) => {
                    if let Some(jobs) = runs.find(group, is_idle) {
                        return jobs;
                    }
                }
                _ => return self.make(item),
            }
        }
        Vec::new()
    }

    fn is_left_to_its_holder(&self, item: Item) -> bool {
        let Item::Group(index) = item else { return false };
        let group = &self.order.groups[index];
        self.runs.is_some() && group.holder.is_some() && !self.sizing.is_worth_sharing(group)
    }

    pub fn make(mut self, first: Item) -> Vec<JobIndex> {
        if let Item::Group(group) = first
            && !self.may_go_whole(group)
        {
            return self.piece_of(group);
        }
        for line in self.order.lines() {
            // A lower priority must not overtake what is left of this one.
            if self.take_from(line) < line.len() {
                break;
            }
        }
        self.jobs
    }

    fn may_go_whole(&self, index: GroupIndex) -> bool {
        let group = &self.order.groups[index];
        let count = group.waiting.len();
        (count == 1 || count <= self.most_jobs && self.sizing.pieces(group) <= 1.0)
            && self.runs.is_none_or(|runs| runs.is_open(index))
    }

    /// Every m-th item, so that one round of leases shares the long ones out. Returns how many.
    fn take_from(&mut self, line: &Line) -> usize {
        let mut taken = HashSet::new();
        // The second pass fills up what the first has left.
        for stride in [LONGEST_STRIDE.min(self.sizing.workers as usize), 1] {
            let mut items = line.items();
            let mut skip = 0;
            let mut misfits = 0;
            while self.jobs.len() < self.most_jobs
                && misfits < MOST_MISFITS
                && let Some(item) = items.nth(std::mem::take(&mut skip))
            {
                if taken.contains(&item) {
                    continue;
                }
                if self.take_if_it_fits(item) {
                    taken.insert(item);
                    skip = stride - 1;
                } else {
                    misfits += 1;
                }
            }
        }
        taken.len()
    }

    fn take_if_it_fits(&mut self, item: Item) -> bool {
        let load = self.load + self.order.load_of(item);
        let goes_alone = self.runs.is_some() && self.sizing.is_better_alone(load);
        if !self.jobs.is_empty() && (goes_alone || !self.sizing.fits_a_batch(load))
            || self.is_left_to_its_holder(item)
        {
            return false;
        }
        match item {
            Item::Job(job) => self.jobs.push(job),
            Item::Group(index) => {
                let waiting = &self.order.groups[index].in_order;
                if self.jobs.len() + waiting.len() > self.most_jobs || !self.may_go_whole(index) {
                    return false;
                }
                self.jobs.extend(waiting);
            }
        }
        self.load = load;
        true
    }

    /// For a worker that starts anew with each lease: its longest job, and others from all over its line.
    fn piece_of(mut self, index: GroupIndex) -> Vec<JobIndex> {
        let group = &self.order.groups[index];
        let pieces = self.sizing.pieces(group);
        let most_seconds = UNEVENNESS * self.sizing.weight(group, group.load) / pieces;
        let stride = (pieces as usize).min(LONGEST_STRIDE);
        let mut keys = group.waiting.iter();
        let mut skip = 0;
        let mut misfits = 0;
        while self.jobs.len() < self.most_jobs
            && misfits < MOST_MISFITS
            && let Some(key) = keys.nth(std::mem::take(&mut skip))
        {
            let load = self.load + self.order.own_load(key.of);
            if self.jobs.is_empty() || self.sizing.weight(group, load) <= most_seconds {
                self.jobs.push(key.of);
                self.load = load;
                skip = stride - 1;
            } else {
                misfits += 1;
            }
        }
        self.jobs.sort_unstable();
        self.jobs
    }
}
