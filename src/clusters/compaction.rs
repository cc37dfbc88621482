//! Keeps a cluster's log in proportion to what is there now, with no pause to write it all anew.
//!
//! Once the log has grown to twice that, a *pass* begins with a checkpoint and all machines. Each
//! commit then also carries some of the jobs and kept answers that have not been written since. When none is left,
//! the records before the checkpoint are obsolete. Any replica can go on with a pass, since the log
//! itself shows which it lacks.

use makespan_core::placement::Cluster;

use super::answers::Answers;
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
}

impl Compaction {
    pub fn saw_checkpoint(&mut self, index: u64) {
        self.checkpoint = Some(index);
        self.bytes_since = 0;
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
        if !self.is_under_way && self.bytes_since + records.bytes() > limit(cluster, answers) {
            counted = records.bytes();
            self.begin(cluster, records, length);
            answers.saw_checkpoint();
        }
        let has_ended = self.is_under_way
            && copy_jobs(cluster, records, slice)
            && copy_answers(answers, records, slice);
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
        cluster.begin_epoch(cluster.placed());
        self.saw_checkpoint(index);
        self.is_under_way = true;
    }
}

fn limit(cluster: &Cluster, answers: &Answers) -> u64 {
    let extent = cluster.extent();
    let fixed = BYTES_OF_A_MACHINE * extent.machines + BYTES_OF_A_JOB * extent.jobs;
    // The answers take less in the log than in memory.
    2 * (fixed + extent.text_bytes) + answers.bytes() * 3 / 2 + SLACK_BYTES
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

/// Returns whether none is left.
fn copy_answers(answers: &mut Answers, records: &mut Records, most_bytes: u64) -> bool {
    let mut bytes = 0;
    while bytes < most_bytes {
        let Some(kept) = answers.next_to_copy() else { return true };
        let out = records.add();
        let before = out.len();
        record::write_answer(kept, true, out);
        bytes += (out.len() - before) as u64;
    }
    false
}
