//! A cluster's records, little-endian. Each is a tag and then its fields; a text is its u16 length
//! and its UTF-8 bytes.
//!
//! A record holds all that there is to say of its job or machine, and names machines by their ids.
//! So it means the same whatever came before it, and older records can be dropped.

use makespan_core::model::Size;
use makespan_core::model::bytes::{Reader, Writer};
use makespan_core::placement::{
    Ejection, Extras, Health, Machine, MachineState, Micros, NEVER, Present, Progress, Resources,
};

use super::answers::{Answer, Kept, WriteKey};
use super::hint_record::HintRecord;

const CHECKPOINT: u8 = 0;
const MACHINE: u8 = 1;
const REMOVAL: u8 = 2;
const JOB: u8 = 3;
const END: u8 = 4;
const HEALTH: u8 = 5;
const ANSWER: u8 = 6;
/// Those of hints come after this.
const COPIED_ANSWER: u8 = 7;

/// Flags of a job.
const PINNED: u8 = 1;
const EXPIRES: u8 = 2;
const IS_REPLICA: u8 = 4;
const HAS_KEYS: u8 = 8;
const HAS_STARTED: u8 = 16;
const HAS_EXTRAS: u8 = 32;

/// Flags of a machine, beside the number of its state.
const STATE: u8 = 3;
const HAS_CACHE_KEYS: u8 = 4;
const HAS_POOL: u8 = 8;
const HAS_RESOURCES: u8 = 16;

/// Flags of a machine's health.
const IS_EJECTED: u8 = 1;
const IS_UNLISTED: u8 = 2;

/// By their stored numbers.
const STATES: [MachineState; 3] =
    [MachineState::Active, MachineState::Cordoned, MachineState::Draining];
const NO_MAX_JOBS: u64 = u64::MAX;
/// The most that the records of each take, beside their texts.
pub(super) const BYTES_OF_A_JOB: u64 = 36;
pub(super) const BYTES_OF_A_MACHINE: u64 = 128;

pub(super) enum Record<'a> {
    /// Every machine follows at once, and in time every job.
    Checkpoint {
        index: u64,
        placed: u64,
    },
    Machine(Machine),
    Removal {
        machine: &'a str,
    },
    Job(JobRecord<'a>),
    End {
        job: &'a str,
    },
    Health {
        machine: &'a str,
        health: Health,
        last_placed: u64,
    },
    Answer(Kept),
    /// By a compaction.
    CopiedAnswer(Kept),
    Hint(HintRecord<'a>),
}

pub(super) struct JobRecord<'a> {
    pub id: &'a str,
    pub size: Size,
    pub machine: &'a str,
    pub serial: u64,
    pub pinned: bool,
    pub expires_at: Micros,
    pub replica_of: Option<&'a str>,
    pub progress: Progress,
    pub extras: Extras,
}

pub(super) fn write_checkpoint(index: u64, placed: u64, out: &mut Vec<u8>) {
    out.push(CHECKPOINT);
    out.put_u64(index);
    out.put_u64(placed);
}

pub(super) fn write_machine(machine: &Machine, out: &mut Vec<u8>) {
    let state = STATES.iter().position(|&state| state == machine.state);
    out.push(MACHINE);
    out.put_text(&machine.id);
    out.put_f64(machine.capacity);
    out.put_text(machine.zone.as_deref().unwrap_or(""));
    let state = state.expect("every state has a number") as u8;
    out.push(
        state
            | flag(machine.cache_keys.is_some(), HAS_CACHE_KEYS)
            | flag(machine.pool.is_some(), HAS_POOL)
            | flag(!machine.resources.is_empty(), HAS_RESOURCES),
    );
    out.put_u64(machine.max_jobs.map_or(NO_MAX_JOBS, u64::from));
    machine.cache_keys.into_iter().for_each(|keys| out.put_u32(keys));
    machine.pool.iter().for_each(|pool| out.put_text(pool));
    if !machine.resources.is_empty() {
        write_resources(&machine.resources, out);
    }
}

fn write_resources(resources: &Resources, out: &mut Vec<u8>) {
    out.push(resources.iter().len() as u8);
    for (name, amount) in resources.iter() {
        out.put_text(name);
        out.put_f64(amount);
    }
}

/// A cost of its own is never negative, and a group never empty.
pub(super) fn write_extras(extras: &Extras, out: &mut Vec<u8>) {
    write_resources(&extras.resources, out);
    out.put_f64(extras.move_cost.map_or(-1.0, Size::get));
    out.put_text(extras.group.as_deref().unwrap_or(""));
}

pub(super) fn write_removal(machine: &str, out: &mut Vec<u8>) {
    out.push(REMOVAL);
    out.put_text(machine);
}

pub(super) fn write_job(job: &Present, machine: &str, out: &mut Vec<u8>) {
    let (expires, progress) = (job.expires_at != NEVER, job.progress);
    out.push(JOB);
    out.put_text(&job.id);
    out.put_f64(job.size.get());
    out.put_text(machine);
    out.put_u64(job.serial);
    out.push(
        flag(job.pinned, PINNED)
            | flag(expires, EXPIRES)
            | flag(job.replica_of.is_some(), IS_REPLICA)
            | flag(progress.keys > 0, HAS_KEYS)
            | flag(progress.has_started, HAS_STARTED)
            | flag(job.extras.is_some(), HAS_EXTRAS),
    );
    if expires {
        out.put_u64(job.expires_at);
    }
    if let Some(text) = &job.replica_of {
        out.put_text(text);
    }
    if progress.keys > 0 {
        out.put_u32(u32::from(progress.keys) << 16 | u32::from(progress.found));
        out.push(progress.bin);
    }
    job.extras.iter().for_each(|extras| write_extras(extras, out));
}

