//! Geometric rounding, the job classes, and how many jobs of each the sample leads us to expect.

use super::{LIMIT, SampledJob};
use crate::online::anticipation::{ClassEstimate, ClassKind};
use crate::online::machines::Machines;

/// A position in [`Classes`]. Even the least δ gives fewer than 700.
pub(super) type ClassIndex = u16;

/// The paper's 𝓟, by rising size. One more class, above B, stands for all larger jobs: they are
/// big, and no sample holds one.
#[derive(Clone)]
pub(super) struct Classes {
    /// B.
    pub estimated_optimum: f64,
    classes: Vec<ClassEstimate>,
}

impl Classes {
    /// `machines` holds exactly the sample.
    pub fn estimate(machines: &Machines, sample: &[SampledJob], n: u32, delta: f64) -> Self {
        let estimated_optimum = machines.largest_job.max(machines.estimated_average_load(n));
        let class = |size| {
            let medium = size <= LIMIT / 2.0 * estimated_optimum;
            let kind = if medium { ClassKind::Medium } else { ClassKind::Big };
            ClassEstimate { size, kind, sampled: 0, expected: 0 }
        };
        let classes = critical_sizes(estimated_optimum, delta).into_iter().map(class).collect();
        let mut this = Self { estimated_optimum, classes };
        for job in sample {
            if let Some(class) = this.of(job.size) {
                this.classes[usize::from(class)].sampled += 1;
            }
        }
        let safety_margin = libm::pow(machines.count().into(), 0.75);
        for class in &mut this.classes {
            let sampled = class.sampled as f64;
            let weight = weight(class.kind);
            let scaled = sampled * f64::from(n) / sample.len() as f64;
            class.expected =
                (((scaled - safety_margin) * weight).floor().max(sampled) / weight) as u64;
        }
        this
    }

    /// The class of a critical job; `None` for a small one.
    #[inline]
    pub fn of(&self, size: f64) -> Option<ClassIndex> {
        if size < self.classes[0].size {
            return None;
        }
        Some((self.classes.partition_point(|class| class.size <= size) - 1) as ClassIndex)
    }

    pub fn count(&self) -> usize {
        self.classes.len()
    }

    pub fn size(&self, class: ClassIndex) -> f64 {
        self.classes[usize::from(class)].size
    }

    pub fn is_medium(&self, class: ClassIndex) -> bool {
        self.classes[usize::from(class)].kind == ClassKind::Medium
    }

    pub fn sampled(&self) -> impl Iterator<Item = (ClassIndex, &ClassEstimate)> {
        (0..).zip(&self.classes).filter(|(_, class)| class.sampled > 0)
    }

    /// Σ w(p)·c_p: how many machines the expected critical jobs need.
    pub fn expected_weight(&self) -> f64 {
        self.classes.iter().map(|class| weight(class.kind) * class.expected as f64).sum()
    }
}

/// w(p): the share of a machine that such a job takes.
fn weight(kind: ClassKind) -> f64 {
    match kind {
        ClassKind::Medium => 0.5,
        ClassKind::Big => 1.0,
    }
}

/// The powers of 1 + δ from the first above (c − 1)B to the first above B.
fn critical_sizes(estimated_optimum: f64, delta: f64) -> Vec<f64> {
    if estimated_optimum == 0.0 {
        return vec![0f64.next_up()];
    }
    let base = 1.0 + delta;
    let first = exponent((LIMIT - 1.0) * estimated_optimum, base) + 1;
    let last = exponent(estimated_optimum, base) + 1;
    let mut sizes: Vec<f64> = (first..=last).map(|power| libm::pow(base, power.into())).collect();
    // Among subnormal numbers, neighbouring powers round to the same value.
    sizes.dedup();
    sizes
}

/// The greatest i with baseⁱ ≤ size. The quotient of logarithms alone misplaces exact powers.
fn exponent(size: f64, base: f64) -> i32 {
    let mut power = (libm::log(size) / libm::log(base)).floor() as i32;
    while libm::pow(base, power.into()) > size {
        power -= 1;
    }
    while libm::pow(base, (power + 1).into()) <= size {
        power += 1;
    }
    power
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exact_power_is_its_own_rounded_size() {
        assert_eq!(exponent(1.953125, 1.25), 3);
        assert_eq!(exponent(1.953125f64.next_down(), 1.25), 2);
        assert_eq!(exponent(1.0, 1.25), 0);
    }

    #[test]
    fn the_limit_is_the_papers_constant() {
        assert_eq!(LIMIT, (1.0 + 13f64.sqrt()) / 3.0);
    }
}
