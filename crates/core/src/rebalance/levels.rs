//! Each machine's fill in a perfect balance: the level that the load would have as a liquid.
//!
//! Three things keep it from being the average. Pinned jobs stay. A job that is above the level even
//! on the largest machine takes that machine. And replicas tie load to *cells*, which are the zones,
//! or the machines if there is one zone: cells that must hold more than their share get a level of
//! their own. The densest set of cells is found as by Dinkelbach (1967), and then set aside.

use std::collections::BinaryHeap;

use super::instance::{Instance, NOWHERE};
use super::measure::{ROUNDING, Units};

/// Cells beyond so many levels share the last one.
const MAX_LEVELS: usize = 16;
const MAX_ROUNDS: usize = 32;

/// A machine that is not active gets the lowest level.
pub(super) fn perfect_fills(instance: &Instance) -> Vec<f64> {
    let mut fixed_on = Vec::from_iter(
        instance.jobs.iter().map(|job| if job.is_fixed { job.home } else { NOWHERE }),
    );
    let mut levels = Basin::new(instance, &fixed_on).levels();
    let mut is_taken = vec![false; instance.machines.len()];
    for _ in 0..MAX_LEVELS {
        if !fix_large_jobs(instance, &levels, &mut fixed_on, &mut is_taken) {
            break;
        }
        // A level of 0 means that nothing is left to spread, and a higher one that a machine was ill chosen.
        let lower = Basin::new(instance, &fixed_on).levels();
        if lower.iter().zip(&levels).any(|(&now, &before)| now <= 0.0 || now > before * ROUNDING) {
            break;
        }
        levels = lower;
    }
    levels.into_iter().map(|level| level * instance.size().measure.amount_of(1)).collect()
}

/// Gives jobs that fit nowhere the machines with the most room. Returns whether there was one.
fn fix_large_jobs(
    instance: &Instance,
    levels: &[f64],
    fixed_on: &mut [usize],
    is_taken: &mut [bool],
) -> bool {
    let fixed_loads = instance.size().loads(fixed_on);
    let volume =
        |at: usize| (levels[at] * instance.machines[at].capacity - fixed_loads[at] as f64).max(0.0);
    let anywhere = instance.zones;
    let mut largest = vec![BinaryHeap::new(); instance.zones + 1];
    for (at, machine) in instance.machines.iter().enumerate().filter(|(_, it)| it.is_active()) {
        largest[machine.zone].push((volume(at).to_bits(), at));
        largest[anywhere].push((volume(at).to_bits(), at));
    }
    let is_open = Vec::from_iter(largest.iter().map(|machines| !machines.is_empty()));
    let mut first_free = |zone: usize, is_taken: &[bool]| {
        while largest[zone].peek().is_some_and(|&(_, at)| is_taken[at]) {
            largest[zone].pop();
        }
        largest[zone].peek().map(|&(_, at)| at)
    };
    let smallest_volume = (0..levels.len()).map(volume).fold(f64::MAX, f64::min);
    let size = |job: usize| instance.jobs[job].size;
    let may_be_large =
        |&job: &usize| fixed_on[job] == NOWHERE && size(job) as f64 > smallest_volume;
    let mut candidates = Vec::from_iter((0..fixed_on.len()).filter(may_be_large));
    candidates.sort_by_key(|&job| -size(job));
    let mut has_seated = false;
    for job in candidates {
        let own_zone = instance.zone_of(instance.jobs[job].home);
        let stays_in_zone = instance.replicas_of(job).len() >= instance.active_zones
            && is_open.get(own_zone) == Some(&true);
        let machine = first_free(if stays_in_zone { own_zone } else { anywhere }, is_taken);
        if let Some(machine) = machine.filter(|&machine| size(job) as f64 > volume(machine)) {
            fixed_on[job] = machine;
            is_taken[machine] = true;
            has_seated = true;
        }
    }
    has_seated
}

#[derive(Clone, Default)]
struct Cell {
    /// The active ones.
    machines: Vec<usize>,
    /// The load of replicas that cannot leave it, since every cell has its limit of them.
    tied: f64,
}

struct Basin<'a> {
    instance: &'a Instance,
    cells: Vec<Cell>,
    /// Each machine's load that does not flow.
    fixed_loads: Vec<f64>,
    /// By t: the other load that any t cells must hold, since the rest may not have it.
    needed: Vec<f64>,
}

