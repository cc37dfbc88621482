//! What is on each machine's disk beside its jobs, and how much more it may get.

use std::collections::{BTreeMap, HashMap};

use super::some_of;
use crate::jobfile::{Inventory, Site};

/// Readings of one disk differ by less than this share of it.
const SAME_READING: f64 = 0.001;

#[derive(Clone, Copy, Default)]
pub(super) struct Disk {
    /// The sizes of its jobs, and of those of them that are still on their way to it.
    pub load: f64,
    arriving: f64,
    /// Of the jobs that are on their way from it.
    leaving: f64,
    /// What is no job, and stays.
    pub other: f64,
    /// How much it may still get, if anything limits that.
    pub room: Option<f64>,
}

impl Disk {
    fn listed(&self) -> f64 {
        self.load - self.arriving + self.leaving
    }
}

/// By machine.
pub(super) fn of(inventory: &Inventory, max_fill: Option<f64>) -> Vec<Disk> {
    let machines = &inventory.request.machines;
    let positions = HashMap::<_, usize>::from_iter(machines.iter().map(|it| &it.id).zip(0..));
    let mut disks = vec![Disk::default(); machines.len()];
    let transfers = inventory.listing.transfers.iter();
    let transfers = HashMap::<_, _>::from_iter(transfers.map(|it| ((&it.replica_of, &it.to), it)));
    for job in &inventory.request.jobs {
        let Some(&at) = job.machine.as_ref().and_then(|id| positions.get(id)) else { continue };
        disks[at].load += job.size.get();
        let key = job.replica_of.as_ref().map(|set| (set, &machines[at].id));
        if let Some(transfer) = key.and_then(|key| transfers.get(&key)) {
            disks[at].arriving += job.size.get();
            let source = transfer.from.as_ref().and_then(|id| positions.get(id));
            source.inspect(|&&at| disks[at].leaving += job.size.get());
        }
    }
    let unknown = Site::default();
    let site_of = |at: usize| inventory.sites.get(&machines[at].id).unwrap_or(&unknown);
    let used =
        |at: usize| site_of(at).used.or(site_of(at).free.map(|it| machines[at].capacity - it));
    let other = |at: usize| Some((used(at)? - disks[at].listed()).max(0.0));
    // A disk of which nothing is known, such as a new one, holds what every other does.
    let shares = (0..machines.len()).filter_map(|at| Some(other(at)? / machines[at].capacity));
    let least_share = shares.reduce(f64::min).unwrap_or(0.0);
    let complete = |(at, disk): (usize, &Disk)| {
        let (site, capacity) = (site_of(at), machines[at].capacity);
        let other = other(at).unwrap_or(least_share * capacity);
        let free = (capacity - other - disk.listed()).min(site.free.unwrap_or(f64::INFINITY));
        let limit = max_fill.into_iter().chain(site.watermark).reduce(f64::min);
        let room = limit.map(|limit| free - (1.0 - limit) * capacity - disk.arriving);
        Disk { other, room, ..*disk }
    };
    disks.iter().enumerate().map(complete).collect()
}

pub(super) fn conclude(inventory: &mut Inventory) {
    if inventory.sites.values().any(|site| site.used.or(site.free).is_some()) {
        split_shared_disks(inventory);
        inventory.assumptions.push("what else is on a disk stays there, and counts".into());
    } else if inventory.has_disks() {
        inventory.assumptions.push("a disk holds nothing but what is listed".into());
    }
}

/// Several nodes on one disk each report all of it, as those of a trial on one computer do.
fn split_shared_disks(inventory: &mut Inventory) {
    let disks = of(inventory, None);
    let machines = &inventory.request.machines;
    let site_of = |at: usize| inventory.sites.get(&machines[at].id);
    let used = |at: usize| site_of(at).and_then(|site| site.used).unwrap_or(f64::NAN);
    let listed = |group: &[usize]| group.iter().map(|&at| disks[at].listed()).sum::<f64>();
    let look_shared = |group: &Vec<usize>| {
        let (capacity, first) = (machines[group[0]].capacity, used(group[0]));
        let reads_alike = |&at: &usize| {
            machines[at].capacity == capacity && (used(at) - first).abs() <= SAME_READING * capacity
        };
        group.len() > 1 && group.iter().all(reads_alike) && listed(group) <= first
    };
    let mut by_host = BTreeMap::<_, Vec<usize>>::new();
    for at in 0..machines.len() {
        site_of(at)
            .and_then(|it| it.host.as_ref())
            .inspect(|&it| by_host.entry(it).or_default().push(at));
    }
    by_host.retain(|_, group| group.len() > 1);
    // Containers have hosts of their own.
    let readings = [vec![Vec::from_iter(0..machines.len())], by_host.into_values().collect()];
    let Some(groups) = readings.into_iter().find(|groups| groups.iter().all(look_shared)) else {
        return;
    };
    if groups.is_empty() {
        return;
    }
    let names = some_of(groups.iter().flatten().map(|&at| machines[at].id.as_str()));
    inventory.assumptions.push(format!("{names} report the same disk, so each has an equal part"));
    let others = Vec::from_iter(groups.iter().map(|group| used(group[0]) - listed(group)));
    for (group, other) in groups.iter().zip(others) {
        let parts = group.len() as f64;
        for &at in group {
            let machine = &mut inventory.request.machines[at];
            let site = inventory.sites.entry(machine.id.clone()).or_default();
            machine.capacity /= parts;
            site.used = Some(other / parts + disks[at].listed());
            site.free = site.free.map(|free| free / parts);
        }
    }
}
