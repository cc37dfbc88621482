//! From floats to the integers that the search works on, and back.
//!
//! Where all sizes are multiples of one unit, nothing is lost. Otherwise they are rounded down to a
//! fine binary grid: smaller jobs never need longer, so every bound still holds.

use super::{Problem, anchors};
use crate::model::Size;

/// Totals stay below this, so that sums of a few of them fit in 64 bits.
const MAX_TOTAL: f64 = (1u64 << 61) as f64;

#[derive(Clone, Copy)]
pub(crate) struct Grid {
    scale: Scale,
    /// The greatest common divisor of the scaled sizes.
    divisor: u64,
    exact: bool,
}

#[derive(Clone, Copy)]
enum Scale {
    /// Sizes are the decimals that they print as, and this power of ten makes them whole.
    Decimal(f64),
    /// Sizes are multiplied by 2 to this power.
    Binary(i32),
}

impl Grid {
    pub fn fitting(sizes: &[Size], initial_loads: &[Size]) -> Self {
        let values = || sizes.iter().chain(initial_loads).copied();
        let mut total: f64 = values().map(Size::get).sum();
        if !initial_loads.is_empty() {
            let largest = values().map(Size::get).fold(0.0, f64::max);
            total += anchors::total_offset(initial_loads.len() as u32, total, largest);
        }
        Self::of(values, total)
    }

    /// For a search on sizes that have grown to this `total`.
    pub(super) fn with_room_for(sizes: &[Size], total: f64) -> Self {
        Self::of(|| sizes.iter().copied(), total)
    }

    fn of<I: Iterator<Item = Size>>(values: impl Fn() -> I, total: f64) -> Self {
        let largest = values().map(Size::get).fold(0.0, f64::max);
        let scale = decimal_scale(values(), largest, total)
            .map_or_else(|| Scale::Binary(60 - libm::frexp(total).1), Scale::Decimal);
        let mut grid = Self { scale, divisor: 1, exact: true };
        grid.exact = values().all(|size| grid.floor(size) == grid.ceil(size));
        if grid.exact {
            let mut divisor = 0;
            for size in values() {
                divisor = greatest_common_divisor(grid.floor(size), divisor);
                if divisor == 1 {
                    break;
                }
            }
            grid.divisor = divisor.max(1);
        }
        grid
    }

    pub fn is_exact(&self) -> bool {
        self.exact
    }

    pub fn floor(&self, size: Size) -> u64 {
        let scaled = match self.scale {
            Scale::Decimal(power) => nearest(size.get() * power),
            Scale::Binary(exponent) => libm::scalbn(size.get(), exponent) as u64,
        };
        if self.divisor == 1 { scaled } else { scaled / self.divisor }
    }

    pub fn ceil(&self, size: Size) -> u64 {
        let floor = self.floor(size);
        match self.scale {
            Scale::Binary(exponent) if self.divisor == 1 => {
                floor + u64::from(libm::scalbn(floor as f64, -exponent) < size.get())
            }
            _ => floor,
        }
    }

    pub fn value(&self, units: u64) -> f64 {
        let scaled = (units * self.divisor) as f64;
        match self.scale {
            Scale::Decimal(power) => scaled / power,
            Scale::Binary(exponent) => libm::scalbn(scaled, -exponent),
        }
    }

    pub(super) fn makespan_rounded_up(&self, problem: Problem<'_>, machines: &[u32]) -> u64 {
        self.loads_rounded_up(problem, machines).map(|(load, _)| load).max().unwrap_or(0)
    }

    /// Whether each machine stays within `bound` even with its sizes rounded up, or has a single
    /// job or only its initial load, which no schedule can finish sooner.
    pub(super) fn proves(&self, problem: Problem<'_>, machines: &[u32], bound: u64) -> bool {
        self.loads_rounded_up(problem, machines).all(|(load, parts)| load <= bound || parts == 1)
    }

    /// Each machine's load, and its number of parts above zero.
    fn loads_rounded_up(
        &self,
        problem: Problem<'_>,
        machines: &[u32],
    ) -> impl Iterator<Item = (u64, u32)> {
        let mut loads = vec![(0, 0); problem.m as usize];
        let jobs = problem.sizes.iter().zip(machines.iter().copied());
        for (&size, machine) in problem.initial_loads.iter().zip(0..).chain(jobs) {
            let (load, parts) = &mut loads[machine as usize];
            *load += self.ceil(size);
            *parts += u32::from(size.get() > 0.0);
        }
        loads.into_iter()
    }
}

fn nearest(value: f64) -> u64 {
    value.round() as u64
}

/// The least power of ten that makes every size a whole number of at most 15 digits. Beyond 15, a
/// float no longer tells which decimal was meant.
fn decimal_scale(sizes: impl Iterator<Item = Size>, largest: f64, total: f64) -> Option<f64> {
    let mut power = 1.0;
    for size in sizes {
        while nearest(size.get() * power) as f64 / power != size.get() {
            power *= 10.0;
            // 1e22 is the last power of ten that a float holds exactly.
            if largest * power > 1e15 || power > 1e22 {
                return None;
            }
        }
    }
    (total * power < MAX_TOTAL).then_some(power)
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