impl<'a> Basin<'a> {
    /// `fixed_on` has the machine of each job that does not flow.
    fn new(instance: &'a Instance, fixed_on: &[usize]) -> Self {
        let has_zones = instance.active_zones > 1;
        let key = |at: usize| if has_zones { instance.zone_of(at) } else { at };
        let mut cell_by_key = vec![NOWHERE; instance.machines.len()];
        let mut cells = Vec::<Cell>::new();
        for at in (0..instance.machines.len()).filter(|&at| instance.machines[at].is_active()) {
            if cell_by_key[key(at)] == NOWHERE {
                cell_by_key[key(at)] = cells.len();
                cells.push(Cell::default());
            }
            cells[cell_by_key[key(at)]].machines.push(at);
        }
        let cell_of = |job: usize| cell_by_key.get(key(instance.jobs[job].home)).copied();
        let size = |job: usize| if fixed_on[job] == NOWHERE { instance.jobs[job].size } else { 0 };
        let count = cells.len();
        let mut needed: Vec<Units> = vec![0; count + 1];
        needed[count] = (0..fixed_on.len()).map(size).sum();
        let (mut homes, mut sizes) = (Vec::new(), Vec::new());
        for group in &instance.replica_sets {
            let limit = if has_zones { instance.zone_limit(group) } else { 1 };
            homes.clear();
            homes.extend(group.iter().filter_map(|&job| cell_of(job)).filter(|&it| it != NOWHERE));
            homes.sort_unstable();
            let fills_all_cells = group.len() == limit * count
                && homes.iter().copied().eq((0..group.len()).map(|at| at / limit));
            if fills_all_cells {
                for &job in group {
                    cells[cell_of(job).expect("each is in a cell")].tied += size(job) as f64;
                    needed[count] -= size(job);
                }
                continue;
            }
            sizes.clear();
            sizes.extend(group.iter().map(|&job| size(job)));
            sizes.sort_unstable();
            let mut sum = 0;
            for (smaller, size) in sizes.iter().enumerate() {
                sum += size;
                let larger = sizes.len() - 1 - smaller;
                if larger % limit == 0 && (1..count).contains(&(larger / limit)) {
                    needed[count - larger / limit] += sum;
                }
            }
        }
        let fixed_loads =
            instance.size().loads(fixed_on).into_iter().map(|load| load as f64).collect();
        Self {
            instance,
            cells,
            fixed_loads,
            needed: needed.into_iter().map(|it| it as f64).collect(),
        }
    }

    /// In units over capacity.
    fn levels(&self) -> Vec<f64> {
        let mut levels = vec![f64::NAN; self.instance.machines.len()];
        let mut open = Vec::from_iter(&self.cells);
        let mut level = 0.0;
        for levels_left in (0..MAX_LEVELS).rev() {
            if open.is_empty() {
                break;
            }
            let densest = if levels_left > 0 { self.sort_densest(&mut open) } else { open.len() };
            level = self.level_of(&open[..densest], open.len());
            open.drain(..densest)
                .flat_map(|cell| &cell.machines)
                .for_each(|&at| levels[at] = level);
        }
        levels.into_iter().map(|own| if own.is_nan() { level } else { own }).collect()
    }

    /// Puts the cells that need the highest level first, and returns how many they are.
    fn sort_densest(&self, open: &mut [&Cell]) -> usize {
        let mut densest = open.len();
        for _ in 0..MAX_ROUNDS {
            let level = self.level_of(&open[..densest], open.len());
            let spill = |cell: &Cell| cell.tied - self.room(cell, level);
            let mut sorted = Vec::from_iter(open.iter().map(|&cell| (spill(cell), cell)));
            sorted.sort_by(|a, b| b.0.total_cmp(&a.0));
            let (mut sum, mut worst) = (0.0, (1e-9 * self.instance.size().measure.total as f64, 0));
            for (count, (spill, _)) in (1..).zip(&sorted) {
                sum += spill;
                let overflow = sum + self.needed_in(count, open.len());
                if overflow > worst.0 {
                    worst = (overflow, count);
                }
            }
            if worst.1 == 0 {
                break;
            }
            densest = worst.1;
            open.iter_mut().zip(sorted).for_each(|(place, (_, cell))| *place = cell);
        }
        densest
    }

    /// What `count` of the `open` cells must hold beyond what the others have taken.
    fn needed_in(&self, count: usize, open: usize) -> f64 {
        let set_aside = self.cells.len() - open;
        self.needed[set_aside + count] - self.needed[set_aside]
    }

    fn room(&self, cell: &Cell, level: f64) -> f64 {
        let room = |&at: &usize| level * self.instance.machines[at].capacity - self.fixed_loads[at];
        cell.machines.iter().map(room).filter(|&room| room > 0.0).sum()
    }

    fn level_of(&self, cells: &[&Cell], open: usize) -> f64 {
        let tied: f64 = cells.iter().map(|cell| cell.tied).sum();
        let liquid = tied + self.needed_in(cells.len(), open);
        let capacity = |at: usize| self.instance.machines[at].capacity;
        let mut level = f64::INFINITY;
        for _ in 0..MAX_ROUNDS {
            let machines = cells.iter().flat_map(|cell| &cell.machines).copied();
            let below = machines.filter(|&at| self.fixed_loads[at] / capacity(at) <= level);
            let load = liquid + below.clone().map(|at| self.fixed_loads[at]).sum::<f64>();
            let lower = load / below.map(capacity).sum::<f64>();
            if lower.is_nan() || lower >= level {
                break;
            }
            level = lower;
        }
        level
    }
}
