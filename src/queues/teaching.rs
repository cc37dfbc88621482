//! Handing a finished queue's run to its history.

use jiff::Timestamp;
use uuid::Uuid;

use super::event::Event;
use super::progress::Progress;
use super::{Board, JobState, Queues, Result, Stored};
use crate::engine::{Cost, compute};
use crate::histories::{Ending, JobRun, Learned, Lesson, RunSummary, Shortage};
use crate::model::Name;

impl Queues {
    /// First to the history, and then noted in the queue. After a crash between the two, the
    /// history knows the run by its token and revision.
    pub(super) async fn teach(&self, name: &Name) -> Result<()> {
        let seat = self.waiting.seat(name);
        let _turn = seat.turn_to_teach().await;
        let due = self.engine.read(name, |queue: &mut Stored| {
            let progress = queue.ledger.progress();
            let history = queue.history().filter(|_| progress.must_teach())?;
            Some((
                history,
                queue.ledger.board.clone(),
                progress,
                queue.created_at,
                queue.ledger.revision,
            ))
        });
        let Some((history, board, progress, created_at, revision)) = due.await? else {
            return Ok(());
        };
        let id = name.id.as_str().to_owned();
        let work = board.size() as usize;
        let token =
            Uuid::new_v5(&Uuid::NAMESPACE_OID, format!("{id} {created_at}").as_bytes()).as_u128();
        let lesson = compute(work, move || {
            let jobs = board.job_runs();
            Lesson { token, revision, summary: board.run_summary(id, progress, &jobs), jobs }
        });
        self.give(&history, name, lesson.await?).await?;
        let noted = self.change(name, Cost::default(), move |queue, _, _| {
            let is_same = queue.created_at == created_at && queue.ledger.revision == revision;
            if is_same && queue.ledger.progress().must_teach() {
                queue.ledger.record(Event::Taught);
            }
        });
        noted.await.map(drop)
    }

    /// A history that cannot learn must not keep the queue from ending.
    async fn give(&self, history: &Name, queue: &Name, lesson: Lesson) -> Result<()> {
        let queue = queue.id.as_str();
        match self.histories.learn(history, lesson, Shortage::LearnLess).await {
            Err(error) if error.may_pass() => return Err(error.into()),
            Err(error) => {
                tracing::warn!(queue, cause = ?error.to_string(), "the history cannot take the queue's durations")
            }
            Ok(Learned { ignored: 0, .. }) => {}
            Ok(Learned { ignored, .. }) => tracing::warn!(
                queue,
                ignored,
                "the history has no room for new ids (limits.session_memory_mib)"
            ),
        }
        Ok(())
    }
}

impl Board {
    fn job_runs(&self) -> Vec<JobRun> {
        let runs = self.jobs.indexes().filter_map(|job| {
            let seconds = self.attempts_of(job).next()?.seconds();
            let (ending, seconds) = match self.state_of(job) {
                JobState::Succeeded if self.is_flaky(job) => (Ending::Flaky, seconds),
                JobState::Succeeded => (Ending::Passed, seconds),
                JobState::Failed => (Ending::Failed, None),
                _ => return None,
            };
            Some(JobRun { id: self.ids[job].into(), seconds, ending })
        });
        runs.collect()
    }

    fn run_summary(&self, queue: String, progress: Progress, jobs: &[JobRun]) -> RunSummary {
        let now = Timestamp::now();
        let result = self.result(now.as_microsecond(), None);
        RunSummary {
            queue: Some(queue),
            at: format!("{now:.6}"),
            verdict: Some(progress.verdict_so_far().name().into()),
            seconds: Some(result.seconds),
            work_seconds: result.time.work,
            jobs: progress.counts.total(),
            failed: progress.counts.failed,
            flaky: jobs.iter().filter(|job| job.ending == Ending::Flaky).count() as u32,
        }
    }
}
