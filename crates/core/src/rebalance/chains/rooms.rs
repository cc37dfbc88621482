//! The machines by the room that they have left, in each zone.

use std::collections::BTreeSet;

use crate::rebalance::instance::Instance;
use crate::rebalance::measure::Units;

/// With more zones, looking at each would cost more than passing over the machines of a full one.
const MAX_SORTED_ZONES: usize = 16;

/// A machine's room, and the machine.
pub(super) type Shelf = BTreeSet<(Units, usize)>;

pub(super) struct Rooms {
    /// One for each zone, or one for all.
    shelves: Vec<Shelf>,
    listed: Vec<Option<Units>>,
    is_stale: Vec<bool>,
    stale: Vec<usize>,
}

impl Rooms {
    pub fn new(instance: &Instance) -> Self {
        let machines = instance.machines.len();
        let shelves = if instance.zones <= MAX_SORTED_ZONES { instance.zones } else { 1 };
        Self {
            shelves: vec![Shelf::new(); shelves],
            listed: vec![None; machines],
            is_stale: vec![true; machines],
            stale: (0..machines).collect(),
        }
    }

    pub fn note_change(&mut self, machine: usize) {
        if !std::mem::replace(&mut self.is_stale[machine], true) {
            self.stale.push(machine);
        }
    }

    pub fn next_stale(&mut self) -> Option<usize> {
        self.stale.pop().inspect(|&machine| self.is_stale[machine] = false)
    }

    /// `room` is `None` for a machine that takes no job.
    pub fn list(&mut self, machine: usize, zone: usize, room: Option<Units>) {
        let before = std::mem::replace(&mut self.listed[machine], room);
        if before == room {
            return;
        }
        let shelf = if self.shelves.len() > 1 { zone } else { 0 };
        if let Some(before) = before {
            self.shelves[shelf].remove(&(before, machine));
        }
        self.shelves[shelf].extend(room.map(|room| (room, machine)));
    }

    /// Those that may have a machine in a zone that `is_open`.
    pub fn shelves(&self, is_open: impl Fn(usize) -> bool) -> impl Iterator<Item = &Shelf> {
        let is_shared = self.shelves.len() == 1;
        let zones = self.shelves.iter().enumerate();
        zones.filter(move |&(zone, _)| is_shared || is_open(zone)).map(|(_, shelf)| shelf)
    }

    pub fn largest(&self) -> Units {
        self.shelves.iter().filter_map(Shelf::last).map(|&(room, _)| room).max().unwrap_or(0)
    }
}
