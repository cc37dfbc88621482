//! A log's records in memory, in the pieces that a store keeps as rows.

use std::sync::Arc;

/// A larger commit is cut into several runs.
const RUN_BYTES: usize = 64 * 1024;

/// Whole, consecutive records.
#[derive(Clone, Debug)]
pub struct Piece {
    pub first_index: u64,
    pub records: Vec<u8>,
}

/// Records that are not stored yet.
#[derive(Default)]
pub struct Records {
    /// Their indexes count from the first of these records.
    pieces: Vec<Piece>,
    count: u64,
}

impl Records {
    /// Adds one record, which the caller writes to the end of the returned bytes.
    pub fn add(&mut self) -> &mut Vec<u8> {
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
    pub fn gather(pieces: &mut Vec<Arc<Self>>, first_index: u64, records: &[u8]) {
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
