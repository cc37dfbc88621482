//! Generated listings, whose plans are held to each system's rules as they are written.

mod kafka;
mod opensearch;

use std::cell::Cell;

use makespan_core::placement::MachineState;
use makespan_core::rebalance::{Effort, Goal, Plan};

use crate::jobfile::tests::OPTIONS;
use crate::jobfile::{self, Inventory, InventoryColumns};

const GIB: f64 = (1u64 << 30) as f64;

fn read(jobs: &str) -> Inventory {
    jobfile::read_inventory(jobs.as_bytes(), &OPTIONS, InventoryColumns::default()).unwrap()
}

fn with_machines(mut inventory: Inventory, machines: Option<&str>) -> Result<Inventory, String> {
    let file = machines.map(|text| jobfile::read_machines(text.as_bytes(), &OPTIONS, &[]));
    super::set_machines(&mut inventory, file.transpose().map_err(|error| error.0)?).unwrap();
    super::conclude(&mut inventory).map_err(|error| error.0)?;
    Ok(inventory)
}

fn plan(inventory: &mut Inventory, drained: Option<&str>) -> Plan {
    for machine in inventory.request.machines.iter_mut().filter(|it| Some(&*it.id) == drained) {
        machine.state = MachineState::Draining;
    }
    let goal = super::complete(inventory, Goal::default());
    // The rules must hold wherever a search is stopped, and a whole one is slow without optimisation.
    let polls = Cell::new(0);
    let has_had_enough = || polls.replace(polls.get() + 1) >= 30;
    super::solve(inventory, &goal, Effort::new(&has_had_enough, true)).unwrap()
}
