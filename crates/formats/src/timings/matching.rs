//! Finding each listed id in the tree: as it is, and else below or above another folder.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::spelling::Spelling;
use super::tree::{NodeId, ROOT, Tree};

/// How many parts of a path are compared where its start differs.
const MAX_PARTS: usize = 32;

pub(super) fn find_all(tree: &Tree, ids: &[&str]) -> Vec<Option<NodeId>> {
    let exact = |id: &&str| tree.find(ROOT, &Spelling::of(id).parts);
    let mut found: Vec<_> = ids.iter().map(exact).collect();
    // What one id matched exactly, no other takes by resemblance.
    let mut taken = vec![false; tree.len()];
    found.iter().flatten().flat_map(|&at| tree.lineage(at)).for_each(|at| taken[at] = true);

    let mut missing = Vec::new();
    for (position, node) in found.iter_mut().enumerate().filter(|(_, node)| node.is_none()) {
        // `src/test/java/shop/CartTest.java` is the class `shop.CartTest`.
        let spelling = Spelling::of(ids[position]);
        let shorter = |skipped| tree.find(ROOT, &spelling.parts[skipped..]);
        *node = (1..=spelling.folders.min(MAX_PARTS)).filter_map(shorter).find(|&at| !taken[at]);
        if node.is_none() && (1..=MAX_PARTS).contains(&spelling.container) {
            missing.push((position, spelling));
        }
    }
    let containers = containers_by_ending(tree, &missing);
    for (position, spelling) in &missing {
        let (container, test) = spelling.parts.split_at(spelling.container);
        if let Some(Candidates::One(at)) = containers.get(&ending(container.iter().map(|p| p.text)))
        {
            found[*position] = tree.find(*at, test).filter(|&at| !taken[at]);
        }
    }
    found
}

enum Candidates {
    None,
    One(NodeId),
    Several,
}

fn extended(ending: u64, text: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    (ending, text).hash(&mut hasher);
    hasher.finish()
}

fn ending<'a>(texts: impl DoubleEndedIterator<Item = &'a str>) -> u64 {
    texts.rev().fold(0, extended)
}

/// The nodes whose paths end as a missing id's does: `./shop` is the package `example.org/shop`.
fn containers_by_ending(tree: &Tree, missing: &[(usize, Spelling)]) -> HashMap<u64, Candidates> {
    let key =
        |spelling: &Spelling| ending(spelling.parts[..spelling.container].iter().map(|p| p.text));
    let mut wanted: HashMap<u64, Candidates> =
        missing.iter().map(|(_, spelling)| (key(spelling), Candidates::None)).collect();
    let longest = missing.iter().map(|(_, spelling)| spelling.container).max().unwrap_or(0);
    for node in 1..tree.len() {
        let mut ending = 0;
        for at in tree.lineage(node).take(longest) {
            ending = extended(ending, tree.text(at));
            if let Some(candidates) = wanted.get_mut(&ending) {
                *candidates = match candidates {
                    Candidates::None => Candidates::One(node),
                    _ => Candidates::Several,
                };
            }
        }
    }
    wanted
}
