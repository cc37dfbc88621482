//! A cluster's machines, with their loads.

use std::collections::HashMap;
use std::sync::Arc;

use super::sum::ExactSum;
use super::{Machine, MachineLoad, MachineState};
use crate::model::{Chunked, positions};

positions!(MachineSlot);

/// The machines' own fields, by slot. A clone is a snapshot.
pub(super) type Roster = Chunked<Option<Arc<Machine>>, MachineSlot>;

/// What a decision reads of a machine.
#[derive(Clone, Default)]
pub(super) struct Gauge {
    sum: ExactSum,
    pub load: f64,
    pub capacity: f64,
    pub jobs: u32,
    /// How many jobs it may have before it gets no more: 0 unless it is active.
    open_below: u32,
    /// Greater for a machine that was added later.
    pub serial: u64,
    pub id_bytes: u32,
}

impl Gauge {
    pub fn fill(&self) -> f64 {
        self.fill_with(0.0)
    }

    pub fn fill_with(&self, size: f64) -> f64 {
        (self.load + size) / self.capacity
    }

    /// The fill that it will report with this job, which may differ from that by a rounding.
    pub fn exact_fill_with(&self, size: f64) -> f64 {
        let mut sum = self.sum.clone();
        sum.add(size);
        sum.value() / self.capacity
    }

    pub fn is_open(&self) -> bool {
        self.jobs < self.open_below
    }
}

#[derive(Default)]
pub(super) struct Fleet {
    pub roster: Roster,
    gauges: Vec<Gauge>,
    slots: HashMap<String, MachineSlot>,
    free: Vec<MachineSlot>,
    added: u64,
    /// The length of all ids and zones.
    pub text_bytes: u64,
    /// `None` once the fullest machine has lost load.
    makespan: Option<f64>,
}

impl Fleet {
    pub fn len(&self) -> usize {
        self.slots.len()
    }

    pub fn find(&self, id: &str) -> Option<MachineSlot> {
        self.slots.get(id).copied()
    }

    pub fn machine(&self, slot: MachineSlot) -> &Arc<Machine> {
        self.roster[slot].as_ref().expect("a slot in use has a machine")
    }

    pub fn gauge(&self, slot: MachineSlot) -> &Gauge {
        &self.gauges[slot.0 as usize]
    }

    pub fn load_of(&self, slot: MachineSlot) -> MachineLoad {
        let gauge = self.gauge(slot);
        MachineLoad::of(self.machine(slot), gauge.load, gauge.jobs)
    }

    /// In no particular order.
    pub fn slots(&self) -> impl Iterator<Item = MachineSlot> {
        self.roster.indexes().filter(|&slot| self.roster[slot].is_some())
    }

    pub fn in_order_added(&self) -> Vec<MachineSlot> {
        let mut slots = Vec::from_iter(self.slots());
        slots.sort_by_key(|&slot| self.gauge(slot).serial);
        slots
    }

    pub fn next_serial(&mut self) -> u64 {
        self.added += 1;
        self.added
    }

    /// Takes the slot that was freed last, so that undoing a removal restores the machine's slot.
    pub fn add(&mut self, machine: Arc<Machine>, serial: u64) -> MachineSlot {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.gauges.push(Gauge::default());
            self.roster.push(None)
        });
        self.slots.insert(machine.id.clone(), slot);
        self.gauges[slot.0 as usize] = Gauge { serial, ..Gauge::default() };
        self.replace(slot, machine);
        slot
    }

    /// Returns the fields that it had.
    pub fn replace(&mut self, slot: MachineSlot, machine: Arc<Machine>) -> Option<Arc<Machine>> {
        let gauge = &mut self.gauges[slot.0 as usize];
        gauge.capacity = machine.capacity;
        gauge.id_bytes = machine.id.len() as u32;
        gauge.open_below = match machine.state {
            MachineState::Active => machine.max_jobs.unwrap_or(u32::MAX),
            MachineState::Cordoned | MachineState::Draining => 0,
        };
        if gauge.jobs > 0 {
            self.makespan = None;
        }
        self.text_bytes += text_bytes(&machine);
        self.roster[slot].replace(machine).inspect(|old| self.text_bytes -= text_bytes(old))
    }

    /// It must be empty.
    pub fn remove(&mut self, slot: MachineSlot) -> Arc<Machine> {
        let machine = self.roster[slot].take().expect("a slot in use has a machine");
        self.slots.remove(&machine.id);
        self.free.push(slot);
        self.text_bytes -= text_bytes(&machine);
        machine
    }

    pub fn add_job(&mut self, slot: MachineSlot, size: f64) {
        let gauge = &mut self.gauges[slot.0 as usize];
        gauge.jobs += 1;
        gauge.sum.add(size);
        gauge.load = gauge.sum.value();
        self.makespan = self.makespan.map(|makespan| makespan.max(gauge.fill()));
    }

    pub fn remove_job(&mut self, slot: MachineSlot, size: f64) {
        let gauge = &mut self.gauges[slot.0 as usize];
        self.makespan.take_if(|makespan| size > 0.0 && *makespan == gauge.fill());
        gauge.jobs -= 1;
        gauge.sum.add(-size);
        gauge.load = gauge.sum.value();
    }

    pub fn makespan(&self) -> f64 {
        // A freed slot has no load, and keeps its capacity.
        self.makespan.unwrap_or_else(|| self.gauges.iter().map(Gauge::fill).fold(0.0, f64::max))
    }

    /// The same, and the next call is quick.
    pub fn settle_makespan(&mut self) -> f64 {
        *self.makespan.insert(self.makespan())
    }
}

fn text_bytes(machine: &Machine) -> u64 {
    (machine.id.len() + machine.zone.as_ref().map_or(0, String::len)) as u64
}
