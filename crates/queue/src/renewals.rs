//! When each holder of a lease or a place was last heard.
//!
//! Heartbeats go on for as long as jobs take, so they must not grow the log. They are kept in the
//! queue's summary, which each commit replaces. Only those for which it has no room become events.

use std::collections::{BTreeMap, BTreeSet};

use super::event::Micros;

pub const MOST_IN_SUMMARY: usize = 64;

pub enum Renewal {
    Needless,
    InSummary,
    /// It must be recorded, with this time.
    ToLog(Micros),
}

pub struct Renewals<I> {
    by_holder: BTreeMap<I, Micros>,
    by_time: BTreeSet<(Micros, I)>,
    in_summary: BTreeSet<I>,
    pub logged: u64,
}

impl<I> Default for Renewals<I> {
    fn default() -> Self {
        Self {
            by_holder: BTreeMap::new(),
            by_time: BTreeSet::new(),
            in_summary: BTreeSet::new(),
            logged: 0,
        }
    }
}

impl<I: Copy + Ord> Renewals<I> {
    pub fn of(&self, holder: I) -> Option<Micros> {
        self.by_holder.get(&holder).copied()
    }

    pub fn oldest(&self) -> Option<(Micros, I)> {
        self.by_time.first().copied()
    }

    pub fn newest(&self) -> Option<Micros> {
        self.by_time.last().map(|&(at, _)| at)
    }

    pub fn begin(&mut self, holder: I, at: Micros) {
        if let Some(before) = self.by_holder.insert(holder, at) {
            self.by_time.remove(&(before, holder));
        }
        self.by_time.insert((at, holder));
    }

    pub fn end(&mut self, holder: I) {
        if let Some(at) = self.by_holder.remove(&holder) {
            self.by_time.remove(&(at, holder));
        }
        self.in_summary.remove(&holder);
    }

    pub fn renew(&mut self, holder: I, now: Micros, lease_seconds: u32) -> Renewal {
        if self.of(holder).is_some_and(|at| at >= now) {
            return Renewal::Needless;
        }
        if self.in_summary.len() >= MOST_IN_SUMMARY && !self.in_summary.contains(&holder) {
            // Dated ahead, so that there are at most eight in a term, however often it calls.
            return Renewal::ToLog(now + i64::from(lease_seconds) * 1_000_000 / 8);
        }
        self.begin(holder, now);
        self.in_summary.insert(holder);
        Renewal::InSummary
    }

    /// `None` if it holds nothing.
    pub fn apply_logged(&mut self, holder: I, at: Micros) -> Option<()> {
        self.of(holder)?;
        self.begin(holder, at);
        self.logged += 1;
        Some(())
    }

    pub fn summary(&self) -> Vec<(I, Micros)> {
        self.in_summary.iter().filter_map(|&holder| Some((holder, self.of(holder)?))).collect()
    }

    pub fn restore(&mut self, summary: &[(I, Micros)]) {
        for &(holder, at) in summary {
            if self.of(holder).is_some() {
                self.begin(holder, at);
                self.in_summary.insert(holder);
            }
        }
    }
}
