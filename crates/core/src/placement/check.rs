//! The ranges of all fields. Each error names its field.

use super::{Changes, Error, Job, JobUpdate, MAX_KEYS, MAX_RESOURCES, Machine, Options, Resources};
use crate::model::{Invalid, check_text, first_repeat, invalid, quoted};

const MACHINE_ID_BYTES: usize = 256;
const JOB_ID_BYTES: usize = 1024;
const RESOURCE_NAME_BYTES: usize = 64;
const KEY_BYTES: usize = 256;

type Checked = Result<(), Invalid>;

fn text(field: &str, value: Option<&str>, most_bytes: usize) -> Checked {
    let checked = value.map_or(Ok(()), |value| check_text(value, most_bytes));
    checked.map_err(|error| invalid!("{field}: {error}"))
}

/// Above 0, and up to `most`.
pub(crate) fn positive(field: &str, value: Option<f64>, most: f64) -> Checked {
    match value {
        Some(value) if !(value > 0.0 && value <= most) => {
            Err(invalid!("{field}: expected a number above 0 and up to {most:e}, got {value:?}"))
        }
        _ => Ok(()),
    }
}

fn ttl(seconds: Option<f64>) -> Checked {
    positive("ttl_seconds", seconds, 1e9)
}

pub(super) fn update(update: &JobUpdate) -> Checked {
    match update.started {
        Some(false) => Err(invalid!("started: expected true; a start cannot be taken back")),
        None if update.cached.is_some() => Err(invalid!("cached: it needs started")),
        _ => ttl(update.ttl_seconds).and(amounts("resources", &update.resources, 1e15)),
    }
}

pub(crate) fn fill(field: &str, fill: Option<f64>) -> Checked {
    positive(field, fill, 1e36)
}

pub(crate) fn amounts(field: &str, resources: &Resources, most: f64) -> Checked {
    if resources.iter().len() > MAX_RESOURCES {
        return Err(too_many_resources());
    }
    for (name, amount) in resources.iter() {
        text(field, Some(name), RESOURCE_NAME_BYTES)?;
        // A table has these columns beside one for each resource.
        if ["id", "size", "machine", "replica_of", "pinned", "move_cost", "group", "pool"]
            .contains(&name)
        {
            return Err(invalid!("{field}: {name} is a field of its own, and no resource's name"));
        }
        if !(0.0..=most).contains(&amount) {
            let name = quoted(name);
            return Err(invalid!(
                "{field}: {name}: expected a number from 0 to {most:e}, got {amount:?}"
            ));
        }
    }
    Ok(())
}

pub(crate) fn too_many_resources() -> Invalid {
    invalid!("resources: expected up to {MAX_RESOURCES} names in all")
}

pub(crate) fn lacks(machine: &Machine, resource: &str, job: &str) -> Invalid {
    let known = Vec::from_iter(machine.resources.iter().map(|(name, _)| quoted(name))).join(", ");
    invalid!(
        "resources: job {} uses {}, for which machine {} has no capacity; it has {}. 0 says that a machine has none",
        quoted(job),
        quoted(resource),
        quoted(&machine.id),
        if known.is_empty() { "no resources" } else { &known }
    )
}

pub(crate) fn unknown_pool(pool: &str) -> Invalid {
    invalid!("pool: no machine is in the pool {}", quoted(pool))
}

pub(crate) fn pool_of(job: &Job, machine: &Machine) -> Checked {
    match &job.pool {
        Some(pool) if job.pool != machine.pool => {
            Err(invalid!("pool: its machine {} is not in {}", quoted(&machine.id), quoted(pool)))
        }
        _ => Ok(()),
    }
}

pub(super) fn options(options: &Options) -> Checked {
    fill("max_fill", options.max_fill)?;
    positive("ejection_seconds", options.ejection_seconds, 1e9)?;
    positive("max_ejection_seconds", options.max_ejection_seconds, 1e9)?;
    positive("warm_up_seconds", options.warm_up_seconds, 1e9)?;
    ttl(options.ttl_seconds)
}

