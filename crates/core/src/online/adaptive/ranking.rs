//! Machines in order of load, for best fit.
//!
//! A B+ tree that is searched without branches, which `BTreeSet` is not. Nodes are never merged:
//! an empty one is dropped, and the tree is rebuilt when it has grown twice as sparse, which
//! takes Ω(m) updates.

use std::hint::select_unpredictable;

use crate::online::machines::Rank;

const WIDTH: usize = 64;
/// Entries in each node of a freshly built tree.
const FILL: usize = 48;

/// From the top: the load's bits, the machine's number inverted, and in an inner node the child
/// whose first entry this is. Inverted, the lowest number is the last of equal loads.
type Entry = u128;

const CHILD: Entry = u32::MAX as Entry;
/// Sorts last, and its load is NaN, on which no job fits.
const UNUSED: Entry = Entry::MAX;

fn entry_of(rank: Rank) -> Entry {
    Entry::from(rank.load().to_bits()) << 64 | Entry::from(!rank.machine()) << 32
}

fn load_of(entry: Entry) -> f64 {
    f64::from_bits((entry >> 64) as u64)
}

fn machine_of(entry: Entry) -> u32 {
    !((entry >> 32) as u32)
}

fn child_of(entry: Entry) -> usize {
    (entry & CHILD) as usize
}

struct Node {
    entries: [Entry; WIDTH],
    len: usize,
}

impl Node {
    fn new(entries: &[Entry]) -> Self {
        let mut node = Self { entries: [UNUSED; WIDTH], len: entries.len() };
        node.entries[..entries.len()].copy_from_slice(entries);
        node
    }

    /// The last position that `holds`, which must be true of a prefix of the entries.
    #[inline]
    fn last_where(&self, holds: impl Fn(Entry) -> bool) -> usize {
        let mut at = 0;
        // Three probes a step do not wait for each other, as those of a binary search would.
        for stride in [16, 4, 1] {
            let probe = |n: usize| {
                select_unpredictable(holds(self.entries[(at + n * stride) % WIDTH]), stride, 0)
            };
            at += probe(1) + probe(2) + probe(3);
        }
        at % WIDTH
    }

    #[inline]
    fn position(&self, entry: Entry) -> usize {
        self.last_where(|other| other <= entry | CHILD)
    }

    #[inline]
    fn child_for(&self, entry: Entry) -> usize {
        child_of(self.entries[self.position(entry)])
    }

    fn insert(&mut self, at: usize, entry: Entry) {
        self.entries.copy_within(at..self.len, at + 1);
        self.entries[at] = entry;
        self.len += 1;
    }

    fn remove(&mut self, at: usize) {
        self.entries.copy_within(at + 1..self.len, at);
        self.len -= 1;
        self.entries[self.len] = UNUSED;
    }
}

pub(super) struct Ranking {
    nodes: Vec<Node>,
    dropped: Vec<usize>,
    root: usize,
    /// The number of levels above the leaves.
    height: u32,
    rebuild_at: usize,
}

impl Ranking {
    pub fn new(ranks: impl Iterator<Item = Rank>) -> Self {
        let mut entries = Vec::from_iter(ranks.map(entry_of));
        entries.sort_unstable();
        Self::build(entries)
    }

    /// The least loaded machine.
    pub fn lowest(&self) -> u32 {
        let least = load_of(self.nodes[self.root].entries[0]);
        self.descend(|load| load <= least)
    }

    /// The least loaded machine that `is_allowed`, in O(log m) for each that is passed over.
    pub fn lowest_where(&self, is_allowed: impl Fn(u32) -> bool) -> Option<u32> {
        let least = load_of(self.first_where(self.root, self.height, &is_allowed)?);
        // Of equal loads the lowest number comes last, so those are walked backwards.
        let mut entry = self.last_entry_where(|entry| load_of(entry) <= least);
        while !is_allowed(machine_of(entry)) {
            let passed = entry & !CHILD;
            entry = self.last_entry_where(|other| other < passed);
        }
        Some(machine_of(entry))
    }

