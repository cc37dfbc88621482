//! A queue for the workers of one process, with no store. Its leases never expire.

use std::time::Duration;

use jiff::Timestamp;
use parking_lot::Mutex;
use tokio::sync::Notify;

use super::{
    Ask, Board, Clock, LeaseReport, Ledger, NewJob, Next, NextStatus, Queue, QueueOptions,
    RETRY_PAUSE, Result,
};
use crate::dispatch::Recent;

pub(crate) struct LocalQueue {
    ledger: Mutex<Ledger>,
    has_news: Notify,
}

impl LocalQueue {
    pub fn new(options: QueueOptions, jobs: &[NewJob], past: &[Recent]) -> Result<Self> {
        let mut ledger = Ledger::new(options);
        let new = ledger.new_among(jobs, past)?;
        ledger.add(&new, Timestamp::now().as_microsecond());
        Ok(Self { ledger: Mutex::new(ledger), has_news: Notify::new() })
    }

    /// Answers at once.
    pub fn take(&self, worker: &str, report: Option<&LeaseReport>, ask: Ask<'_>) -> Result<Next> {
        self.change(|ledger, clock| ledger.next(worker.into(), report, ask, clock))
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
        self.change(|ledger, clock| ledger.leave(worker.into(), report, clock))
    }

    pub fn report_error(&self, worker: &str, message: &str) -> Result<()> {
        self.change(|ledger, _| ledger.report_error(worker, message, None))
    }

    pub fn view(&self) -> Queue {
        self.ledger.lock().overview("", String::new()).into()
    }

    pub fn board(&self) -> Board {
        self.ledger.lock().board.clone()
    }

    fn change<T>(&self, change: impl FnOnce(&mut Ledger, Clock) -> T) -> T {
        let mut ledger = self.ledger.lock();
        let now = Timestamp::now().as_microsecond();
        let before = ledger.counts();
        let value = change(&mut ledger, Clock { now, arrived: now, available_since: now });
        ledger.unstored = Default::default();
        if ledger.counts().queued > before.queued || ledger.counts().unfinished() == 0 {
            self.has_news.notify_waiters();
        }
        value
    }
}
