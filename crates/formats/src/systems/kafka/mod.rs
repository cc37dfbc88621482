//! Kafka: its log folders and topics as an inventory, and a plan as a reassignment.

mod leaders;
mod reassignment;
mod topics;

use std::collections::{HashMap, HashSet};

use makespan_core::model::{Invalid, counted, invalid, quoted};
use makespan_core::placement::Job;

pub use reassignment::{Assignment, Reassignment};
pub use topics::Topics;

use super::some_of;
use crate::jobfile::{Form, Inventory};

const AGAIN: &str = "save both files at one time, for all brokers and topics";

pub(super) fn conclude(inventory: &mut Inventory) {
    let transfers = inventory.listing.transfers.iter();
    let copying = HashSet::<_>::from_iter(transfers.map(|it| (&it.replica_of, &it.to)));
    let mut sizes = HashMap::new();
    for job in &inventory.request.jobs {
        let size = sizes.entry(job.replica_of.clone()).or_insert(job.size);
        *size = if job.size.get() > size.get() { job.size } else { *size };
    }
    for job in &mut inventory.request.jobs {
        // One that lags will catch up, wherever it is.
        job.size = sizes[&job.replica_of];
        let Some((partition, broker)) = job.replica_of.as_ref().zip(job.machine.as_ref()) else {
            continue;
        };
        job.pinned |= copying.contains(&(partition, broker));
        job.group = partition.rsplit_once('-').map(|(topic, _)| topic.into());
    }
    if inventory.request.machines.iter().all(|machine| machine.zone.is_none()) {
        let racks = "the racks are unknown, so a partition may end in one; give them with --machines, as a table of broker,rack";
        inventory.assumptions.push(racks.into());
    }
}

/// Holds the replicas of the log folders against the `topics`, before any list of machines is read.
pub fn join(inventory: &mut Inventory, topics: Option<&Topics>) -> Result<(), Invalid> {
    let is_kafka = inventory.form == Form::KafkaLogDirs;
    let Some(topics) = topics else {
        let unchecked = "every broker has answered, and nothing is being reassigned; see --topics";
        inventory.assumptions.extend(is_kafka.then(|| unchecked.into()));
        return Ok(());
    };
    if !is_kafka {
        return Err(invalid!("it needs the output of kafka-log-dirs as the listing"));
    }
    let answered =
        HashSet::<&str>::from_iter(inventory.request.machines.iter().map(|it| it.id.as_str()));
    let named = topics.partitions.iter().flat_map(|it| &it.replicas).map(String::as_str);
    let silent = some_of(named.filter(|broker| !answered.contains(broker)));
    if !silent.is_empty() {
        return Err(invalid!(
            "the broker {silent} has replicas, but did not answer kafka-log-dirs: {AGAIN}"
        ));
    }
    let mut found = HashMap::<String, Vec<Job>>::new();
    for job in inventory.request.jobs.drain(..) {
        found.entry(job.replica_of.clone().unwrap_or_default()).or_default().push(job);
    }
    let mut staying = 0;
    for partition in &topics.partitions {
        let name = partition.name();
        let contradiction =
            |what: String| Err(invalid!("the partition {} {what}: {AGAIN}", quoted(&name)));
        let mut jobs = found.remove(&name).unwrap_or_default();
        let mut holders = jobs.iter().flat_map(|job| &job.machine);
        if let Some(stray) = holders.find(|it| !partition.replicas.contains(it) && !partition.stays)
        {
            return contradiction(format!(
                "has a folder on the broker {stray}, which is not among its replicas"
            ));
        }
        for broker in &partition.replicas {
            if jobs.iter().any(|job| job.machine.as_ref() == Some(broker)) {
                continue;
            }
            let Some(mut lagging) =
                jobs.first().filter(|_| !partition.in_sync.contains(broker)).cloned()
            else {
                return contradiction(format!("has no folder on the broker {broker}"));
            };
            (lagging.id, lagging.machine) =
                (Some(format!("{name}@{broker}")), Some(broker.clone()));
            jobs.push(lagging);
        }
        staying += usize::from(partition.stays);
        jobs.iter_mut().for_each(|job| job.pinned |= partition.stays);
        inventory.request.jobs.extend(jobs);
    }
    if staying > 0 {
        let count = counted(staying, "partition");
        inventory
            .assumptions
            .push(format!("what is being reassigned or deleted, or has no leader, stays: {count}"));
    }
    if !found.is_empty() {
        let names = some_of(found.keys().map(String::as_str));
        inventory.assumptions.push(format!("what --topics does not list stays: {names}"));
    }
    let mut unlisted = Vec::from_iter(found.into_values().flatten());
    unlisted.sort_by(|a, b| a.id.cmp(&b.id));
    unlisted.iter_mut().for_each(|job| job.pinned = true);
    inventory.request.jobs.extend(unlisted);
    Ok(())
}
