//! How long listed jobs take, from timing files that may spell their ids otherwise.
//!
//! Where two files time one job, the one that was added last wins. Within a file, the last row does.

mod matching;
mod merge;
mod spelling;
#[cfg(test)]
mod tests;
mod tree;

use std::collections::HashMap;

pub(crate) use merge::Grouping;

use crate::jobfile::{Source, Timing, Verdict};
use crate::model::counted;
use tree::{NodeId, Tree};

#[derive(Default)]
pub(crate) struct Timings {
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
pub(crate) struct Measure {
    pub seconds: Option<f64>,
    /// The worst; only reports have one.
    pub verdict: Option<Verdict>,
}

impl Measure {
    fn of(timing: &Timing) -> Self {
        let verdict = if let Source::Case(verdict) = timing.source { Some(verdict) } else { None };
        Self { seconds: timing.seconds, verdict }
    }
}

impl std::ops::Add for Measure {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let seconds = self.seconds.into_iter().chain(other.seconds).reduce(|a, b| a + b);
        Self { seconds, verdict: self.verdict.max(other.verdict) }
    }
}

pub(crate) struct Matches {
    /// For each listed id.
    pub measures: Vec<Measure>,
    /// The timings that belong to no listed id.
    pub unused: Vec<Measure>,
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
        let (all, matched) = (self.measures.len(), self.matched());
        let counts = format!(
            "{}: {matched} matched, {} estimated; {} unused",
            counted(all, "job"),
            all - matched,
            counted(self.unused.len(), "timing")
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
        let mut is_listed = vec![false; tree.len()];
        nodes.iter().flatten().for_each(|&node| is_listed[node] = true);
        let (mut unused, mut rows) = (Vec::new(), HashMap::new());
        for (timing, places) in self.current(&tree) {
            let is_used = places.iter().flat_map(|&at| tree.lineage(at)).any(|at| is_listed[at]);
            if !is_used && timing.source != Source::Suite {
                unused.push(Measure::of(timing));
            }
            // `a.py` and `a.rb` share a node, and each keeps its own time.
            if timing.source == Source::Row && tree.members_seconds(places[0]).is_none() {
                rows.insert(timing.id.as_str(), Measure::of(timing));
            }
        }
        let measure = |(id, node): (&&str, Option<NodeId>)| {
            rows.get(id).copied().or(node.map(|node| tree.measure(node))).unwrap_or_default()
        };
        Matches { measures: ids.iter().zip(nodes).map(measure).collect(), unused }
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
