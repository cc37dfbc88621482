//! Handing a finished queue's run to its history.

use jiff::Timestamp;
use makespan_core::model::Name;
use makespan_queue::Attempt;
use makespan_queue::Progress;
use makespan_queue::{JobOutcome, JobState, QueueTables};
use uuid::Uuid;

use super::{Queues, Result, StoredQueue};
use crate::engine::{self, Cost, compute};
use crate::histories::{Ending, JobRun, RunRecord, RunSummary, Shortage};

impl Queues {
    /// First to the history, and then noted in the queue. After a crash between the two, the
    /// history knows the run by its token and revision.
    pub(super) async fn record_run(&self, name: &Name) -> Result<()> {
        let subscription = self.waiting.subscribe(name);
        let _turn = subscription.turn_to_record().await;
        let due = self.engine.read(name, |queue: &mut StoredQueue| {
            let progress = queue.state.progress();
            let history = queue.history().filter(|_| progress.must_record_run())?;
            Some((
                history,
                queue.state.tables().clone(),
                progress,
                queue.created_at,
                queue.state.revision(),
            ))
        });
        let Some((history, tables, progress, created_at, revision)) = due.await? else {
            return Ok(());
        };
        let id = name.id.as_str().to_owned();
        let work = tables.size() as usize;
        let token =
            Uuid::new_v5(&Uuid::NAMESPACE_OID, format!("{id} {created_at}").as_bytes()).as_u128();
        let recorded = if progress.lacks_only_verdict {
            let verdict = progress.verdict_so_far().name();
            self.histories.change_verdict(&history, token, revision, verdict).await.map(|()| 0)
        } else {
            let run = compute(work, move || {
                let jobs = job_runs(&tables);
                RunRecord {
                    token,
                    revision,
                    summary: run_summary(&tables, id, progress, &jobs),
                    jobs,
                }
            });
            let recorded = self.histories.record(&history, run.await?, Shortage::RecordLess).await;
            recorded.map(|recorded| recorded.ignored)
        };
        tolerate(name, recorded)?;
        let noted = self.change(name, Cost::default(), move |queue, _, _| {
            let now = queue.state.progress();
            // Further errors tell the history nothing new.
            let told = |it: Progress| (it.reruns, it.counts, it.verdict_so_far());
            if queue.created_at == created_at
                && told(now) == told(progress)
                && now.must_record_run()
            {
                queue.state.note_run_recorded();
            }
        });
        noted.await.map(drop)
    }
}

/// A history that cannot learn must not keep the queue from ending.
fn tolerate(queue: &Name, ignored_ids: engine::Result<usize>) -> Result<()> {
    let queue = queue.id.as_str();
    match ignored_ids {
        Err(error) if error.is_transient() => return Err(error.into()),
        Err(error) => {
            tracing::warn!(queue, cause = ?error.to_string(), "the history cannot take the queue's durations")
        }
        Ok(0) => {}
        Ok(ignored) => tracing::warn!(
            queue,
            ignored,
            "the history has no room for new ids (limits.session_memory_mib)"
        ),
    }
    Ok(())
}

fn job_runs(tables: &QueueTables) -> Vec<JobRun> {
    let runs = tables.jobs.indexes().filter_map(|job| {
        let mut attempts = tables.attempts_of(job);
        let seconds = attempts.next()?.seconds();
        // The history keeps one duration for a run, and has it from before the rerun.
        let is_timed = |attempt: &Attempt| {
            attempt.outcome == Some(JobOutcome::Succeeded) && attempt.seconds().is_some()
        };
        let new = seconds.filter(|_| !attempts.any(is_timed));
        let (ending, seconds) = match tables.state_of(job) {
            JobState::Succeeded if tables.is_flaky(job) => (Ending::Flaky, new),
            JobState::Succeeded => (Ending::Passed, new),
            JobState::Failed => (Ending::Failed, seconds),
            _ => return None,
        };
        Some(JobRun { id: tables.ids[job].into(), seconds, ending })
    });
    runs.collect()
}

fn run_summary(
    tables: &QueueTables,
    queue: String,
    progress: Progress,
    jobs: &[JobRun],
) -> RunSummary {
    let now = Timestamp::now();
    let result = tables.result(now.as_microsecond(), None);
    RunSummary {
        queue: Some(queue),
        at: format!("{now:.6}"),
        verdict: Some(progress.verdict_so_far().name().into()),
        seconds: progress.seconds,
        work_seconds: result.time.work,
        jobs: progress.counts.total(),
        failed: progress.counts.failed,
        cancelled: progress.counts.cancelled,
        reruns: progress.reruns,
        failed_early: has_failed_early(tables, progress),
        flaky: jobs.iter().filter(|job| job.ending == Ending::Flaky).count() as u32,
    }
}

/// An error, such as one in collection, may have kept any number of jobs out.
fn has_failed_early(tables: &QueueTables, Progress { counts, errors, .. }: Progress) -> bool {
    let failed = tables.jobs.indexes().filter(|&job| tables.state_of(job) == JobState::Failed);
    let spared = failed.filter(|&job| tables.jobs[job].is_from_history).map(|job| {
        let seconds = tables.attempts_of(job).next().and_then(Attempt::seconds);
        seconds.map_or(0.0, |seconds| (tables.jobs[job].estimate - seconds).max(0.0))
    });
    let expected: f64 = tables.jobs.iter().map(|job| job.estimate).sum();
    errors > 0 || counts.failed > counts.total() / 2 || spared.sum::<f64>() > expected / 4.0
}
