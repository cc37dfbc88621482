//! The flags that change the machines.

use std::path::PathBuf;

use anyhow::{Context, anyhow, bail, ensure};
use makespan_core::model::quoted;
use makespan_core::placement::{MAX_MACHINES, Machine, MachineState, Resources};
use makespan_formats::chart::{in_bytes, short};
use makespan_formats::jobfile::{self, Inventory, Site};
use makespan_formats::systems;

use super::goal::amount;
use crate::cli::input;

/// A capacity that differs by more than this factor is in another unit.
const MOST_UNEQUAL: f64 = 500.0;

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// All machines, with their capacities and zones: _cat/allocation, or a table
    #[arg(long, value_name = "FILE")]
    machines: Option<PathBuf>,
    /// Add an empty machine, such as node-7 or node-7=2tb@east#hot, unless it is there; repeatable
    ///
    /// Without a capacity it gets the median of its pool, as it does in each resource.
    #[arg(long, value_name = "NAME[=CAPACITY][@ZONE][#POOL]", value_delimiter = ',')]
    add: Vec<String>,
    /// Empty this machine; repeatable
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    drain: Vec<String>,
}

impl Args {
    pub fn read_machines(&self, inventory: &mut Inventory) -> anyhow::Result<()> {
        let options = jobfile::Options { max_jobs: MAX_MACHINES, ..input::options(None, None) };
        let file = self.machines.as_ref().map(|path| {
            let read = |bytes: &[u8]| jobfile::read_machines(bytes, &options, &inventory.resources);
            input::parse(path, read).inspect(|file| input::warn_about(path, file.notice.as_slice()))
        });
        systems::set_machines(inventory, file.transpose()?).context("--machines")
    }

    pub fn change(&self, inventory: &mut Inventory) -> anyhow::Result<()> {
        let known = inventory.request.machines.len();
        for text in &self.add {
            add(inventory, text, known).context("--add")?;
        }
        let machines = &mut inventory.request.machines;
        for name in &self.drain {
            let at = machines.iter().position(|machine| machine.id == *name);
            let at =
                at.ok_or_else(|| systems::unknown_machine(name, machines)).context("--drain")?;
            machines[at].state = MachineState::Draining;
        }
        Ok(())
    }
}

fn rising(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values
}

/// What `--add` says.
struct Addition<'a> {
    name: &'a str,
    capacity: Option<f64>,
    zone: Option<&'a str>,
    pool: Option<&'a str>,
}

impl<'a> Addition<'a> {
    fn parse(text: &'a str) -> anyhow::Result<Self> {
        let cut = |text: &'a str, mark| {
            text.rsplit_once(mark).map_or((text, None), |(rest, it)| (rest, Some(it)))
        };
        let (rest, pool) = cut(text, '#');
        let (rest, zone) = cut(rest, '@');
        let (name, capacity) = cut(rest, '=');
        let capacity = capacity
            .map(amount)
            .transpose()
            .map_err(|error| anyhow!("{}: {error}", quoted(name)))?;
        Ok(Self { name, capacity, zone, pool })
    }
}

/// It is like those in its pool of the first `known` machines.
fn add(inventory: &mut Inventory, text: &str, known: usize) -> anyhow::Result<()> {
    let Addition { name, capacity: given, zone, pool } = Addition::parse(text)?;
    let (machines, shown) = (&mut inventory.request.machines, quoted(name));
    if let Some(listed) = machines.iter_mut().find(|machine| machine.id == name) {
        // A later round finds it in the listing, which may still lack what the flag says.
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
            bail!("no machine is in the pool {}; one is {}", quoted(pool), quoted(example))
        }
        (None, Some(example)) if peers.is_empty() => {
            bail!("{} needs a pool, as in {}", quoted(text), quoted(&format!("{text}#{example}")))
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
    if let [least, .., most] | [least @ most] = capacities[..] {
        ensure!(
            (least / MOST_UNEQUAL..=most * MOST_UNEQUAL).contains(&capacity),
            "{shown} has the capacity {capacity}, and the others about {}; give all in one unit",
            spelled(median)
        );
    }
    let zones = || machines.iter().filter_map(|machine| machine.zone.as_deref());
    match (zone, zones().next()) {
        (None, Some(example)) => {
            bail!("{shown} needs a zone, as in {}", quoted(&format!("{name}@{example}")))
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