#[doc(hidden)]
pub fn machine(machine: &Machine) -> Checked {
    text("id", Some(&machine.id), MACHINE_ID_BYTES)?;
    text("zone", machine.zone.as_deref(), MACHINE_ID_BYTES)?;
    text("pool", machine.pool.as_deref(), MACHINE_ID_BYTES)?;
    amounts("resources", &machine.resources, 1e18)?;
    if let Some((name, tiny)) = machine.resources.iter().find(|&(_, it)| it > 0.0 && it < 1e-15) {
        return Err(invalid!(
            "resources: {}: expected 0 or at least 1e-15, got {tiny:?}",
            quoted(name)
        ));
    }
    // The lower end keeps every fill finite.
    match machine.capacity {
        1e-15..=1e18 => Ok(()),
        other => Err(invalid!("capacity: expected a number from 1e-15 to 1e18, got {other:?}")),
    }
}

#[doc(hidden)]
pub fn job(job: &Job) -> Checked {
    text("id", job.id.as_deref(), JOB_ID_BYTES)?;
    text("replica_of", job.replica_of.as_deref(), JOB_ID_BYTES)?;
    text("group", job.group.as_deref(), JOB_ID_BYTES)?;
    text("pool", job.pool.as_deref(), MACHINE_ID_BYTES)?;
    amounts("resources", &job.resources, 1e15)?;
    ttl(job.ttl_seconds)?;
    if job.keys.len() > MAX_KEYS {
        return Err(invalid!("keys: expected up to {MAX_KEYS}, got {}", job.keys.len()));
    }
    for (at, key) in job.keys.iter().enumerate() {
        check_text(key, KEY_BYTES).map_err(|error| invalid!("keys[{at}]: {error}"))?;
    }
    match &job.machine {
        Some(machine) if job.exclude.contains(machine) => {
            Err(invalid!("exclude: it names {}, which is the job's machine", quoted(machine)))
        }
        _ => Ok(()),
    }
}

pub(crate) fn machines(machines: &[Machine]) -> Result<(), Error> {
    each("machines", machines, machine)?;
    once("machines", "id", machines, |machine| Some(&machine.id))
}

/// A look-up of backends that found none must not cordon them all.
pub(super) fn all_machines(all: &[Machine]) -> Result<(), Error> {
    if all.is_empty() {
        return Err(invalid!("machines: expected at least one").into());
    }
    machines(all)
}

pub(crate) fn jobs(jobs: &[Job]) -> Result<(), Error> {
    each("jobs", jobs, job)?;
    once("jobs", "id", jobs, |job| job.id.as_deref())
}

pub(super) fn changes(changes: &Changes) -> Result<(), Error> {
    machines(&changes.machines)?;
    for (list, ids) in [
        ("finish", &changes.finish),
        ("failed", &changes.failed),
        ("cancelled", &changes.cancelled),
    ] {
        each(list, ids, |id| check_text(id, JOB_ID_BYTES))?;
    }
    each("started", &changes.started, |it| check_text(&it.id, JOB_ID_BYTES))?;
    once("resize", "id", &changes.resize, |resize| Some(&resize.id))?;
    once("moves", "job", &changes.moves, |step| Some(&step.job))?;
    jobs(&changes.jobs)
}

fn each<T>(list: &str, items: &[T], check: impl Fn(&T) -> Checked) -> Result<(), Error> {
    let mut items = items.iter().enumerate();
    items.try_for_each(|(at, item)| check(item).map_err(|error| Error::from(error).at(list, at)))
}

fn once<T>(list: &str, field: &str, items: &[T], key: fn(&T) -> Option<&str>) -> Result<(), Error> {
    if items.len() < 2 {
        return Ok(());
    }
    let Some((first, again, id)) = first_repeat(items.iter().map(key)) else { return Ok(()) };
    let id = quoted(id);
    let error =
        invalid!("{field}: {id} is also the {field} of {list}[{first}]; expected each once");
    Err(Error::from(error).at(list, again))
}
