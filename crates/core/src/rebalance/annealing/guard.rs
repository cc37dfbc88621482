//! The limits that no step of the annealing may pass, whatever it would gain.

use super::board::Board;
use crate::rebalance::instance::NOWHERE;
use crate::rebalance::measure::Units;

/// Keeps the moves such that they have an order.
///
/// The machines are ranked from the fullest to the emptiest, and a machine counts only on the room that
/// jobs leave for emptier ones. The emptiest can then take its jobs at once, and so on.
pub(super) struct Guard {
    ranks: Vec<usize>,
    /// These three are by cell. A *peak* is the load before the jobs that it cannot count on have left.
    max_loads: Vec<Units>,
    peaks: Vec<Units>,
    /// No step takes a load above it.
    pub ceilings: Vec<Units>,
    arrivals: Vec<usize>,
}

/// By `max_fill` and `max_jobs`, for each cell.
pub(super) fn max_loads(board: &Board) -> Vec<Units> {
    let instance = board.instance;
    let mut all = Vec::with_capacity(board.cells.len());
    for (at, machine) in instance.machines.iter().enumerate() {
        all.extend(instance.resources.iter().map(|resource| resource.max_loads[at]));
        all.push(machine.max_jobs.try_into().unwrap_or(Units::MAX));
        all.resize((at + 1) * board.dimensions, Units::MAX);
        if instance.spreads_groups {
            all[(at + 1) * board.dimensions - 1] = Units::MAX;
        }
    }
    all
}

impl Guard {
    /// For a board with every job at home.
    pub fn new(board: &Board) -> Self {
        let max_loads = max_loads(board);
        let machines = board.instance.machines.len();
        let fullness = |machine: usize| {
            let cells =
                board.cells_of(machine).iter().zip(&max_loads[machine * board.dimensions..]);
            cells.map(|(cell, &most)| cell.load as f64 / most as f64).fold(0.0, f64::max)
        };
        let mut fullest_first = Vec::from_iter(0..machines);
        fullest_first.sort_by_cached_key(|&machine| std::cmp::Reverse(fullness(machine).to_bits()));
        let mut ranks = vec![0; machines];
        fullest_first.into_iter().enumerate().for_each(|(rank, machine)| ranks[machine] = rank);
        Self {
            ranks,
            peaks: board.cells.iter().map(|cell| cell.load).collect(),
            ceilings: vec![Units::MAX; max_loads.len()],
            max_loads,
            arrivals: vec![0; machines],
        }
    }

    /// Whether the board's tentative steps keep the limits. If so, they must be committed.
    pub fn admits(&mut self, board: &Board) -> bool {
        self.follow(board, 1);
        let is_sound = |&(job, _): &(usize, usize)| {
            let machines = [board.places[job], board.instance.jobs[job].home];
            machines.into_iter().all(|machine| machine == NOWHERE || self.is_sound(board, machine))
        };
        let is_admitted = board.trail.iter().all(is_sound);
        if !is_admitted {
            self.follow(board, -1);
        }
        is_admitted
    }

    pub fn is_above_ceiling(&self, board: &Board, machine: usize) -> bool {
        let ceilings = &self.ceilings[machine * board.dimensions..];
        board.cells_of(machine).iter().zip(ceilings).any(|(cell, &ceiling)| cell.load > ceiling)
    }

    fn is_sound(&self, board: &Board, machine: usize) -> bool {
        (machine * board.dimensions..(machine + 1) * board.dimensions).all(|cell| {
            board.cells[cell].load <= self.ceilings[cell]
                && (self.arrivals[machine] == 0 || self.peaks[cell] <= self.max_loads[cell])
        })
    }

    fn follow(&mut self, board: &Board, sign: Units) {
        for &(job, from) in &board.trail {
            self.count_move(board, job, from, -sign);
            self.count_move(board, job, board.places[job], sign);
        }
    }

    fn count_move(&mut self, board: &Board, job: usize, to: usize, sign: Units) {
        let home = board.instance.jobs[job].home;
        if to == home {
            return;
        }
        self.arrivals[to] = self.arrivals[to].wrapping_add_signed(sign as isize);
        let frees_room = home != NOWHERE
            && self.ranks[to] > self.ranks[home]
            && !board.instance.rules.moves_start_together;
        for (dimension, amount) in board.amounts_of(job).iter().enumerate() {
            self.peaks[to * board.dimensions + dimension] += sign * amount;
            if frees_room {
                self.peaks[home * board.dimensions + dimension] -= sign * amount;
            }
        }
    }
}
