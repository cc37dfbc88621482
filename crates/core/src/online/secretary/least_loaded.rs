//! The Least-Loaded-Strategy: greedy on the principal machines, huge jobs on the reserve.

use crate::model::{Placement, Rule};
use crate::online::machines::{Machines, Rank};
use crate::online::tournament::Tournament;

pub(super) struct LeastLoaded {
    principal: Tournament,
    reserve: Tournament,
    first_reserve: u32,
    /// B: a larger job is huge.
    estimated_optimum: f64,
}

impl LeastLoaded {
    pub fn new(machines: &Machines, first_reserve: u32, estimated_optimum: f64) -> Self {
        let rank = |machine| machines.rank(machine);
        Self {
            principal: Tournament::new((0..first_reserve).map(rank)),
            reserve: Tournament::new((first_reserve..machines.count()).map(rank)),
            first_reserve,
            estimated_optimum,
        }
    }

    pub fn choose(&self, size: f64) -> Placement {
        let principal = self.principal.lowest();
        let reserve = self.reserve.lowest();
        // The paper sends every huge job to the reserve. After a sample of tiny jobs, that would
        // put all the work on δm machines.
        if size > self.estimated_optimum
            && reserve != Rank::LAST
            && reserve.load() <= principal.load()
        {
            Placement::new(reserve.machine(), Rule::ReserveHuge)
        } else {
            Placement::new(principal.machine(), Rule::LeastLoaded)
        }
    }

    pub fn record(&mut self, rank: Rank, machines: &Machines) {
        let (tournament, slot) = match rank.machine().checked_sub(self.first_reserve) {
            Some(slot) => (&mut self.reserve, slot),
            None => (&mut self.principal, rank.machine()),
        };
        tournament.set(slot, rank);
        tournament.look_ahead(slot, machines);
    }
}
