//! Records as rows. A row, called a *run*, holds the records of one commit and a
//! CRC-32 of its first index and those records.

use std::sync::Arc;

use makespan_core::model::Piece;

use super::{Result, StoreError};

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
