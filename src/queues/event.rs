//! What a queue's log holds: everything that was decided, so that loading decides nothing.
//!
//! A record is a u32 for its kind, and then its fields in the order below. A list has its length
//! first, and NaN stands for a number that is missing.

use super::JobOutcome;
use crate::dispatch::{Basis, Estimate};
use crate::model::bytes::{Reader, Writer};
use crate::model::{JobIndex, LeaseIndex, WorkerIndex};

/// Microseconds since 1970.
pub(crate) type Micros = i64;

const BASES: [Basis; 3] = [Basis::History, Basis::Size, Basis::Guess];

pub(super) enum Event<'a> {
    /// It is queued by the next `Added`.
    Job {
        id: &'a str,
        size: Option<f64>,
        estimate: Estimate,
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
    /// The history has the durations.
    Taught,
}

#[derive(Clone, Copy)]
pub(super) struct JobResult {
    pub outcome: JobOutcome,
    pub seconds: Option<f64>,
}

impl<'a> Event<'a> {
    pub fn encode(&self, out: &mut Vec<u8>) {
        let mut of_worker = |kind: u32, worker: WorkerIndex, at: Micros| {
            out.put_u32(kind);
            out.put_u32(worker.0);
            out.put_u64(at.cast_unsigned());
        };
        match *self {
            Self::Job { id, size, estimate } => {
                out.put_u32(0);
                out.put_text(id);
                out.put_f64(size.unwrap_or(f64::NAN));
                out.put_f64(estimate.value);
                out.put_f64(estimate.spread);
                out.put_u32(estimate.basis as u32);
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
                    out.put_u32(result.outcome as u32);
                    out.put_f64(result.seconds.unwrap_or(f64::NAN));
                }
            }
            Self::Expired { worker, at } => of_worker(7, worker, at),
            Self::Left { worker, at } => of_worker(8, worker, at),
            Self::Taught => out.put_u32(9),
        }
    }

    pub fn decode(input: &mut Reader<'a>) -> Option<Self> {
        let optional =
            |input: &mut Reader| input.f64().map(|value| Some(value).filter(|v| !v.is_nan()));
        let time = |input: &mut Reader| input.u64().map(u64::cast_signed);
        Some(match input.u32()? {
            0 => {
                let (id, size) = (input.text()?, optional(input)?);
                let (value, spread) = (input.f64()?, input.f64()?);
                let basis = *BASES.get(input.u32()? as usize)?;
                Self::Job { id, size, estimate: Estimate { value, spread, basis } }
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
                let (lease, seconds, count) =
                    (LeaseIndex(input.u32()?), input.f64()?, input.u32()?);
                let result = |_| {
                    let outcome = *JobOutcome::ALL.get(input.u32()? as usize)?;
                    Some(JobResult { outcome, seconds: optional(input)? })
                };
                Self::Reported {
                    lease,
                    seconds,
                    results: (0..count).map(result).collect::<Option<_>>()?,
                }
            }
            7 => Self::Expired { worker: WorkerIndex(input.u32()?), at: time(input)? },
            8 => Self::Left { worker: WorkerIndex(input.u32()?), at: time(input)? },
            9 => Self::Taught,
            10 => Self::Added { at: Some(time(input)?) },
            _ => return None,
        })
    }
}
