//! The flags that change the machines.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Context, anyhow, bail, ensure};
use makespan_core::model::{counted, quoted};
use makespan_core::placement::{MAX_MACHINES, Machine, MachineState, Resources};
use makespan_formats::jobfile::{self, Form, Inventory, MachineFile};

use crate::cli::input;

/// A capacity that differs by more than this factor is in another unit.
const MOST_UNEQUAL: f64 = 500.0;

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// All machines, with their capacities and zones: _cat/allocation, or a table
    #[arg(long, value_name = "FILE")]
    machines: Option<PathBuf>,
    /// Add an empty machine, such as node-7 or node-7=2tb@east#hot; repeatable
    ///
    /// Without a capacity it gets the median of its pool, as it does in each resource.
    #[arg(long, value_name = "NAME[=CAPACITY][@ZONE][#POOL]", value_delimiter = ',')]
    add: Vec<String>,
    /// Empty this machine; repeatable
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    drain: Vec<String>,
}

impl Args {
    pub fn apply_to(&self, inventory: &mut Inventory) -> anyhow::Result<()> {
        if let Some(path) = &self.machines {
            let options = jobfile::Options { max_jobs: MAX_MACHINES, ..input::options(None, None) };
            let file = input::parse(path, |bytes| {
                jobfile::read_machines(bytes, &options, &inventory.resources)
            })?;
            input::warn_about(path, file.notice.as_slice());
            replace_machines(inventory, file).context("--machines")?;
        } else if !inventory.has_capacities {
            let assumption =
                "the machines are equal, and are all named in the file; see --machines";
            inventory.assumptions.push(assumption.into());
            inventory.assume_equal_machines();
        }
        let known = inventory.request.machines.len();
        for text in &self.add {
            add(inventory, text, known).context("--add")?;
        }
        let machines = &mut inventory.request.machines;
        for name in &self.drain {
            let at = machines.iter().position(|machine| machine.id == *name);
            let at = at.ok_or_else(|| unknown(name, machines)).context("--drain")?;
            machines[at].state = MachineState::Draining;
        }
        Ok(())
    }
}

fn unknown(name: &str, machines: &[Machine]) -> anyhow::Error {
    let nearest = machines.iter().min_by_key(|machine| strsim::levenshtein(name, &machine.id));
    let hint = nearest.map(|machine| format!("; the nearest is {}", quoted(&machine.id)));
    anyhow!("there is no machine {}{}", quoted(name), hint.unwrap_or_default())
}

/// What the new file does not say of a machine stays as the jobs' file has it.
fn replace_machines(inventory: &mut Inventory, file: MachineFile) -> anyhow::Result<()> {
    let MachineFile {
        mut machines, assumption, has_capacities, has_byte_capacities, shards, ..
    } = file;
    let positions = HashMap::<_, _>::from_iter(machines.iter().map(|it| it.id.clone()).zip(0..));
    for old in &inventory.request.machines {
        let Some(&at): Option<&usize> = positions.get(&old.id) else {
            bail!("{}; the jobs' file has it", unknown(&old.id, &machines));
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
    ensure!(
        has_capacities || !inventory.has_capacities,
        "it has no column capacity, and the jobs' file has capacities"
    );
    let listed = inventory.request.jobs.len();
    if let Some(shards) =
        shards.filter(|&shards| inventory.form == Form::CatShards && shards != listed)
    {
        inventory.notices.push(format!(
            "it lists {}, but --machines counts {shards}: is one of them old, or only a part?",
            counted(listed, "placed shard")
        ));
    }
    inventory.request.machines = machines;
    inventory.has_capacities = has_capacities;
    inventory.has_byte_capacities = has_byte_capacities;
    inventory.assumptions.push(assumption);
    inventory
        .assumptions
        .extend(shards.map(|_| "a disk holds nothing but the listed shards".into()));
    Ok(())
}

fn rising(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values
}

/// It is like those in its pool of the first `known` machines.
fn add(inventory: &mut Inventory, text: &str, known: usize) -> anyhow::Result<()> {
    let machines = &mut inventory.request.machines;
    let some_pool = machines.iter().find_map(|machine| machine.pool.as_deref());
    let with_pool = text.rsplit_once('#').filter(|_| some_pool.is_some());
    let (rest, pool) = with_pool.map_or((text, None), |(rest, pool)| (rest, Some(pool)));
    let peers = Vec::from_iter(machines[..known].iter().filter(|it| it.pool.as_deref() == pool));
    match (pool, some_pool) {
        (Some(pool), _) if peers.is_empty() => bail!("no machine is in the pool {}", quoted(pool)),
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
    let (rest, zone) =
        rest.rsplit_once('@').map_or((rest, None), |(rest, zone)| (rest, Some(zone)));
    let (name, given) = rest.split_once('=').map_or((rest, None), |(name, it)| (name, Some(it)));
    let shown = quoted(name);
    ensure!(machines.iter().all(|it| it.id != name), "there is a machine {shown} already");
    let median = capacities.get(capacities.len() / 2).copied().unwrap_or(1.0);
    let capacity =
        given.map_or(Ok(median), super::amount).map_err(|error| anyhow!("{shown}: {error}"))?;
    if let [least, .., most] | [least @ most] = capacities[..] {
        ensure!(
            (least / MOST_UNEQUAL..=most * MOST_UNEQUAL).contains(&capacity),
            "{shown} has the capacity {capacity}, and the others about {median}; give all in one unit"
        );
    }
    let zones = || machines.iter().filter_map(|machine| machine.zone.as_deref());
    match (zone, zones().next()) {
        (None, Some(example)) => {
            bail!("{shown} needs a zone, as in {}", quoted(&format!("{text}@{example}")))
        }
        (Some(zone), _) if zones().all(|known| known != zone) => {
            inventory.assumptions.push(format!("{} is a new zone", quoted(zone)));
        }
        _ => {}
    }
    if given.is_none() && inventory.has_capacities {
        inventory.assumptions.push(format!("{shown} has the median of the others' capacities"));
    }
    if !resources.is_empty() {
        inventory.assumptions.push(format!("{shown} has the others' median in each resource"));
    }
    let mut machine = Machine::new(name, capacity);
    machine.pool = pool.map(String::from);
    machine.resources = resources;
    machine.zone = zone.map(String::from);
    machines.push(machine);
    Ok(())
}
