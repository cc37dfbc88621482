//! One history in memory, and its records.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Run, Shortage};
use crate::dispatch::{RECENT_RUNS, Recent};
use crate::engine::{self, Changes, Error, Room, State};
use crate::model::bytes::{Reader, Writer};
use crate::model::{Chunked, TextIndex, TextList};
use crate::store::{Entry, Head, Records};

/// Beyond this, the ids that were seen longest ago are dropped.
const MAX_IDS: usize = 1_000_000;
/// An id is dropped once this many runs in a row have not had it.
const FORGET_AFTER_RUNS: u64 = 100;
/// A repeat of one of the last this many runs is noticed.
const REMEMBERED_TOKENS: usize = 10_000;
const BYTES_AN_ID: u64 = 56;

/// A record begins with one of these. A run has its number and token, and a row its id, the number
/// of its last run, and its durations.
const RUN: u32 = 0;
const ROW: u32 = 1;

#[derive(Clone, Copy, Default)]
struct Row {
    recent: Recent,
    last_run: u64,
}

/// What a history knows. A clone is a cheap snapshot.
#[derive(Clone, Default)]
pub(crate) struct Durations {
    pub runs: u64,
    ids: TextList,
    rows: Chunked<Row>,
}

impl Durations {
    /// The ids at these positions that are not forgotten.
    pub fn among(&self, positions: Range<u32>) -> impl Iterator<Item = (&str, Recent)> {
        positions.filter(|&at| self.is_current(at)).map(|at| (&self.ids[at], self.rows[at].recent))
    }

    /// The number of positions.
    pub fn size(&self) -> u32 {
        self.ids.len()
    }

    fn is_current(&self, at: u32) -> bool {
        self.runs.saturating_sub(self.rows[at].last_run) < FORGET_AFTER_RUNS
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub runs: u64,
}

impl Summary {
    pub fn of(head: &Head) -> engine::Result<Self> {
        serde_json::from_str(&head.summary).map_err(Error::damaged)
    }
}

#[derive(Default)]
pub(crate) struct History {
    pub(super) durations: Durations,
    index: TextIndex,
    tokens: VecDeque<u128>,
    /// The length of the log.
    records: u64,
    unstored: Records,
    is_rewritten: bool,
}

impl History {
    pub(super) fn recent(&self, id: &str) -> Recent {
        let found =
            self.index.find(&self.durations.ids, id).filter(|&at| self.durations.is_current(at));
        found.map(|at| self.durations.rows[at].recent).unwrap_or_default()
    }

    /// A run whose `token` is known changes nothing. No id may occur twice. Returns how many ids
    /// were left out.
    pub(super) fn add_run(
        &mut self,
        token: u128,
        mut jobs: Run,
        room: &mut Room,
        shortage: Shortage,
    ) -> engine::Result<usize> {
        if self.tokens.contains(&token) {
            return Ok(0);
        }
        let is_known = |id: &str| self.index.find(&self.durations.ids, id).is_some();
        let new = jobs.iter().filter(|(id, _)| !is_known(id));
        let new_bytes: u64 = new.map(|(id, _)| BYTES_AN_ID + id.len() as u64).sum();
        let given = jobs.len();
        if new_bytes > 0
            && let Err(error) = room.grow_to(self.bytes() + new_bytes)
        {
            jobs.retain(|(id, _)| is_known(id));
            if shortage == Shortage::MayRefuse && (error.may_pass() || jobs.is_empty()) {
                return Err(error);
            }
        }
        let rows: Vec<Recent> = jobs.iter().map(|(id, _)| self.recent(id)).collect();
        let last_run = self.durations.runs + 1;
        self.record_run(last_run, token);
        for ((id, seconds), mut recent) in jobs.iter().zip(rows) {
            recent.push(*seconds);
            self.record_row(id, Row { recent, last_run });
        }
        let needed = u64::from(self.durations.ids.len()) + self.tokens.len() as u64;
        if self.records > 4 * needed
            || last_run.is_multiple_of(FORGET_AFTER_RUNS)
            || self.durations.ids.len() as usize > MAX_IDS
        {
            self.rewrite();
        }
        Ok(given - jobs.len())
    }

