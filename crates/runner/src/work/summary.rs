//! What `work` says at the end.

use makespan_core::model::counted;
use makespan_formats::chart::short;
use makespan_queue::{Counts, JobState, QueueResult, Verdict};

use crate::output::note;
use crate::worker::{Source, Tally};

const MOST_NAMES: usize = 100;
/// Of a message: its first line, and its last ones.
const MOST_LINES: usize = 8;
const MOST_CHARS_PER_LINE: usize = 300;

/// What decides a process's exit status.
#[derive(Clone, Copy)]
pub(super) enum Answerable {
    ForTheQueue,
    /// And for the failures before its start: they may be its own, from before it was run again.
    ForOwnJobs {
        had_failed_before: bool,
    },
}

/// Returns whether the run has passed.
pub(super) async fn print(
    source: &Source,
    own: &Tally,
    answerable: Answerable,
) -> anyhow::Result<bool> {
    let result = source.result().await?;
    let in_state = async |state| source.jobs(Some(state), None).await;
    let failed = in_state(JobState::Failed).await?;
    let flaky = source.flaky_jobs().await?;
    // Last, as it also checks that all of this was read from the queue that we worked on.
    let queue = source.queue().await?;
    note("");
    note(&counts_line(queue.counts));
    list(
        "failed",
        failed.iter().map(|job| {
            (format!("{} (on {})", job.id, job.witnesses().join(", ")), job.message.as_deref())
        }),
    );
    list(
        "error",
        queue
            .errors
            .iter()
            .map(|error| (format!("on {}", error.worker), Some(error.message.as_str()))),
    );
    list(
        "flaky",
        flaky.iter().map(|job| {
            (
                format!("{} (failed on {})", job.id, job.witnesses().join(", ")),
                job.message.as_deref(),
            )
        }),
    );
    list(
        "unconfirmed",
        own.unconfirmed.iter().map(|id| (format!("{id} (no report shows it)"), None)),
    );
    if own.jobs == 0 {
        note("warning: this process ran no job: others had taken them all");
    }
    if queue.verdict.is_some() {
        print_time(&result);
    }
    let Answerable::ForOwnJobs { had_failed_before } = answerable else {
        return Ok(queue.verdict == Some(Verdict::Succeeded));
    };
    if own.jobs == 0 {
        return Ok(queue.verdict != Some(Verdict::Failed)
            && failed.is_empty()
            && queue.errors.is_empty());
    }
    if had_failed_before {
        note("this process fails, as a job had failed before it started");
        return Ok(false);
    }
    let cancelled =
        if own.failed.is_empty() { Vec::new() } else { in_state(JobState::Cancelled).await? };
    Ok(!failed.iter().chain(&cancelled).any(|job| own.failed.contains(&job.id)))
}

fn counts_line(mut counts: Counts) -> String {
    let states = JobState::ALL
        .iter()
        .map(|&state| (*counts.of(state), state))
        .filter(|&(count, _)| count > 0);
    let states = Vec::from_iter(states.map(|(count, state)| format!("{count} {state}")));
    format!("{}: {}", counted(counts.total() as usize, "job"), states.join(", "))
}

pub(crate) fn print_time(
    QueueResult { seconds, workers, lower_bound, ratio, too_long, .. }: &QueueResult,
) {
    let workers = counted(*workers as usize, "worker");
    let [seconds, bound] = rounded_apart(*seconds, *lower_bound);
    note(&format!(
        "took {seconds} s on {workers}: {ratio:.2} times the lower bound for equal workers, {bound} s"
    ));
    list(
        "too long to balance",
        too_long.iter().map(|job| (format!("{} ({} s)", job.id, short(job.seconds)), None)),
    );
}

/// With equal decimals. The time is rounded up and the bound down, so they never change places.
fn rounded_apart(seconds: f64, bound: f64) -> [String; 2] {
    let decimals = 1 + usize::from(seconds < 100.0) + usize::from(seconds < 1.0);
    let scale = 10f64.powi(decimals as i32);
    let steps = [(seconds * scale).ceil(), (bound.min(seconds) * scale).floor()];
    steps.map(|steps| format!("{:.decimals$}", steps / scale))
}

/// Each entry is a line, and perhaps a reason.
fn list<'a>(label: &str, entries: impl ExactSizeIterator<Item = (String, Option<&'a str>)>) {
    let more = entries.len().saturating_sub(MOST_NAMES);
    for (line, reason) in entries.take(MOST_NAMES) {
        note(&format!("{label}: {line}"));
        print_reason(reason.unwrap_or_default());
    }
    if more > 0 {
        note(&format!("{label}: {more} more"));
    }
}

fn print_reason(reason: &str) {
    let mut lines = Vec::from_iter(reason.lines().filter(|line| !line.trim().is_empty()));
    if lines.len() > MOST_LINES {
        lines.splice(1..=lines.len() - MOST_LINES + 1, ["…"]);
    }
    for line in lines {
        note(&format!("    {line:.MOST_CHARS_PER_LINE$}"));
    }
}

#[cfg(test)]
mod tests {
    use super::rounded_apart;

    #[test]
    fn the_time_never_looks_below_the_bound() {
        assert_eq!(rounded_apart(0.002126, 0.0021), ["0.003", "0.002"]);
        assert_eq!(rounded_apart(10.004, 9.999), ["10.01", "9.99"]);
        assert_eq!(rounded_apart(120.0, 120.000001), ["120.0", "120.0"]);
    }
}
