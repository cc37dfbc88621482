//! One cluster as the engine sees it: its steps become records, and its records steps.

use std::sync::Arc;
use std::time::SystemTime;

use jiff::Timestamp;
use makespan_core::model::bytes::Reader;
use makespan_core::placement::{self, Cluster, Options, Present, Step, micros};

use super::compaction::Compaction;
use super::record::{self, JobRecord, Record};
use super::summary::{Summary, Totals};
use super::{Done, Placement, Result};
use crate::engine::{self, Changes, Error, Room, State};
use crate::metrics::Metrics;
use crate::store::{Entry, Head, Obsolete, Records};

const BYTES_OF_AN_EMPTY_ONE: u64 = 3072;
/// What a tick adds to a compaction, which must also end where no requests come.
const TICK_BYTES: u64 = 32 * 1024;

pub(crate) struct StoredCluster {
    pub cluster: Cluster,
    compaction: Compaction,
    /// The number of stored records.
    length: u64,
    unstored: Records,
    has_ticked: bool,
    uncounted: Tally,
}

#[derive(Default)]
struct Tally {
    placed: u64,
    moved: u64,
    ended: u64,
    /// Of those that ended.
    expired: u64,
    compactions: u64,
}

impl StoredCluster {
    fn new(options: Options) -> std::result::Result<Self, placement::Error> {
        Ok(Self {
            cluster: Cluster::new(options)?,
            compaction: Compaction::default(),
            length: 0,
            unstored: Records::default(),
            has_ticked: false,
            uncounted: Tally::default(),
        })
    }

    /// What a new cluster stores.
    pub(super) fn found(
        options: Options,
        first: &placement::Changes,
        lists_placements: bool,
    ) -> Result<Done<Changes>> {
        let mut new = Self::new(options)?;
        record::write_checkpoint(0, 0, new.unstored.add());
        new.expire();
        new.cluster.apply(first)?;
        let Done { placed, placements, .. } = new.record((), lists_placements);
        Ok(Done { value: new.changes(Obsolete::None), placed, placements })
    }

    /// Makes one call of the cluster's. It is undone if there is no memory for what it added.
    pub(super) fn change<T>(
        &mut self,
        room: &mut Room,
        lists_placements: bool,
        call: impl FnOnce(&mut Cluster) -> std::result::Result<T, placement::Error>,
    ) -> Result<Done<T>> {
        self.expire();
        let before = self.bytes();
        let value = call(&mut self.cluster)?;
        if self.bytes() > before {
            room.grow_to(self.bytes()).inspect_err(|_| self.cluster.undo())?;
        }
        Ok(self.record(value, lists_placements))
    }

    /// Does what is due. Returns whether a compaction was under way.
    pub(super) fn tick(&mut self) -> bool {
        self.expire();
        self.has_ticked = self.compaction.is_under_way;
        self.has_ticked
    }

    pub(super) fn has_expired_jobs(&self) -> bool {
        self.cluster.next_expiry().is_some_and(|at| at <= micros(SystemTime::now()))
    }

    pub(super) fn expire(&mut self) {
        self.uncounted.expired += self.cluster.set_time(SystemTime::now()) as u64;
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
                Step::TakeJob { job, ends: false } => lifted_from = Some(job.machine),
                Step::TakeJob { job, ends: true } => {
                    record::write_end(&job.id, self.unstored.add());
                    self.uncounted.ended += 1;
                }
                &Step::PutJob { ref job, is_new, load } => {
                    let machine = self.cluster.machine_of(job);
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
        BYTES_OF_AN_EMPTY_ONE + self.cluster.bytes()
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
            }
            // What is before the first checkpoint is obsolete, and partly freed.
            _ if self.compaction.checkpoint.is_none() => {}
            Record::Machine(machine) => self.cluster.restore_machine(machine),
            Record::Removal { machine } => self.cluster.restore_removal(machine)?,
            Record::End { job } => self.cluster.restore_end(job),
            Record::Job(JobRecord {
                id,
                size,
                machine,
                serial,
                pinned,
                expires_at,
                replica_of,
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
                });
            }
        }
        Some(())
    }
}

impl State for StoredCluster {
    fn open(entry: &Entry) -> engine::Result<Self> {
        Self::new(Summary::of(entry)?.params.options).map_err(Error::damaged)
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
            &mut self.unstored,
            self.length,
            extra_bytes,
        );
        self.uncounted.compactions += u64::from(obsolete != Obsolete::None);
        Some(self.changes(obsolete))
    }

    fn committed(&mut self, metrics: &Metrics) {
        let Tally { placed, moved, ended, expired, compactions } =
            std::mem::take(&mut self.uncounted);
        metrics.cluster_placements.inc_by(placed);
        metrics.moved_cluster_jobs.inc_by(moved);
        metrics.finished_cluster_jobs.inc_by(ended - expired);
        metrics.expired_cluster_jobs.inc_by(expired);
        metrics.cluster_compactions.inc_by(compactions);
    }

    fn work_to_add(&self, items: usize) -> usize {
        self.cluster.work_to_change(items, micros(SystemTime::now()))
    }

    /// A snapshot copies loads, which is far cheaper a machine than a decision is.
    fn work_to_view(&self) -> usize {
        self.cluster.extent().machines as usize / 32
    }
}
