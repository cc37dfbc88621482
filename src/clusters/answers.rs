//! The answers to writes that had an `Idempotency-Key`, so that a repeat changes nothing.
//!
//! They are records of the cluster's log, committed with their writes. A compaction copies them the
//! newest first, so that loading can put each copy in front of what it has.

use std::collections::{HashMap, VecDeque};

use makespan_core::placement::Micros;

const KEPT_FOR: Micros = 600_000_000;
/// Longer than the clients try a call. No lack of memory shortens it.
const KEPT_AT_LEAST: Micros = 60_000_000;
/// Beyond this, a cluster keeps only what it must.
const AMPLE_BYTES: u64 = 32 << 20;
/// In the line and the index, which both grow by doubling.
const BYTES_PER_ANSWER: u64 = 176;

/// What a repeat is known by.
#[derive(Clone, Copy)]
pub(crate) struct WriteKey {
    /// A hash of the header and the route.
    pub id: [u64; 2],
    /// A hash of the request's fields.
    pub request: u32,
}

/// What a write has answered.
#[derive(Clone)]
pub(crate) struct Answer {
    pub status: u16,
    pub body: Vec<u8>,
}

pub(super) struct Kept {
    pub key: WriteKey,
    pub at: Micros,
    pub answer: Answer,
}

#[derive(Default)]
pub(super) struct Answers {
    /// The oldest first.
    line: VecDeque<Kept>,
    /// Each key's position, where the front of the line is at `front`.
    positions: HashMap<[u64; 2], i64>,
    front: i64,
    /// So many at the front were not written since the log's last checkpoint.
    uncopied: usize,
    body_bytes: u64,
}

impl Answers {
    pub fn find(&self, key: WriteKey) -> Option<&Kept> {
        self.index_of(key).map(|index| &self.line[index])
    }

    pub fn push(&mut self, kept: Kept) {
        self.positions.insert(kept.key.id, self.front + self.line.len() as i64);
        self.body_bytes += kept.answer.body.len() as u64;
        self.line.push_back(kept);
    }

    /// Follows a compaction's copy in the log.
    pub fn restore_copy(&mut self, kept: Kept) {
        if let Some(index) = self.index_of(kept.key) {
            self.uncopied = self.uncopied.min(index);
            return;
        }
        self.front -= 1;
        self.positions.insert(kept.key.id, self.front);
        self.body_bytes += kept.answer.body.len() as u64;
        self.line.push_front(kept);
        self.uncopied = 0;
    }

    pub fn saw_checkpoint(&mut self) {
        self.uncopied = self.line.len();
    }

    pub fn next_to_copy(&mut self) -> Option<&Kept> {
        self.uncopied = self.uncopied.checked_sub(1)?;
        self.line.get(self.uncopied)
    }

    pub fn expire(&mut self, now: Micros) {
        self.forget(now, KEPT_FOR, 0);
        self.forget(now, KEPT_AT_LEAST, AMPLE_BYTES);
    }

    /// For when the memory is needed.
    pub fn shed(&mut self, now: Micros) {
        self.forget(now, KEPT_AT_LEAST, 0);
    }

    pub fn bytes(&self) -> u64 {
        BYTES_PER_ANSWER * self.line.len() as u64 + self.body_bytes
    }

    pub fn bytes_of(answer: &Answer) -> u64 {
        BYTES_PER_ANSWER + answer.body.len() as u64
    }

    fn index_of(&self, key: WriteKey) -> Option<usize> {
        self.positions.get(&key.id).map(|position| (position - self.front) as usize)
    }

    /// Drops those of this `age`, until the rest take no more than `bytes`.
    fn forget(&mut self, now: Micros, age: Micros, bytes: u64) {
        while self.bytes() > bytes
            && let Some(old) = self.line.pop_front_if(|kept| kept.at + age <= now)
        {
            // The key may have been used again, after another replica had forgotten it.
            if self.index_of(old.key) == Some(0) {
                self.positions.remove(&old.key.id);
            }
            self.front += 1;
            self.uncopied = self.uncopied.saturating_sub(1);
            self.body_bytes -= old.answer.body.len() as u64;
        }
        if self.line.capacity() > 4 * self.line.len() + 64 {
            self.line.shrink_to_fit();
            self.positions.shrink_to_fit();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Micros = 1_000_000;

    /// Answered at this second.
    fn kept(second: u64, bytes: usize) -> Kept {
        let key = WriteKey { id: [second, 0], request: 0 };
        Kept { key, at: second * SECOND, answer: Answer { status: 200, body: vec![0; bytes] } }
    }

    fn found(answers: &Answers) -> Vec<u64> {
        let found = (0..1000).filter_map(|second| answers.find(kept(second, 0).key));
        found.map(|kept| kept.at / SECOND).collect()
    }

    #[test]
    fn an_answer_stays_ten_minutes_or_under_pressure_one() {
        let mut answers = Answers::default();
        [0, 1, 500, 541].into_iter().for_each(|second| answers.push(kept(second, 10)));
        answers.expire(600 * SECOND);
        assert_eq!(found(&answers), [1, 500, 541]);
        answers.shed(600 * SECOND);
        assert_eq!(found(&answers), [541]);
        answers.push(kept(600, AMPLE_BYTES as usize));
        answers.expire(659 * SECOND);
        assert_eq!(found(&answers), [600]);
        answers.expire(660 * SECOND);
        assert_eq!(answers.bytes(), 0);
    }

    #[test]
    fn a_replica_goes_on_with_a_copy_and_a_load_from_the_checkpoint_has_them_in_order() {
        let [mut first, mut second, mut loaded] = [(); 3].map(|()| Answers::default());
        for answers in [&mut first, &mut second] {
            (1..4).for_each(|at| answers.push(kept(at, 1)));
            answers.saw_checkpoint();
        }
        let mut copy = |from: &mut Answers, other: &mut Answers| {
            let at = from.next_to_copy()?.at / SECOND;
            other.restore_copy(kept(at, 1));
            loaded.restore_copy(kept(at, 1));
            Some(at)
        };
        assert_eq!(copy(&mut first, &mut second), Some(3));
        assert_eq!([(); 3].map(|()| copy(&mut second, &mut first)), [Some(2), Some(1), None]);
        loaded.push(kept(4, 1));
        loaded.expire(601 * SECOND);
        assert_eq!(found(&loaded), [2, 3, 4]);
    }
}