    /// Begins the log anew with what still counts, so that it does not grow with the runs.
    fn rewrite(&mut self) {
        let Self { durations: old, tokens, .. } = std::mem::take(self);
        let mut kept: Vec<u32> = (0..old.size()).filter(|&at| old.is_current(at)).collect();
        if kept.len() > MAX_IDS {
            kept.sort_by_key(|&at| Reverse(old.rows[at].last_run));
            kept.truncate(MAX_IDS);
        }
        tokens.into_iter().for_each(|token| self.record_run(old.runs, token));
        kept.into_iter().for_each(|at| self.record_row(&old.ids[at], old.rows[at]));
        self.is_rewritten = true;
    }

    fn record_run(&mut self, number: u64, token: u128) {
        let out = self.unstored.next();
        out.put_u32(RUN);
        [number, (token >> 64) as u64, token as u64]
            .into_iter()
            .for_each(|value| out.put_u64(value));
        self.apply_run(number, token);
    }

    fn record_row(&mut self, id: &str, row: Row) {
        let out = self.unstored.next();
        out.put_u32(ROW);
        out.put_text(id);
        out.put_u64(row.last_run);
        out.put_u32(row.recent.seconds().len() as u32);
        row.recent.seconds().iter().for_each(|&seconds| out.put_f64(seconds));
        self.apply_row(id, row);
    }

    fn apply_run(&mut self, number: u64, token: u128) {
        if self.tokens.len() == REMEMBERED_TOKENS {
            self.tokens.pop_front();
        }
        self.tokens.push_back(token);
        (self.durations.runs, self.records) = (number, self.records + 1);
    }

    fn apply_row(&mut self, id: &str, row: Row) {
        let Durations { ids, rows, .. } = &mut self.durations;
        match self.index.find(ids, id) {
            Some(at) => rows[at] = row,
            None => _ = (self.index.add(ids, id), rows.push(row)),
        }
        self.records += 1;
    }

    fn replay_one(&mut self, input: &mut Reader) -> Option<()> {
        match input.u32()? {
            RUN => self
                .apply_run(input.u64()?, u128::from(input.u64()?) << 64 | u128::from(input.u64()?)),
            ROW => {
                let (id, mut row) =
                    (input.text()?, Row { last_run: input.u64()?, ..Row::default() });
                for _ in 0..input.u32().filter(|&count| count as usize <= RECENT_RUNS)? {
                    row.recent.push(input.f64()?);
                }
                self.apply_row(id, row);
            }
            _ => return None,
        }
        Some(())
    }

    fn bytes(&self) -> u64 {
        let ids = &self.durations.ids;
        1024 + 32 * self.tokens.len() as u64 + BYTES_AN_ID * u64::from(ids.len()) + ids.bytes()
    }

    pub(super) fn changes(&mut self) -> Changes {
        Changes {
            records: std::mem::take(&mut self.unstored),
            replaces: std::mem::take(&mut self.is_rewritten),
            summary: self.summary(),
            bytes: self.bytes(),
            is_active: false,
        }
    }
}

impl State for History {
    fn open(_: &Entry) -> engine::Result<Self> {
        Ok(Self::default())
    }

    fn replay(&mut self, records: &[u8]) -> engine::Result<()> {
        let mut input = Reader(records);
        while !input.is_empty() {
            self.replay_one(&mut input)
                .ok_or_else(|| Error::damaged("a duration cannot be decoded"))?;
        }
        Ok(())
    }

    fn caught_up(&mut self, head: &Head) -> engine::Result<()> {
        let is_whole =
            (self.records, self.durations.runs) == (head.length, Summary::of(head)?.runs);
        is_whole
            .then_some(())
            .ok_or_else(|| Error::damaged("the stored runs do not add up to the history's"))
    }

    fn summary(&self) -> String {
        serde_json::json!(Summary { runs: self.durations.runs }).to_string()
    }

    fn take_changes(&mut self) -> Option<Changes> {
        (self.unstored.count() > 0).then(|| self.changes())
    }

    /// Any run may be the one that has it rewritten.
    fn work_to_add(&self, items: usize) -> usize {
        if items == 0 { 0 } else { items + self.durations.ids.len() as usize }
    }

    fn work_to_view(&self) -> usize {
        self.durations.ids.len() as usize
    }
}
