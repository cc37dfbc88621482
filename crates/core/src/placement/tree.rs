//! Finds the machine that the rule chooses, without looking at most of them.
//!
//! Which machine has the least fill with a job depends on the job's size, so no one order serves.
//! The leaves of a tournament tree are sorted by zone and capacity, and each node knows its emptiest
//! open machine and its largest capacity. Among equal capacities that machine is the best one. For
//! other nodes the two give a bound, by which the search passes over them.
//!
//! An update takes O(log m). A choice takes O(c + r log m) for c kinds of machine and r machines
//! that are ruled out. Where all capacities differ it has no bound below O(m), but seldom nears it.

use std::collections::HashMap;

use super::fleet::{Fleet, Gauge, MachineSlot};

/// More zones would split the capacities into too many kinds.
const MAX_SORTED_ZONES: usize = 16;
const MIXED: u32 = u32::MAX;
const ROOT: usize = 1;
/// Makes up for the rounding in a bound.
const SAFELY_BELOW: f64 = 1.0 - 8.0 * f64::EPSILON;

/// A fill, a number of jobs and a place in the order of adding, compared in that order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Standing(u128);

impl Standing {
    const CLOSED: Self = Self(u128::MAX);

    fn new(fill: f64, jobs: u32, rank: u32) -> Self {
        Self(u128::from(fill.to_bits()) << 64 | u128::from(jobs) << 32 | u128::from(rank))
    }

    fn of(gauge: &Gauge, rank: u32) -> Self {
        if gauge.is_open() { Self::new(gauge.fill(), gauge.jobs, rank) } else { Self::CLOSED }
    }

    fn fill(self) -> f64 {
        f64::from_bits((self.0 >> 64) as u64)
    }

    fn rank(self) -> u32 {
        self.0 as u32
    }
}

/// The replicas in a machine's zone, and its standing with the job. The least is chosen.
type Score = (u32, Standing);

/// What does not change as jobs come and go.
#[derive(Clone, Copy, Default)]
struct Shape {
    largest_capacity: f64,
    /// The other child follows it. 0 for a leaf.
    first_child: u32,
    zone: u32,
    has_one_capacity: bool,
}

#[derive(Clone, Copy, Default)]
struct Leaf {
    node: u32,
    rank: u32,
    zone: u32,
}

/// What the tree is sorted by.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Kind {
    zone: u32,
    capacity_bits: u64,
}

/// It must be built anew when a machine comes or goes, or its capacity or zone changes.
pub(super) struct Tree {
    standings: Vec<Standing>,
    shapes: Vec<Shape>,
    /// Of each pair of siblings.
    parents: Vec<u32>,
    /// By slot.
    leaves: Vec<Leaf>,
    by_rank: Vec<MachineSlot>,
    /// All 0 between choices.
    replicas_in_zone: Vec<u32>,
}

/// A job, as far as the choice depends on it.
pub(super) struct Demand<'a> {
    pub size: f64,
    pub max_fill: f64,
    /// Both in rising order.
    pub excluded: &'a [MachineSlot],
    pub replicas: &'a [MachineSlot],
}

impl Tree {
    pub fn new(fleet: &Fleet) -> Self {
        let by_rank = fleet.in_order_added();
        let mut leaves = vec![Leaf::default(); fleet.roster.len() as usize];
        let mut zones = HashMap::new();
        for (rank, &slot) in (0..).zip(&by_rank) {
            let next = zones.len() as u32;
            let zone = *zones.entry(&fleet.machine(slot).zone).or_insert(next);
            leaves[slot.0 as usize] = Leaf { node: 0, rank, zone };
        }
        let kind = |slot: MachineSlot| Kind {
            zone: if zones.len() <= MAX_SORTED_ZONES { leaves[slot.0 as usize].zone } else { 0 },
            capacity_bits: fleet.gauge(slot).capacity.to_bits(),
        };
        let mut sorted = Vec::from_iter(by_rank.iter().map(|&slot| (kind(slot), slot)));
        sorted.sort_unstable();
        let nodes = 2 * sorted.len().max(1);
        let mut tree = Self {
            standings: vec![Standing::CLOSED; nodes],
            shapes: vec![Shape::default(); nodes],
            parents: vec![0],
            leaves,
            by_rank,
            replicas_in_zone: vec![0; zones.len()],
        };
        if !sorted.is_empty() {
            tree.grow(fleet, ROOT, &sorted);
        }
        tree
    }

