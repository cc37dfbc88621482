//! From the XML of a JUnit report to its cases and suites.

use makespan_core::model::{Invalid, Size, invalid};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::{Case, CaseOutcome, Report, Suite};
use crate::jobfile::numbers::Style;
use crate::jobfile::table::too_many;
use crate::jobfile::units::{Quantity, quantity};
use crate::jobfile::{Lines, MAX_DEPTH, Options, too_deep};

/// The most of a failure's text that is kept.
const MAX_MESSAGE_BYTES: usize = 8 << 10;

pub(in crate::jobfile) fn parse(text: &str, options: &Options) -> Result<Report, Invalid> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut lines = Lines::new(text);
    let mut builder = Builder::default();
    loop {
        let line = lines.at(reader.buffer_position() as usize);
        let malformed = |error| {
            invalid!("line {line}: not valid XML: {}", format!("{error:.120}").escape_debug())
        };
        match reader.read_event().map_err(malformed)? {
            Event::Start(_) if builder.open.len() == MAX_DEPTH => return Err(too_deep(line)),
            Event::Start(element) => builder.start(line, &element).map_err(malformed)?,
            Event::End(_) => builder.end(),
            Event::Text(text) => builder.add_text(&text),
            Event::CData(text) => builder.add_text(&text),
            Event::GeneralRef(name) if builder.is_in_failure() => {
                let reference = format!("&{};", &*name);
                builder.add_text(&quick_xml::escape::unescape(&reference).unwrap_or_default());
            }
            Event::Eof if !builder.open.is_empty() => {
                return Err(invalid!("line {line}: the XML ends inside an element"));
            }
            Event::Eof if builder.report.cases.is_empty() && !text.contains("<testsuite") => {
                return Err(invalid!("the XML holds no testcase element; expected a JUnit report"));
            }
            Event::Eof => return Ok(builder.finish()),
            _ => {}
        }
        if builder.report.cases.len().max(builder.report.suites.len()) > options.max_jobs {
            return Err(too_many(options));
        }
    }
}

enum Open {
    /// A `testsuite`, or with no position the `testsuites` around them.
    Suite {
        position: Option<usize>,
        counts_failures: bool,
        failures_before: usize,
    },
    Case(usize),
    /// Of a case, or else of a suite.
    Failure {
        case: Option<usize>,
        summary: String,
        text: String,
    },
    Other,
}

#[derive(Default)]
struct Builder {
    report: Report,
    open: Vec<Open>,
    /// As they are written: only all together settle whether a comma is a decimal one.
    case_times: Vec<String>,
    suite_times: Vec<String>,
    /// Mocha, and so Cypress, names the file only on a "Root Suite" before the others.
    root_file: String,
    /// The elements so far that can explain a suite's count of failures.
    failures: usize,
}

impl Builder {
    fn start(&mut self, line: u32, element: &BytesStart) -> Result<(), quick_xml::Error> {
        let tag = element.local_name();
        let is = |name: &str| tag.as_ref().eq_ignore_ascii_case(name);
        let opened = if is("testcase") {
            self.start_case(line, element)?
        } else if is("testsuite") || is("testsuites") {
            let position = is("testsuite").then(|| self.start_suite(element)).transpose()?;
            let counts = attributes(element, ["errors", "failures"])?;
            let counts_failures = counts.iter().any(|count| count.parse().unwrap_or(0u64) > 0);
            Open::Suite { position, counts_failures, failures_before: self.failures }
        } else if is("failure") {
            self.start_failure(element, CaseOutcome::Failed)?
        } else if is("error") {
            self.start_failure(element, CaseOutcome::Errored)?
        } else {
            // Surefire may count the attempts before a pass.
            self.failures += usize::from(is("flakyFailure") || is("flakyError"));
            if let Some(&Open::Case(case)) = self.open.last()
                && is("skipped")
                && self.report.cases[case].outcome == CaseOutcome::Passed
            {
                self.report.cases[case].outcome = CaseOutcome::Skipped;
            }
            Open::Other
        };
        self.open.push(opened);
        Ok(())
    }

    fn innermost_suite(&self) -> Option<usize> {
        self.open.iter().rev().find_map(|open| match open {
            Open::Suite { position, .. } => *position,
            _ => None,
        })
    }

    fn outer_file(&self) -> &str {
        self.innermost_suite().map_or("", |suite| &self.report.suites[suite].file)
    }

    fn start_case(&mut self, line: u32, element: &BytesStart) -> Result<Open, quick_xml::Error> {
        let [class, name, time, file] = attributes(element, ["classname", "name", "time", "file"])?;
        self.case_times.push(time);
        self.report.cases.push(Case {
            line,
            class,
            name,
            file: if file.is_empty() { self.outer_file().into() } else { file },
            seconds: None,
            outcome: CaseOutcome::Passed,
            message: String::new(),
            suite: self.innermost_suite(),
        });
        Ok(Open::Case(self.report.cases.len() - 1))
    }

