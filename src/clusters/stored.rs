//! One cluster as the engine sees it: its steps become records, and its records steps.

use std::sync::Arc;
use std::time::SystemTime;

use jiff::Timestamp;
use makespan_core::model::Name;
use makespan_core::model::bytes::Reader;
use makespan_core::placement::{self, Cluster, ErrorKind, Micros, Options, Present, Step, micros};

use super::answers::{Answer, Answers, Kept, WriteKey};
use super::compaction::Compaction;
use super::hint_record;
use super::record::{self, JobRecord, Record};
use super::summary::{Summary, Totals};
use super::tally::Tally;
use super::{Done, Placement, Result};
use crate::engine::{self, Changes, Error, Room, State};
use crate::metrics::Metrics;
use crate::store::{Entry, Head, Obsolete, Records};

const BYTES_OF_AN_EMPTY_ONE: u64 = 3072;
/// What a tick adds to a compaction, which must also end where no requests come.
const TICK_BYTES: u64 = 32 * 1024;
/// A cluster's hints take at most one in so many parts of the memory that it could still have.
const SHARES_OF_HINTS: u64 = 8;

pub(crate) struct StoredCluster {
    name: Name,
    pub cluster: Cluster,
    answers: Answers,
    compaction: Compaction,
    /// The number of stored records.
    length: u64,
    unstored: Records,
    has_ticked: bool,
    uncounted: Tally,
}

impl StoredCluster {
    fn new(name: Name, options: Options) -> std::result::Result<Self, placement::Error> {
        Ok(Self {
            name,
            cluster: Cluster::new(options)?,
            answers: Answers::default(),
            compaction: Compaction::default(),
            length: 0,
            unstored: Records::default(),
            has_ticked: false,
            uncounted: Tally::default(),
        })
    }

    /// What a new cluster stores.
    pub(super) fn first_changes(
        name: Name,
        options: Options,
        first: &placement::Changes,
        lists_placements: bool,
    ) -> Result<Done<Changes>> {
        let mut new = Self::new(name, options)?;
        record::write_checkpoint(0, 0, new.unstored.add());
        new.expire(SystemTime::now());
        new.cluster.apply(first)?;
        let Done { placed, placements, .. } = new.record((), lists_placements);
        Ok(Done { value: new.changes(Obsolete::None), placed, placements })
    }

    /// Makes one call of the cluster's, unless its `key` shows that it was made. It is undone if there
    /// is no memory for what it added.
    pub(super) fn change(
        &mut self,
        room: &mut Room,
        key: Option<WriteKey>,
        lists_placements: bool,
        call: impl FnOnce(&mut Cluster) -> std::result::Result<Answer, placement::Error>,
    ) -> Result<Done<Answer>> {
        let now = SystemTime::now();
        self.expire(now);
        if let Some(answer) = self.answer_to(key)? {
            return Ok(Done { value: answer, placed: 0, placements: Vec::new() });
        }
        let before = self.bytes();
        let answer = call(&mut self.cluster)?;
        let kept_bytes = key.map_or(0, |_| Answers::bytes_of(&answer));
        let after = self.bytes() + kept_bytes;
        let is_tight = after > before && room.grow_to(after).is_err();
        if is_tight && let Err(error) = self.find_room(room, kept_bytes, micros(now)) {
            self.cluster.undo();
            self.shed_hints(0);
            return Err(error.into());
        }
        let done = self.record(answer, lists_placements);
        if let Some(key) = key {
            let kept = Kept { key, at: micros(now), answer: done.value.clone() };
            record::write_answer(&kept, false, self.unstored.add());
            self.answers.push(kept);
        }
        self.fit_hints(room, is_tight);
        Ok(done)
    }

    pub(super) fn answer_to(&self, key: Option<WriteKey>) -> Result<Option<Answer>> {
        let Some((key, kept)) = key.and_then(|key| Some((key, self.answers.find(key)?))) else {
            return Ok(None);
        };
        if kept.key.request != key.request {
            let detail =
                "Idempotency-Key: it was used for another request to this route; give each its own";
            return Err(ErrorKind::IdConflict.because(detail).into());
        }
        Ok(Some(kept.answer.clone()))
    }

