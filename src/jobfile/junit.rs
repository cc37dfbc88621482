//! JUnit XML: each `testcase` is a job named `classname::name`, whose size is its `time`.

use std::collections::{HashMap, HashSet};

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::numbers::Style;
use super::table::{Table, too_many};
use super::units::{Quantity, quantity};
use super::{Lines, MAX_DEPTH, Options, too_deep};
use crate::model::{Invalid, Size, counted, invalid};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    Skipped,
    Passed,
    Failed,
}

pub(crate) struct Case {
    pub line: u32,
    pub class: String,
    pub name: String,
    /// Its own `file`, or its suite's; empty if there is neither.
    pub file: String,
    pub seconds: Option<f64>,
    pub verdict: Verdict,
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
}

/// A bracket alone is not enough: the first job's name may begin with one.
pub(super) fn is_xml(text: &str) -> bool {
    let text = text.trim();
    text.starts_with('<')
        && (text.ends_with('>') || text.starts_with("<?xml") || text.contains("<testcase"))
}

pub(super) fn read(text: &str, options: &Options) -> Result<Table, Invalid> {
    let Report { cases, .. } = parse(text, options)?;
    if cases.is_empty() {
        return Err(invalid!("the XML holds no testcase element; expected a JUnit report"));
    }
    let mut table = Table::of_tests();
    let untimed = || cases.iter().filter(|c| c.seconds.is_none() && c.verdict != Verdict::Skipped);
    if let Some(first) = untimed().next() {
        let (line, count) = (first.line, counted(untimed().count(), "test case"));
        table.notices.push(format!("line {line}: {count} without a time; given the size 0"));
    }
    for (case, id) in cases.iter().zip(distinct_ids(&cases)) {
        table.push(case.line, [id, case.seconds.unwrap_or(0.0).to_string()], options)?;
    }
    Ok(table)
}

/// Go's subtests are folded into their tests.
pub(super) fn parse(text: &str, options: &Options) -> Result<Report, Invalid> {
    let (mut reader, mut lines) = (Reader::from_str(text), Lines::new(text));
    reader.config_mut().expand_empty_elements = true;
    let (mut builder, mut open) = (Builder::default(), Vec::new());
    loop {
        let line = lines.at(reader.buffer_position() as usize);
        let malformed = |error| {
            invalid!("line {line}: not valid XML: {}", format!("{error:.120}").escape_debug())
        };
        match reader.read_event().map_err(malformed)? {
            Event::Start(_) if open.len() == MAX_DEPTH => return Err(too_deep(line)),
            Event::Start(element) => {
                let opened = builder.start(line, &element, &open).map_err(malformed)?;
                open.push(opened);
            }
            Event::End(_) => drop(open.pop()),
            Event::Eof if !open.is_empty() => {
                return Err(invalid!("line {line}: the XML ends inside an element"));
            }
            Event::Eof if builder.report.cases.is_empty() && !text.contains("<testsuite") => {
                return Err(invalid!("the XML holds no testcase element; expected a JUnit report"));
            }
            Event::Eof => return builder.finish(),
            _ => {}
        }
        if builder.report.cases.len().max(builder.report.suites.len()) > options.max_jobs {
            return Err(too_many(options));
        }
    }
}

#[derive(Clone, Copy)]
enum Open {
    Suite(usize),
    Case(usize),
    Other,
}

#[derive(Default)]
struct Builder {
    report: Report,
    /// As they are written: only all together settle whether a comma is a decimal one.
    case_times: Vec<String>,
    suite_times: Vec<String>,
    /// Mocha, and so Cypress, names the file only on a "Root Suite" before the others.
    root_file: String,
}

impl Builder {
    fn start(
        &mut self,
        line: u32,
        element: &BytesStart,
        open: &[Open],
    ) -> Result<Open, quick_xml::Error> {
        let Report { cases, suites } = &mut self.report;
        let suite = open.iter().rev().find_map(|open| match open {
            Open::Suite(suite) => Some(*suite),
            _ => None,
        });
        let outer_file = suite.map_or("", |suite| &suites[suite].file);
        let tag = element.local_name();
        let is = |name: &str| tag.as_ref().eq_ignore_ascii_case(name);
        if is("testcase") {
            let [class, name, time, file] = attributes(element)?;
            let file = if file.is_empty() { outer_file.into() } else { file };
            let verdict = Verdict::Passed;
            cases.push(Case { line, class, name, file, seconds: None, verdict, suite });
            self.case_times.push(time);
            return Ok(Open::Case(cases.len() - 1));
        }
        if is("testsuite") {
            let [_, name, mut time, mut file] = attributes(element)?;
            if name == "Root Suite" {
                self.root_file.clone_from(&file);
            } else if file.is_empty() {
                file = if outer_file.is_empty() { &self.root_file } else { outer_file }.into();
            }
            if !file.is_empty() && file == outer_file {
                time.clear();
            }
            suites.push(Suite { name, file, seconds: None });
            self.suite_times.push(time);
            return Ok(Open::Suite(suites.len() - 1));
        }
        if let Some(&Open::Case(case)) = open.last() {
            if is("failure") || is("error") {
                cases[case].verdict = Verdict::Failed;
            } else if is("skipped") && cases[case].verdict == Verdict::Passed {
                cases[case].verdict = Verdict::Skipped;
            }
        }
        Ok(Open::Other)
    }

    fn finish(self) -> Result<Report, Invalid> {
        let Self { mut report, case_times, suite_times, .. } = self;
        let style = Style::of(case_times.iter().map(String::as_str), false);
        let seconds = |time: &str| match quantity(time) {
            Some(Quantity::Seconds(seconds)) => Size::new(seconds).map(Size::get),
            _ => style.parse(time).and_then(Size::new).map(Size::get),
        };
        for (case, time) in report.cases.iter_mut().zip(case_times) {
            // What JavaScript's reporters write for a test that never finished.
            if !["", "NaN", "undefined", "null"].contains(&time.as_str()) {
                let at = |error| invalid!("line {}: size: {error}", case.line);
                case.seconds = Some(seconds(&time).map_err(at)?);
            }
        }
        for (suite, time) in report.suites.iter_mut().zip(suite_times) {
            suite.seconds = seconds(&time).ok();
        }
        fold_subtests(&mut report.cases);
        Ok(report)
    }
}

/// `classname`, `name`, `time` and `file`; empty where missing.
fn attributes(element: &BytesStart) -> Result<[String; 4], quick_xml::Error> {
    let mut values: [String; 4] = Default::default();
    // The check for repeated attributes takes quadratic time on an element with very many.
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute?;
        let is_key = |key: &&str| attribute.key.as_ref().eq_ignore_ascii_case(key);
        if let Some(position) = ["classname", "name", "time", "file"].iter().position(is_key) {
            values[position] = attribute.normalized_value(XmlVersion::Implicit1_0)?.trim().into();
        }
    }
    Ok(values)
}

/// A Go test's time covers its subtests, unless they ran in parallel after it had returned.
fn fold_subtests(cases: &mut Vec<Case>) {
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
        cases[test].verdict = cases[test].verdict.max(cases[subtest].verdict);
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