    fn start_suite(&mut self, element: &BytesStart) -> Result<usize, quick_xml::Error> {
        let [name, mut time, mut file] = attributes(element, ["name", "time", "file"])?;
        let outer_file = self.outer_file().to_owned();
        if name == "Root Suite" {
            self.root_file.clone_from(&file);
        } else if file.is_empty() {
            file.clone_from(if outer_file.is_empty() { &self.root_file } else { &outer_file });
        }
        if !file.is_empty() && file == outer_file {
            time.clear();
        }
        self.suite_times.push(time);
        self.report.suites.push(Suite { name, file, seconds: None });
        Ok(self.report.suites.len() - 1)
    }

    fn start_failure(
        &mut self,
        element: &BytesStart,
        outcome: CaseOutcome,
    ) -> Result<Open, quick_xml::Error> {
        let case = match self.open.last() {
            Some(&Open::Case(case)) => Some(case),
            Some(Open::Suite { .. }) => None,
            _ => return Ok(Open::Other),
        };
        self.failures += 1;
        if let Some(case) = case {
            self.report.cases[case].outcome = self.report.cases[case].outcome.max(outcome);
        }
        // A message that cannot be read must not cost the failure.
        let [summary] = attributes(element, ["message"]).unwrap_or_default();
        Ok(Open::Failure { case, summary, text: String::new() })
    }

    fn is_in_failure(&self) -> bool {
        matches!(self.open.last(), Some(Open::Failure { .. }))
    }

    fn add_text(&mut self, more: &str) {
        if let Some(Open::Failure { text, .. }) = self.open.last_mut() {
            let room = MAX_MESSAGE_BYTES.saturating_sub(text.len());
            text.push_str(&more[..more.floor_char_boundary(room)]);
        }
    }

    fn end(&mut self) {
        match self.open.pop() {
            Some(Open::Failure { case: Some(case), summary, text })
                if self.report.cases[case].message.is_empty() =>
            {
                self.report.cases[case].message = message(&summary, &text);
            }
            Some(Open::Failure { case: None, summary, text }) => {
                self.report.suite_error.get_or_insert_with(|| message(&summary, &text));
            }
            Some(Open::Suite { counts_failures: true, failures_before, .. })
                if failures_before == self.failures =>
            {
                let error = "a suite counts a failure, and none of its tests has one";
                self.report.suite_error.get_or_insert_with(|| error.into());
            }
            _ => {}
        }
    }

    fn finish(self) -> Report {
        let Self { mut report, case_times, suite_times, .. } = self;
        let style = Style::of(case_times.iter().map(String::as_str), false);
        let number = |time: &str| match quantity(time) {
            Some(Quantity::Seconds(seconds)) => Ok(seconds),
            _ => style.parse(time),
        };
        for (case, time) in report.cases.iter_mut().zip(case_times) {
            // What JavaScript's reporters write for a test that never finished.
            if ["", "NaN", "undefined", "null"].contains(&time.as_str()) {
                continue;
            }
            let number = number(&time);
            if number.as_ref().is_ok_and(|&seconds| seconds < 0.0) {
                report.negative_times.push(case.line);
                continue;
            }
            match number.and_then(Size::new) {
                Ok(seconds) => case.seconds = Some(seconds.get()),
                Err(error) => {
                    let placed = || invalid!("line {}: size: {error}", case.line);
                    report.unreadable_time.get_or_insert_with(placed);
                }
            }
        }
        for (suite, time) in report.suites.iter_mut().zip(suite_times) {
            suite.seconds = number(&time).and_then(Size::new).ok().map(Size::get);
        }
        report
    }
}

/// The summary comes first, unless the text begins by repeating it.
fn message(summary: &str, text: &str) -> String {
    let text = text.trim();
    let mut message = if text.starts_with(summary) {
        text.to_owned()
    } else {
        format!("{summary}\n{text}").trim_end().to_owned()
    };
    message.truncate(message.floor_char_boundary(MAX_MESSAGE_BYTES));
    message
}

/// Empty where missing.
fn attributes<const N: usize>(
    element: &BytesStart,
    keys: [&str; N],
) -> Result<[String; N], quick_xml::Error> {
    let mut values = [const { String::new() }; N];
    // The check for repeated attributes takes quadratic time on an element with very many.
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute?;
        let is_key = |key: &&str| attribute.key.as_ref().eq_ignore_ascii_case(key);
        if let Some(position) = keys.iter().position(is_key) {
            values[position] = attribute.normalized_value(XmlVersion::Implicit1_0)?.trim().into();
        }
    }
    Ok(values)
}
