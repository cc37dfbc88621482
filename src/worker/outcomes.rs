//! What became of each job of a command, from its exit status and its JUnit report.
//!
//! A job has succeeded only if the command exited with 0 or the report shows that it passed, and a
//! command that failed always leaves a failed job.

use std::io::Read;
use std::path::Path;

use anyhow::ensure;

use crate::jobfile::{self, Verdict};
use crate::model::{MAX_JOBS, Size};
use crate::queues::{JobOutcome, JobReport};
use crate::timings::{Matches, Timings};

const MAX_REPORT_BYTES: u64 = 512 << 20;

pub(super) fn read_report(path: &Path, ids: &[&str]) -> anyhow::Result<Matches> {
    let mut bytes = Vec::new();
    let length = std::fs::File::open(path)?.take(MAX_REPORT_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(length as u64 <= MAX_REPORT_BYTES, "it is larger than {} MiB", MAX_REPORT_BYTES >> 20);
    let options = jobfile::Options {
        size_column: None,
        id_column: None,
        max_jobs: MAX_JOBS as usize,
        option_names: ["a size column", "an id column"],
        needs_line_end: false,
    };
    let mut timings = Timings::default();
    timings.add_file(jobfile::read_timings(&bytes, &options)?.0);
    Ok(timings.match_ids(ids))
}

pub(super) fn of_jobs(
    ids: &[&str],
    has_succeeded: bool,
    report: Option<&Matches>,
) -> Vec<JobReport> {
    let mut jobs: Vec<JobReport> = Vec::with_capacity(ids.len());
    for (at, id) in ids.iter().enumerate() {
        let measure = report.map(|report| report.measures[at]).unwrap_or_default();
        let outcome = match measure.verdict {
            Some(Verdict::Passed) => JobOutcome::Succeeded,
            Some(Verdict::Skipped) => JobOutcome::Skipped,
            None if has_succeeded => JobOutcome::Succeeded,
            Some(Verdict::Failed) | None => JobOutcome::Failed,
        };
        jobs.push(JobReport::new(
            *id,
            Some(outcome),
            measure.seconds.and_then(|seconds| Size::new(seconds).ok()),
        ));
    }
    // Where a failure belongs to no job, any of them may be to blame.
    let is_unexplained =
        !has_succeeded && jobs.iter().all(|job| job.outcome != Some(JobOutcome::Failed));
    let is_stray = report.is_some_and(|report| {
        report.unused.iter().any(|case| case.verdict == Some(Verdict::Failed))
    });
    if is_unexplained || is_stray {
        jobs.iter_mut().for_each(|job| job.outcome = Some(JobOutcome::Failed));
    }
    jobs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_job_passes_without_evidence_and_no_failure_is_lost() {
        let case = |file: &str, inner: &str| {
            format!("<testcase file='{file}' name='t' time='1'>{inner}</testcase>")
        };
        let (a, failed_b) = (case("a.rb", ""), case("b.rb", "<failure/>"));
        for (cases, has_succeeded, expected) in [
            (format!("{a}{failed_b}"), false, "succeeded failed"),
            (format!("{a}{failed_b}"), true, "succeeded failed"),
            (format!("{a}{}", case("b.rb", "<skipped/>")), true, "succeeded skipped"),
            (a.clone(), false, "succeeded failed"),
            (a.clone(), true, "succeeded succeeded"),
            (format!("{a}{}", case("b.rb", "")), false, "failed failed"),
            (format!("{a}{failed_b}{}", case("c.rb", "<error/>")), false, "failed failed"),
        ] {
            let (file, ids) = (tempfile::NamedTempFile::new().unwrap(), ["a.rb", "b.rb"]);
            std::fs::write(&file, format!("<testsuite>{cases}</testsuite>")).unwrap();
            let jobs = of_jobs(&ids, has_succeeded, Some(&read_report(file.path(), &ids).unwrap()));
            let outcomes = Vec::from_iter(jobs.iter().map(|job| job.outcome.unwrap().name()));
            assert_eq!(outcomes.join(" "), expected, "{cases}");
        }
    }
}
