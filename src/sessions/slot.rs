//! A session's queue of requests, and the driver that works it off.

use std::collections::VecDeque;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Instant;

use futures_util::FutureExt;
use jiff::Timestamp;
use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::admission::Ticket;
use super::residency::Resident;
use super::{Batch, Placed, Result, Session, SessionError, Sessions};
use crate::model::{MAX_BATCH_JOBS, SessionName};
use crate::store::Summary;

pub(super) type Reply<T> = oneshot::Sender<Result<T>>;
pub(super) type View = Box<dyn FnOnce(Result<&mut Session>) + Send>;

pub(super) enum Action {
    Place(Batch, Reply<Placed>),
    Close(Reply<Summary>),
    Read(View),
    Delete { written_before: Timestamp, reply: Reply<()> },
}

impl Action {
    pub fn fail(self, error: SessionError) {
        match self {
            Self::Place(_, reply) => drop(reply.send(Err(error))),
            Self::Close(reply) => drop(reply.send(Err(error))),
            Self::Read(view) => view(Err(error)),
            Self::Delete { reply, .. } => drop(reply.send(Err(error))),
        }
    }

    pub fn batch(&self) -> Option<&Batch> {
        if let Self::Place(batch, _) = self { Some(batch) } else { None }
    }

    fn is_delete(&self) -> bool {
        matches!(self, Self::Delete { .. })
    }
}

/// Its lock is only ever held to move things in and out.
pub(super) struct Slot {
    queue: VecDeque<(Action, Ticket)>,
    /// `None` while there is a driver.
    idle_since: Option<Instant>,
    /// The driver takes it out.
    resident: Option<Box<Resident>>,
}

impl Slot {
    pub fn idle_since(&self) -> Option<Instant> {
        self.idle_since
    }

    pub fn unload(&mut self) {
        self.resident = None;
    }

    /// A delete by itself, or all that wait before one, up to a batch's worth of jobs.
    fn next_round(&mut self) -> Vec<(Action, Ticket)> {
        let mut jobs = 0;
        let fitting = self.queue.iter().take_while(|(action, _)| {
            jobs += action.batch().map_or(1, |batch| batch.jobs.len());
            jobs <= MAX_BATCH_JOBS && !action.is_delete()
        });
        let count = fitting.count().max(1).min(self.queue.len());
        self.queue.drain(..count).collect()
    }
}

impl Sessions {
    pub(super) fn submit(self: &Arc<Self>, name: &SessionName, action: Action, ticket: Ticket) {
        // The map's guard keeps the slot from being unloaded between finding and queueing.
        let entry = self.slots.get(name).unwrap_or_else(|| {
            let slot =
                Slot { queue: VecDeque::new(), idle_since: Some(Instant::now()), resident: None };
            self.slots.entry(name.clone()).or_insert_with(|| Arc::new(Mutex::new(slot))).downgrade()
        });
        let mut slot = entry.lock();
        slot.queue.push_back((action, ticket));
        if slot.idle_since.take().is_none() {
            return;
        }
        let resident = slot.resident.take();
        drop(slot);
        let mut driver = Box::pin(self.clone().drive(name.clone(), entry.clone(), resident));
        drop(entry);
        // A round that never has to wait, as on the memory store, needs no task.
        if (&mut driver).now_or_never().is_none() {
            tokio::spawn(driver);
        }
    }

    async fn drive(
        self: Arc<Self>,
        name: SessionName,
        slot: Arc<Mutex<Slot>>,
        mut resident: Option<Box<Resident>>,
    ) {
        for rounds in 0u64.. {
            let requests = slot.lock().next_round();
            // After a panic the session is gone and its requests get an error; the queue goes on.
            let round = AssertUnwindSafe(self.round(&name, resident, requests));
            resident = round.catch_unwind().await.unwrap_or(None);
            let loaded = resident.is_some();
            if Self::park_if_done(&slot, &mut resident) {
                if !loaded {
                    self.slots.remove_if(&name, |_, slot| {
                        let slot = slot.lock();
                        slot.idle_since.is_some() && slot.resident.is_none()
                    });
                }
                return;
            }
            // The first round may have run on a client's task, which has its answer now.
            if rounds == 0 {
                tokio::task::yield_now().await;
            }
            tokio::task::coop::consume_budget().await;
        }
    }

    fn park_if_done(slot: &Mutex<Slot>, resident: &mut Option<Box<Resident>>) -> bool {
        let mut slot = slot.lock();
        if slot.queue.is_empty() {
            (slot.idle_since, slot.resident) = (Some(Instant::now()), resident.take());
        }
        slot.idle_since.is_some()
    }
}
