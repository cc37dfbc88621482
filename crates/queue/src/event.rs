//! What a queue's log holds: everything that was decided, so that loading decides nothing.

use makespan_core::dispatch::Estimate;
use makespan_core::model::{AttemptIndex, GroupIndex, JobIndex, LeaseIndex, WorkerIndex};

use super::{Claim, JobOutcome, NodeState, TestCounts};

/// Microseconds since 1970.
pub(crate) type Micros = i64;

pub(super) enum Event<'a> {
    /// A job with a priority and no group gets one with an empty name.
    Group {
        name: &'a str,
        priority: i8,
    },
    /// It is queued by the next `Added`.
    Job {
        id: &'a str,
        size: Option<f64>,
        estimate: Estimate,
        group: Option<GroupIndex>,
    },
    /// The last job belongs right after the one before it.
    Follows,
    /// Ends the jobs of one request. Format 2 kept no time.
    Added {
        at: Option<Micros>,
    },
    Closed,
    /// A new worker, or one that is back.
    WorkerJoined {
        name: &'a str,
    },
    Leased {
        worker: WorkerIndex,
        nonce: u32,
        at: Micros,
        jobs: Vec<JobIndex>,
    },
    Renewed {
        worker: WorkerIndex,
        at: Micros,
    },
    /// With a result for each job of the lease, in order.
    Reported {
        lease: LeaseIndex,
        seconds: f64,
        results: Vec<JobResult>,
    },
    Expired {
        worker: WorkerIndex,
        at: Micros,
    },
    WorkerLeft {
        worker: WorkerIndex,
        at: Micros,
    },
    /// The history has the run as it stands.
    RunRecorded,
    WorkerDescribed {
        worker: WorkerIndex,
        node: &'a str,
        start_up_seconds: Option<f64>,
    },
    /// Why these attempts failed; `None` where there was no room to keep it.
    Explained {
        attempts: Vec<AttemptIndex>,
        message: Option<&'a str>,
    },
    Error {
        worker: &'a str,
        message: Option<&'a str>,
        /// Of the worker and the message, kept or not.
        digest: u64,
        /// Of the call's idempotency key; stored as 0 if there was none.
        key: Option<u64>,
    },
    /// Of what has failed.
    Rerun,
    /// Of every job, with those first that have failed.
    NextRound,
    /// Its claim is stored as JSON.
    NodeJoined {
        name: &'a str,
        stamp: u32,
        claim: Claim,
        collection_seconds: f64,
        at: Micros,
    },
    /// To the state that it has, this is a renewal.
    NodeChanged {
        node: u32,
        state: NodeState,
        at: Micros,
    },
    /// A second job has claimed a part.
    Contested {
        step: &'a str,
    },
    /// Before the lease's report.
    SetUp {
        lease: LeaseIndex,
        seconds: f64,
    },
    Counted {
        attempt: AttemptIndex,
        tests: TestCounts,
    },
    /// By its worker.
    Retried {
        attempt: AttemptIndex,
    },
    /// The first worker with this command was given a job.
    Ran {
        command: &'a str,
    },
}

#[derive(Clone, Copy)]
pub(super) struct JobResult {
    pub outcome: JobOutcome,
    pub seconds: Option<f64>,
    /// It was skipped after it had failed.
    pub stays_failed: bool,
}
