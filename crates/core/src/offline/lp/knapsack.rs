//! The pricing problem: the most valuable jobs that fit on one machine, exactly, in integers.

use super::Pattern;

/// The value of a full machine at the highest price per size. It leaves room in an `i32`.
const FULL_VALUE: f64 = (1 << 30) as f64;

/// Some jobs of one kind, taken or left together. Pieces of 1, 2, 4, … jobs make up any count.
struct Piece {
    kind: usize,
    jobs: u32,
    size: usize,
    value: i32,
}

#[derive(Default)]
pub(super) struct Knapsack {
    /// The integer value of a job of each kind.
    weights: Vec<i32>,
    pieces: Vec<Piece>,
    /// Row i: for each room, the most value from the first i pieces.
    table: Vec<i32>,
    width: usize,
}

impl Knapsack {
    /// Returns the steps taken.
    pub fn solve(&mut self, sizes: &[u64], demand: &[u32], prices: &[f64], capacity: u64) -> usize {
        let densities = prices.iter().zip(sizes).map(|(price, &size)| price / size as f64);
        let scale = FULL_VALUE / (densities.fold(f64::MIN_POSITIVE, f64::max) * capacity as f64);
        self.weights = prices.iter().map(|price| (price * scale).max(0.0) as i32).collect();
        self.pieces.clear();
        for kind in (0..sizes.len()).rev().filter(|&kind| self.weights[kind] > 0) {
            let mut left = u64::from(demand[kind]).min(capacity / sizes[kind]) as u32;
            let mut jobs = 1;
            while left > 0 {
                jobs = jobs.min(left);
                let size = sizes[kind] as usize * jobs as usize;
                self.pieces.push(Piece {
                    kind,
                    jobs,
                    size,
                    value: self.weights[kind] * jobs as i32,
                });
                left -= jobs;
                jobs *= 2;
            }
        }
        self.width = capacity as usize + 1;
        self.table.resize((self.pieces.len() + 1) * self.width, 0);
        self.table[..self.width].fill(0);
        for (index, piece) in self.pieces.iter().enumerate() {
            let (before, row) =
                self.table[index * self.width..][..2 * self.width].split_at_mut(self.width);
            row[..piece.size].copy_from_slice(&before[..piece.size]);
            let choices = before[piece.size..].iter().zip(&*before);
            for (best, (&without, &with)) in row[piece.size..].iter_mut().zip(choices) {
                *best = without.max(with + piece.value);
            }
        }
        self.table.len() / 3 + self.pieces.len() * self.pieces.len() / 2
    }

    /// Whether the jobs are worth more than `machines` can hold.
    pub fn refutes(&self, demand: &[u32], machines: usize) -> bool {
        let worth = demand.iter().zip(&self.weights).map(|(&n, &w)| i64::from(n) * i64::from(w));
        worth.sum::<i64>()
            > machines as i64 * i64::from(self.best(self.pieces.len(), self.width - 1))
    }

    /// For each piece, the best pattern that has it as its largest. The best of all is among them.
    pub fn best_patterns(&self) -> impl Iterator<Item = Pattern> {
        (0..self.pieces.len()).map(|largest| {
            let mut pattern = Pattern::new();
            let mut room = self.width - 1;
            for (index, piece) in self.pieces[..=largest].iter().enumerate().rev() {
                if index == largest || self.best(index + 1, room) > self.best(index, room) {
                    pattern.extend(std::iter::repeat_n(piece.kind, piece.jobs as usize));
                    room -= piece.size;
                }
            }
            pattern
        })
    }

    fn best(&self, pieces: usize, room: usize) -> i32 {
        self.table[pieces * self.width + room]
    }
}