    fn first_where(
        &self,
        index: usize,
        height: u32,
        is_allowed: &impl Fn(u32) -> bool,
    ) -> Option<Entry> {
        let node = &self.nodes[index];
        let mut entries = node.entries[..node.len].iter().copied();
        match height {
            0 => entries.find(|&entry| is_allowed(machine_of(entry))),
            _ => entries.find_map(|link| self.first_where(child_of(link), height - 1, is_allowed)),
        }
    }

    /// The second is NaN if there is one machine.
    pub fn two_lowest_loads(&self) -> [f64; 2] {
        let mut first = self.root as Entry;
        let mut second = UNUSED;
        for _ in 0..=self.height {
            let entries = &self.nodes[child_of(first)].entries;
            first = entries[0];
            second = second.min(entries[1]);
        }
        [first, second].map(load_of)
    }

    /// The most loaded machine on which a job `fits`. It must fit on every lower load, too.
    #[inline]
    pub fn fullest(&self, fits: impl Fn(f64) -> bool) -> Option<u32> {
        fits(load_of(self.nodes[self.root].entries[0])).then(|| self.descend(fits))
    }

    /// Moves a machine up from the rank that it had.
    #[inline]
    pub fn raise(&mut self, from: Rank, to: Rank) {
        let old = entry_of(from);
        let new = entry_of(to);
        // Side by side, the two searches overlap. Mostly no more than two leaves then change.
        let mut source = self.root;
        let mut target = self.root;
        for _ in 0..self.height {
            source = self.nodes[source].child_for(old);
            target = self.nodes[target].child_for(new);
        }
        let at = self.nodes[source].position(old);
        let after = self.nodes[target].position(new);
        if at > 0 && self.nodes[target].len < WIDTH - 1 {
            self.nodes[target].insert(after + 1, new);
            self.nodes[source].remove(at);
        } else if old != new {
            self.restructure(old, new);
        }
    }

    fn restructure(&mut self, old: Entry, new: Entry) {
        self.insert_from_root(new);
        self.remove(self.root, self.height, old);
        self.rebuild_if_sparse();
    }

    pub fn put_in(&mut self, rank: Rank) {
        self.insert_from_root(entry_of(rank));
        self.rebuild_if_sparse();
    }

    /// It must not be the only machine.
    pub fn take_out(&mut self, rank: Rank) {
        self.remove(self.root, self.height, entry_of(rank));
    }

    fn insert_from_root(&mut self, entry: Entry) {
        if let Some(sibling) = self.insert(self.root, self.height, entry) {
            let root = Node::new(&[self.link(self.root), sibling]);
            self.root = self.allocate(root);
            self.height += 1;
        }
    }

    fn rebuild_if_sparse(&mut self) {
        if self.nodes.len() >= self.rebuild_at {
            let mut entries = Vec::new();
            self.collect(self.root, self.height, &mut entries);
            self.nodes = Vec::new();
            *self = Self::build(entries);
        }
    }

    fn build(mut level: Vec<Entry>) -> Self {
        let rebuild_at = 2 * level.len().div_ceil(FILL) + 4;
        let nodes = Vec::with_capacity(if level.len() < WIDTH - 1 { 1 } else { rebuild_at + 8 });
        let mut tree = Self { nodes, dropped: Vec::new(), root: 0, height: 0, rebuild_at };
        loop {
            let links = level.chunks(FILL).map(|entries| {
                tree.root = tree.allocate(Node::new(entries));
                tree.link(tree.root)
            });
            level = links.collect();
            if level.len() == 1 {
                return tree;
            }
            tree.height += 1;
        }
    }

