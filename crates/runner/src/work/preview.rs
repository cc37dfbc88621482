//! `work --dry-run`: the commands of a run in which every job takes its estimate.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::process::Command;

use makespan_client::Client;
use makespan_core::dispatch::Recent;
use makespan_core::model::{NewJob, Size};
use makespan_core::terminal::shell_word;
use makespan_queue::{JobOutcome, JobState, LeaseReport, LeasedJob, QueueOptions};

use crate::output;
use crate::worker::LocalQueue;
use crate::worker::{Recipe, has_code};

pub(super) fn print(
    recipe: &Recipe,
    options: QueueOptions,
    jobs: &[NewJob],
    past: &[Recent],
) -> anyhow::Result<()> {
    let mut lines = String::new();
    for lease in leases(options, jobs, past, recipe.most_jobs())? {
        let ids = Vec::from_iter(lease.iter().map(|job| job.id.as_str()));
        lines += &line_of(&recipe.template.command(&ids, None)?);
        lines.push('\n');
    }
    output::print(|out| out.write_all(lines.as_bytes()))
}

fn line_of(command: &Command) -> String {
    let words = std::iter::once(command.get_program()).chain(command.get_args());
    Vec::from_iter(words.map(shell_word)).join(" ")
}

fn leases(
    options: QueueOptions,
    jobs: &[NewJob],
    past: &[Recent],
    most_jobs: u32,
) -> anyhow::Result<Vec<Vec<LeasedJob>>> {
    let workers = jobs.len().min(options.m as usize);
    let queue = LocalQueue::new(options, jobs, past)?;
    let mut reports: Vec<Option<LeaseReport>> = vec![None; workers];
    // Times of 0 or more order as their bits do.
    let mut free_at = BinaryHeap::from_iter((0..workers).map(|worker| Reverse((0, worker))));
    let mut leases = Vec::new();
    while let Some(Reverse((time, worker))) = free_at.pop() {
        let next = queue.take(&worker.to_string(), reports[worker].as_ref(), most_jobs.into())?;
        let Some(lease) = next.lease else { continue };
        let seconds: f64 = next.jobs.iter().map(|job| job.estimate).sum();
        let report = reports[worker].insert(LeaseReport::new(lease, JobOutcome::Succeeded));
        report.seconds = Size::new(seconds).ok();
        free_at.push(Reverse(((f64::from_bits(time) + seconds).to_bits(), worker)));
        leases.push(next.jobs);
    }
    Ok(leases)
}

/// What the server's history, if it exists, expects of each job.
pub(super) async fn past(
    client: &Client,
    history: &str,
    jobs: &[NewJob],
) -> anyhow::Result<Vec<Recent>> {
    let answer = client.history(history).await;
    if has_code(&answer, "not-found") {
        return Ok(Vec::new());
    }
    let estimates = HashMap::<String, f64>::from_iter(answer?);
    let past_of = |job: &NewJob| {
        let mut recent = Recent::default();
        if let Some(&seconds) = estimates.get(job.id.as_str()) {
            recent.push(seconds);
        }
        recent
    };
    Ok(jobs.iter().map(past_of).collect())
}

/// The jobs that wait in a server's queue.
pub(super) async fn queued_jobs(client: &Client, queue: &str) -> anyhow::Result<Vec<NewJob>> {
    let mut jobs = Vec::new();
    for job in client.queue_jobs(queue, Some(JobState::Queued), None).await? {
        jobs.push(NewJob {
            id: job.id.parse()?,
            size: Size::new(job.estimate).ok(),
            group: job.group.map(|group| group.parse()).transpose()?,
            priority: Some(makespan_core::model::Priority(job.priority)),
            follows: None,
        });
    }
    Ok(jobs)
}
