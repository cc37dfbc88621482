//! The end of a run as one run's: each failure once, the flaky tests, the counts and the time.

use std::time::Duration;

use makespan_core::model::counted;
use makespan_queue::{JobState, Queue, QueueJob, QueueResult};

use super::output::note;
use crate::work::summary::print_time;
use crate::worker::testing::{Catalogue, Findings, Outcome, Test};

/// Further failures are only named.
const MOST_EXPLANATIONS: usize = 200;

pub(super) struct Summary<'a> {
    pub catalogue: &'a Catalogue,
    pub jobs: &'a [QueueJob],
    pub queue: &'a Queue,
    pub findings: &'a Findings,
    /// Those whose failures and errors a controller has shown.
    pub shown_workers: &'a [String],
}

/// A test as well as this node knows it. Of one that ran elsewhere, it knows only the job.
pub(super) struct Row<'a> {
    pub id: &'a str,
    pub name: Option<&'a str>,
    /// `None` if it did not run.
    pub outcome: Option<Outcome>,
    pub message: Option<&'a str>,
    pub seconds: f64,
    pub is_flaky: bool,
    pub job: &'a QueueJob,
    pub test: Option<&'a Test>,
    pub properties: &'a [(String, String)],
}

impl<'a> Summary<'a> {
    pub fn rows(&self) -> Vec<Row<'a>> {
        self.jobs.iter().flat_map(|job| self.rows_of(job)).collect()
    }

    fn rows_of(&self, job: &'a QueueJob) -> Vec<Row<'a>> {
        let outcome = match job.state {
            JobState::Succeeded => Some(Outcome::Passed),
            JobState::Skipped => Some(Outcome::Skipped),
            JobState::Failed => Some(Outcome::Failed),
            JobState::Queued | JobState::Leased | JobState::Cancelled => None,
        };
        let tests = self.catalogue.tests_of(&job.id);
        let has_failed = job.state == JobState::Failed;
        let seconds = job.seconds.unwrap_or(0.0);
        let whole = Row {
            id: &job.id,
            name: None,
            outcome,
            message: job.message.as_deref(),
            seconds,
            is_flaky: job.flaky,
            job,
            test: None,
            properties: &[],
        };
        let own = |id: &str| self.findings.results.get(id);
        // Another node may have had the last word.
        let has_failed_here = tests
            .iter()
            .any(|test| own(&test.id).is_some_and(|result| result.outcome.is_failure()));
        let is_known_here = outcome.is_some() && has_failed_here == has_failed;
        if has_failed && !is_known_here && tests.len() > 1 {
            return vec![whole];
        }
        let rows = tests.iter().map(|test| {
            let row = Row {
                id: &test.id,
                name: test.name.as_deref(),
                test: Some(test),
                seconds: seconds / tests.len() as f64,
                ..whole
            };
            let row = match own(&test.id).filter(|_| is_known_here) {
                Some(result) => Row {
                    outcome: Some(result.outcome),
                    message: result.message.as_deref().or(row.message),
                    seconds: result.seconds.unwrap_or(row.seconds),
                    name: result.name.as_deref().or(row.name),
                    properties: &result.properties,
                    is_flaky: row.is_flaky && !job.witnesses().is_empty()
                        || result.was_retried && !result.outcome.is_failure(),
                    ..row
                },
                None if is_known_here && has_failed => Row { outcome: None, ..row },
                None => row,
            };
            match self.findings.errors_after.get(&test.id) {
                Some(error) if !has_failed => {
                    Row { outcome: Some(Outcome::Errored), message: Some(error), ..row }
                }
                _ => row,
            }
        });
        rows.collect()
    }

    pub fn has_run_all(&self) -> bool {
        self.jobs.iter().all(|job| {
            matches!(job.state, JobState::Succeeded | JobState::Skipped | JobState::Failed)
        })
    }

    pub fn print(&self, own_jobs: u64) {
        let rows = self.rows();
        let is_shown = |row: &Row| match row.job.witnesses().pop() {
            Some(worker) => self.shown_workers.iter().any(|shown| shown == worker),
            None => !self.shown_workers.is_empty(),
        };
        let failures = rows
            .iter()
            .filter(|row| row.outcome.is_some_and(Outcome::is_failure) && !is_shown(row));
        for (at, row) in failures.enumerate() {
            note(&format!("FAILED {} (on {})", row.label(), row.job.witnesses().join(", ")));
            if at < MOST_EXPLANATIONS {
                print_text(row.message.unwrap_or_default());
            }
        }
        self.print_errors();
        for flaky in rows
            .chunk_by(|a, b| !a.job.witnesses().is_empty() && a.job.id == b.job.id)
            .filter(|rows| rows[0].is_flaky)
        {
            let label = if let [only] = flaky { only.label() } else { flaky[0].job.id.clone() };
            match flaky[0].job.witnesses().join(", ") {
                workers if workers.is_empty() => {
                    note(&format!("flaky: {label} (its runner retried it)"))
                }
                workers => note(&format!("flaky: {label} (failed on {workers})")),
            }
        }
        for remark in &self.findings.notes {
            note(&format!("note: {remark}"));
        }
        if own_jobs == 0 && self.has_run_all() {
            note("warning: this node ran no test: others had taken them all");
        }
    }

    pub fn print_figures(&self, result: &QueueResult, took: Duration) {
        note(&format!("{}, in {:.1} s", self.counts_line(), took.as_secs_f64()));
        if self.queue.verdict.is_some() {
            print_time(result);
        }
    }

    /// Every runner may have had the same.
    fn print_errors(&self) {
        let errors = &self.queue.errors;
        for (at, error) in errors.iter().enumerate() {
            if !self.shown_workers.contains(&error.worker)
                && errors[..at].iter().all(|earlier| earlier.message != error.message)
            {
                note(&format!("ERROR outside any test (on {})", error.worker));
                print_text(&error.message);
            }
        }
    }

    /// From the queue alone, so that all nodes print the same.
    fn counts_line(&self) -> String {
        let mut sums = [0; 4];
        let mut tests = 0;
        for job in self.jobs {
            let all = self.catalogue.tests_of(&job.id).len() as u32;
            let counts = match (job.state, job.tests) {
                (JobState::Queued | JobState::Leased | JobState::Cancelled, _) => [0; 4],
                (_, Some(it)) => [it.passed, it.failed, it.skipped, it.xfailed],
                (JobState::Succeeded, None) => [all, 0, 0, 0],
                (JobState::Failed, None) => [0, all, 0, 0],
                (JobState::Skipped, None) => [0, 0, all, 0],
            };
            sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count as usize);
            tests += all as usize;
        }
        let [passed, failed, skipped, xfailed] = sums;
        let counts = [
            (passed, "passed"),
            (failed, "failed"),
            (skipped, "skipped"),
            (xfailed, "failed as expected"),
            (tests.saturating_sub(sums.iter().sum()), "not run"),
        ];
        let mut parts = Vec::from_iter(
            counts.iter().filter(|part| part.0 > 0).map(|(count, what)| format!("{count} {what}")),
        );
        if self.queue.error_count > 0 {
            parts.push(counted(self.queue.error_count as usize, "error"));
        }
        format!("{}: {}", counted(tests, "test"), parts.join(", "))
    }
}

impl Row<'_> {
    fn label(&self) -> String {
        self.name.map_or(self.id.into(), |name| format!("{} {name}", self.id))
    }
}

/// A runner's own words, which stay text.
pub(super) fn print_text(text: &str) {
    for line in text.trim_end().lines() {
        note(&format!("    {}", line.replace('\t', "    ")));
    }
    note("");
}
