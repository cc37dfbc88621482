//! Records in memory, and as rows. A row, called a *run*, holds the records of one commit and a
//! CRC-32 of its first index and those records.

use std::sync::Arc;

use super::{Result, StoreError};

/// A larger commit is cut into several runs.
const RUN_BYTES: usize = 64 * 1024;

/// Whole, consecutive records.
#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub first_index: u64,
    pub records: Vec<u8>,
}

/// Records that are not stored yet.
#[derive(Default)]
pub(crate) struct Records {
    /// Their indexes count from the first of these records.
    pieces: Vec<Piece>,
    count: u64,
}

impl Records {
    /// Adds one record, which the caller writes to the end of the returned bytes.
    pub fn next(&mut self) -> &mut Vec<u8> {
        if self.pieces.last().is_none_or(|last| last.records.len() >= RUN_BYTES) {
            self.pieces.push(Piece { first_index: self.count, records: Vec::with_capacity(256) });
        }
        self.count += 1;
        let last = self.pieces.len() - 1;
        &mut self.pieces[last].records
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn bytes(&self) -> u64 {
        self.pieces.iter().map(|piece| piece.records.len() as u64).sum()
    }

    pub fn placed_at(mut self, first_index: u64) -> Vec<Piece> {
        self.pieces.iter_mut().for_each(|piece| piece.first_index += first_index);
        self.pieces
    }
}

impl Piece {
    /// Adds records at the end of `pieces`. Millions of tiny runs take few allocations.
    pub(super) fn gather(pieces: &mut Vec<Arc<Self>>, first_index: u64, records: &[u8]) {
        match pieces.last_mut() {
            Some(last) if last.records.len() < RUN_BYTES => {
                Arc::make_mut(last).records.extend_from_slice(records);
            }
            last => {
                last.into_iter().for_each(|full| Arc::make_mut(full).records.shrink_to_fit());
                pieces.push(Arc::new(Self { first_index, records: records.to_vec() }));
            }
        }
    }
}

pub(super) struct Run {
    pub first_index: i64,
    pub data: Vec<u8>,
}

impl Run {
    pub fn all(pieces: Vec<Piece>) -> Vec<Self> {
        let sealed = |Piece { first_index, mut records }| {
            records.extend(checksum(first_index, &records));
            Self { first_index: first_index.cast_signed(), data: records }
        };
        pieces.into_iter().map(sealed).collect()
    }

    /// Adds the records of a stored run to `pieces`, if its checksum holds.
    pub fn unpack(first_index: i64, data: &[u8], pieces: &mut Vec<Arc<Piece>>) -> Result<()> {
        let first_index = first_index.cast_unsigned();
        match data.split_last_chunk() {
            Some((records, stored)) if *stored == checksum(first_index, records) => {
                Piece::gather(pieces, first_index, records);
                Ok(())
            }
            _ => Err(StoreError::Damaged(format!(
                "wrong checksum on the run from index {first_index}"
            ))),
        }
    }
}

fn checksum(first_index: u64, records: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new_with_initial(first_index as u32);
    hasher.update(records);
    hasher.finalize().to_le_bytes()
}
