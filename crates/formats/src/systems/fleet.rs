//! Machines that are to be added to a listing, or drained.

use makespan_core::model::{Invalid, invalid, quoted};
use makespan_core::placement::{Machine, MachineState, Resources};

use super::machines::unknown_machine;
use crate::chart::{in_bytes, short};
use crate::jobfile::{self, Inventory, Site};

/// A capacity that differs by more than this factor is in another unit.
const MOST_UNEQUAL: f64 = 500.0;

/// Each text is `NAME[=CAPACITY][@ZONE][#POOL]`.
pub fn add(inventory: &mut Inventory, texts: &[String]) -> Result<(), Invalid> {
    let known = inventory.request.machines.len();
    texts.iter().try_for_each(|text| add_one(inventory, text, known))
}

pub fn drain(inventory: &mut Inventory, names: &[String]) -> Result<(), Invalid> {
    let machines = &mut inventory.request.machines;
    for name in names {
        let at = machines.iter().position(|machine| machine.id == *name);
        let at = at.ok_or_else(|| unknown_machine(name, machines))?;
        machines[at].state = MachineState::Draining;
    }
    Ok(())
}

pub fn amount(text: &str) -> Result<f64, &'static str> {
    let amount = jobfile::bytes(text).or_else(|| text.parse().ok());
    amount.ok_or("expected a number, or bytes such as 300mb or 500gb")
}

fn rising(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values
}

struct Addition<'a> {
    name: &'a str,
    capacity: Option<f64>,
    zone: Option<&'a str>,
    pool: Option<&'a str>,
}

impl<'a> Addition<'a> {
    fn parse(text: &'a str) -> Result<Self, Invalid> {
        let cut = |text: &'a str, mark| {
            text.rsplit_once(mark).map_or((text, None), |(rest, it)| (rest, Some(it)))
        };
        let (rest, pool) = cut(text, '#');
        let (rest, zone) = cut(rest, '@');
        let (name, capacity) = cut(rest, '=');
        let capacity = capacity
            .map(amount)
            .transpose()
            .map_err(|error| invalid!("{}: {error}", quoted(name)))?;
        Ok(Self { name, capacity, zone, pool })
    }
}

/// It is like those in its pool of the first `known` machines.
fn add_one(inventory: &mut Inventory, text: &str, known: usize) -> Result<(), Invalid> {
    let Addition { name, capacity: given, zone, pool } = Addition::parse(text)?;
    let (machines, shown) = (&mut inventory.request.machines, quoted(name));
    if let Some(listed) = machines.iter_mut().find(|machine| machine.id == name) {
        // A later round finds it in the listing, which may still lack what the text says.
        listed.capacity = given.filter(|_| !inventory.has_capacities).unwrap_or(listed.capacity);
        listed.zone = listed.zone.take().or(zone.map(String::from));
        inventory.assumptions.push(format!("{shown} is there already"));
        return Ok(());
    }
    let some_pool = machines.iter().find_map(|machine| machine.pool.as_deref());
    let named_pool = pool.filter(|_| some_pool.is_some());
    let peers =
        Vec::from_iter(machines[..known].iter().filter(|it| it.pool.as_deref() == named_pool));
    match (named_pool, some_pool) {
        (Some(pool), Some(example)) if peers.is_empty() => {
            return Err(invalid!(
                "no machine is in the pool {}; one is {}",
                quoted(pool),
                quoted(example)
            ));
        }
        (None, Some(example)) if peers.is_empty() => {
            return Err(invalid!(
                "{} needs a pool, as in {}",
                quoted(text),
                quoted(&format!("{text}#{example}"))
            ));
        }
        _ => {}
    }
    let capacities = rising(peers.iter().map(|machine| machine.capacity));
    let names = peers.iter().take(1).flat_map(|machine| machine.resources.iter());
    let resources = Resources::from_iter(names.map(|(name, _)| {
        let amounts = rising(peers.iter().filter_map(|machine| machine.resources.get(name)));
        (name, amounts[amounts.len() / 2])
    }));
    let median = capacities.get(capacities.len() / 2).copied().unwrap_or(1.0);
    let capacity = given.unwrap_or(median);
    let spelled = if inventory.has_byte_capacities { in_bytes } else { short };
    if let [least, .., most] | [least @ most] = capacities[..]
        && !(least / MOST_UNEQUAL..=most * MOST_UNEQUAL).contains(&capacity)
    {
        return Err(invalid!(
            "{shown} has the capacity {capacity}, and the others about {}; give all in one unit",
            spelled(median)
        ));
    }
    let zones = || machines.iter().filter_map(|machine| machine.zone.as_deref());
    match (zone, zones().next()) {
        (None, Some(example)) => {
            return Err(invalid!(
                "{shown} needs a zone, as in {}",
                quoted(&format!("{name}@{example}"))
            ));
        }
        (Some(zone), _) if zones().all(|known| known != zone) => {
            inventory.assumptions.push(format!("{} is a new zone", quoted(zone)));
        }
        _ => {}
    }
    let of = named_pool.map_or("the others".into(), |pool| format!("the pool {}", quoted(pool)));
    if given.is_none() && inventory.has_capacities {
        inventory
            .assumptions
            .push(format!("{shown} has {}, the median capacity of {of}", spelled(median)));
    }
    for (resource, amount) in resources.iter() {
        let (amount, resource) = (short(amount), quoted(resource));
        inventory
            .assumptions
            .push(format!("{shown} has {amount} of {resource}, the median of {of}"));
    }
    let watermarks = peers.iter().filter_map(|peer| inventory.sites.get(&peer.id)?.watermark);
    let site = Site { watermark: watermarks.reduce(f64::min), ..Site::default() };
    let mut machine = Machine::new(name, capacity);
    machine.max_jobs =
        peers.iter().map(|peer| peer.max_jobs).max().flatten().filter(|_| site.watermark.is_some());
    machine.pool = named_pool.map(String::from);
    machine.resources = resources;
    machine.zone = zone.map(String::from);
    machines.push(machine);
    inventory.sites.insert(name.into(), site);
    Ok(())
}