    /// For all but the hints.
    fn find_room(&mut self, room: &mut Room, more_bytes: u64, now: Micros) -> engine::Result<()> {
        let needed = |stored: &Self| stored.bytes() - stored.cluster.hint_bytes() + more_bytes;
        if room.grow_to(needed(self)).is_ok() {
            return Ok(());
        }
        self.answers.shed(now);
        match room.grow_to(needed(self)) {
            Err(_)
                if self.answers.bytes() > 0
                    && room.could_hold(needed(self) - self.answers.bytes()) =>
            {
                Err(Error::Overloaded(
                    "the memory is in use for the last minute's answers (limits.session_memory_mib)",
                ))
            }
            // Until it ends, a store in memory holds some records twice.
            Err(Error::ShareIsStored) if self.compaction.is_under_way => Err(Error::Overloaded(
                "the memory is in use until the cluster's log is compacted (limits.session_memory_mib)",
            )),
            grown => grown,
        }
    }

    /// They go in good time, since a store in memory frees their records only by a compaction.
    fn fit_hints(&mut self, room: &Room, is_tight: bool) {
        let hints = self.cluster.hint_bytes();
        if hints == 0 {
            return;
        }
        let rest = self.bytes() - hints;
        let mut most = room.most().saturating_sub(rest) / SHARES_OF_HINTS;
        if is_tight {
            most = most.min(room.reserved().saturating_sub(rest));
        }
        if hints > most {
            self.shed_hints(most * 7 / 8);
        }
    }

    fn shed_hints(&mut self, bytes_to_keep: u64) {
        if let Some(before) = self.cluster.shed_hints(bytes_to_keep) {
            hint_record::write_forgetting(before, self.unstored.add());
        }
    }

    /// Does what is due. Returns whether a compaction was under way.
    pub(super) fn tick(&mut self) -> bool {
        self.expire(SystemTime::now());
        self.has_ticked = self.compaction.is_under_way;
        self.has_ticked
    }

    pub(super) fn has_expired_jobs(&self) -> bool {
        self.cluster.next_expiry().is_some_and(|at| at <= micros(SystemTime::now()))
    }

    pub(super) fn expire(&mut self, now: SystemTime) {
        self.answers.expire(micros(now));
        self.uncounted.expired += self.cluster.set_time(now) as u64;
        self.record((), false);
    }

    /// Turns the steps of the last call into records.
    fn record<T>(&mut self, value: T, lists_placements: bool) -> Done<T> {
        let mut done = Done { value, placed: 0, placements: Vec::new() };
        let mut lifted_from = None;
        for step in self.cluster.journal() {
            match step {
                Step::PutMachine { machine, .. } => {
                    record::write_machine(machine, self.unstored.add())
                }
                Step::RemoveMachine { machine, .. } => {
                    record::write_removal(&machine.id, self.unstored.add());
                }
                Step::PutHealth { machine, health, before, last_placed, .. } => {
                    record::write_health(&machine.id, health, *last_placed, self.unstored.add());
                    if health.ejection != before.ejection {
                        self.uncounted.ejections.push((machine.clone(), health.ejection));
                    }
                }
                &Step::Touch { machine, ref run, found, .. } => {
                    let machine = self.cluster.machine_id(machine);
                    hint_record::write_touch(machine, run, found, self.unstored.add());
                }
                &Step::Observe { machine, bin, weight } => {
                    let machine = self.cluster.machine_id(machine);
                    hint_record::write_observation(machine, bin, weight, self.unstored.add());
                }
                Step::TakeJob { job, ends: false } => lifted_from = Some(job.machine),
                Step::TakeJob { job, ends: true } => {
                    record::write_end(&job.id, self.unstored.add());
                    self.uncounted.ended += 1;
                }
                &Step::PutJob { ref job, is_new, load, .. } => {
                    let machine = self.cluster.machine_id(job.machine);
                    let is_move = !is_new && lifted_from != Some(job.machine);
                    record::write_job(job, machine, self.unstored.add());
                    done.placed += u64::from(is_new);
                    self.uncounted.moved += u64::from(is_move);
                    if lists_placements && (is_new || is_move) {
                        let (id, machine) = (job.id.clone(), machine.into());
                        done.placements.push(Placement {
                            id,
                            size: job.size,
                            machine,
                            load,
                            is_move,
                        });
                    }
                }
            }
        }
        self.uncounted.placed += done.placed;
        self.cluster.settle();
        done
    }

    fn changes(&mut self, obsolete: Obsolete) -> Changes {
        self.cluster.settle_makespan();
        self.length += self.unstored.count();
        let next_expiry = self.cluster.next_expiry().map(u64::cast_signed);
        let due_at = if self.compaction.is_under_way { Some(0) } else { next_expiry };
        Changes {
            records: std::mem::take(&mut self.unstored),
            obsolete,
            summary: self.summary(),
            bytes: self.bytes(),
            is_active: false,
            due_at: due_at.and_then(|at| Timestamp::from_microsecond(at).ok()),
        }
    }

