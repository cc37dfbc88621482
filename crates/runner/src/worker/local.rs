//! A queue for the workers of one process, with no store. Its leases never expire.

use std::time::Duration;

use jiff::Timestamp;
use makespan_core::dispatch::Recent;
use makespan_core::model::NewJob;
use makespan_queue::{
    Ask, Clock, LeaseReport, Next, NextStatus, Queue, QueueOptions, QueueState, QueueTables,
    RETRY_PAUSE,
};
use parking_lot::Mutex;
use tokio::sync::Notify;

type Result<T> = std::result::Result<T, makespan_queue::QueueError>;

pub(crate) struct LocalQueue {
    state: Mutex<QueueState>,
    has_news: Notify,
}

impl LocalQueue {
    pub fn new(options: QueueOptions, jobs: &[NewJob], past: &[Recent]) -> Result<Self> {
        let mut state = QueueState::new(options);
        let new = state.new_among(jobs, past)?;
        state.add(&new, Timestamp::now().as_microsecond());
        Ok(Self { state: Mutex::new(state), has_news: Notify::new() })
    }

    /// Answers at once.
    pub fn take(&self, worker: &str, report: Option<&LeaseReport>, ask: Ask<'_>) -> Result<Next> {
        self.change(|state, clock| state.next(worker.into(), report, ask, clock))
    }

    /// Where there is no work, it waits for up to `patience` before it says so.
    pub async fn next(
        &self,
        worker: &str,
        report: Option<&LeaseReport>,
        ask: Ask<'_>,
        patience: Duration,
    ) -> Result<Next> {
        let news = self.has_news.notified();
        let next = self.take(worker, report, ask)?;
        if next.status == NextStatus::Wait {
            let _ = tokio::time::timeout(patience.min(RETRY_PAUSE), news).await;
        }
        Ok(next)
    }

    pub fn leave(&self, worker: &str, report: Option<&LeaseReport>) -> Result<()> {
        self.change(|state, clock| state.leave(worker.into(), report, clock))
    }

    pub fn report_error(&self, worker: &str, message: &str) -> Result<()> {
        self.change(|state, _| state.report_error(worker, message, None))
    }

    pub fn view(&self) -> Queue {
        self.state.lock().overview("", String::new(), Timestamp::now().as_microsecond()).into()
    }

    pub fn tables(&self) -> QueueTables {
        self.state.lock().tables().clone()
    }

    fn change<T>(&self, change: impl FnOnce(&mut QueueState, Clock) -> T) -> T {
        let mut state = self.state.lock();
        let now = Timestamp::now().as_microsecond();
        let before = state.counts();
        let value = change(&mut state, Clock { now, arrived: now, available_since: now });
        drop(state.take_records());
        if state.counts().queued > before.queued || state.counts().unfinished() == 0 {
            self.has_news.notify_waiters();
        }
        value
    }
}