pub(super) fn write_end(job: &str, out: &mut Vec<u8>) {
    out.push(END);
    out.put_text(job);
}

pub(super) fn write_health(machine: &str, health: &Health, last_placed: u64, out: &mut Vec<u8>) {
    out.push(HEALTH);
    out.put_text(machine);
    out.put_u64(last_placed);
    out.push(flag(health.ejection.is_some(), IS_EJECTED) | flag(health.is_unlisted, IS_UNLISTED));
    out.put_u32(health.failures_in_a_row);
    out.put_u64(health.warm_at);
    out.put_u64(health.failures);
    out.put_u64(health.ejections);
    if let Some(ejection) = health.ejection {
        out.put_u64(ejection.until);
        out.put_u32(ejection.doublings);
        out.put_u64(ejection.first_trial);
    }
}

pub(super) fn write_answer(kept: &Kept, is_copy: bool, out: &mut Vec<u8>) {
    out.push(if is_copy { COPIED_ANSWER } else { ANSWER });
    kept.key.id.into_iter().for_each(|half| out.put_u64(half));
    out.put_u32(kept.key.request);
    out.put_u64(kept.at);
    out.put_u32(kept.answer.status.into());
    out.put_u64(kept.answer.body.len() as u64);
    out.extend(&kept.answer.body);
}

fn flag(is_set: bool, flag: u8) -> u8 {
    if is_set { flag } else { 0 }
}

impl<'a> Record<'a> {
    pub fn read(input: &mut Reader<'a>) -> Option<Self> {
        Some(match input.u8()? {
            CHECKPOINT => Self::Checkpoint { index: input.u64()?, placed: input.u64()? },
            MACHINE => Self::Machine(read_machine(input)?),
            REMOVAL => Self::Removal { machine: input.text()? },
            JOB => Self::Job(JobRecord::read(input)?),
            END => Self::End { job: input.text()? },
            HEALTH => Self::Health {
                machine: input.text()?,
                last_placed: input.u64()?,
                health: read_health(input)?,
            },
            ANSWER => Self::Answer(read_answer(input)?),
            COPIED_ANSWER => Self::CopiedAnswer(read_answer(input)?),
            tag => Self::Hint(HintRecord::read(tag, input)?),
        })
    }
}

fn read_machine(input: &mut Reader) -> Option<Machine> {
    let mut machine = Machine::new(input.text()?, input.f64()?);
    machine.zone = Some(input.text()?).filter(|zone| !zone.is_empty()).map(String::from);
    let flags = input.u8()?;
    machine.state = *STATES.get(usize::from(flags & STATE))?;
    machine.max_jobs = input.u64()?.try_into().ok();
    machine.cache_keys = if flags & HAS_CACHE_KEYS == 0 { None } else { Some(input.u32()?) };
    machine.pool = if flags & HAS_POOL == 0 { None } else { Some(input.text()?.into()) };
    if flags & HAS_RESOURCES != 0 {
        machine.resources = read_resources(input)?;
    }
    Some(machine)
}

fn read_resources(input: &mut Reader) -> Option<Resources> {
    (0..input.u8()?).map(|_| Some((input.text()?, input.f64()?))).collect()
}

fn read_extras(input: &mut Reader) -> Option<Extras> {
    Some(Extras {
        resources: read_resources(input)?,
        move_cost: Size::new(input.f64()?).ok(),
        group: Some(input.text()?).filter(|group| !group.is_empty()).map(Box::from),
    })
}

fn read_health(input: &mut Reader) -> Option<Health> {
    let flags = input.u8()?;
    Some(Health {
        is_unlisted: flags & IS_UNLISTED != 0,
        failures_in_a_row: input.u32()?,
        warm_at: input.u64()?,
        failures: input.u64()?,
        ejections: input.u64()?,
        ejection: match flags & IS_EJECTED {
            0 => None,
            _ => Some(Ejection {
                until: input.u64()?,
                doublings: input.u32()?,
                first_trial: input.u64()?,
            }),
        },
    })
}

fn read_answer(input: &mut Reader) -> Option<Kept> {
    let key = WriteKey { id: [input.u64()?, input.u64()?], request: input.u32()? };
    let at = input.u64()?;
    let status = input.u32()?.try_into().ok()?;
    let length = input.u64()?.try_into().ok()?;
    let body = input.0.split_off(..length)?.to_vec();
    Some(Kept { key, at, answer: Answer { status, body } })
}

impl<'a> JobRecord<'a> {
    fn read(input: &mut Reader<'a>) -> Option<Self> {
        let id = input.text()?;
        let size = Size::new(input.f64()?).ok()?;
        let machine = input.text()?;
        let serial = input.u64()?;
        let flags = input.u8()?;
        let expires_at = if flags & EXPIRES == 0 { NEVER } else { input.u64()? };
        let replica_of = if flags & IS_REPLICA == 0 { None } else { Some(input.text()?) };
        let (keys, bin) = if flags & HAS_KEYS == 0 { (0, 0) } else { (input.u32()?, input.u8()?) };
        let has_started = flags & HAS_STARTED != 0;
        Some(Self {
            extras: if flags & HAS_EXTRAS == 0 { Extras::default() } else { read_extras(input)? },
            progress: Progress { keys: (keys >> 16) as u16, found: keys as u16, bin, has_started },
            id,
            size,
            machine,
            serial,
            pinned: flags & PINNED != 0,
            expires_at,
            replica_of,
        })
    }
}
