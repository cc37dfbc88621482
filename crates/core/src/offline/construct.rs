//! First schedules: LPT (Graham, 1969) and MULTIFIT (Coffman, Garey and Johnson, 1978).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Budget;
use super::instance::{Instance, Schedule};

/// Largest job first, each on the least loaded machine.
pub(super) fn longest_first(instance: &Instance) -> Schedule {
    let mut heap: BinaryHeap<_> = (0..instance.m as u32).map(|i| Reverse((0u64, i))).collect();
    let machines = instance.sizes.iter().filter_map(|size| {
        let Reverse((load, machine)) = &mut *heap.peek_mut()?;
        *load += size;
        Some(*machine)
    });
    Schedule::new(instance, machines.collect())
}

/// Bisects on the capacity at which first fit decreasing needs only m bins.
pub(super) fn multifit(
    instance: &Instance,
    mut bound: u64,
    best: &mut Schedule,
    budget: &mut Budget,
) {
    let cost = 8 * (instance.m.ilog2() as usize + 1) * instance.sizes.len() + 4 * instance.m;
    for _ in 0..10 {
        if bound >= best.makespan || !budget.spend(cost) {
            return;
        }
        let capacity = bound.midpoint(best.makespan);
        match first_fit(instance, capacity) {
            Some(schedule) => *best = schedule,
            None => bound = capacity + 1,
        }
    }
}

fn first_fit(instance: &Instance, capacity: u64) -> Option<Schedule> {
    // A binary tree over the machines; each node holds the most room below it.
    let leaves = instance.m.next_power_of_two();
    let mut room = vec![0; 2 * leaves];
    room[leaves..leaves + instance.m].fill(capacity);
    for node in (1..leaves).rev() {
        room[node] = room[2 * node].max(room[2 * node + 1]);
    }
    let mut machines = Vec::with_capacity(instance.sizes.len());
    for &size in &instance.sizes {
        if room[1] < size {
            return None;
        }
        let mut node = 1;
        while node < leaves {
            node = 2 * node + usize::from(room[2 * node] < size);
        }
        machines.push((node - leaves) as u32);
        room[node] -= size;
        while node > 1 {
            node /= 2;
            room[node] = room[2 * node].max(room[2 * node + 1]);
        }
    }
    Some(Schedule::new(instance, machines))
}
