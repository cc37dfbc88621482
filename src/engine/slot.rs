//! A log's line of requests, and the driver that works it off.

use std::collections::VecDeque;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Instant;

use futures_util::FutureExt;
use makespan_core::model::Name;
use parking_lot::Mutex;

use super::Engine;
use super::admission::Ticket;
use super::request::Action;
use super::request::Requests;
use super::residency::Resident;

/// A round takes further requests only up to this many items.
const ITEMS_PER_ROUND: usize = 100_000;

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

    /// Returns the bytes that it had reserved.
    pub fn unload(&mut self) -> u64 {
        self.resident.take().map_or(0, |resident| resident.reservation.bytes())
    }

    /// All that wait before a delete, as far as they fit into a round.
    fn next_round(&mut self) -> Requests {
        let mut requests = Vec::with_capacity(self.queue.len().min(64));
        let mut items = 0;
        while let Some((action, ticket)) = self.queue.pop_front() {
            match action {
                Action::Use(request) if items == 0 || items + request.items <= ITEMS_PER_ROUND => {
                    items += request.items.max(1);
                    requests.push((request, ticket));
                }
                later => {
                    self.queue.push_front((later, ticket));
                    break;
                }
            }
        }
        requests
    }
}

impl Engine {
    pub(super) fn submit(self: &Arc<Self>, name: &Name, action: Action, ticket: Ticket) {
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
        name: Name,
        slot: Arc<Mutex<Slot>>,
        mut resident: Option<Box<Resident>>,
    ) {
        for rounds in 0u64.. {
            let requests = slot.lock().next_round();
            if requests.is_empty() {
                let first = slot.lock().queue.pop_front();
                if let Some((Action::Delete { used_before, reply }, _ticket)) = first {
                    let _ = reply.send(Box::pin(self.delete_now(&name, used_before)).await);
                }
            }
            // After a panic the state is gone and its requests get an error; the line goes on.
            // A round of no requests, as after a delete, drops it too.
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
            slot.idle_since = Some(Instant::now());
            slot.resident = resident.take();
        }
        slot.idle_since.is_some()
    }
}