    fn bytes(&self) -> u64 {
        BYTES_OF_AN_EMPTY_ONE + self.cluster.bytes() + self.answers.bytes()
    }

    fn totals(&self) -> Totals {
        let extent = self.cluster.extent();
        Totals {
            machines: extent.machines,
            jobs: extent.jobs,
            placed: self.cluster.placed(),
            makespan: self.cluster.makespan(),
        }
    }

    fn restore(&mut self, record: Record) -> Option<()> {
        match record {
            Record::Checkpoint { index, placed } => {
                self.compaction.saw_checkpoint(index);
                self.cluster.begin_epoch(placed);
                self.answers.saw_checkpoint();
            }
            // What is before the first checkpoint is obsolete, and partly freed.
            _ if self.compaction.checkpoint.is_none() => {}
            Record::Machine(machine) => self.cluster.restore_machine(machine),
            Record::Removal { machine } => self.cluster.restore_removal(machine)?,
            Record::Health { machine, health, last_placed } => {
                let slot = self.cluster.slot_of(machine)?;
                self.cluster.restore_health(slot, health);
                self.cluster.restore_last_placed(slot, last_placed);
            }
            Record::Answer(kept) => self.answers.push(kept),
            Record::CopiedAnswer(kept) => self.answers.restore_copy(kept),
            Record::Hint(hint) => hint.restore(&mut self.cluster)?,
            Record::End { job } => self.cluster.restore_end(job),
            Record::Job(JobRecord {
                id,
                size,
                machine,
                serial,
                pinned,
                expires_at,
                replica_of,
                progress,
                extras,
            }) => {
                self.cluster.restore_job(Present {
                    id: id.into(),
                    size,
                    machine: self.cluster.slot_of(machine)?,
                    replica_of: replica_of.map(Arc::from),
                    pinned,
                    expires_at,
                    serial,
                    epoch: 0,
                    progress,
                    extras: extras.unless_empty(),
                })?;
            }
        }
        Some(())
    }
}

impl State for StoredCluster {
    fn open(entry: &Entry) -> engine::Result<Self> {
        Self::new(entry.name.clone(), Summary::of(entry)?.params.options).map_err(Error::damaged)
    }

    fn replay(&mut self, records: &[u8]) -> engine::Result<()> {
        let mut input = Reader(records);
        while !input.is_empty() {
            let before = input.0.len();
            let record = Record::read(&mut input);
            let record = record.ok_or_else(|| Error::damaged("a record cannot be decoded"))?;
            self.restore(record)
                .ok_or_else(|| Error::damaged("a record does not fit its machine"))?;
            self.compaction.bytes_since += (before - input.0.len()) as u64;
        }
        Ok(())
    }

    fn caught_up(&mut self, head: &Head) -> engine::Result<()> {
        self.answers.expire(micros(SystemTime::now()));
        self.cluster.settle();
        self.cluster.settle_makespan();
        let (found, expected) = (self.totals(), Totals::of(head)?);
        let Some(checkpoint) = self.compaction.checkpoint.filter(|_| found == expected) else {
            return Err(Error::damaged(format!("the records give {found:?}, not {expected:?}")));
        };
        self.compaction.is_under_way = head.start < checkpoint;
        self.length = head.length;
        Ok(())
    }

    fn summary(&self) -> String {
        serde_json::to_string(&self.totals()).expect("it has only numbers")
    }

    fn take_changes(&mut self) -> Option<Changes> {
        let has_ticked = std::mem::take(&mut self.has_ticked);
        if self.unstored.count() == 0 && !has_ticked {
            return None;
        }
        let extra_bytes = if has_ticked { TICK_BYTES } else { 0 };
        let obsolete = self.compaction.advance(
            &mut self.cluster,
            &mut self.answers,
            &mut self.unstored,
            self.length,
            extra_bytes,
        );
        self.uncounted.compactions += u64::from(obsolete != Obsolete::None);
        Some(self.changes(obsolete))
    }

    fn committed(&mut self, metrics: &Metrics) {
        std::mem::take(&mut self.uncounted).publish(&self.name, metrics);
    }

    fn work_to_add(&self, items: usize) -> usize {
        self.cluster.work_to_change(items, micros(SystemTime::now()))
    }

    /// A snapshot copies loads, which is far cheaper a machine than a decision is.
    fn work_to_view(&self) -> usize {
        self.cluster.extent().machines as usize / 32
    }
}
