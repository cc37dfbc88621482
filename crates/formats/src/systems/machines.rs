//! Joins a list of machines to a list of jobs.

use std::collections::HashMap;

use makespan_core::model::{Invalid, invalid, quoted};
use makespan_core::placement::{Machine, MachineState, Resources};

use crate::jobfile::{Inventory, MachineFile};

pub fn unknown_machine(name: &str, machines: &[Machine]) -> Invalid {
    let nearest = machines.iter().min_by_key(|machine| strsim::levenshtein(name, &machine.id));
    let hint = nearest.map(|machine| format!("; the nearest is {}", quoted(&machine.id)));
    invalid!("there is no machine {}{}", quoted(name), hint.unwrap_or_default())
}

/// What the `file` does not say of a machine stays as the jobs' file has it.
pub fn set_machines(inventory: &mut Inventory, file: Option<MachineFile>) -> Result<(), Invalid> {
    let Some(file) = file else {
        if !inventory.has_capacities {
            assume_equal_machines(inventory);
        }
        return Ok(());
    };
    let mut machines = file.machines;
    let positions = HashMap::<_, _>::from_iter(machines.iter().map(|it| it.id.clone()).zip(0..));
    for old in &inventory.request.machines {
        let Some(&at): Option<&usize> = positions.get(&old.id) else {
            return Err(invalid!("{}; the jobs' file has it", unknown_machine(&old.id, &machines)));
        };
        let new = &mut machines[at];
        new.zone = new.zone.take().or_else(|| old.zone.clone());
        new.pool = new.pool.take().or_else(|| old.pool.clone());
        new.resources = old.resources.with(&new.resources);
        new.max_jobs = new.max_jobs.or(old.max_jobs);
        if new.state == MachineState::Active {
            new.state = old.state;
        }
    }
    if inventory.has_capacities && !file.has_capacities {
        return Err(invalid!("it has no column capacity, and the jobs' file has capacities"));
    }
    inventory.request.machines = machines;
    inventory.sites = file.sites;
    inventory.has_capacities = file.has_capacities;
    inventory.has_byte_capacities = file.has_byte_capacities;
    inventory.assumptions.extend(Some(file.assumption).filter(|it| !it.is_empty()));
    Ok(())
}

fn assume_equal_machines(inventory: &mut Inventory) {
    let equal = Resources::from_iter(inventory.resources.iter().map(|name| (name.as_str(), 1.0)));
    for machine in &mut inventory.request.machines {
        machine.resources = equal.with(&machine.resources);
    }
    inventory.assumptions.push("the machines are equal, and are all named in the file".into());
}
