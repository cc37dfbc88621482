//! Finds the steady machine that the rule chooses, without looking at most of them.
//!
//! Which machine has the least fill with a job depends on the job's size, so no one order serves.
//! The leaves of a tournament tree are sorted by zone and capacity, and each node knows its emptiest
//! open machine and its largest capacity. Among equal capacities that machine is the best one. For
//! other nodes the two give a bound, by which the search passes over them.
//!
//! An update takes O(log m). A choice takes O(c + r log m) for c kinds of machine and r machines
//! that are ruled out. Where all capacities differ it has no bound below O(m), but seldom nears it.
//!
//! For a job with keys it finds the best machine as if none held any. Each node then also knows the
//! least pending work and the fewest jobs below it, which give the bound.

use super::fleet::{Fleet, MachineSlot};
use super::rule::Demand;

/// More zones would split the capacities into too many kinds.
const MAX_SORTED_ZONES: usize = 16;
/// With so many replicas that is the lesser evil: each would rule out its zone machine by machine.
const MANY_REPLICAS: usize = 6;
/// No zone has this number.
const MIXED: u32 = 0;
const ROOT: usize = 1;
/// Makes up for the rounding in a bound.
const SAFELY_BELOW: f64 = 1.0 - 8.0 * f64::EPSILON;

/// The later fields of the rule's score, in its order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    fill_bits: u64,
    jobs: u32,
    last_placed: u64,
    /// Its place in the order of adding.
    rank: u32,
}

impl Key {
    const CLOSED: Self = Self { fill_bits: u64::MAX, jobs: 0, last_placed: 0, rank: 0 };

    fn of(fleet: &Fleet, slot: MachineSlot, rank: u32) -> Self {
        if !fleet.is_open(slot) {
            return Self::CLOSED;
        }
        let gauge = fleet.gauge(slot);
        Self {
            fill_bits: gauge.size.fill_with(0.0).to_bits(),
            jobs: gauge.jobs,
            last_placed: gauge.last_placed,
            rank,
        }
    }

    fn fill(self) -> f64 {
        f64::from_bits(self.fill_bits)
    }
}

/// A [`Key`] with the pending work in place of the fill. That and the rest may be two machines'.
fn backlog_of(fleet: &Fleet, slot: MachineSlot, rank: u32) -> Key {
    match Key::of(fleet, slot, rank) {
        Key::CLOSED => Key::CLOSED,
        key => Key { fill_bits: fleet.gauge(slot).pending().to_bits(), ..key },
    }
}

fn least_backlog(first: Key, second: Key) -> Key {
    let ties = |key: &Key| (*key == Key::CLOSED, key.jobs, key.last_placed, key.rank);
    let fill_bits = first.fill_bits.min(second.fill_bits);
    Key { fill_bits, ..std::cmp::min_by_key(first, second, ties) }
}

/// The replicas in a machine's zone, and its key with the job. The least is chosen.
type Score = (u32, Key);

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
}

/// What the tree is sorted by.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Kind {
    zone: u32,
    capacity_bits: u64,
}

/// It must be built anew when a machine comes or goes, or its capacity or zone changes.
pub(super) struct Tree {
    keys: Vec<Key>,
    /// Empty until a job has keys.
    backlogs: Vec<Key>,
    shapes: Vec<Shape>,
    /// Of each pair of siblings.
    parents: Vec<u32>,
    /// By slot.
    leaves: Vec<Leaf>,
    by_rank: Vec<MachineSlot>,
    is_sorted_by_zone: bool,
}

impl Tree {
    /// Builds one, unless the `kept` one suits a job with so many other `replicas`.
    pub fn prepare(kept: &mut Option<Self>, fleet: &Fleet, replicas: usize, has_keys: bool) {
        let by_zone = fleet.zones() <= MAX_SORTED_ZONES || replicas >= MANY_REPLICAS;
        if kept.as_ref().is_none_or(|tree| by_zone && !tree.is_sorted_by_zone) {
            *kept = Some(Self::new(fleet, by_zone));
        }
        if let Some(tree) = kept.as_mut().filter(|tree| has_keys && tree.backlogs.is_empty()) {
            tree.backlogs = vec![Key::CLOSED; tree.keys.len()];
            fleet.slots().for_each(|slot| tree.update(fleet, slot));
        }
    }

