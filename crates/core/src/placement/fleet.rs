//! A cluster's machines, with their loads.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::health::Health;
use super::names::Names;
use super::sum::ExactSum;
use super::{Machine, MachineLoad, MachineState, Present, Resources, fill_of};
use crate::model::{Chunked, positions};

positions!(MachineSlot);

/// The machines' own fields, by slot. A clone is a snapshot.
pub(super) type Roster = Chunked<Option<Arc<Machine>>, MachineSlot>;

/// A machine's load and capacity in one resource.
#[derive(Clone, Default)]
pub(super) struct Meter {
    sum: ExactSum,
    pub load: f64,
    pub capacity: f64,
}

impl Meter {
    pub fn fill_with(&self, amount: f64) -> f64 {
        fill_of(self.load + amount, self.capacity)
    }

    /// The fill that it will report with this amount, which may differ from that by a rounding.
    pub fn exact_fill_with(&self, amount: f64) -> f64 {
        let mut sum = self.sum.clone();
        sum.add(amount);
        fill_of(sum.value(), self.capacity)
    }

    fn add(&mut self, amount: f64) {
        self.sum.add(amount);
        self.load = self.sum.value();
    }
}

/// What a decision reads of a machine.
#[derive(Clone, Default)]
pub(super) struct Gauge {
    pub size: Meter,
    /// By the numbers of their names.
    pub resources: Vec<Meter>,
    pub pool: u32,
    /// The part of the load that is cached or has started.
    done_sum: ExactSum,
    done: f64,
    pub jobs: u32,
    pub max_jobs: u32,
    pub is_active: bool,
    /// The same for all machines of a zone.
    pub zone: u32,
    /// Greater for a machine that got a new job later.
    pub last_placed: u64,
    pub health: Health,
    /// How many of its jobs came after its ejection.
    pub trials: u32,
    /// Greater for a machine that was added later.
    pub serial: u64,
    pub id_bytes: u32,
}

impl Gauge {
    fn largest_fill(&self) -> f64 {
        self.resources.iter().fold(self.size.fill_with(0.0), |most, it| most.max(it.fill_with(0.0)))
    }

    /// The work before a new job can start.
    pub fn pending(&self) -> f64 {
        (self.size.load - self.done).max(0.0)
    }

    fn add_done(&mut self, done: f64) {
        if done != 0.0 {
            self.done_sum.add(done);
            self.done = self.done_sum.value();
        }
    }
}

struct Zone {
    number: u32,
    machines: u32,
    active: u32,
}

