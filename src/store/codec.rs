//! The stored form of jobs. The jobs of one commit make one row, a *run*.
//!
//! A record, little-endian: u32 (machine in bits 0–23, rule in 24–30, bit 31 set if there is an
//! id), f64 size, then for an id its u16 length and UTF-8 bytes. A run is its records and a CRC-32
//! of its first index and those records.

use super::{Append, Result, StoreError};
use crate::model::{JobLog, Placement, Size};

const HAS_ID: u32 = 1 << 31;
/// A larger commit is cut into several runs.
const RUN_BYTES: usize = 64 * 1024;

pub(super) struct Run {
    pub first_index: u32,
    pub data: Vec<u8>,
}

impl Append<'_> {
    pub(super) fn runs(&self) -> Vec<Run> {
        encode(self.log, self.from).collect()
    }
}

pub(super) fn encode(log: &JobLog, from: u32) -> impl Iterator<Item = Run> {
    let mut jobs = log.iter_from(from).peekable();
    std::iter::from_fn(move || {
        let first_index = jobs.peek()?.index;
        let mut data =
            Vec::with_capacity((12 * (log.len() - first_index) as usize + 4).min(RUN_BYTES));
        while data.len() < RUN_BYTES
            && let Some(job) = jobs.next()
        {
            let packed = Placement::new(job.machine, job.rule).pack();
            data.extend(job.id.map_or(packed, |_| packed | HAS_ID).to_le_bytes());
            data.extend(job.size.get().to_le_bytes());
            if let Some(id) = job.id {
                data.extend((id.len() as u16).to_le_bytes());
                data.extend(id.as_bytes());
            }
        }
        data.extend(checksum(first_index, &data));
        Some(Run { first_index, data })
    })
}

fn checksum(first_index: u32, records: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new_with_initial(first_index);
    hasher.update(records);
    hasher.finalize().to_le_bytes()
}

/// The records of a stored run, if its checksum holds.
pub(super) fn verified(first_index: u32, data: &[u8]) -> Result<&[u8]> {
    match data.split_last_chunk() {
        Some((records, stored)) if *stored == checksum(first_index, records) => Ok(records),
        _ => {
            Err(StoreError::Damaged(format!("wrong checksum on the jobs from index {first_index}")))
        }
    }
}

/// The records of consecutive jobs.
pub(crate) struct Records(pub(super) Vec<u8>);

pub(crate) struct Record<'a> {
    pub id: Option<&'a str>,
    pub size: Size,
    pub placement: Placement,
}

impl Records {
    /// Adds a run's records at the end of `pieces`. Millions of tiny runs take few allocations.
    pub(super) fn push(pieces: &mut Vec<Self>, records: &[u8]) {
        match pieces.last_mut() {
            Some(Self(last)) if last.len() < RUN_BYTES => last.extend_from_slice(records),
            _ => pieces.push(Self(records.to_vec())),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Result<Record<'_>>> {
        let mut rest = self.0.as_slice();
        std::iter::from_fn(move || {
            (!rest.is_empty()).then(|| {
                decode(&mut rest).ok_or_else(|| {
                    rest = &[];
                    StoreError::Damaged("a stored job cannot be decoded".into())
                })
            })
        })
    }
}

fn decode<'a>(rest: &mut &'a [u8]) -> Option<Record<'a>> {
    let packed = u32::from_le_bytes(take(rest)?);
    let size = Size::new(f64::from_le_bytes(take(rest)?)).ok()?;
    let mut id = None;
    if packed & HAS_ID != 0 {
        let length = u16::from_le_bytes(take(rest)?);
        id = Some(str::from_utf8(rest.split_off(..usize::from(length))?).ok()?);
    }
    Some(Record { id, size, placement: Placement::unpack(packed & !HAS_ID)? })
}

fn take<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
    rest.split_off(..N)?.try_into().ok()
}
