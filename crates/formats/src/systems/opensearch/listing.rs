//! What `_cat/shards` and `_cat/allocation` say together, whether they were saved or asked for.

use std::collections::{BTreeMap, HashMap, HashSet};

use makespan_core::model::{Invalid, counted, invalid, quoted};
use makespan_core::placement::MachineState;

use super::pools;
use crate::chart::in_bytes;
use crate::jobfile::Inventory;
use crate::systems::some_of;

/// Sums of one moment differ by less than this factor, and those in two units by more than that.
const STALE: f64 = 2.0;
const OTHER_UNIT: f64 = 200.0;
/// Small shards may double from one listing to the next.
const TRIFLE_BYTES: f64 = 64e6;

pub(in crate::systems) fn conclude(inventory: &mut Inventory) -> Result<(), Invalid> {
    let mut sources = HashMap::<_, Vec<_>>::new();
    for transfer in &inventory.listing.transfers {
        sources.entry(&transfer.replica_of).or_default().extend(transfer.from.clone());
    }
    for job in &mut inventory.request.jobs {
        let Some(shard) = &job.replica_of else { continue };
        job.group = shard.rsplit_once('/').map(|(index, _)| index.into());
        job.exclude.extend(sources.get(shard).into_iter().flatten().cloned());
    }
    check_sizes(inventory)?;
    find_pools(inventory);
    Ok(())
}

fn check_sizes(inventory: &mut Inventory) -> Result<(), Invalid> {
    let (jobs, sites) = (&inventory.request.jobs, || inventory.sites.values());
    let (count, sum) = (jobs.len() as f64, jobs.iter().map(|job| job.size.get()).sum::<f64>());
    let shards = sites().map(|site| site.shards).sum::<Option<f64>>().filter(|&it| it > 0.0);
    let bytes = sites().map(|site| site.shard_bytes).sum::<Option<f64>>().filter(|&it| it > 0.0);
    let again = "save both listings at one time, with bytes=b";
    if let Some(bytes) = bytes {
        let (most, least) = match shards {
            Some(shards) if shards > count => (STALE * bytes, bytes * count / shards / OTHER_UNIT),
            _ => (STALE * bytes, bytes / STALE),
        };
        let is_far =
            (sum - bytes).abs() > TRIFLE_BYTES || sum.max(bytes) > OTHER_UNIT * sum.min(bytes);
        if !(least..=most).contains(&sum) && is_far {
            let [sum, bytes] = [sum, bytes].map(in_bytes);
            return Err(invalid!(
                "the shards' sizes add up to {sum}, but disk.indices to {bytes}: {again}"
            ));
        }
    } else if inventory.listing.lacks_its_unit && inventory.has_byte_capacities {
        return Err(invalid!("the shards have fewer bytes than documents: save them with bytes=b"));
    }
    if let Some(shards) = shards.filter(|&it| it != count && inventory.listing.transfers.is_empty())
    {
        inventory.notices.push(format!(
            "it lists {}, but the machines have {shards}: is one listing old, or only a part?",
            counted(jobs.len(), "placed shard")
        ));
    }
    Ok(())
}

/// Takes these nodes and their shards out of the plan.
pub(super) fn leave_alone(inventory: &mut Inventory, nodes: &HashSet<String>) {
    if nodes.is_empty() {
        return;
    }
    inventory.request.machines.retain(|machine| !nodes.contains(&machine.id));
    inventory.request.jobs.retain(|job| job.machine.as_ref().is_none_or(|it| !nodes.contains(it)));
    inventory.sites.retain(|node, _| !nodes.contains(node));
    let names = some_of(nodes.iter().map(String::as_str));
    inventory.assumptions.push(format!("left alone, as frozen or search nodes: {names}"));
}

fn find_pools(inventory: &mut Inventory) {
    let tier_of = |roles: &String| pools::tier_of(|&(_, letter)| roles.contains(letter));
    let sites = inventory.sites.iter();
    let tiers = sites.filter_map(|(node, it)| Some((node.clone(), tier_of(it.roles.as_ref()?))));
    let tiers = HashMap::<_, _>::from_iter(tiers);
    let without_data =
        tiers.iter().filter(|(_, tier)| tier.is_none()).map(|(node, _)| node.clone());
    leave_alone(inventory, &without_data.collect());
    let machines = &inventory.request.machines;
    let is_asked = inventory.sites.values().any(|site| site.watermark.is_some());
    if !is_asked && machines.iter().all(|machine| machine.pool.is_none()) {
        let tier = |id: &String| vec![tiers.get(id).cloned().flatten().unwrap_or_default()];
        let by_roles = pools::names(&Vec::from_iter(machines.iter().map(|it| tier(&it.id))));
        let by_disks = by_roles.iter().all(Option::is_none).then(|| pools::by_disks(inventory));
        let by_disks = by_disks.flatten().inspect(|_| {
            inventory.assumptions.push("disks of unlike sizes that share no index are tiers".into())
        });
        let machines = inventory.request.machines.iter_mut();
        machines.zip(by_disks.unwrap_or(by_roles)).for_each(|(machine, pool)| machine.pool = pool);
        let unknown = "no filter or other setting of the cluster binds a shard";
        inventory.assumptions.push(unknown.into());
    }
    let mut sizes = BTreeMap::<_, usize>::new();
    let pools = inventory.request.machines.iter().flat_map(|machine| &machine.pool);
    pools.for_each(|pool| *sizes.entry(pool).or_default() += 1);
    if !sizes.is_empty() {
        let pools = sizes
            .iter()
            .map(|(pool, &size)| format!("{} of {}", quoted(pool), counted(size, "node")));
        let pools = Vec::from_iter(pools).join(", ");
        inventory.assumptions.push(format!("each pool is balanced by itself: {pools}"));
    }
}

/// Awareness counts every zone that has a node, even one that is to be emptied.
pub(in crate::systems) fn count_zones(inventory: &mut Inventory) {
    let machines = &inventory.request.machines;
    let zones = |is_counted: fn(MachineState) -> bool| {
        let counted = machines.iter().filter(|machine| is_counted(machine.state));
        HashSet::<&str>::from_iter(counted.filter_map(|machine| machine.zone.as_deref()))
    };
    let (all, active) = (zones(|_| true), zones(|state| state == MachineState::Active));
    inventory.rules.zones = inventory.rules.zones.max(all.len());
    if all.len() > active.len() {
        let names = some_of(all.difference(&active).copied());
        inventory.assumptions.push(format!(
            "for awareness, the zone {names} still counts while it has a node, so no other zone takes more than its share of a shard's copies"
        ));
    }
}
