//! The resources and pools that a cluster's machines name, each with a number.

use std::collections::HashMap;

use super::Machine;

/// Of a name that no machine has any more, the number is free.
#[derive(Default)]
pub(super) struct ResourceName {
    pub name: Box<str>,
    /// How many have it, and use it.
    pub machines: u32,
    pub jobs: u32,
}

#[derive(Default)]
pub(super) struct Names {
    pub resources: Vec<ResourceName>,
    /// Each with its number and its count of machines.
    pools: HashMap<String, (u32, u32)>,
    pools_ever: u32,
}

/// That of the machines without a pool.
pub(super) const NO_POOL: u32 = 0;

impl Names {
    pub fn resource(&self, name: &str) -> Option<usize> {
        self.resources.iter().position(|it| it.machines > 0 && *it.name == *name)
    }

    pub fn resources(&self) -> impl Iterator<Item = &ResourceName> {
        self.resources.iter().filter(|it| it.machines > 0)
    }

    pub fn pool(&self, name: &str) -> Option<u32> {
        self.pools.get(name).map(|&(number, _)| number)
    }

    pub fn is_empty(&self) -> bool {
        self.pools.is_empty() && self.resources().next().is_none()
    }

    /// Returns the number of its pool.
    pub fn count_in(&mut self, machine: &Machine) -> u32 {
        for (name, _) in machine.resources.iter() {
            let free = || self.resources.iter().position(|it| it.machines == 0);
            let at = self.resource(name).or_else(free).unwrap_or(self.resources.len());
            self.resources.resize_with(self.resources.len().max(at + 1), ResourceName::default);
            self.resources[at].name = name.into();
            self.resources[at].machines += 1;
        }
        let Some(name) = &machine.pool else { return NO_POOL };
        let (number, machines) = self.pools.entry(name.clone()).or_insert_with(|| {
            self.pools_ever = self.pools_ever.wrapping_add(1).max(1);
            (self.pools_ever, 0)
        });
        *machines += 1;
        *number
    }

    pub fn count_out(&mut self, machine: &Machine) {
        for (name, _) in machine.resources.iter() {
            let at = self.resource(name).expect("every name is counted");
            self.resources[at].machines -= 1;
        }
        let Some(name) = &machine.pool else { return };
        let (_, machines) = self.pools.get_mut(name).expect("every pool is counted");
        *machines -= 1;
        if *machines == 0 {
            self.pools.remove(name);
        }
    }
}
