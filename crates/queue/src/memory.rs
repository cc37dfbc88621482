//! About how much memory a queue takes, now and by its end.

use std::collections::HashSet;

use super::adding::Newcomer;
use super::{QueueState, QueueTables};

const BYTES_PER_JOB: u64 = 108;
const BYTES_PER_ATTEMPT: u64 = 32;
const BYTES_PER_LEASE: u64 = 48;
const BYTES_PER_WORKER: u64 = 200;
const BYTES_PER_GROUP: u64 = 400;
const BYTES_PER_COMMAND: u64 = 300;
const BYTES_PER_MESSAGE: u64 = 8;
const BYTES_PER_SET_UP: u64 = 32;
const BYTES_OF_TEST_COUNTS: u64 = 16;
const BYTES_PER_LOGGED_RENEWAL: u64 = 16;

impl QueueTables {
    /// With what the queue's state keeps of each job and group beside it.
    pub fn bytes(&self) -> u64 {
        self.ids.bytes()
            + self.worker_names.bytes()
            + BYTES_PER_JOB * u64::from(self.jobs.len())
            + BYTES_PER_ATTEMPT * u64::from(self.attempts.len())
            + BYTES_PER_LEASE * u64::from(self.leases.len())
            + self.group_names.bytes()
            + BYTES_PER_GROUP * u64::from(self.priorities.len())
            + self.messages.bytes()
            + BYTES_PER_MESSAGE * u64::from(self.messages.len())
            + BYTES_OF_TEST_COUNTS * u64::from(self.test_counts.len())
            + BYTES_PER_SET_UP * self.set_ups.len() as u64
    }
}

impl QueueState {
    pub fn bytes(&self) -> u64 {
        4096 + self.tables().bytes()
            + BYTES_PER_WORKER * u64::from(self.roster().workers.len())
            + self.roster().node_names.bytes()
            + self.errors().bytes()
            + BYTES_PER_COMMAND * self.roster().commands.len() as u64
            + BYTES_PER_LOGGED_RENEWAL * (self.renewals().logged + self.nodes().renewals.logged)
            + self.nodes().bytes()
    }

    /// With these jobs, once each has been given out. Retries may take it past the budget, since a
    /// queue that was accepted must be able to finish.
    pub fn final_bytes_with(&self, jobs: &[Newcomer]) -> u64 {
        let unleased = u64::from(self.counts().queued) + jobs.len() as u64;
        let (mut new, mut groups) = (0, HashSet::new());
        for Newcomer { job, .. } in jobs {
            new += BYTES_PER_JOB + job.id.as_str().len() as u64;
            let is_new_group = job.group().map_or(job.priority() != 0, |name| groups.insert(name));
            if is_new_group {
                new += BYTES_PER_GROUP + job.group().map_or(0, str::len) as u64;
            }
        }
        new + self.bytes_after_running(unleased)
    }

    pub(super) fn bytes_after_running(&self, jobs: u64) -> u64 {
        self.bytes() + (BYTES_PER_ATTEMPT + BYTES_PER_LEASE) * jobs
    }

    /// All other growth is bounded by the jobs and their retries, but releases can go on without end.
    pub fn is_over_budget(&self, has_room_for: impl FnOnce(u64) -> bool) -> bool {
        let usual = 1000 + 2 * u64::from(self.tables().jobs.len());
        self.releases() > usual && !has_room_for(self.bytes() + 4096)
    }
}
