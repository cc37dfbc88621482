//! The bytes of a queue's events.
//!
//! A record is its [`Tag`] as a u32, and then its fields. A list has its length first, NaN stands for
//! a number that is missing, and an empty text for a missing message.

use makespan_core::dispatch::{Basis, Estimate};
use makespan_core::model::bytes::{Reader, Writer};
use makespan_core::model::{AttemptIndex, GroupIndex, JobIndex, LeaseIndex, WorkerIndex};

use super::event::{Event, JobResult, Micros};
use super::{Claim, JobOutcome, NodeState, TestCounts};

const BASES: [Basis; 3] = [Basis::History, Basis::Size, Basis::Guess];
/// Added to a stored outcome.
const STAYS_FAILED: u32 = 0x100;

macro_rules! tags {
    ($($(#[$meta:meta])* $name:ident = $number:literal,)+) => {
        /// The numbers are stored, so none may change.
        #[derive(Clone, Copy, PartialEq)]
        enum Tag {
            $($(#[$meta])* $name = $number,)+
        }

        impl Tag {
            fn from_number(number: u32) -> Option<Self> {
                match number {
                    $($number => Some(Self::$name),)+
                    _ => None,
                }
            }
        }
    };
}

tags! {
    Job = 0,
    /// Written by format 2 only.
    Added = 1,
    Closed = 2,
    WorkerJoined = 3,
    Leased = 4,
    Renewed = 5,
    Reported = 6,
    Expired = 7,
    WorkerLeft = 8,
    RunRecorded = 9,
    AddedAt = 10,
    Group = 11,
    GroupedJob = 12,
    WorkerDescribed = 13,
    Explained = 14,
    /// Written by format 3 only.
    ErrorWithoutKey = 15,
    Rerun = 16,
    Error = 17,
    /// Written by format 4 only.
    NodePlaced = 18,
    NodeChanged = 19,
    Contested = 20,
    Counted = 21,
    SetUp = 22,
    NodeJoined = 23,
    NextRound = 24,
    Follows = 25,
    Retried = 26,
    Ran = 27,
}

trait TagWriter {
    fn put_tag(&mut self, tag: Tag);
}

impl TagWriter for Vec<u8> {
    fn put_tag(&mut self, tag: Tag) {
        self.put_u32(tag as u32);
    }
}

impl<'a> Event<'a> {
    pub fn encode(&self, out: &mut Vec<u8>) {
        let mut of_worker = |tag: Tag, worker: WorkerIndex, at: Micros| {
            out.put_tag(tag);
            out.put_u32(worker.0);
            out.put_u64(at.cast_unsigned());
        };
        match *self {
            Self::Job { id, size, estimate, group } => {
                out.put_tag(if group.is_some() { Tag::GroupedJob } else { Tag::Job });
                out.put_text(id);
                out.put_f64(size.unwrap_or(f64::NAN));
                out.put_f64(estimate.value);
                out.put_f64(estimate.spread);
                out.put_u32(estimate.basis as u32);
                if let Some(group) = group {
                    out.put_u32(group.0);
                }
            }
            Self::Added { at: None } => out.put_tag(Tag::Added),
            Self::Added { at: Some(at) } => {
                out.put_tag(Tag::AddedAt);
                out.put_u64(at.cast_unsigned());
            }
            Self::Closed => out.put_tag(Tag::Closed),
            Self::WorkerJoined { name } => {
                out.put_tag(Tag::WorkerJoined);
                out.put_text(name);
            }
            Self::Leased { worker, at, nonce, ref jobs } => {
                of_worker(Tag::Leased, worker, at);
                out.put_u32(nonce);
                out.put_u32(jobs.len() as u32);
                jobs.iter().for_each(|&job| out.put_u32(job.0));
            }
            Self::Renewed { worker, at } => of_worker(Tag::Renewed, worker, at),
            Self::Reported { lease, seconds, ref results } => {
                out.put_tag(Tag::Reported);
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
            Self::Expired { worker, at } => of_worker(Tag::Expired, worker, at),
            Self::WorkerLeft { worker, at } => of_worker(Tag::WorkerLeft, worker, at),
            Self::RunRecorded => out.put_tag(Tag::RunRecorded),
            Self::Group { name, priority } => {
                out.put_tag(Tag::Group);
                out.put_text(name);
                out.put_u32(priority.cast_unsigned().into());
            }
            Self::WorkerDescribed { worker, node, start_up_seconds } => {
                out.put_tag(Tag::WorkerDescribed);
                out.put_u32(worker.0);
                out.put_text(node);
                out.put_f64(start_up_seconds.unwrap_or(f64::NAN));
            }
            Self::Explained { ref attempts, message } => {
                out.put_tag(Tag::Explained);
                out.put_u32(attempts.len() as u32);
                for attempt in attempts {
                    out.put_u32(attempt.0);
                }
                out.put_text(message.unwrap_or_default());
            }
            Self::Error { worker, message, digest, key } => {
                out.put_tag(Tag::Error);
                out.put_text(worker);
                out.put_text(message.unwrap_or_default());
                out.put_u64(digest);
                out.put_u64(key.unwrap_or(0));
            }
            Self::Rerun => out.put_tag(Tag::Rerun),
            Self::NodeJoined { name, stamp, ref claim, collection_seconds, at } => {
                out.put_tag(Tag::NodeJoined);
                out.put_text(name);
                out.put_u32(stamp);
                out.put_text(&serde_json::json!(claim).to_string());
                out.put_f64(collection_seconds);
                out.put_u64(at.cast_unsigned());
            }
            Self::NodeChanged { node, state, at } => {
                out.put_tag(Tag::NodeChanged);
                out.put_u32(node);
                out.put_u32(state as u32);
                out.put_u64(at.cast_unsigned());
            }
            Self::NextRound => out.put_tag(Tag::NextRound),
            Self::Follows => out.put_tag(Tag::Follows),
            Self::Retried { attempt } => {
                out.put_tag(Tag::Retried);
                out.put_u32(attempt.0);
            }
            Self::Ran { command } => {
                out.put_tag(Tag::Ran);
                out.put_text(command);
            }
            Self::Contested { step } => {
                out.put_tag(Tag::Contested);
                out.put_text(step);
            }
            Self::SetUp { lease, seconds } => {
                out.put_tag(Tag::SetUp);
                out.put_u32(lease.0);
                out.put_f64(seconds);
            }
            Self::Counted { attempt, tests } => {
                out.put_tag(Tag::Counted);
                for number in [attempt.0, tests.passed, tests.failed, tests.skipped, tests.xfailed]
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
        Some(match Tag::from_number(input.u32()?)? {
            tag @ (Tag::Job | Tag::GroupedJob) => {
                let id = input.text()?;
                let size = optional(input)?;
                let value = input.f64()?;
                let spread = input.f64()?;
                let basis = *BASES.get(input.u32()? as usize)?;
                let group =
                    if tag == Tag::GroupedJob { Some(GroupIndex(input.u32()?)) } else { None };
                Self::Job { id, size, estimate: Estimate { value, spread, basis }, group }
            }
            Tag::Added => Self::Added { at: None },
            Tag::Closed => Self::Closed,
            Tag::WorkerJoined => Self::WorkerJoined { name: input.text()? },
            Tag::Leased => Self::Leased {
                worker: WorkerIndex(input.u32()?),
                at: time(input)?,
                nonce: input.u32()?,
                jobs: (0..input.u32()?)
                    .map(|_| input.u32().map(JobIndex))
                    .collect::<Option<_>>()?,
            },
            Tag::Renewed => Self::Renewed { worker: WorkerIndex(input.u32()?), at: time(input)? },
            Tag::Reported => {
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
            Tag::Expired => Self::Expired { worker: WorkerIndex(input.u32()?), at: time(input)? },
            Tag::WorkerLeft => {
                Self::WorkerLeft { worker: WorkerIndex(input.u32()?), at: time(input)? }
            }
            Tag::RunRecorded => Self::RunRecorded,
            Tag::AddedAt => Self::Added { at: Some(time(input)?) },
            Tag::Group => {
                Self::Group { name: input.text()?, priority: (input.u32()? as u8).cast_signed() }
            }
            Tag::WorkerDescribed => Self::WorkerDescribed {
                worker: WorkerIndex(input.u32()?),
                node: input.text()?,
                start_up_seconds: optional(input)?,
            },
            Tag::Explained => Self::Explained {
                attempts: (0..input.u32()?)
                    .map(|_| input.u32().map(AttemptIndex))
                    .collect::<Option<_>>()?,
                message: message(input)?,
            },
            Tag::ErrorWithoutKey => {
                let (worker, message) = (input.text()?, message(input)?);
                let digest = super::errors::digest(&[worker, message.unwrap_or_default()]);
                Self::Error { worker, message, digest, key: None }
            }
            Tag::Rerun => Self::Rerun,
            Tag::Error => Self::Error {
                worker: input.text()?,
                message: message(input)?,
                digest: input.u64()?,
                key: Some(input.u64()?).filter(|&key| key != 0),
            },
            Tag::NextRound => Self::NextRound,
            Tag::Follows => Self::Follows,
            Tag::Retried => Self::Retried { attempt: AttemptIndex(input.u32()?) },
            Tag::Ran => Self::Ran { command: input.text()? },
            tag @ (Tag::NodeJoined | Tag::NodePlaced) => Self::NodeJoined {
                name: input.text()?,
                stamp: input.u32()?,
                claim: match tag {
                    Tag::NodePlaced => claim_of_place(input)?,
                    _ => serde_json::from_str(input.text()?).ok()?,
                },
                collection_seconds: input.f64()?,
                at: time(input)?,
            },
            Tag::NodeChanged => Self::NodeChanged {
                node: input.u32()?,
                state: *NodeState::ALL.get(input.u32()? as usize)?,
                at: time(input)?,
            },
            Tag::Contested => Self::Contested { step: input.text()? },
            Tag::Counted => Self::Counted {
                attempt: AttemptIndex(input.u32()?),
                tests: TestCounts {
                    passed: input.u32()?,
                    failed: input.u32()?,
                    skipped: input.u32()?,
                    xfailed: input.u32()?,
                },
            },
            Tag::SetUp => Self::SetUp { lease: LeaseIndex(input.u32()?), seconds: input.f64()? },
        })
    }
}

/// Format 4 had a place as JSON, and whether the node was a retry.
fn claim_of_place(input: &mut Reader) -> Option<Claim> {
    let place: serde_json::Value = serde_json::from_str(input.text()?).ok()?;
    input.u32()?;
    let [part, attempt] = ["name", "attempt"].map(|field| place[field].as_str()?.parse().ok());
    Some(Claim { part, attempt, ..Claim::default() })
}
