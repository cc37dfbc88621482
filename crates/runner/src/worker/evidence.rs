//! Reading what a command's report says of its jobs.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use makespan_core::model::MAX_JOBS;
use makespan_formats::jobfile::{self, CaseOutcome};
use makespan_formats::timings::{Matches, Timings};
use makespan_queue::JobOutcome;

use super::judge::{CommandReport, Shown};

const MAX_REPORT_BYTES: u64 = 512 << 20;
const MAX_FOLDER_DEPTH: usize = 8;

/// `path` is a report, or a folder of them.
pub(super) fn read_report(path: &Path, ids: &[&str], has_succeeded: bool) -> CommandReport {
    match read_all(path, ids, has_succeeded) {
        Ok(report) => report,
        Err(_) if !path.exists() => CommandReport::Unreadable("the command wrote no report".into()),
        Err(error) => CommandReport::Unreadable(format!("its report cannot be read: {error:#}")),
    }
}

fn read_all(path: &Path, ids: &[&str], has_succeeded: bool) -> anyhow::Result<CommandReport> {
    let options = jobfile::Options {
        size_column: None,
        id_column: None,
        max_jobs: MAX_JOBS as usize,
        option_names: ["a size column", "an id column"],
        needs_line_end: false,
    };
    let files = if path.is_dir() { reports_in(path, 0)? } else { vec![path.into()] };
    let mut all = Vec::new();
    let mut suite_error = None;
    for file in &files {
        let read =
            || anyhow::Ok(jobfile::read_run_report(&bytes_of(file)?, &options, has_succeeded)?);
        let report = match file.strip_prefix(path).ok().filter(|_| file != path) {
            Some(name) => read().with_context(|| name.display().to_string())?,
            None => read()?,
        };
        all.extend(report.timings);
        suite_error = suite_error.or(report.suite_error);
    }
    // As one file, so that no test replaces another of the same name.
    let mut timings = Timings::default();
    timings.add_file(all);
    Ok(of_matches(timings.match_ids(ids), suite_error))
}

fn of_matches(mut matches: Matches, suite_error: Option<String>) -> CommandReport {
    let mut stray_failure = matches.stray_failure.or(suite_error);
    let mut jobs = Vec::new();
    for (at, measure) in matches.measures.iter().enumerate() {
        let message = matches.failures.remove(&at);
        if matches.ambiguous.contains(&at) {
            stray_failure = stray_failure.or(message);
            jobs.push(None);
            continue;
        }
        let outcome = match measure.outcome {
            _ if message.is_some() => Some(JobOutcome::Failed),
            Some(CaseOutcome::Failed | CaseOutcome::Errored) => Some(JobOutcome::Failed),
            Some(CaseOutcome::Skipped) => Some(JobOutcome::Skipped),
            Some(CaseOutcome::Passed) => Some(JobOutcome::Succeeded),
            // A list of durations shows that a job ran, and leaves the rest to the exit status.
            None if matches.timed_by_row.contains(&at) => Some(JobOutcome::Succeeded),
            None => None,
        };
        jobs.push(outcome.map(|outcome| Shown { outcome, seconds: measure.seconds, message }));
    }
    CommandReport::Read { jobs, stray_failure }
}

fn bytes_of(file: &Path) -> anyhow::Result<Vec<u8>> {
    ensure!(file.is_file(), "it is no plain file");
    let mut bytes = Vec::new();
    let length = std::fs::File::open(file)?.take(MAX_REPORT_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(length as u64 <= MAX_REPORT_BYTES, "it is larger than {} MiB", MAX_REPORT_BYTES >> 20);
    Ok(bytes)
}

/// Surefire keeps its logs and a summary beside the reports.
fn reports_in(folder: &Path, depth: usize) -> anyhow::Result<Vec<PathBuf>> {
    ensure!(depth < MAX_FOLDER_DEPTH, "its folders are nested too deep");
    let mut files = Vec::new();
    for entry in folder.read_dir()? {
        let path = entry?.path();
        let is_xml = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("xml"));
        let is_summary = ["failsafe-summary.xml", "testng-results.xml", "testng-failed.xml"]
            .iter()
            .any(|name| path.ends_with(name));
        if path.is_dir() {
            files.extend(reports_in(&path, depth + 1)?);
        } else if is_xml && !is_summary {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summary(path: &Path, ids: &[&str], has_succeeded: bool) -> String {
        let (jobs, stray_failure) = match read_report(path, ids, has_succeeded) {
            CommandReport::Read { jobs, stray_failure } => (jobs, stray_failure),
            CommandReport::Unreadable(cause) => return cause,
            CommandReport::Absent => unreachable!(),
        };
        let shown = |job: Option<Shown>| match job {
            Some(job) => job.message.unwrap_or(job.outcome.name().into()),
            None => "unseen".into(),
        };
        Vec::from_iter(jobs.into_iter().map(shown).chain(stray_failure)).join(", ")
    }

    #[test]
    fn no_failure_is_lost_and_no_job_is_shown_by_another() {
        let case = |file: &str, inner: &str| {
            format!("<testcase file='{file}' name='t' time='soon'>{inner}</testcase>")
        };
        let (a, failure) =
            (case("a.rb", ""), "<failure message='1 &lt; 2'>1 &lt; 2<![CDATA[!]]></failure>");
        for (cases, expected) in [
            (format!("{a}{}", case("b.rb", failure)), "succeeded, t: 1 < 2!"),
            (format!("{a}{}", case("b.rb", "<skipped/>")), "succeeded, skipped"),
            (format!("{a}{}", case("c.rb", "<error/>")), "succeeded, unseen, t failed"),
            (format!("{a}<testcase><error>x</error></testcase>"), "succeeded, unseen, : x"),
            (format!("{a}<error message='hook'/>"), "succeeded, unseen, hook"),
            (format!("<testsuite errors='1'>{a}</testsuite>"), "succeeded, unseen, a suite counts"),
            (format!("{a}<testcase"), "its report cannot be read"),
        ] {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, format!("<testsuite>{cases}</testsuite>")).unwrap();
            let found = summary(file.path(), &["x/a.rb", "x/b.rb"], true);
            assert!(found.starts_with(expected), "{cases}: {found}");
            assert!(!summary(file.path(), &["x/a.rb", "x/(y)/a.rb"], true).contains("succeeded"));
        }
    }

    #[test]
    fn a_runners_own_retry_counts_if_it_exited_with_0() {
        let path = Path::new("../../tests/data/reports/junit-passed-on-retry.xml");
        assert_eq!(summary(path, &["example.org/shop"], true), "succeeded");
        assert_eq!(
            summary(path, &["example.org/shop"], false),
            "example.org/shop::TestCart: Failed"
        );
    }

    #[test]
    fn a_report_may_be_a_folder_and_may_not_be_missing() {
        let folder = tempfile::tempdir().unwrap();
        let failed =
            "<testsuite><testcase classname='A' name='t'><failure/></testcase></testsuite>";
        std::fs::write(folder.path().join("TEST-1.xml"), failed).unwrap();
        std::fs::write(
            folder.path().join("TEST-2.xml"),
            failed.replace('A', "B").replace("<failure/>", ""),
        )
        .unwrap();
        std::fs::write(folder.path().join("A.txt"), "a log").unwrap();
        assert_eq!(summary(folder.path(), &["A", "B"], false), "A::t failed, succeeded");
        assert_eq!(
            summary(&folder.path().join("none"), &["A"], true),
            "the command wrote no report"
        );
    }
}
