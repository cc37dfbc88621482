//! Running a failed queue again.

use super::event::Event;
use super::{QueueError, QueueState, Verdict};

const MAX_RERUNS: u32 = 100;

impl QueueState {
    /// Only if it has failed after exactly this many reruns, so that every node may ask.
    /// `find_room` is given the bytes that the queue will take by the end of the rerun.
    pub fn rerun<E: From<QueueError>>(
        &mut self,
        reruns: u32,
        find_room: impl FnOnce(u64) -> Result<(), E>,
    ) -> Result<(), E> {
        let progress = self.progress();
        if progress.verdict() != Some(Verdict::Failed) || progress.reruns != reruns {
            return Ok(());
        }
        self.check_reruns()?;
        find_room(self.bytes_after_running(self.jobs_to_rerun().len() as u64))?;
        self.record(Event::Rerun);
        Ok(())
    }

    pub(super) fn check_reruns(&self) -> Result<(), QueueError> {
        match self.tables().rerun_count() {
            MAX_RERUNS => Err(QueueError::TooMany(format!(
                "reruns: the queue has had its limit of {MAX_RERUNS}"
            ))),
            _ => Ok(()),
        }
    }
}
