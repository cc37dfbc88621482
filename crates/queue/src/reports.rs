//! From a worker's report to events, and how large a report may be.

use std::collections::HashMap;

use makespan_core::model::{Invalid, JobIndex, LeaseIndex, Size, WorkerIndex, invalid, quoted};

use super::event::{Event, JobResult, Micros};
use super::tables::Lease;
use super::{JobOutcome, JobReport, LeaseReport, QueueError, QueueState, Result};

pub const MAX_MESSAGE_BYTES: usize = 8 << 10;
/// Of all its jobs' messages together.
const KEPT_MESSAGE_BYTES: u64 = 8 << 20;
/// A report on all jobs of a lease must fit the smallest limit on bodies, 1 MiB, with room to spare.
const MAX_REPORT_BYTES: usize = 900_000;
/// In a report, beside the id.
const BYTES_PER_REPORTED_JOB: usize = 68;

/// A report that fits its lease.
pub(super) struct Checked<'a> {
    lease: LeaseIndex,
    report: &'a LeaseReport,
    /// For each job of the lease, in order.
    entries: Vec<Option<&'a JobReport>>,
}

pub(super) fn check_message(message: Option<&str>) -> std::result::Result<(), Invalid> {
    match message.map(str::len) {
        Some(bytes) if bytes > MAX_MESSAGE_BYTES => {
            Err(invalid!("message: expected at most {MAX_MESSAGE_BYTES} bytes, got {bytes}"))
        }
        _ => Ok(()),
    }
}

impl QueueState {
    pub(super) fn check_report<'a>(
        &self,
        worker: Option<WorkerIndex>,
        report: &'a LeaseReport,
    ) -> Result<Checked<'a>> {
        check_message(report.message.as_deref()).map_err(|error| invalid!("report.{error}"))?;
        let lease = worker.and_then(|worker| self.find_lease(worker, &report.lease));
        let lease = lease.ok_or_else(|| QueueError::UnknownLease(report.lease.clone()))?;
        let mut entries = vec![None; self.tables().leases[lease].jobs as usize];
        if !report.jobs.is_empty() {
            let ids = self.tables().leases[lease]
                .attempts()
                .map(|at| &self.tables().ids[self.tables().attempts[at].job]);
            let mut unreported: HashMap<&str, _> = ids.zip(&mut entries).collect();
            for (at, job) in report.jobs.iter().enumerate() {
                check_message(job.message.as_deref())
                    .map_err(|error| invalid!("report.jobs[{at}].{error}"))?;
                let entry = unreported.remove(job.id.as_str()).ok_or_else(|| {
                    invalid!(
                        "report.jobs[{at}].id: expected each job of the lease at most once, got {}",
                        quoted(&job.id)
                    )
                })?;
                *entry = Some(job);
            }
        }
        Ok(Checked { lease, report, entries })
    }

    fn find_lease(&self, worker: WorkerIndex, text: &str) -> Option<LeaseIndex> {
        let index = LeaseIndex(text.split_once('-')?.0.parse().ok()?);
        (self.tables().leases.get(index)?.worker == worker
            && self.tables().lease_text(index) == text)
            .then_some(index)
    }

    /// One that was applied before, or is from before a rerun, changes nothing.
    pub(super) fn apply_report(&mut self, checked: &Checked, now: Micros) {
        let Checked { lease: index, report, ref entries } = *checked;
        let lease = self.tables().leases[index];
        if lease.is_reported || self.tables().reruns.last().is_some_and(|&first| index < first) {
            return;
        }
        let results = lease.attempts().zip(entries).map(|(attempt, entry)| {
            let outcome = entry.and_then(|job| job.outcome).unwrap_or(report.outcome);
            let job = self.tables().attempts[attempt].job;
            JobResult {
                outcome,
                seconds: entry.and_then(|job| job.seconds).map(Size::get),
                stays_failed: outcome == JobOutcome::Skipped && self.tables().has_failed(job),
            }
        });
        let results = results.collect();
        let set_up = report.set_up_seconds.map_or(0.0, Size::get);
        if set_up > 0.0 && lease.seconds.is_none() {
            self.record(Event::SetUp { lease: index, seconds: set_up });
        }
        let by_the_clock = (lease.seconds_until(now) - set_up).max(0.0);
        let seconds = report.seconds.map_or(by_the_clock, Size::get);
        self.record(Event::Reported { lease: index, seconds, results });
        self.keep_messages(&lease, checked);
        for (attempt, entry) in lease.attempts().zip(entries) {
            if let Some(tests) = entry.and_then(|job| job.tests) {
                self.record(Event::Counted { attempt, tests });
            }
            if entry.is_some_and(|job| job.retried == Some(true)) {
                self.record(Event::Retried { attempt });
            }
        }
    }

    fn keep_messages(&mut self, lease: &Lease, checked: &Checked) {
        let mut unexplained = Vec::new();
        for (attempt, entry) in lease.attempts().zip(&checked.entries) {
            if !self.tables().attempts[attempt].has_failed() {
                continue;
            }
            match entry.and_then(|job| job.message.as_deref()).filter(|message| !message.is_empty())
            {
                Some(message) => self.record(Event::Explained {
                    attempts: vec![attempt],
                    message: self.if_there_is_room(message),
                }),
                None => unexplained.push(attempt),
            }
        }
        if let Some(message) =
            checked.report.message.as_deref().filter(|message| !message.is_empty())
            && !unexplained.is_empty()
        {
            self.record(Event::Explained {
                attempts: unexplained,
                message: self.if_there_is_room(message),
            });
        }
    }

    fn if_there_is_room<'a>(&self, message: &'a str) -> Option<&'a str> {
        (self.tables().messages.bytes() + message.len() as u64 <= KEPT_MESSAGE_BYTES)
            .then_some(message)
    }

    /// How many of the first of `jobs` fit into one report. Their groups count too, as the lease names them.
    pub(super) fn reportable(&self, jobs: &[JobIndex]) -> usize {
        let mut in_report = 0;
        let mut of_groups = 0;
        let fits = |&&job: &&JobIndex| {
            in_report += BYTES_PER_REPORTED_JOB + most_bytes_in_json(&self.tables().ids[job]);
            of_groups += self.tables().group_name_of(job).map_or(0, str::len);
            in_report.max(of_groups) <= MAX_REPORT_BYTES
        };
        jobs.iter().take_while(fits).count()
    }
}

/// With the most wasteful of the usual encoders: Python's escapes all that is not ASCII, and Go's markup.
fn most_bytes_in_json(text: &str) -> usize {
    let bytes = |letter: char| match letter {
        '"' | '\\' | '/' => 2,
        '<' | '>' | '&' | '\'' => 6,
        ' '..='~' => 1,
        _ => 6 * letter.len_utf16(),
    };
    text.chars().map(bytes).sum()
}
