//! Keeps a cluster's log in proportion to what is there now, with no pause to write it all anew.
//!
//! Once the log has grown to twice that, a *pass* begins with a checkpoint and all machines. Each
//! commit then also carries some of the jobs, kept answers and hints that have not been written since.
//! When none is left, the records before the checkpoint are obsolete. Any replica can go on with a pass, since the log
//! itself shows which it lacks.

use makespan_core::placement::Cluster;

use super::answers::Answers;
use super::hint_record::{self, BYTES_OF_A_RUN};
use super::record::{self, BYTES_OF_A_JOB, BYTES_OF_A_MACHINE};
use crate::store::{Obsolete, Records};

/// A log is left to grow by this much, however little is in the cluster.
const SLACK_BYTES: u64 = 256 * 1024;
/// A commit carries twice its own bytes, so that a pass overtakes the writes, and at least this.
const LEAST_SLICE_BYTES: u64 = 4 * 1024;
/// What looking at a slot counts for, if nothing in it is written.
const BYTES_PER_VISIT: u64 = 4;

#[derive(Default)]
pub(super) struct Compaction {
    /// The index of the last checkpoint; `None` while loading has not reached one.
    pub checkpoint: Option<u64>,
    pub bytes_since: u64,
    pub is_under_way: bool,
    /// The most that hints have taken since the checkpoint.
    peak_of_hints: u64,
}

impl Compaction {
    pub fn saw_checkpoint(&mut self, index: u64) {
        self.checkpoint = Some(index);
        self.bytes_since = 0;
        self.peak_of_hints = 0;
    }

    /// Adds its part to a commit of `records`, which go after `length` stored ones.
    pub fn advance(
        &mut self,
        cluster: &mut Cluster,
        answers: &mut Answers,
        records: &mut Records,
        length: u64,
        extra_bytes: u64,
    ) -> Obsolete {
        let slice = (2 * records.bytes()).max(LEAST_SLICE_BYTES) + extra_bytes;
        let mut counted = 0;
        let is_long = self.bytes_since + records.bytes() > limit(cluster, answers);
        self.peak_of_hints = self.peak_of_hints.max(cluster.hint_bytes());
        let has_shed_hints = self.peak_of_hints > 2 * cluster.hint_bytes() + SLACK_BYTES / 4;
        if !self.is_under_way && (is_long || has_shed_hints) {
            counted = records.bytes();
            self.begin(cluster, records, length);
            answers.saw_checkpoint();
        }
        let has_ended = self.is_under_way
            && copy_jobs(cluster, records, slice)
            && copy(records, slice, |records| {
                answers.next_to_copy().map(|kept| record::write_answer(kept, true, records.add()))
            })
            && copy(records, slice, |records| {
                let (machine, run) = cluster.next_run_to_copy()?;
                hint_record::write_copied_run(machine, run, records.add());
                Some(())
            });
        self.bytes_since += records.bytes() - counted;
        if !has_ended {
            return Obsolete::None;
        }
        self.is_under_way = false;
        Obsolete::Before(self.checkpoint.expect("a pass begins with a checkpoint"))
    }

    fn begin(&mut self, cluster: &mut Cluster, records: &mut Records, length: u64) {
        let index = length + records.count();
        record::write_checkpoint(index, cluster.placed(), records.add());
        for (machine, health, last_placed) in cluster.machines() {
            record::write_machine(machine, records.add());
            record::write_health(&machine.id, health, last_placed, records.add());
        }
        for (machine, hits) in cluster.hits() {
            hint_record::write_hits(machine, hits, records.add());
        }
        for (kind, evidence) in cluster.evidence() {
            hint_record::write_evidence(kind, evidence, records.add());
        }
        cluster.begin_epoch(cluster.placed());
        self.saw_checkpoint(index);
        self.is_under_way = true;
    }
}

fn limit(cluster: &Cluster, answers: &Answers) -> u64 {
    let extent = cluster.extent();
    let fixed = BYTES_OF_A_MACHINE * extent.machines + BYTES_OF_A_JOB * extent.jobs;
    // The answers take less in the log than in memory.
    2 * (fixed + extent.text_bytes + cluster.logged_hint_bytes(BYTES_OF_A_RUN))
        + answers.bytes() * 3 / 2
        + SLACK_BYTES
}

/// Returns whether none is left.
fn copy_jobs(cluster: &mut Cluster, records: &mut Records, most_bytes: u64) -> bool {
    let mut bytes = 0;
    while bytes < most_bytes {
        bytes += BYTES_PER_VISIT;
        let had_slot = cluster.refresh_next(|job, machine| {
            let out = records.add();
            let before = out.len();
            record::write_job(job, machine, out);
            bytes += (out.len() - before) as u64;
        });
        if !had_slot {
            return true;
        }
    }
    false
}

/// Calls `write_next` until it has nothing left, and returns whether it got that far.
fn copy(
    records: &mut Records,
    most_bytes: u64,
    mut write_next: impl FnMut(&mut Records) -> Option<()>,
) -> bool {
    let end = records.bytes() + most_bytes;
    while records.bytes() < end {
        if write_next(records).is_none() {
            return true;
        }
    }
    false
}
