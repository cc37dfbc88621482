//! One history in memory, and its records.

use std::cmp::Reverse;
use std::collections::VecDeque;

use makespan_core::dispatch::{RECENT_RUNS, Recent};
use makespan_core::model::bytes::{Reader, Writer};
use makespan_core::model::{Chunked, TextIndex, TextList};
use serde::{Deserialize, Serialize};

use super::{Row, RunRecord, RunSummary, Shortage};
use crate::engine::{self, Changes, Error, Room, State};
use crate::store::{Entry, Head, Obsolete, Records};

/// Beyond this, the ids that were seen longest ago are dropped.
const MAX_IDS: usize = 1_000_000;
/// An id is dropped once this many runs in a row have not had it.
const FORGET_AFTER_RUNS: u64 = 100;
/// A repeat of one of the last this many runs is noticed.
const REMEMBERED_TOKENS: usize = 10_000;
const LISTED_RUNS: usize = 100;
const BYTES_PER_ID: u64 = 72;
const BYTES_PER_LISTED_RUN: u64 = 320;

/// A record begins with one of these. A run has its number and token. A row has its id, the number
/// of its last run and its durations, if it is marked, its failed and its flaky runs, and if it is
/// failing, also the seconds of its failure. A listing is JSON.
const RUN: u32 = 0;
const ROW: u32 = 1;
const MARKED_ROW: u32 = 2;
const LISTING: u32 = 3;
const FAILING_ROW: u32 = 4;

/// One of the last runs.
#[derive(Clone, Serialize, Deserialize)]
struct Listing {
    number: u64,
    token: u128,
    revision: u32,
    summary: RunSummary,
}

/// What a history knows. A clone is a cheap snapshot.
#[derive(Clone, Default)]
pub(crate) struct Durations {
    pub runs: u64,
    ids: TextList,
    pub(super) rows: Chunked<Row>,
    /// How many jobs each of the last runs had, the newest first. Only a snapshot has them.
    pub(super) run_sizes: Vec<u32>,
}

impl Durations {
    /// Of the ids that are not forgotten.
    pub fn positions(&self) -> impl Iterator<Item = u32> {
        (0..self.size()).filter(|&at| self.is_current(at))
    }

    pub fn at(&self, position: u32) -> (&str, Row) {
        (&self.ids[position], self.rows[position].as_of(self.runs))
    }

    pub fn bytes(&self) -> u64 {
        BYTES_PER_ID * u64::from(self.ids.len()) + self.ids.bytes()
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
    /// The oldest first.
    listings: VecDeque<Listing>,
    /// The length of the log.
    records: u64,
    unstored: Records,
    is_rewritten: bool,
}

impl History {
    pub(super) fn recent(&self, id: &str) -> Recent {
        self.row(id).recent
    }

    pub(super) fn snapshot(&self) -> Durations {
        let runs = self.listings.iter().rev().map(|listing| &listing.summary);
        let run_sizes = runs.map(|run| run.jobs.saturating_sub(run.cancelled)).collect();
        Durations { run_sizes, ..self.durations.clone() }
    }

    /// The newest first.
    pub(super) fn last_runs(&self) -> Vec<RunSummary> {
        self.listings.iter().rev().map(|listing| listing.summary.clone()).collect()
    }

    fn row(&self, id: &str) -> Row {
        let found =
            self.index.find(&self.durations.ids, id).filter(|&at| self.durations.is_current(at));
        found.map(|at| self.durations.rows[at]).unwrap_or_default()
    }

    /// Returns how many ids were left out.
    pub(super) fn record(
        &mut self,
        run: RunRecord,
        room: &mut Room,
        shortage: Shortage,
    ) -> engine::Result<usize> {
        let RunRecord { token, revision, summary, mut jobs } = run;
        let number = match self.listings.iter().find(|listing| listing.token == token) {
            Some(earlier) if earlier.revision < revision => earlier.number,
            _ if self.tokens.contains(&token) => return Ok(0),
            _ => self.durations.runs + 1,
        };
        let is_known = |id: &str| self.index.find(&self.durations.ids, id).is_some();
        let new = jobs.iter().filter(|job| !is_known(&job.id));
        let new_bytes: u64 = new.map(|job| BYTES_PER_ID + job.id.len() as u64).sum();
        let given = jobs.len();
        if new_bytes > 0
            && let Err(error) = room.grow_to(self.bytes() + new_bytes)
        {
            jobs.retain(|job| is_known(&job.id));
            if shortage == Shortage::MayRefuse && (error.is_transient() || jobs.is_empty()) {
                return Err(error);
            }
        }
        for job in &jobs {
            let before = self.row(&job.id);
            let row = before.with(number, job);
            if row != before && (row.is_timed() || row.failed | row.flaky != 0) {
                self.record_row(&job.id, row);
            }
        }
        if number > self.durations.runs {
            self.record_run(number, token);
        }
        self.record_listing(Listing { number, token, revision, summary });
        let needed = self.durations.ids.len() as usize + self.tokens.len() + self.listings.len();
        if self.records > 4 * needed as u64
            || number.is_multiple_of(FORGET_AFTER_RUNS)
            || self.durations.ids.len() as usize > MAX_IDS
        {
            self.rewrite();
        }
        Ok(given - jobs.len())
    }

