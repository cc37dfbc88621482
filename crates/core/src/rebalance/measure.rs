//! Amounts in whole units, so that sums are exact. Where they must be rounded, it is up: no limit is
//! then passed, and a bound allows for the error.

use crate::model::Size;
use crate::offline::Grid;
use crate::placement::fill_of;

pub(super) type Units = i64;

/// A load that is at its target in decimals may be a little above it in floats.
pub(super) const ROUNDING: f64 = 1.0 + 1e-12;

/// The unit of one amount of all jobs.
#[derive(Clone, Copy)]
pub(super) struct Measure {
    grid: Grid,
    pub total: Units,
    /// No sum has gained more by the rounding to units.
    pub error: Units,
    /// Whether floats add these amounts without rounding too.
    has_exact_sums: bool,
}

impl Measure {
    /// With the amounts in its units.
    pub fn of(amounts: &[Size]) -> (Self, Vec<Units>) {
        let grid = Grid::fitting(amounts, &[]);
        let units = Vec::from_iter(amounts.iter().map(|&amount| grid.ceil(amount).cast_signed()));
        let is_binary = |amount: &Size| (amount.get() * 1024.0).fract() == 0.0;
        let measure = Self {
            total: units.iter().sum(),
            error: if grid.is_exact() { 0 } else { amounts.len() as Units },
            has_exact_sums: grid.is_exact() && amounts.iter().all(is_binary),
            grid,
        };
        (measure, units)
    }

    pub fn amount_of(&self, units: Units) -> f64 {
        self.grid.value(units.cast_unsigned())
    }

    /// The most units that are about within `amount`, and at most all that there are.
    pub fn units_in(&self, amount: f64) -> Units {
        ((amount / self.amount_of(1) * ROUNDING) as Units).min(self.total)
    }

    /// The most units whose amount `is_within` a limit that is near `amount`.
    pub fn most_units(&self, amount: f64, is_within: impl Fn(f64) -> bool) -> Units {
        let (mut fits, mut is_over) = (0, self.units_in(amount) + 1);
        let close = self.units_in(amount / ROUNDING / ROUNDING) - 1;
        if close > 0 && is_within(self.amount_of(close)) {
            fits = close;
        }
        while is_over - fits > 1 {
            let units = fits + (is_over - fits) / 2;
            *(if is_within(self.amount_of(units)) { &mut fits } else { &mut is_over }) = units;
        }
        fits
    }
}

/// The size, or another resource.
pub(super) struct Resource {
    pub measure: Measure,
    /// By job.
    pub amounts: Vec<Units>,
    /// By machine.
    pub capacities: Vec<f64>,
    /// By `max_fill`: no arrival takes a machine above this.
    pub max_loads: Vec<Units>,
}

impl Resource {
    pub fn new(amounts: &[Size], capacities: Vec<f64>, max_fill: Option<f64>) -> Self {
        let (measure, amounts) = Measure::of(amounts);
        // A cluster compares floats, and must accept every move. Sums of decimals need a margin for that.
        let margin = if measure.has_exact_sums { 1.0 } else { 1.0 + 4.0 * f64::EPSILON };
        let max_load = |&capacity: &f64| match max_fill {
            _ if capacity == 0.0 => 0,
            None => Units::MAX,
            Some(most) => measure.most_units(most * capacity, |it| it * margin / capacity <= most),
        };
        Self { max_loads: capacities.iter().map(max_load).collect(), measure, amounts, capacities }
    }

    pub fn lower_max_loads(&mut self, amounts: &[f64]) {
        for (max_load, &most) in self.max_loads.iter_mut().zip(amounts) {
            let units =
                if most < 0.0 { -1 } else { self.measure.most_units(most, |it| it <= most) };
            *max_load = units.min(*max_load);
        }
    }

    /// Of each machine, if the jobs are at these `places`.
    pub fn loads(&self, places: &[usize]) -> Vec<Units> {
        let mut loads = vec![0; self.capacities.len()];
        for (amount, &machine) in self.amounts.iter().zip(places) {
            loads.get_mut(machine).into_iter().for_each(|load| *load += amount);
        }
        loads
    }

    pub fn fill(&self, machine: usize, load: Units) -> f64 {
        fill_of(self.measure.amount_of(load), self.capacities[machine])
    }

    /// The most load with which each machine is within its fill.
    pub fn limits(&self, fills: &[f64]) -> Vec<Units> {
        let limit = |(capacity, fill): (&f64, &f64)| self.measure.units_in(fill * capacity);
        self.capacities.iter().zip(fills).map(limit).collect()
    }
}