    fn grow(&mut self, fleet: &Fleet, node: usize, machines: &[(Kind, MachineSlot)]) {
        if let [(_, slot)] = *machines {
            let leaf = &mut self.leaves[slot.0 as usize];
            let gauge = fleet.gauge(slot);
            leaf.node = node as u32;
            self.standings[node] = Standing::of(gauge, leaf.rank);
            self.shapes[node] = Shape {
                largest_capacity: gauge.capacity,
                first_child: 0,
                zone: leaf.zone,
                has_one_capacity: true,
            };
            return;
        }
        let child = 2 * self.parents.len();
        self.parents.push(node as u32);
        let (first_part, second_part) = machines.split_at(boundary(machines));
        self.grow(fleet, child, first_part);
        self.grow(fleet, child + 1, second_part);
        let [first, second] = [self.shapes[child], self.shapes[child + 1]];
        self.standings[node] = self.standings[child].min(self.standings[child + 1]);
        self.shapes[node] = Shape {
            largest_capacity: first.largest_capacity.max(second.largest_capacity),
            first_child: child as u32,
            zone: if first.zone == second.zone { first.zone } else { MIXED },
            has_one_capacity: first.has_one_capacity
                && second.has_one_capacity
                && first.largest_capacity == second.largest_capacity,
        };
    }

    /// Follows a change of the machine's jobs, state or limit.
    pub fn update(&mut self, slot: MachineSlot, gauge: &Gauge) {
        let leaf = self.leaves[slot.0 as usize];
        let mut node = leaf.node as usize;
        let mut standing = Standing::of(gauge, leaf.rank);
        while node != 0 && self.standings[node] != standing {
            self.standings[node] = standing;
            standing = standing.min(self.standings[node ^ 1]);
            node = self.parents[node / 2] as usize;
        }
    }

    pub fn choose(&mut self, fleet: &Fleet, demand: &Demand) -> Option<MachineSlot> {
        for slot in demand.replicas {
            self.replicas_in_zone[self.leaves[slot.0 as usize].zone as usize] += 1;
        }
        let mut search = Search { tree: self, fleet, demand, best: Search::NONE };
        search.visit(ROOT, search.bound(ROOT));
        let best = search.best;
        for slot in demand.replicas {
            self.replicas_in_zone[self.leaves[slot.0 as usize].zone as usize] = 0;
        }
        (best != Search::NONE).then(|| self.by_rank[best.1.rank() as usize])
    }
}

/// Where to split: near the middle, and between zones or else between capacities if there are several.
fn boundary(machines: &[(Kind, MachineSlot)]) -> usize {
    let half = machines.len() / 2;
    let spans_zones = machines[0].0.zone != machines[machines.len() - 1].0.zone;
    let class = |kind: Kind| if spans_zones { Kind { capacity_bits: 0, ..kind } } else { kind };
    let middle = class(machines[half].0);
    let start = machines.partition_point(|&(kind, _)| class(kind) < middle);
    let end = machines.partition_point(|&(kind, _)| class(kind) <= middle);
    let inner = [start, end].into_iter().filter(|at| (1..machines.len()).contains(at));
    inner.min_by_key(|at| at.abs_diff(half)).unwrap_or(half)
}

struct Search<'a> {
    tree: &'a Tree,
    fleet: &'a Fleet,
    demand: &'a Demand<'a>,
    best: Score,
}

impl Search<'_> {
    const NONE: Score = (u32::MAX, Standing::CLOSED);

    /// No machine under `node` scores less.
    fn bound(&self, node: usize) -> Score {
        let standing = self.tree.standings[node];
        if standing == Standing::CLOSED {
            return Self::NONE;
        }
        let shape = &self.tree.shapes[node];
        let replicas = self.tree.replicas_in_zone.get(shape.zone as usize).copied().unwrap_or(0);
        let least = if self.is_exact(shape) {
            let gauge = self.fleet.gauge(self.tree.by_rank[standing.rank() as usize]);
            Standing::new(gauge.fill_with(self.demand.size), gauge.jobs, standing.rank())
        } else {
            let fill = standing.fill() + self.demand.size / shape.largest_capacity;
            Standing::new(fill * SAFELY_BELOW, 0, 0)
        };
        if least.fill() > self.demand.max_fill { Self::NONE } else { (replicas, least) }
    }

    /// Whether the node's emptiest machine is also the emptiest with the job.
    fn is_exact(&self, shape: &Shape) -> bool {
        shape.has_one_capacity || self.demand.size == 0.0
    }

    fn visit(&mut self, node: usize, bound: Score) {
        if bound >= self.best {
            return;
        }
        let shape = &self.tree.shapes[node];
        if self.is_exact(shape) && self.reaches(bound) {
            self.best = bound;
        } else if shape.first_child != 0 {
            let child = shape.first_child as usize;
            let mut children = [child, child + 1].map(|child| (self.bound(child), child));
            if children[1].0 < children[0].0 {
                children.swap(0, 1);
            }
            children.into_iter().for_each(|(bound, child)| self.visit(child, bound));
        }
    }

    /// Whether the machine of an exact bound is allowed, and has no more replicas in its zone.
    fn reaches(&self, (replicas, standing): Score) -> bool {
        let slot = self.tree.by_rank[standing.rank() as usize];
        let zone = self.tree.leaves[slot.0 as usize].zone;
        self.tree.replicas_in_zone[zone as usize] == replicas
            && self.demand.excluded.binary_search(&slot).is_err()
            && self.demand.replicas.binary_search(&slot).is_err()
    }
}
