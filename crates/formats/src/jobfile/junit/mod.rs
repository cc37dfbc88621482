//! JUnit XML: each `testcase` is a job named `classname::name`, whose size is its `time`.

mod parser;

use std::collections::{HashMap, HashSet};

pub(super) use parser::parse;

use makespan_core::model::{Invalid, counted, invalid};

use super::Options;
use super::sizes::negative_times_notice;
use super::table::Table;

/// From the least to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum CaseOutcome {
    Skipped,
    Passed,
    Failed,
    /// It broke around the test, as in a fixture, so its time says little.
    Errored,
}

impl CaseOutcome {
    pub fn is_failure(self) -> bool {
        self >= Self::Failed
    }

    pub fn is_real_run(self) -> bool {
        matches!(self, Self::Passed | Self::Failed)
    }
}

pub(crate) struct Case {
    pub line: u32,
    pub class: String,
    pub name: String,
    /// Its own `file`, or its suite's; empty if there is neither.
    pub file: String,
    pub seconds: Option<f64>,
    pub outcome: CaseOutcome,
    /// Why it failed.
    pub message: String,
    /// The innermost suite, as a position in [`Report::suites`].
    pub suite: Option<usize>,
}

impl Case {
    pub fn id(&self) -> String {
        let separator = if self.class.is_empty() || self.name.is_empty() { "" } else { "::" };
        format!("{}{separator}{}", self.class, self.name)
    }
}

pub(crate) struct Suite {
    pub name: String,
    pub file: String,
    /// `None` too where an enclosing suite of the same file covers it.
    pub seconds: Option<f64>,
}

#[derive(Default)]
pub(crate) struct Report {
    pub cases: Vec<Case>,
    pub suites: Vec<Suite>,
    /// The first failure that stands outside every case.
    pub suite_error: Option<String>,
    /// The lines of the negative times, which were dropped.
    negative_times: Vec<u32>,
    /// The first time that is no number, which was dropped.
    unreadable_time: Option<Invalid>,
}

impl Report {
    /// For those who read a report for its times. Returns the notices.
    pub(super) fn check_times(&self) -> Result<Vec<String>, Invalid> {
        if let Some(error) = &self.unreadable_time {
            return Err(error.clone());
        }
        Ok(Vec::from_iter(negative_times_notice(&self.negative_times)))
    }

    /// Drops each failure that is followed by a pass of the same test.
    pub(super) fn keep_last_attempts(&mut self) {
        let mut passed_later = HashSet::new();
        let mut is_outdated = vec![false; self.cases.len()];
        for (at, case) in self.cases.iter().enumerate().rev() {
            let suite = case.suite.map(|suite| &self.suites[suite].name);
            let test = (suite, &case.file, &case.class, &case.name);
            if case.outcome == CaseOutcome::Passed {
                passed_later.insert(test);
            } else if case.outcome.is_failure() {
                is_outdated[at] = passed_later.contains(&test);
            }
        }
        let mut is_outdated = is_outdated.into_iter();
        self.cases.retain(|_| is_outdated.next() == Some(false));
    }
}

/// A bracket alone is not enough: the first job's name may begin with one.
pub(super) fn is_xml(text: &str) -> bool {
    let text = text.trim();
    text.starts_with('<')
        && (text.ends_with('>') || text.starts_with("<?xml") || text.contains("<testcase"))
}

pub(super) fn read(text: &str, options: &Options) -> Result<Table, Invalid> {
    let mut report = parse(text, options)?;
    let mut table = Table::of_tests();
    table.notices = report.check_times()?;
    fold_subtests(&mut report.cases);
    let Report { cases, negative_times, .. } = report;
    if cases.is_empty() {
        return Err(invalid!("the XML holds no testcase element; expected a JUnit report"));
    }
    let is_untimed = |case: &&Case| {
        case.seconds.is_none()
            && case.outcome != CaseOutcome::Skipped
            && negative_times.binary_search(&case.line).is_err()
    };
    let untimed = || cases.iter().filter(is_untimed);
    if let Some(first) = untimed().next() {
        let line = first.line;
        let count = counted(untimed().count(), "test case");
        table.notices.push(format!("line {line}: {count} without a time; given the size 0"));
    }
    for (case, id) in cases.iter().zip(distinct_ids(&cases)) {
        table.push(case.line, [id, case.seconds.unwrap_or(0.0).to_string()], options)?;
    }
    Ok(table)
}

/// A Go test's time covers its subtests, unless they ran in parallel after it had returned.
pub(super) fn fold_subtests(cases: &mut Vec<Case>) {
    let is_go = |case: &Case| {
        let rest = ["Test", "Fuzz", "Example"].iter().find_map(|kind| case.name.strip_prefix(kind));
        rest.is_some_and(|rest| !rest.starts_with(char::is_lowercase) && !rest.contains(' '))
            && (case.file.is_empty() || case.file.ends_with(".go"))
    };
    let go_cases = || cases.iter().enumerate().filter(|(_, case)| is_go(case));
    let tests: HashMap<_, usize> =
        go_cases().map(|(at, case)| ((case.suite, &*case.class, &*case.name), at)).collect();
    let parents = go_cases().filter_map(|(at, case)| {
        let (test, _) = case.name.split_once('/')?;
        Some((at, *tests.get(&(case.suite, &*case.class, test))?))
    });
    let parents: HashMap<usize, usize> = parents.collect();
    for (&subtest, &test) in &parents {
        if cases[subtest].seconds > cases[test].seconds {
            cases[test].seconds = cases[subtest].seconds;
        }
        cases[test].outcome = cases[test].outcome.max(cases[subtest].outcome);
        if cases[test].message.is_empty() {
            cases[test].message = std::mem::take(&mut cases[subtest].message);
        }
    }
    let mut positions = 0..;
    cases.retain(|_| positions.next().is_some_and(|at| !parents.contains_key(&at)));
}

/// Reports repeat names, and ids may not: the second becomes `name#2`, and so on.
fn distinct_ids(cases: &[Case]) -> Vec<String> {
    let mut ids: Vec<String> = cases.iter().map(Case::id).collect();
    let original: HashSet<String> = ids.iter().cloned().collect();
    let mut last_number = HashMap::new();
    for id in ids.iter_mut().filter(|id| !id.is_empty()) {
        let number = last_number.entry(id.clone()).or_insert(0u32);
        *number += 1;
        if *number > 1 {
            while original.contains(&format!("{id}#{number}")) {
                *number += 1;
            }
            *id = format!("{id}#{number}");
        }
    }
    ids
}
