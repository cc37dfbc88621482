//! A sum of floats with no rounding error, so that it depends only on what is in it.
//!
//! It is kept as Shewchuk's expansion (*Adaptive Precision Floating-Point Arithmetic*, 1997): parts
//! whose bits do not overlap, the smallest first. Sizes of one order of magnitude need two.

use smallvec::SmallVec;

#[derive(Clone, Default)]
pub(crate) struct ExactSum(SmallVec<[f64; 2]>);

impl ExactSum {
    /// To take a term out, add its negative.
    pub fn add(&mut self, mut term: f64) {
        let mut kept = 0;
        for at in 0..self.0.len() {
            let (sum, error) = two_sum(term, self.0[at]);
            if error != 0.0 {
                self.0[kept] = error;
                kept += 1;
            }
            term = sum;
        }
        self.0.truncate(kept);
        if term != 0.0 {
            self.0.push(term);
        }
    }

    /// The float that is nearest to the sum.
    pub fn value(&self) -> f64 {
        let mut parts = self.0.iter().rev().copied();
        let mut value = parts.next().unwrap_or(0.0);
        while let Some(part) = parts.next() {
            let error;
            (value, error) = two_sum(value, part);
            if error == 0.0 {
                continue;
            }
            // An error of exactly half a unit was rounded to even, but the parts below break the tie.
            let tips_over = parts.next().is_some_and(|below| (below < 0.0) == (error < 0.0));
            let beyond = value + 2.0 * error;
            return if tips_over && beyond - value == 2.0 * error { beyond } else { value };
        }
        value
    }
}

impl FromIterator<f64> for ExactSum {
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum
    }
}

/// The rounded sum, and what the rounding lost.
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let part_of_b = sum - a;
    (sum, (a - (sum - part_of_b)) + (b - part_of_b))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

    #[test]
    fn the_value_is_the_rounded_sum_of_what_is_left() {
        const UNIT: f64 = 1.0 / (1u64 << 60) as f64;
        let mut random = Random::new(1, 0);
        let (mut sum, mut terms) = (ExactSum::default(), Vec::<u128>::new());
        for _ in 0..50_000 {
            if terms.len() > random.index(12) {
                sum.add(-(terms.swap_remove(random.index(terms.len())) as f64) * UNIT);
            } else {
                let bits = 1 + random.below(53);
                terms.push(u128::from(random.below(1 << bits)) << random.below(57));
                sum.add(terms[terms.len() - 1] as f64 * UNIT);
            }
            let exact = terms.iter().sum::<u128>() as f64 * UNIT;
            assert_eq!(sum.value().to_bits(), exact.to_bits());
        }
    }

    #[test]
    fn a_tiny_part_breaks_a_tie() {
        let half_a_unit = f64::EPSILON / 2.0;
        assert_eq!(ExactSum::from_iter([1.0, half_a_unit]).value(), 1.0);
        assert_eq!(ExactSum::from_iter([1.0, half_a_unit, 1e-300]).value(), 1.0 + f64::EPSILON);
    }
}
