//! A queue in memory: jobs that workers take when they are free, under leases, and the messages by
//! which they do.
//!
//! In a [`QueueState`], `calls` decides and records `event`s. The crate must never know a store, a
//! socket or a clock: the time is passed in, and the events are handed out as bytes.

mod adding;
mod arrivals;
mod calls;
mod choosing;
mod codec;
mod error;
mod errors;
mod event;
mod joining;
mod lanes;
mod listing;
mod membership;
mod memory;
#[warn(missing_docs)]
mod messages;
mod nodes;
mod overview;
mod progress;
mod renewals;
mod reports;
mod reruns;
mod retries;
mod roster;
mod state;
mod stopwatch;
mod tables;
#[cfg(test)]
mod tests;
mod timeline;

use std::time::Duration;

use makespan_core::model::Whole;

pub use calls::{Ask, Caller, Clock};
pub use error::{Damage, QueueError};
pub use joining::Greeting;
pub use lanes::{Bar, BarKind, Lane, Timeline};
pub use membership::Claim;
pub use messages::*;
pub use overview::Overview;
pub use progress::Progress;
pub use reports::MAX_MESSAGE_BYTES;
pub use state::QueueState;
pub use tables::{Attempt, QueueTables};

type Result<T> = std::result::Result<T, QueueError>;

pub const MAX_QUEUE_JOBS: usize = 1_000_000;
pub const MAX_LEASE_JOBS: u32 = 10_000;

pub type LeaseSeconds = Whole<1, 86_400>;
pub type Retries = Whole<0, 10>;
pub type FailureLimit = Whole<1, { MAX_QUEUE_JOBS as u64 }>;

/// How often a worker asks again while the only queued jobs wait for another node.
pub const RETRY_PAUSE: Duration = Duration::from_millis(200);
