//! `greedy`: the least loaded machine.
//!
//! Within 2 − 1/m of the optimum in any order, told nothing; O(log m) a job. Graham, 1966.

use super::Strategy;
use super::machines::Machines;
use super::tournament::Tournament;
use crate::model::{Excluded, Placement, Rule};

pub(super) struct Greedy(Tournament);

impl Greedy {
    pub fn new(machines: &Machines) -> Self {
        Self(Tournament::new(machines.ranks()))
    }
}

impl Strategy for Greedy {
    fn choose(&self, _machines: &Machines, _size: f64) -> Placement {
        Placement::new(self.0.lowest().machine(), Rule::LeastLoaded)
    }

    fn choose_except(
        &mut self,
        machines: &Machines,
        _size: f64,
        excluded: &Excluded,
    ) -> Option<Placement> {
        let machine = self.0.lowest_except(excluded, |machine| machines.rank(machine));
        Some(Placement::new(machine, Rule::LeastLoadedAllowed))
    }

    fn record(&mut self, machines: &mut Machines, size: f64, placement: Placement) {
        self.0.set(placement.machine, machines.add(placement.machine, size));
        self.0.look_ahead(placement.machine, machines);
    }
}
