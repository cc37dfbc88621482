//! Whether the moves of a search still have an order, without working it out.

use std::collections::HashMap;

use super::layout::Layout;
use crate::rebalance::instance::NOWHERE;
use crate::rebalance::sequence::order;

/// Whether the moves still keep the hard limits and have an order, if they did at the `mark`.
///
/// A move waits only where its machine is tight. So there is an order unless moves lead in a circle of
/// tight machines. A small instance may have moves of the exact search, which also wait for replicas.
pub(super) fn has_order(layout: &Layout, mark: usize) -> bool {
    if layout.instance.is_small() {
        return order(layout.instance, layout.places()).is_some();
    }
    let homes = |&(job, _): &(usize, usize)| [layout.places()[job], layout.instance.jobs[job].home];
    let changed = layout.changes_since(mark).iter().flat_map(homes).filter(|&at| at != NOWHERE);
    let mut is_on_path = HashMap::new();
    changed.into_iter().all(|machine| {
        layout.keeps_hard_limits(machine) && !leads_to_a_circle(layout, machine, &mut is_on_path)
    })
}

/// `is_on_path` has the machines that were seen.
fn leads_to_a_circle(layout: &Layout, start: usize, is_on_path: &mut HashMap<usize, bool>) -> bool {
    if !layout.is_tight(start) || is_on_path.contains_key(&start) {
        return false;
    }
    is_on_path.insert(start, true);
    let mut path = vec![(start, layout.machine(start).residents.iter())];
    while let Some((machine, residents)) = path.last_mut() {
        let mut destinations = residents.map(|&job| layout.places()[job]);
        let Some(next) = destinations.find(|&to| to != *machine && layout.is_tight(to)) else {
            is_on_path.insert(*machine, false);
            path.pop();
            continue;
        };
        match is_on_path.get(&next) {
            Some(true) => return true,
            Some(false) => {}
            None => {
                is_on_path.insert(next, true);
                path.push((next, layout.machine(next).residents.iter()));
            }
        }
    }
    false
}
