//! The records of what machines are thought to have cached, in the form of [`super::record`].
//!
//! All replicas make the same of them, so they hold the same keys.

use makespan_core::model::bytes::{Reader, Writer};
use makespan_core::placement::{Cluster, Evidence, Hits, Kind, Run};

const TOUCH: u8 = 8;
const COPIED_RUN: u8 = 9;
const FORGETTING: u8 = 10;
const OBSERVATION: u8 = 11;
const HITS: u8 = 12;
const EVIDENCE: u8 = 13;

/// Beside its machine's id and its keys.
pub(super) const BYTES_OF_A_RUN: u64 = 16;

pub(super) enum HintRecord<'a> {
    /// A new job's keys, of which its machine was thought to hold `found`.
    Touch {
        machine: &'a str,
        run: Run,
        found: u16,
    },
    /// By a compaction.
    CopiedRun {
        machine: &'a str,
        run: Run,
    },
    /// For lack of memory.
    Forgetting {
        before: u64,
    },
    Observation {
        machine: &'a str,
        bin: u8,
        weight: f32,
    },
    /// These two follow a checkpoint.
    Hits {
        machine: &'a str,
        hits: Hits,
    },
    Evidence {
        kind: Kind,
        evidence: Box<Evidence>,
    },
}

pub(super) fn write_touch(machine: &str, run: &Run, found: u16, out: &mut Vec<u8>) {
    write_run(TOUCH, machine, run, out);
    out.put_u32(found.into());
}

pub(super) fn write_copied_run(machine: &str, run: &Run, out: &mut Vec<u8>) {
    write_run(COPIED_RUN, machine, run, out);
}

fn write_run(tag: u8, machine: &str, run: &Run, out: &mut Vec<u8>) {
    out.push(tag);
    out.put_text(machine);
    out.put_u64(run.stamp);
    out.push(run.is_root.into());
    out.put_u32(run.keys.len() as u32);
    run.keys.iter().for_each(|&key| out.put_u64(key));
}

pub(super) fn write_forgetting(before: u64, out: &mut Vec<u8>) {
    out.push(FORGETTING);
    out.put_u64(before);
}

pub(super) fn write_observation(machine: &str, bin: u8, weight: f32, out: &mut Vec<u8>) {
    out.push(OBSERVATION);
    out.put_text(machine);
    out.push(bin);
    out.put_u32(weight.to_bits());
}

pub(super) fn write_hits(machine: &str, hits: Hits, out: &mut Vec<u8>) {
    out.push(HITS);
    out.put_text(machine);
    out.put_u64(hits.asked);
    out.put_u64(hits.found);
}

pub(super) fn write_evidence(kind: Kind, evidence: &Evidence, out: &mut Vec<u8>) {
    out.push(EVIDENCE);
    out.put_u64(kind.capacity_bits);
    out.put_u32(kind.cache_keys);
    evidence.iter().for_each(|weight| out.put_u32(weight.to_bits()));
}

impl<'a> HintRecord<'a> {
    pub fn read(tag: u8, input: &mut Reader<'a>) -> Option<Self> {
        Some(match tag {
            TOUCH => Self::Touch {
                machine: input.text()?,
                run: read_run(input)?,
                found: input.u32()?.try_into().ok()?,
            },
            COPIED_RUN => Self::CopiedRun { machine: input.text()?, run: read_run(input)? },
            FORGETTING => Self::Forgetting { before: input.u64()? },
            OBSERVATION => Self::Observation {
                machine: input.text()?,
                bin: input.u8()?,
                weight: f32::from_bits(input.u32()?),
            },
            HITS => Self::Hits {
                machine: input.text()?,
                hits: Hits { asked: input.u64()?, found: input.u64()? },
            },
            EVIDENCE => {
                let kind = Kind { capacity_bits: input.u64()?, cache_keys: input.u32()? };
                let mut evidence: Box<Evidence> = Box::new([0.0; _]);
                for weight in evidence.iter_mut() {
                    *weight = f32::from_bits(input.u32()?);
                }
                Self::Evidence { kind, evidence }
            }
            _ => return None,
        })
    }

    /// `None` if its machine is not there.
    pub fn restore(self, cluster: &mut Cluster) -> Option<()> {
        match self {
            Self::Touch { machine, run, found } => {
                cluster.restore_touch(cluster.slot_of(machine)?, run, found);
            }
            Self::CopiedRun { machine, run } => cluster.restore_run(cluster.slot_of(machine)?, run),
            Self::Forgetting { before } => cluster.forget_hints_before(before),
            Self::Observation { machine, bin, weight } => {
                cluster.observe(cluster.slot_of(machine)?, bin, weight);
            }
            Self::Hits { machine, hits } => cluster.restore_hits(cluster.slot_of(machine)?, hits),
            Self::Evidence { kind, evidence } => cluster.restore_evidence(kind, evidence),
        }
        Some(())
    }
}

fn read_run(input: &mut Reader) -> Option<Run> {
    let (stamp, is_root) = (input.u64()?, input.u8()? != 0);
    let length = input.u32()? as usize;
    let keys = input.0.split_off(..8 * length)?.as_chunks().0;
    Some(Run { stamp, is_root, keys: keys.iter().copied().map(u64::from_le_bytes).collect() })
}
