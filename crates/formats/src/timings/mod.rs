//! How long listed jobs take, from timing files that may spell their ids otherwise.
//!
//! Where two files time one job, the one that was added last wins. Within a file, the last row does.

mod matching;
mod merge;
mod spelling;
#[cfg(test)]
mod tests;
mod tree;

use std::collections::{HashMap, HashSet};

pub use merge::Grouping;

use makespan_core::model::counted;

use crate::jobfile::{CaseOutcome, Source, Timing};
use tree::{NodeId, Tree};

#[derive(Default)]
pub struct Timings {
    entries: Vec<Entry>,
    files: usize,
}

struct Entry {
    timing: Timing,
    /// Counts from 1.
    file: usize,
}

/// What the files say about a test, or about all tests of a class or file.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Measure {
    pub seconds: Option<f64>,
    /// The worst; only reports have one.
    pub outcome: Option<CaseOutcome>,
}

impl Measure {
    fn of(timing: &Timing) -> Self {
        let outcome = if let Source::Case(outcome) = timing.source { Some(outcome) } else { None };
        Self { seconds: timing.seconds, outcome }
    }
}

impl std::ops::Add for Measure {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let seconds = self.seconds.into_iter().chain(other.seconds).reduce(|a, b| a + b);
        Self { seconds, outcome: self.outcome.max(other.outcome) }
    }
}

pub struct Matches {
    /// For each listed id.
    pub measures: Vec<Measure>,
    /// How many timings belong to no listed id.
    pub unused: usize,
    /// The first failed test of each listed id that has one, by the id's position, and its message.
    pub failures: HashMap<usize, String>,
    /// The same for a test of no listed id.
    pub stray_failure: Option<String>,
    /// The positions of ids that found the same tests as another id.
    pub ambiguous: HashSet<usize>,
    /// The positions of ids that a plain row times.
    pub timed_by_row: HashSet<usize>,
}

impl Matches {
    pub fn matched(&self) -> usize {
        self.measures.iter().filter(|measure| measure.seconds.is_some()).count()
    }

    /// A job without a time gets the mean of those with one, or 1 if that is not above 0.
    pub fn with_estimates(&self) -> Vec<f64> {
        let mut known: Vec<f64> = self.measures.iter().filter_map(|job| job.seconds).collect();
        // The order of a sum shows in its last digit, and nodes may list their jobs in any order.
        known.sort_unstable_by(f64::total_cmp);
        let mean = known.iter().sum::<f64>() / known.len() as f64;
        let estimate = if mean > 0.0 { mean } else { 1.0 };
        self.measures.iter().map(|job| job.seconds.unwrap_or(estimate)).collect()
    }

    /// It is a warning where fewer than half of the jobs have a time.
    pub fn summary(&self) -> String {
        let all = self.measures.len();
        let matched = self.matched();
        let counts = format!(
            "{}: {matched} matched, {} estimated; {} unused",
            counted(all, "job"),
            all - matched,
            counted(self.unused, "timing")
        );
        match matched {
            0 => format!("warning: no job matches a timing. {counts}"),
            _ if 2 * matched < all => format!("warning: few jobs match a timing. {counts}"),
            _ => counts,
        }
    }
}

impl Timings {
    pub fn add_file(&mut self, timings: Vec<Timing>) {
        self.files += 1;
        self.entries.extend(timings.into_iter().map(|timing| Entry { timing, file: self.files }));
    }

    pub fn match_ids(&self, ids: &[&str]) -> Matches {
        let tree = Tree::new(&self.entries);
        let nodes = matching::find_all(&tree, ids);
        let mut positions = HashMap::new();
        let mut ambiguous = HashSet::new();
        for (at, node) in nodes.iter().enumerate() {
            if let Some(other) = node.and_then(|node| positions.insert(node, at)) {
                ambiguous.extend([other, at]);
            }
        }
        let mut unused = 0;
        let mut rows = HashMap::new();
        let mut failures = HashMap::new();
        let mut stray_failure = None;
        let mut timed_by_row = HashSet::new();
        for (timing, places) in self.current(&tree) {
            let above = places.iter().flat_map(|&at| tree.lineage(at));
            let owner = above.filter_map(|at| positions.get(&at)).next();
            unused += usize::from(owner.is_none() && timing.source != Source::Suite);
            timed_by_row.extend(owner.filter(|_| timing.source == Source::Row).copied());
            if timing.is_failure() {
                let message = || failure_text(timing);
                match owner {
                    Some(&owner) => failures.entry(owner).or_insert_with(message),
                    None => stray_failure.get_or_insert_with(message),
                };
            }
            // `a.py` and `a.rb` share a node, and each keeps its own time.
            if timing.source == Source::Row && tree.members_seconds(places[0]).is_none() {
                rows.insert(timing.id.as_str(), Measure::of(timing));
            }
        }
        let measure = |(id, node): (&&str, Option<NodeId>)| {
            rows.get(id).copied().or(node.map(|node| tree.measure(node))).unwrap_or_default()
        };
        let measures = ids.iter().zip(nodes).map(measure).collect();
        Matches { measures, unused, failures, stray_failure, ambiguous, timed_by_row }
    }

    /// The timings that no later one replaces, with their nodes.
    fn current<'a>(&'a self, tree: &'a Tree) -> impl Iterator<Item = (&'a Timing, [NodeId; 2])> {
        let rows = self.entries.iter().enumerate().filter(|(_, e)| e.timing.source == Source::Row);
        let last_rows: HashMap<&str, usize> = rows.map(|(at, row)| (&*row.timing.id, at)).collect();
        let entries = self.entries.iter().zip(&tree.places).enumerate();
        entries.filter_map(move |(at, (Entry { timing, file }, places))| {
            // Cases of one name in different source files are different tests.
            let is_current = tree.file_of(places[1]) == *file
                && (timing.source != Source::Row || last_rows[timing.id.as_str()] == at);
            is_current.then_some((timing, *places))
        })
    }
}

fn failure_text(case: &Timing) -> String {
    let test = case.place.as_ref().map_or(&case.id, |(_, name)| name);
    match case.message.as_str() {
        "" => format!("{test} failed"),
        message => format!("{test}: {message}"),
    }
}
