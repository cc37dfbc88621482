//! JUnit reports: one of the whole run, and the command's own from the parts that its processes wrote.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestRerun, TestSuite};

use super::output;
use super::summary::{Row, Summary};
use crate::worker::testing::Outcome;

const HEAD: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n";

/// An error outside any test is a case too, so that no reader takes the run for a pass.
pub(super) fn of_run(summary: &Summary) -> anyhow::Result<String> {
    let rows = summary.rows();
    let mut suite = TestSuite::new("makespan");
    suite.set_time(duration(rows.iter().map(|row| row.seconds).sum()));
    suite.add_test_cases(rows.iter().map(case_of));
    let has_a_row = |message: &str| {
        let first_line = message.lines().next();
        summary.findings.errors_after.values().any(|it| it.lines().next() == first_line)
    };
    for error in summary.queue.errors.iter().filter(|error| !has_a_row(&error.message)) {
        let status = explained(TestCaseStatus::non_success(NonSuccessKind::Error), &error.message);
        let mut case = TestCase::new(printable(&format!("an error on {}", error.worker)), status);
        case.set_classname("makespan").set_time(Duration::ZERO);
        suite.add_test_case(case);
    }
    let mut report = Report::new("makespan");
    report.add_test_suite(suite);
    Ok(report.to_string()?)
}

fn case_of(row: &Row) -> TestCase {
    let message = row.message.unwrap_or_default();
    let status = match row.outcome {
        Some(Outcome::Passed) => passed(row.is_flaky.then_some(message)),
        Some(Outcome::Failed) => {
            explained(TestCaseStatus::non_success(NonSuccessKind::Failure), message)
        }
        Some(Outcome::Errored) => {
            explained(TestCaseStatus::non_success(NonSuccessKind::Error), message)
        }
        Some(Outcome::Skipped) => explained(TestCaseStatus::skipped(), message),
        Some(Outcome::Xfailed) => {
            explained(TestCaseStatus::skipped(), row.message.unwrap_or("it failed as expected"))
        }
        None => explained(TestCaseStatus::skipped(), "it was not run"),
    };
    let name = row.test.and_then(|test| test.case.as_deref()).or(row.name).unwrap_or(row.id);
    let class = row.test.and_then(|test| test.class.as_deref()).or(row.job.group.as_deref());
    let mut case = TestCase::new(printable(name), status);
    case.set_classname(printable(class.unwrap_or(row.id))).set_time(duration(row.seconds));
    case.add_properties(
        row.properties
            .iter()
            .map(|(name, value)| quick_junit::Property::new(printable(name), printable(value))),
    );
    let file = row.test.and_then(|test| test.file.as_deref());
    case.extra.extend(file.map(|file| ("file".into(), printable(file).into())));
    case
}

fn passed(earlier_failure: Option<&str>) -> TestCaseStatus {
    let mut status = TestCaseStatus::success();
    if let Some(message) = earlier_failure {
        let mut rerun = TestRerun::new(NonSuccessKind::Failure);
        rerun.set_message(gist(message)).set_description(printable(message));
        status.add_rerun(rerun);
    }
    status
}

fn explained(mut status: TestCaseStatus, text: &str) -> TestCaseStatus {
    status.set_message(gist(text)).set_description(printable(text));
    status
}

/// pytest marks the lines of the error itself.
fn gist(text: &str) -> String {
    let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let gist = lines.clone().find_map(|line| line.strip_prefix("E ")).or(lines.next());
    printable(gist.unwrap_or_default().trim())
}

fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or_default()
}

/// XML has no way to write most control characters, so they are spelled out.
fn printable(text: &str) -> String {
    let mut allowed = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            // The library would drop it.
            '\t' => allowed.push_str("    "),
            '\n' => allowed.push(letter),
            '\u{fffe}' | '\u{ffff}' => allowed.extend(letter.escape_default()),
            _ if letter.is_control() => allowed.extend(letter.escape_default()),
            _ => allowed.push(letter),
        }
    }
    allowed
}

/// A runner that died has written no part, or only the start of one.
pub(super) fn merge(path: &Path, parts: &[PathBuf]) -> anyhow::Result<()> {
    let mut whole = HEAD.to_owned();
    let mut missing = 0;
    for part in parts {
        let text = String::from_utf8_lossy(&std::fs::read(part).unwrap_or_default()).into_owned();
        let start = text.find("<testsuite ").or(text.find("<testsuite>"));
        match start.zip(text.rfind("</testsuite>")).and_then(|(start, end)| text.get(start..end)) {
            Some(suite) => whole.extend([suite, "</testsuite>\n"]),
            // A runner that was given no test writes an empty element.
            None => missing += usize::from(!text.contains("tests=\"0\"")),
        }
    }
    if missing > 0 {
        output::warn(&format!(
            "{} lacks the tests of the runners that died; --junit writes a report of all",
            path.display()
        ));
    }
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder)
            .with_context(|| format!("cannot make {}", folder.display()))?;
    }
    output::replace_file(path, (whole + "</testsuites>\n").as_bytes())
}
