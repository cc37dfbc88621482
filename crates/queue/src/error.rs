//! Why a call is refused, and why a stored queue cannot be loaded.

use makespan_core::model::{
    AttemptIndex, GroupIndex, Invalid, JobIndex, LeaseIndex, WorkerIndex, quoted,
};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum QueueError {
    #[error("the queue is closed, and takes no new job such as {}", quoted(.0))]
    Closed(String),
    #[error("{0}")]
    TooMany(String),
    #[error("{0}")]
    IdConflict(String),
    #[error("report.lease: this worker was never given the lease {}", quoted(.0))]
    UnknownLease(String),
    #[error("worker: another process holds a lease under the name {}", quoted(.0))]
    NameTaken(String),
    #[error("claim: two jobs of one attempt have claimed the same part")]
    PartTaken,
    #[error("claim: {0}")]
    NoMember(String),
    #[error("created_at: the queue was deleted, and made again at {0}")]
    Replaced(String),
    #[error(
        "jobs were released so often that the queue has used up its memory, and it now serves only \
         workers that have run what they took: raise limits.session_memory_mib"
    )]
    OverBudget,
    #[error(transparent)]
    Invalid(#[from] Invalid),
}

/// Why a stored event does not fit its queue, which is then unusable.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Damage {
    #[error("an event of the queue cannot be decoded")]
    Undecodable,
    #[error("an event names the worker {}, who has not joined", .0.0)]
    UnknownWorker(WorkerIndex),
    #[error("the worker {} is given a second lease", .0.0)]
    SecondLease(WorkerIndex),
    #[error("the worker {} renews a lease that it does not hold", .0.0)]
    NoLease(WorkerIndex),
    #[error("the job {} is given out, and is not queued", .0.0)]
    NotQueued(JobIndex),
    #[error("a report does not fit the lease {}", .0.0)]
    UnfitReport(LeaseIndex),
    #[error("a job names the group {}, which was not added", .0.0)]
    UnknownGroup(GroupIndex),
    #[error("a message names the attempt {}, which was not made", .0.0)]
    UnknownAttempt(AttemptIndex),
    #[error("an event does not fit the node {0}")]
    UnknownNode(u32),
    #[error("the queue is run again while a lease is held")]
    EarlyRerun,
    #[error("the queue's summary cannot be decoded")]
    BadSummary,
    #[error("the stored events do not add up to the queue's counts")]
    WrongCounts,
}