    pub(super) fn change_verdict(&mut self, token: u128, revision: u32, verdict: &str) {
        let found = self.listings.iter().find(|it| it.token == token && it.revision < revision);
        if let Some(mut listing) = found.cloned() {
            listing.revision = revision;
            listing.summary.verdict = Some(verdict.into());
            self.record_listing(listing);
        }
    }

    /// Begins the log anew with what still counts, so that it does not grow with the runs.
    fn rewrite(&mut self) {
        let Self { durations: old, tokens, listings, .. } = std::mem::take(self);
        let mut kept: Vec<u32> = old.positions().collect();
        if kept.len() > MAX_IDS {
            kept.sort_by_key(|&at| Reverse(old.rows[at].last_run));
            kept.truncate(MAX_IDS);
        }
        tokens.into_iter().for_each(|token| self.record_run(old.runs, token));
        kept.into_iter().for_each(|at| self.record_row(&old.ids[at], old.rows[at]));
        listings.into_iter().for_each(|listing| self.record_listing(listing));
        self.is_rewritten = true;
    }

    fn record_run(&mut self, number: u64, token: u128) {
        let out = self.unstored.add();
        out.put_u32(RUN);
        [number, (token >> 64) as u64, token as u64]
            .into_iter()
            .for_each(|value| out.put_u64(value));
        self.apply_run(number, token);
    }

    fn record_row(&mut self, id: &str, row: Row) {
        let out = self.unstored.add();
        let kind = match row.failed | row.flaky {
            _ if row.failed_seconds > 0.0 => FAILING_ROW,
            0 => ROW,
            _ => MARKED_ROW,
        };
        out.put_u32(kind);
        out.put_text(id);
        out.put_u64(row.last_run);
        out.put_u32(row.recent.seconds().len() as u32);
        row.recent.seconds().iter().for_each(|&seconds| out.put_f64(seconds));
        if kind != ROW {
            out.put_u32(row.failed);
            out.put_u32(row.flaky);
        }
        if kind == FAILING_ROW {
            out.put_f64(row.failed_seconds);
        }
        self.apply_row(id, row);
    }

    fn record_listing(&mut self, listing: Listing) {
        let out = self.unstored.add();
        out.put_u32(LISTING);
        out.put_text(&serde_json::to_string(&listing).expect("a summary is plain data"));
        self.apply_listing(listing);
    }

    fn apply_listing(&mut self, listing: Listing) {
        match self.listings.iter_mut().find(|earlier| earlier.number == listing.number) {
            Some(earlier) => *earlier = listing,
            None => self.listings.push_back(listing),
        }
        if self.listings.len() > LISTED_RUNS {
            self.listings.pop_front();
        }
        self.records += 1;
    }

    fn apply_run(&mut self, number: u64, token: u128) {
        if self.tokens.len() == REMEMBERED_TOKENS {
            self.tokens.pop_front();
        }
        self.tokens.push_back(token);
        self.durations.runs = number;
        self.records += 1;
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
            LISTING => self.apply_listing(serde_json::from_str(input.text()?).ok()?),
            kind @ (ROW | MARKED_ROW | FAILING_ROW) => {
                let id = input.text()?;
                let mut row = Row { last_run: input.u64()?, ..Row::default() };
                for _ in 0..input.u32().filter(|&count| count as usize <= RECENT_RUNS)? {
                    row.recent.push(input.f64()?);
                }
                if kind != ROW {
                    row.failed = input.u32()?;
                    row.flaky = input.u32()?;
                }
                if kind == FAILING_ROW {
                    row.failed_seconds = input.f64()?;
                }
                self.apply_row(id, row);
            }
            _ => return None,
        }
        Some(())
    }

    fn bytes(&self) -> u64 {
        1024 + BYTES_PER_LISTED_RUN * self.listings.len() as u64
            + 32 * self.tokens.len() as u64
            + self.durations.bytes()
    }

    pub(super) fn changes(&mut self) -> Changes {
        let is_rewritten = std::mem::take(&mut self.is_rewritten);
        Changes {
            records: std::mem::take(&mut self.unstored),
            obsolete: if is_rewritten { Obsolete::All } else { Obsolete::None },
            summary: self.summary(),
            bytes: self.bytes(),
            ..Changes::default()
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