#[derive(Default)]
pub(super) struct Fleet {
    pub roster: Roster,
    gauges: Vec<Gauge>,
    slots: HashMap<String, MachineSlot>,
    free: Vec<MachineSlot>,
    added: u64,
    pub names: Names,
    zones: HashMap<Option<String>, Zone>,
    zones_ever: u32,
    active_zones: usize,
    /// Those that are ejected or warm up. Their scores change with the time, so the tree leaves them out.
    pub unsteady: BTreeSet<MachineSlot>,
    /// The length of all ids, zones and pools, and what resources take.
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
        let loads = self.resource_loads(slot);
        MachineLoad::of(self.machine(slot), (gauge.size.load, loads), gauge.jobs, &gauge.health)
    }

    pub fn resource_loads(&self, slot: MachineSlot) -> Resources {
        let names = self.roster[slot].iter().flat_map(|machine| machine.resources.iter());
        names
            .map(|(name, _)| (name, self.gauge(slot).resources[self.number_of(name)].load))
            .collect()
    }

    fn number_of(&self, resource: &str) -> usize {
        self.names.resource(resource).expect("a job's resources are its machine's")
    }

    pub fn zones(&self) -> usize {
        self.zones.len()
    }

    /// Those with an active machine.
    pub fn active_zones(&self) -> usize {
        self.active_zones
    }

    /// Whether the tree has it as one that can take a job.
    pub fn is_open(&self, slot: MachineSlot) -> bool {
        let gauge = self.gauge(slot);
        gauge.is_active && gauge.jobs < gauge.max_jobs && !self.unsteady.contains(&slot)
    }

    pub fn set_health(&mut self, slot: MachineSlot, health: Health, trials: u32, is_steady: bool) {
        let gauge = &mut self.gauges[slot.0 as usize];
        gauge.health = health;
        gauge.trials = trials;
        if is_steady {
            self.unsteady.remove(&slot);
        } else {
            self.unsteady.insert(slot);
        }
    }

    /// Returns the value that it had.
    pub fn set_last_placed(&mut self, slot: MachineSlot, placed: u64) -> u64 {
        std::mem::replace(&mut self.gauges[slot.0 as usize].last_placed, placed)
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
        let zone = self.count_in(&machine);
        let gauge = &mut self.gauges[slot.0 as usize];
        gauge.zone = zone;
        gauge.pool = self.names.count_in(&machine);
        gauge.size.capacity = machine.capacity;
        for (name, capacity) in machine.resources.iter() {
            let at = self.names.resource(name).expect("it was just counted");
            gauge.resources.resize(gauge.resources.len().max(at + 1), Meter::default());
            gauge.resources[at].capacity = capacity;
        }
        gauge.id_bytes = machine.id.len() as u32;
        gauge.max_jobs = machine.max_jobs.unwrap_or(u32::MAX);
        gauge.is_active = machine.state == MachineState::Active;
        if gauge.jobs > 0 {
            self.makespan = None;
        }
        self.roster[slot].replace(machine).inspect(|old| self.count_out(old))
    }

    /// Returns the number of its zone.
    fn count_in(&mut self, machine: &Machine) -> u32 {
        self.text_bytes += text_bytes(machine);
        let zone = self.zones.entry(machine.zone.clone()).or_insert_with(|| {
            self.zones_ever = self.zones_ever.wrapping_add(1);
            Zone { number: self.zones_ever, machines: 0, active: 0 }
        });
        let is_active = machine.state == MachineState::Active;
        self.active_zones += usize::from(is_active && zone.active == 0);
        zone.machines += 1;
        zone.active += u32::from(is_active);
        zone.number
    }

    fn count_out(&mut self, machine: &Machine) {
        self.text_bytes -= text_bytes(machine);
        self.names.count_out(machine);
        let zone = self.zones.get_mut(&machine.zone).expect("every machine is counted");
        let is_active = machine.state == MachineState::Active;
        zone.machines -= 1;
        zone.active -= u32::from(is_active);
        self.active_zones -= usize::from(is_active && zone.active == 0);
        if zone.machines == 0 {
            self.zones.remove(&machine.zone);
        }
    }

    /// It must be empty.
    pub fn remove(&mut self, slot: MachineSlot) -> Arc<Machine> {
        let machine = self.roster[slot].take().expect("a slot in use has a machine");
        self.slots.remove(&machine.id);
        self.free.push(slot);
        self.unsteady.remove(&slot);
        self.count_out(&machine);
        machine
    }

    pub fn add_job(&mut self, job: &Present) {
        let (size, serial) = (job.size.get(), job.serial);
        let gauge = &mut self.gauges[job.machine.0 as usize];
        gauge.add_done(job.progress.done(job.size));
        gauge.trials += u32::from(gauge.health.is_trial(serial));
        gauge.jobs += 1;
        gauge.size.add(size);
        self.add_resources(job, 1);
        let fill = self.gauge(job.machine).largest_fill();
        self.makespan = self.makespan.map(|makespan| makespan.max(fill));
    }

    pub fn remove_job(&mut self, job: &Present) {
        let (size, serial) = (job.size.get(), job.serial);
        let gauge = &mut self.gauges[job.machine.0 as usize];
        gauge.add_done(-job.progress.done(job.size));
        gauge.trials -= u32::from(gauge.health.is_trial(serial));
        let has_load = size > 0.0 || job.extras.is_some();
        self.makespan.take_if(|makespan| has_load && *makespan == gauge.largest_fill());
        gauge.jobs -= 1;
        gauge.size.add(-size);
        self.add_resources(job, -1);
    }

    fn add_resources(&mut self, job: &Present, sign: i32) {
        for (name, amount) in job.extras.iter().flat_map(|extras| extras.resources.iter()) {
            let at = self.number_of(name);
            self.names.resources[at].jobs = self.names.resources[at].jobs.wrapping_add_signed(sign);
            self.gauges[job.machine.0 as usize].resources[at].add(f64::from(sign) * amount);
        }
    }

    pub fn makespan(&self) -> f64 {
        // A freed slot has no load, and keeps its capacity.
        self.makespan
            .unwrap_or_else(|| self.gauges.iter().map(Gauge::largest_fill).fold(0.0, f64::max))
    }

    /// The same, and the next call is quick.
    pub fn settle_makespan(&mut self) -> f64 {
        *self.makespan.insert(self.makespan())
    }
}

fn text_bytes(machine: &Machine) -> u64 {
    let texts = [&machine.zone, &machine.pool].into_iter().flatten().map(String::len);
    (machine.id.len() + texts.sum::<usize>() + 2 * machine.resources.bytes()) as u64
}