    fn allocate(&mut self, node: Node) -> usize {
        if let Some(index) = self.dropped.pop() {
            self.nodes[index] = node;
            return index;
        }
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// The entry by which a parent refers to this node.
    fn link(&self, node: usize) -> Entry {
        self.nodes[node].entries[0] & !CHILD | node as Entry
    }

    #[inline]
    fn descend(&self, fits: impl Fn(f64) -> bool) -> u32 {
        machine_of(self.last_entry_where(|entry| fits(load_of(entry))))
    }

    /// `holds` must be true of the first entry, and of a prefix of all.
    #[inline]
    fn last_entry_where(&self, holds: impl Fn(Entry) -> bool) -> Entry {
        let mut entry = self.root as Entry;
        for _ in 0..=self.height {
            let node = &self.nodes[child_of(entry)];
            entry = node.entries[node.last_where(&holds)];
        }
        entry
    }

    /// Returns the link to a new right sibling if the node had to be split.
    fn insert(&mut self, index: usize, height: u32, mut entry: Entry) -> Option<Entry> {
        let at = self.nodes[index].position(entry);
        if height > 0 {
            let child = child_of(self.nodes[index].entries[at]);
            let sibling = self.insert(child, height - 1, entry);
            self.nodes[index].entries[at] = self.link(child);
            entry = sibling?;
        }
        let node = &mut self.nodes[index];
        node.insert(at + usize::from(node.entries[at] < entry), entry);
        if node.len < WIDTH {
            return None;
        }
        let (left, right) = node.entries.split_at(WIDTH / 2);
        let left = Node::new(left);
        let right = Node::new(right);
        *node = left;
        let sibling = self.allocate(right);
        Some(self.link(sibling))
    }

    fn remove(&mut self, index: usize, height: u32, entry: Entry) {
        let at = self.nodes[index].position(entry);
        if height > 0 {
            let child = child_of(self.nodes[index].entries[at]);
            self.remove(child, height - 1, entry);
            if self.nodes[child].len > 0 {
                self.nodes[index].entries[at] = self.link(child);
                return;
            }
            self.dropped.push(child);
        }
        self.nodes[index].remove(at);
    }

    fn collect(&self, index: usize, height: u32, entries: &mut Vec<Entry>) {
        let node = &self.nodes[index];
        let own = &node.entries[..node.len];
        match height {
            0 => entries.extend_from_slice(own),
            _ => own.iter().for_each(|&link| self.collect(child_of(link), height - 1, entries)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

    #[test]
    fn agrees_with_a_scan_through_splits_and_rebuilds() {
        for m in [1, 2, 48, 49, 63, 64, 300, 2500] {
            let mut random = Random::new(1, m.into());
            let mut ranking = Ranking::new((0..m).map(|machine| Rank::new(0.0, machine)));
            let mut loads = vec![0.0; m as usize];
            for step in 0..30_000 {
                let limit = random.below(step / u64::from(m) * 8 + 8) as f64;
                if step % 16 == 0 {
                    let fitting = (0..m).rev().filter(|&i| loads[i as usize] <= limit);
                    let fullest = fitting.max_by_key(|&i| loads[i as usize] as u64);
                    assert_eq!(ranking.fullest(|load| load <= limit), fullest);
                    let lowest = (0..m).min_by_key(|&i| loads[i as usize] as u64);
                    assert_eq!(Some(ranking.lowest()), lowest);
                    let is_allowed = |&i: &u32| (u64::from(i) + step) % 97 < step / 16 % 9;
                    let allowed =
                        (0..m).filter(is_allowed).min_by_key(|&i| loads[i as usize] as u64);
                    assert_eq!(ranking.lowest_where(|i| is_allowed(&i)), allowed);
                    let others = (0..m).filter(|&i| Some(i) != lowest).map(|i| loads[i as usize]);
                    assert!(
                        m == 1 || ranking.two_lowest_loads()[1] == others.fold(f64::MAX, f64::min)
                    );
                }
                let machine = match step % 3 {
                    0 => random.below(m.into()) as u32,
                    _ => ranking.fullest(|load| load <= limit).unwrap_or(ranking.lowest()),
                };
                let from = Rank::new(loads[machine as usize], machine);
                loads[machine as usize] += random.below(12) as f64;
                ranking.raise(from, Rank::new(loads[machine as usize], machine));
            }
        }
    }
}