    fn new(fleet: &Fleet, is_sorted_by_zone: bool) -> Self {
        let by_rank = fleet.in_order_added();
        let mut leaves = vec![Leaf::default(); fleet.roster.len() as usize];
        for (rank, &slot) in (0..).zip(&by_rank) {
            leaves[slot.0 as usize].rank = rank;
        }
        let kind = |slot: MachineSlot| Kind {
            zone: if is_sorted_by_zone { fleet.gauge(slot).zone } else { MIXED },
            capacity_bits: fleet.gauge(slot).size.capacity.to_bits(),
        };
        let mut sorted = Vec::from_iter(by_rank.iter().map(|&slot| (kind(slot), slot)));
        sorted.sort_unstable();
        let nodes = 2 * sorted.len().max(1);
        let mut tree = Self {
            keys: vec![Key::CLOSED; nodes],
            backlogs: Vec::new(),
            shapes: vec![Shape::default(); nodes],
            parents: vec![0],
            leaves,
            by_rank,
            is_sorted_by_zone,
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
            self.keys[node] = Key::of(fleet, slot, leaf.rank);
            self.shapes[node] = Shape {
                largest_capacity: gauge.size.capacity,
                first_child: 0,
                zone: gauge.zone,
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
        self.keys[node] = self.keys[child].min(self.keys[child + 1]);
        self.shapes[node] = Shape {
            largest_capacity: first.largest_capacity.max(second.largest_capacity),
            first_child: child as u32,
            zone: if first.zone == second.zone { first.zone } else { MIXED },
            has_one_capacity: first.has_one_capacity
                && second.has_one_capacity
                && first.largest_capacity == second.largest_capacity,
        };
    }

    /// Follows a change of the machine's jobs, state, limit or health.
    pub fn update(&mut self, fleet: &Fleet, slot: MachineSlot) {
        let leaf = self.leaves[slot.0 as usize];
        let node = leaf.node as usize;
        climb(&mut self.keys, &self.parents, node, Key::of(fleet, slot, leaf.rank), Key::min);
        if !self.backlogs.is_empty() {
            let backlog = backlog_of(fleet, slot, leaf.rank);
            climb(&mut self.backlogs, &self.parents, node, backlog, least_backlog);
        }
    }

    pub fn choose(&self, demand: &Demand) -> Option<MachineSlot> {
        let mut search = Search { tree: self, demand, best: Search::NONE };
        search.visit(ROOT, search.bound(ROOT));
        (search.best != Search::NONE).then(|| self.by_rank[search.best.1.rank as usize])
    }
}

/// Sets a leaf's key, and those above it that change with it.
fn climb(
    keys: &mut [Key],
    parents: &[u32],
    mut node: usize,
    mut key: Key,
    join: impl Fn(Key, Key) -> Key,
) {
    while node != 0 && keys[node] != key {
        keys[node] = key;
        key = join(key, keys[node ^ 1]);
        node = parents[node / 2] as usize;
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
    demand: &'a Demand<'a>,
    best: Score,
}

impl Search<'_> {
    const NONE: Score = (u32::MAX, Key::CLOSED);

    /// No machine under `node` scores less.
    fn bound(&self, node: usize) -> Score {
        let key = self.tree.keys[node];
        if key == Key::CLOSED {
            return Self::NONE;
        }
        let shape = &self.tree.shapes[node];
        if let Some(prefixes) = &self.demand.prefixes {
            let least = self.tree.backlogs[node];
            let (size, capacity) = (self.demand.size, shape.largest_capacity);
            let cost = prefixes.cost(size, 0, least.fill(), least.jobs, capacity);
            let key = Key { fill_bits: cost.to_bits(), ..least };
            return (self.demand.replicas_in(shape.zone), key);
        }
        let least = if self.is_exact(shape) {
            let gauge = self.demand.fleet.gauge(self.tree.by_rank[key.rank as usize]);
            Key { fill_bits: gauge.size.fill_with(self.demand.size).to_bits(), ..key }
        } else {
            let fill = key.fill() + self.demand.size / shape.largest_capacity;
            Key { fill_bits: (fill * SAFELY_BELOW).to_bits(), ..Key::CLOSED }
        };
        if least.fill() * SAFELY_BELOW > self.demand.max_fill {
            return Self::NONE;
        }
        (self.demand.replicas_in(shape.zone), least)
    }

    /// Whether the node's bound is one machine's score.
    fn is_exact(&self, shape: &Shape) -> bool {
        match self.demand.prefixes {
            None => shape.has_one_capacity || self.demand.size == 0.0,
            Some(_) => shape.first_child == 0,
        }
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
    fn reaches(&self, (replicas, key): Score) -> bool {
        let slot = self.tree.by_rank[key.rank as usize];
        self.demand.replicas_in(self.demand.fleet.gauge(slot).zone) == replicas
            && self.demand.refusal(slot).is_none()
    }
}
