//! The revised simplex method for "cover the demand with the fewest patterns", with a dense
//! inverse. It is small, and unlike a general solver it can be stopped and given columns one
//! pivot at a time.

use super::{Pattern, TOLERANCE};

pub(super) struct Simplex {
    /// The kinds with any demand, one for each row, and the way back.
    kinds: Vec<usize>,
    rows: Vec<usize>,
    /// The inverse of the basis, row by row.
    inverse: Vec<f64>,
    /// The basic patterns (`None` for a surplus), and their values.
    basis: Vec<Option<Pattern>>,
    values: Vec<f64>,
    duals: Vec<f64>,
}

impl Simplex {
    /// Starts with patterns of a single kind, each with as many jobs as `fit`.
    pub fn new(demand: &[u32], fit: impl Fn(usize) -> u64) -> Self {
        let kinds: Vec<usize> = (0..demand.len()).filter(|&kind| demand[kind] > 0).collect();
        let size = kinds.len();
        let mut this = Self {
            rows: vec![0; demand.len()],
            inverse: vec![0.0; size * size],
            basis: Vec::new(),
            values: Vec::new(),
            duals: Vec::new(),
            kinds,
        };
        for (row, &kind) in this.kinds.iter().enumerate() {
            let copies = fit(kind).min(demand[kind].into());
            this.rows[kind] = row;
            this.inverse[row * size + row] = 1.0 / copies as f64;
            this.basis.push(Some(vec![kind; copies as usize]));
            this.values.push(f64::from(demand[kind]) / copies as f64);
            this.duals.push(1.0 / copies as f64);
        }
        this
    }

    /// The objective.
    pub fn machines(&self) -> f64 {
        self.basis
            .iter()
            .zip(&self.values)
            .filter(|(column, _)| column.is_some())
            .map(|(_, v)| v)
            .sum()
    }

    /// The dual value of each kind.
    pub fn prices(&self) -> Vec<f64> {
        let mut prices = vec![0.0; self.rows.len()];
        self.kinds.iter().zip(&self.duals).for_each(|(&kind, &dual)| prices[kind] = dual);
        prices
    }

    pub fn solution(self) -> Vec<(Pattern, f64)> {
        let used = self.basis.into_iter().zip(self.values).filter(|(_, value)| *value > TOLERANCE);
        used.filter_map(|(pattern, value)| Some((pattern?, value))).collect()
    }

    pub fn pivot_cost(&self) -> usize {
        self.kinds.len() * (self.kinds.len() / 4 + 16)
    }

    /// False if rounding errors left no pivot.
    pub fn enter(&mut self, pattern: &Pattern) -> bool {
        let rows: Vec<usize> = pattern.iter().map(|&kind| self.rows[kind]).collect();
        self.pivot(&rows, 1.0, Some(pattern.clone()))
    }

    pub fn enter_surplus(&mut self, kind: usize) -> bool {
        self.pivot(&[self.rows[kind]], -1.0, None)
    }

    /// The entering column has `sign` in each of `rows`, as often as that is listed.
    fn pivot(&mut self, rows: &[usize], sign: f64, column: Option<Pattern>) -> bool {
        let size = self.kinds.len();
        let times_column = |vector: &[f64]| sign * rows.iter().map(|&row| vector[row]).sum::<f64>();
        let direction: Vec<f64> = self.inverse.chunks_exact(size).map(times_column).collect();
        let reduced_cost = f64::from(u8::from(column.is_some())) - times_column(&self.duals);
        // Among near ties the largest pivot wins, which keeps the inverse accurate.
        let ratio = |row: usize| (self.values[row] + 1e-11) / direction[row];
        let candidates = (0..size).filter(|&row| direction[row] > TOLERANCE);
        let Some(leaving) = candidates.min_by(|&a, &b| ratio(a).total_cmp(&ratio(b))) else {
            return false;
        };
        let step = self.values[leaving] / direction[leaving];
        let pivot_row = &self.inverse[leaving * size..][..size];
        let pivot_row: Vec<f64> =
            pivot_row.iter().map(|entry| entry / direction[leaving]).collect();
        for (row, entries) in self.inverse.chunks_exact_mut(size).enumerate() {
            if row == leaving {
                entries.copy_from_slice(&pivot_row);
            } else if direction[row].abs() > 1e-13 {
                add_multiple(entries, -direction[row], &pivot_row);
                self.values[row] = (self.values[row] - step * direction[row]).max(0.0);
            }
        }
        add_multiple(&mut self.duals, reduced_cost, &pivot_row);
        (self.values[leaving], self.basis[leaving]) = (step, column);
        true
    }
}

fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(entry, other)| *entry += factor * other);
}
