//! What a queue's log holds: everything that was decided, so that loading decides nothing.
//!
//! A record is a u32 for its kind, and then its fields in the order below. A list has its length
//! first, NaN stands for a number that is missing, and an empty text for a missing message.

use super::{JobOutcome, NodeState, Place, TestCounts};
use crate::dispatch::{Basis, Estimate};
use crate::model::bytes::{Reader, Writer};
use crate::model::{AttemptIndex, GroupIndex, JobIndex, LeaseIndex, WorkerIndex};

/// Microseconds since 1970.
pub(crate) type Micros = i64;

const BASES: [Basis; 3] = [Basis::History, Basis::Size, Basis::Guess];
/// Added to a stored outcome.
const STAYS_FAILED: u32 = 0x100;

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
    /// Ends the jobs of one request. Format 2 kept no time.
    Added {
        at: Option<Micros>,
    },
    Closed,
    /// A new worker, or one that is back.
    Joined {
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
    Left {
        worker: WorkerIndex,
        at: Micros,
    },
    /// The history has the run as it stands.
    RunRecorded,
    Described {
        worker: WorkerIndex,
        node: &'a str,
        start_up_seconds: Option<f64>,
    },
    /// Why these attempts failed; `None` where there was no room to keep it.
    Explained {
        attempts: Vec<AttemptIndex>,
        message: Option<&'a str>,
    },
    Erred {
        worker: &'a str,
        message: Option<&'a str>,
        /// Of the worker and the message, kept or not.
        digest: u64,
        /// Of the call's idempotency key; stored as 0 if there was none.
        key: Option<u64>,
    },
    Rerun,
    /// Its place is stored as JSON.
    NodeJoined {
        name: &'a str,
        stamp: u32,
        place: Option<Place>,
        is_retry: bool,
        collection_seconds: f64,
        at: Micros,
    },
    /// To the state that it has, this is a renewal.
    NodeChanged {
        node: u32,
        state: NodeState,
        at: Micros,
    },
    /// A second job has claimed the place.
    Contested {
        place: &'a str,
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
}

#[derive(Clone, Copy)]
pub(super) struct JobResult {
    pub outcome: JobOutcome,
    pub seconds: Option<f64>,
    /// It was skipped after it had failed.
    pub stays_failed: bool,
}

impl<'a> Event<'a> {
    pub fn encode(&self, out: &mut Vec<u8>) {
        let mut of_worker = |kind: u32, worker: WorkerIndex, at: Micros| {
            out.put_u32(kind);
            out.put_u32(worker.0);
            out.put_u64(at.cast_unsigned());
        };
        match *self {
            Self::Job { id, size, estimate, group } => {
                out.put_u32(if group.is_some() { 12 } else { 0 });
                out.put_text(id);
                out.put_f64(size.unwrap_or(f64::NAN));
                out.put_f64(estimate.value);
                out.put_f64(estimate.spread);
                out.put_u32(estimate.basis as u32);
                if let Some(group) = group {
                    out.put_u32(group.0);
                }
            }
            Self::Added { at: None } => out.put_u32(1),
            Self::Added { at: Some(at) } => {
                out.put_u32(10);
                out.put_u64(at.cast_unsigned());
            }
            Self::Closed => out.put_u32(2),
            Self::Joined { name } => {
                out.put_u32(3);
                out.put_text(name);
            }
            Self::Leased { worker, at, nonce, ref jobs } => {
                of_worker(4, worker, at);
                out.put_u32(nonce);
                out.put_u32(jobs.len() as u32);
                jobs.iter().for_each(|&job| out.put_u32(job.0));
            }
            Self::Renewed { worker, at } => of_worker(5, worker, at),
            Self::Reported { lease, seconds, ref results } => {
                out.put_u32(6);
                out.put_u32(lease.0);
                out.put_f64(seconds);
                out.put_u32(results.len() as u32);
                for result in results {
                    out.put_u32(
                        result.outcome as u32 + STAYS_FAILED * u32::from(result.stays_failed),
                    );
                    out.put_f64(result.seconds.unwrap_or(f64::NAN));
                }
            }
            Self::Expired { worker, at } => of_worker(7, worker, at),
            Self::Left { worker, at } => of_worker(8, worker, at),
            Self::RunRecorded => out.put_u32(9),
            Self::Group { name, priority } => {
                out.put_u32(11);
                out.put_text(name);
                out.put_u32(priority.cast_unsigned().into());
            }
            Self::Described { worker, node, start_up_seconds } => {
                out.put_u32(13);
                out.put_u32(worker.0);
                out.put_text(node);
                out.put_f64(start_up_seconds.unwrap_or(f64::NAN));
            }
            Self::Explained { ref attempts, message } => {
                out.put_u32(14);
                out.put_u32(attempts.len() as u32);
                for attempt in attempts {
                    out.put_u32(attempt.0);
                }
                out.put_text(message.unwrap_or_default());
            }
            Self::Erred { worker, message, digest, key } => {
                out.put_u32(17);
                out.put_text(worker);
                out.put_text(message.unwrap_or_default());
                out.put_u64(digest);
                out.put_u64(key.unwrap_or(0));
            }
            Self::Rerun => out.put_u32(16),
            Self::NodeJoined { name, stamp, ref place, is_retry, collection_seconds, at } => {
                out.put_u32(18);
                out.put_text(name);
                out.put_u32(stamp);
                out.put_text(&serde_json::json!(place).to_string());
                out.put_u32(is_retry.into());
                out.put_f64(collection_seconds);
                out.put_u64(at.cast_unsigned());
            }
            Self::NodeChanged { node, state, at } => {
                out.put_u32(19);
                out.put_u32(node);
                out.put_u32(state as u32);
                out.put_u64(at.cast_unsigned());
            }
            Self::Contested { place } => {
                out.put_u32(20);
                out.put_text(place);
            }
            Self::SetUp { lease, seconds } => {
                out.put_u32(22);
                out.put_u32(lease.0);
                out.put_f64(seconds);
            }
            Self::Counted { attempt, tests } => {
                for number in
                    [21, attempt.0, tests.passed, tests.failed, tests.skipped, tests.xfailed]
                {
                    out.put_u32(number);
                }
            }
        }
    }

    pub fn decode(input: &mut Reader<'a>) -> Option<Self> {
        let optional =
            |input: &mut Reader| input.f64().map(|value| Some(value).filter(|v| !v.is_nan()));
        let time = |input: &mut Reader| input.u64().map(u64::cast_signed);
        let message = |input: &mut Reader<'a>| {
            input.text().map(|text| Some(text).filter(|text| !text.is_empty()))
        };
        Some(match input.u32()? {
            kind @ (0 | 12) => {
                let id = input.text()?;
                let size = optional(input)?;
                let value = input.f64()?;
                let spread = input.f64()?;
                let basis = *BASES.get(input.u32()? as usize)?;
                let group = if kind == 12 { Some(GroupIndex(input.u32()?)) } else { None };
                Self::Job { id, size, estimate: Estimate { value, spread, basis }, group }
            }
            1 => Self::Added { at: None },
            2 => Self::Closed,
            3 => Self::Joined { name: input.text()? },
            4 => Self::Leased {
                worker: WorkerIndex(input.u32()?),
                at: time(input)?,
                nonce: input.u32()?,
                jobs: (0..input.u32()?)
                    .map(|_| input.u32().map(JobIndex))
                    .collect::<Option<_>>()?,
            },
            5 => Self::Renewed { worker: WorkerIndex(input.u32()?), at: time(input)? },
            6 => {
                let lease = LeaseIndex(input.u32()?);
                let seconds = input.f64()?;
                let count = input.u32()?;
                let result = |_| {
                    let code = input.u32()?;
                    let outcome = *JobOutcome::ALL.get((code & !STAYS_FAILED) as usize)?;
                    Some(JobResult {
                        outcome,
                        seconds: optional(input)?,
                        stays_failed: code >= STAYS_FAILED,
                    })
                };
                Self::Reported {
                    lease,
                    seconds,
                    results: (0..count).map(result).collect::<Option<_>>()?,
                }
            }
            7 => Self::Expired { worker: WorkerIndex(input.u32()?), at: time(input)? },
            8 => Self::Left { worker: WorkerIndex(input.u32()?), at: time(input)? },
            9 => Self::RunRecorded,
            10 => Self::Added { at: Some(time(input)?) },
            11 => Self::Group { name: input.text()?, priority: (input.u32()? as u8).cast_signed() },
            13 => Self::Described {
                worker: WorkerIndex(input.u32()?),
                node: input.text()?,
                start_up_seconds: optional(input)?,
            },
            14 => Self::Explained {
                attempts: (0..input.u32()?)
                    .map(|_| input.u32().map(AttemptIndex))
                    .collect::<Option<_>>()?,
                message: message(input)?,
            },
            15 => {
                let (worker, message) = (input.text()?, message(input)?);
                let digest = super::errors::digest(&[worker, message.unwrap_or_default()]);
                Self::Erred { worker, message, digest, key: None }
            }
            16 => Self::Rerun,
            17 => Self::Erred {
                worker: input.text()?,
                message: message(input)?,
                digest: input.u64()?,
                key: Some(input.u64()?).filter(|&key| key != 0),
            },
            18 => Self::NodeJoined {
                name: input.text()?,
                stamp: input.u32()?,
                place: serde_json::from_str(input.text()?).ok()?,
                is_retry: input.u32()? != 0,
                collection_seconds: input.f64()?,
                at: time(input)?,
            },
            19 => Self::NodeChanged {
                node: input.u32()?,
                state: *NodeState::ALL.get(input.u32()? as usize)?,
                at: time(input)?,
            },
            20 => Self::Contested { place: input.text()? },
            21 => Self::Counted {
                attempt: AttemptIndex(input.u32()?),
                tests: TestCounts {
                    passed: input.u32()?,
                    failed: input.u32()?,
                    skipped: input.u32()?,
                    xfailed: input.u32()?,
                },
            },
            22 => Self::SetUp { lease: LeaseIndex(input.u32()?), seconds: input.f64()? },
            _ => return None,
        })
    }
}
