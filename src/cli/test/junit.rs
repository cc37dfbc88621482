//! JUnit reports: one of the whole run, and the command's own from the parts that its processes wrote.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;

use super::output;
use super::summary::{Row, Summary};
use crate::worker::testing::{Framework, Outcome};

const HEAD: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n";

/// An error outside any test is a case too, so that no reader takes the run for a pass.
pub(super) fn of_run(summary: &Summary, framework: Framework) -> String {
    let rows = summary.rows();
    let errors = &summary.queue.errors;
    let mut cases = String::new();
    for row in &rows {
        add_case(&mut cases, row, framework);
    }
    for error in errors {
        let worker = escaped(&error.worker);
        let error = element("error", &error.message);
        let _ = writeln!(
            cases,
            r#"<testcase classname="makespan" name="an error on {worker}" time="0">{error}</testcase>"#
        );
    }
    let count = |outcomes: &[Option<Outcome>]| {
        rows.iter().filter(|row| outcomes.contains(&row.outcome)).count()
    };
    format!(
        "{HEAD}<testsuite name=\"makespan\" tests=\"{}\" failures=\"{}\" errors=\"{}\" skipped=\"{}\" time=\"{:.6}\">\n{cases}</testsuite>\n</testsuites>\n",
        rows.len() + errors.len(),
        count(&[Some(Outcome::Failed)]),
        count(&[Some(Outcome::Errored)]) + errors.len(),
        count(&[Some(Outcome::Skipped), Some(Outcome::Xfailed), None]),
        rows.iter().map(|row| row.seconds).sum::<f64>(),
    )
}

fn add_case(cases: &mut String, row: &Row, framework: Framework) {
    let message = row.message.unwrap_or_default();
    let inside = match row.outcome {
        Some(Outcome::Passed) if row.is_flaky => element("flakyFailure", message),
        Some(Outcome::Passed) => String::new(),
        Some(Outcome::Failed) => element("failure", message),
        Some(Outcome::Errored) => element("error", message),
        Some(Outcome::Skipped) => element("skipped", message),
        Some(Outcome::Xfailed) => element("skipped", "it failed as expected"),
        None => element("skipped", "it was not run"),
    };
    let [file, class, name] = names(row, framework).map(|text| escaped(&text));
    let _ = writeln!(
        cases,
        r#"<testcase classname="{class}" name="{name}" file="{file}" time="{:.6}">{inside}</testcase>"#,
        row.seconds
    );
}

/// The file, class and name that the runner's own report would have.
fn names(row: &Row, framework: Framework) -> [String; 3] {
    let (path, parameters) = row.id.split_at(row.id.find('[').unwrap_or(row.id.len()));
    let mut parts = Vec::from_iter(path.split("::"));
    let file = parts[0];
    let stem = file.trim_start_matches("./");
    parts[0] = stem.strip_suffix(".py").or(stem.strip_suffix(".rb")).unwrap_or(stem);
    let own = parts
        .pop_if(|_| framework == Framework::Pytest && path.contains("::"))
        .map(|last| format!("{last}{parameters}"));
    let name = row.name.map(String::from).or(own).unwrap_or(row.id.into());
    [file.into(), parts.join(".").replace('/', "."), name]
}

fn element(name: &str, text: &str) -> String {
    // pytest marks the lines of the error itself.
    let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let gist =
        lines.clone().find_map(|line| line.strip_prefix("E ")).or(lines.next()).unwrap_or_default();
    format!(r#"<{name} message="{}">{}</{name}>"#, escaped(gist.trim()), escaped(text))
}

/// XML has no way to write most control characters, so they are spelled out.
fn escaped(text: &str) -> String {
    let mut allowed = String::with_capacity(text.len());
    for letter in text.chars() {
        let is_forbidden = letter.is_control() && !"\n\t".contains(letter)
            || matches!(letter, '\u{fffe}' | '\u{ffff}');
        if is_forbidden { allowed.extend(letter.escape_default()) } else { allowed.push(letter) }
    }
    quick_xml::escape::escape(allowed).into_owned()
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
