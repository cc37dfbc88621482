//! When each holder of a lease was last heard.
//!
//! Heartbeats go on for as long as jobs take, so they must not grow the log. They are kept in the
//! queue's summary, which each commit replaces. Only those for which it has no room become events.

use std::collections::{BTreeMap, BTreeSet};

use super::error::Damage;
use super::event::Micros;
use crate::model::WorkerIndex;

const MOST_IN_SUMMARY: usize = 64;

#[derive(Default)]
pub(super) struct Renewals {
    by_worker: BTreeMap<WorkerIndex, Micros>,
    by_time: BTreeSet<(Micros, WorkerIndex)>,
    in_summary: BTreeSet<WorkerIndex>,
    pub logged: u64,
}

impl Renewals {
    pub fn of(&self, worker: WorkerIndex) -> Option<Micros> {
        self.by_worker.get(&worker).copied()
    }

    pub fn oldest(&self) -> Option<(Micros, WorkerIndex)> {
        self.by_time.first().copied()
    }

    pub fn begin(&mut self, worker: WorkerIndex, at: Micros) {
        if let Some(before) = self.by_worker.insert(worker, at) {
            self.by_time.remove(&(before, worker));
        }
        self.by_time.insert((at, worker));
    }

    pub fn end(&mut self, worker: WorkerIndex) {
        if let Some(at) = self.by_worker.remove(&worker) {
            self.by_time.remove(&(at, worker));
        }
        self.in_summary.remove(&worker);
    }

    pub fn has_room_for(&self, worker: WorkerIndex) -> bool {
        self.in_summary.len() < MOST_IN_SUMMARY || self.in_summary.contains(&worker)
    }

    pub fn renew_in_summary(&mut self, worker: WorkerIndex, at: Micros) {
        self.begin(worker, at);
        self.in_summary.insert(worker);
    }

    pub fn apply_logged(&mut self, worker: WorkerIndex, at: Micros) -> Result<(), Damage> {
        self.of(worker).ok_or(Damage::NoLease(worker))?;
        self.begin(worker, at);
        self.logged += 1;
        Ok(())
    }

    pub fn summary(&self) -> Vec<(WorkerIndex, Micros)> {
        self.in_summary.iter().filter_map(|&worker| Some((worker, self.of(worker)?))).collect()
    }

    pub fn restore(&mut self, summary: &[(WorkerIndex, Micros)]) {
        for &(worker, at) in summary {
            if self.of(worker).is_some() {
                self.begin(worker, at);
                self.in_summary.insert(worker);
            }
        }
    }
}
