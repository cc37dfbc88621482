//! Which nodes form a tier.

use std::collections::{BTreeSet, HashMap, HashSet};

use crate::jobfile::Inventory;

/// The roles that hold shards on a disk, with their letters in `_cat`.
pub(super) const DATA_ROLES: [(&str, char); 5] = [
    ("data", 'd'),
    ("data_hot", 'h'),
    ("data_warm", 'w'),
    ("data_cold", 'c'),
    ("data_content", 's'),
];
/// Disks that differ by less than this factor are of one kind.
const SAME_SIZE: f64 = 1.2;

/// Such as `hot+content`. A node with none holds no data, or only a cache of it.
pub(super) fn tier_of(has_role: impl Fn(&(&str, char)) -> bool) -> Option<String> {
    let roles = Vec::from_iter(DATA_ROLES.iter().filter(|role| has_role(role)).map(|role| role.0));
    match *roles.first()? {
        "data" => Some("data".into()),
        _ => Some(roles.join("+").replace("data_", "")),
    }
}

/// From each node's traits, the names of the pools. They have only what tells the nodes apart.
pub(super) fn names(traits: &[Vec<String>]) -> Vec<Option<String>> {
    let tiers = HashSet::<&str>::from_iter(traits.iter().map(|own| own[0].as_str()));
    let telling = (0..traits.first().map_or(0, Vec::len))
        .filter(|&at| traits.iter().any(|own| own[at] != traits[0][at]));
    let telling = Vec::from_iter(telling);
    let name = |own: &Vec<String>| {
        let parts = telling.iter().map(|&at| {
            let short = own[at].strip_suffix("+content").filter(|it| !tiers.contains(it));
            short.unwrap_or(&own[at])
        });
        (!telling.is_empty()).then(|| Vec::from_iter(parts).join("/"))
    };
    traits.iter().map(name).collect()
}

/// A listing may hide its tiers. Disks of unlike sizes are taken for tiers if no index is on two kinds,
/// although each kind has an index on several of its nodes.
pub(super) fn by_disks(inventory: &Inventory) -> Option<Vec<Option<String>>> {
    let machines = &inventory.request.machines;
    let mut sizes = Vec::from_iter(machines.iter().map(|machine| machine.capacity));
    sizes.sort_by(f64::total_cmp);
    sizes.dedup_by(|size, smaller| *size < *smaller * SAME_SIZE);
    let kind_of = |capacity: f64| sizes.partition_point(|&size| size <= capacity);
    let kinds =
        HashMap::<_, _>::from_iter(machines.iter().map(|it| (&it.id, kind_of(it.capacity))));
    let (mut first_nodes, mut used, mut spread) =
        (HashMap::new(), BTreeSet::new(), BTreeSet::new());
    for job in &inventory.request.jobs {
        let node = job.machine.as_ref()?;
        let first = *first_nodes.entry(&job.group).or_insert(node);
        if kinds[first] != kinds[node] {
            return None;
        }
        used.insert(kinds[node]);
        spread.extend((first != node).then_some(kinds[node]));
    }
    let name = |id: &String| Some(format!("tier-{}", kinds[id]));
    (used.len() > 1 && used == spread).then(|| machines.iter().map(|it| name(&it.id)).collect())
}
