//! One round: catch up with the store, decide, commit, answer.

use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use makespan_core::model::Name;

use super::accounts::Reservation;
use super::optimism::Attempt;
use super::request::{Requests, items_of, writes_of};
use super::residency::{Claim, Resident, Room};
use super::state;
use super::{Engine, Error, INLINE_WORK, Opener, Result, compute};
use crate::store::{Obsolete, Tail, Turn};

/// How often a round starts over because another replica deleted the log or ran far ahead.
const ATTEMPTS: usize = 8;
/// About the memory that one item's worth of loading makes.
const BYTES_PER_ITEM: u64 = 32;
/// Well within the time after which a shared store takes a silent writer's lock away.
const KEEP_ALIVE_PAUSE: Duration = Duration::from_millis(500);

impl Engine {
    /// Answers all of `requests`. Returns the state if it is still the store's equal.
    pub(super) async fn round(
        self: &Arc<Self>,
        name: &Name,
        mut resident: Option<Box<Resident>>,
        mut requests: Requests,
    ) -> Option<Box<Resident>> {
        let open = requests.first()?.0.open;
        let writes = requests.iter().any(|(one, _)| one.writes);
        if let Some(known) =
            resident.take_if(|known| writes && self.may_skip_lock(known, &requests))
        {
            match Box::pin(self.try_without_lock(known, &mut requests)).await {
                Ok(Attempt::Committed(known)) => return self.answer(known, requests).await.ok(),
                Ok(Attempt::NeedsLock(known)) => resident = known,
                Err(error) => {
                    self.fail(name, requests, &error);
                    return None;
                }
            }
        }
        match self.take_turn(name, open, resident, writes.then(|| items_of(&requests))).await {
            Ok((resident, turn)) => self.serve(name, resident, turn, requests).await.ok()?,
            Err(error) => {
                self.fail(name, requests, &error);
                None
            }
        }
    }

    pub(super) async fn delete_now(&self, name: &Name, used_before: Timestamp) -> Result<()> {
        let deleted = self.store.delete(name, used_before).await?;
        deleted.then_some(()).ok_or_else(|| Error::not_found(name))
    }

    /// The state with all that the store has, and for `writing` this many items the right to add to it.
    async fn take_turn(
        &self,
        name: &Name,
        open: Opener,
        mut resident: Option<Box<Resident>>,
        writing: Option<usize>,
    ) -> Result<(Box<Resident>, Option<Box<dyn Turn + '_>>)> {
        let mut must_read = self.store.is_shared() && writing.is_none();
        for _ in 0..ATTEMPTS {
            // Boxed, so that the rare paths do not add to the size of every round's future.
            let current = match resident.take() {
                Some(known) if must_read => Box::pin(self.catch_up(known)).await?,
                Some(known) => Some(known),
                None => Box::pin(self.load(name, open)).await?,
            };
            let Some(current) = current else { continue };
            let Some(items) = writing else { return Ok((current, None)) };
            let is_quick = current.state.work_to_add(items) <= INLINE_WORK;
            match self.store.begin(current.cursor, is_quick).await? {
                Some((tail, turn)) => {
                    let mut turn = Some(turn);
                    let current = keeping_alive(&mut turn, self.replay(current, tail)).await?;
                    return Ok((current, turn));
                }
                None => (resident, must_read) = (Some(current), true),
            }
        }
        Err(Error::Overloaded("other replicas keep changing it"))
    }

    /// `None` if the log was deleted while it was being read.
    async fn load(&self, name: &Name, open: Opener) -> Result<Option<Box<Resident>>> {
        let entry = self.entry(name).await?;
        let cursor = entry.start();
        let work = (entry.head.bytes / BYTES_PER_ITEM) as usize;
        let counted = self.metrics.resident(name.kind);
        let mut reservation = Reservation::new(&self.accounts, name.tenant.clone(), counted);
        let is_back = self.churn.was_pushed_out(name);
        if is_back {
            self.wait_for_turn(&mut reservation, entry.head.bytes).await;
        }
        let _permit =
            if work > INLINE_WORK { Some(self.loading.take(&name.tenant, 1).await) } else { None };
        self.reserve(&mut reservation, entry.head.bytes, Claim::Load)?;
        let began = Instant::now();
        let state = compute(work, move || open(&entry)).await??;
        let resident = Box::new(Resident { state, cursor, start: 0, reservation, own_commits: 0 });
        let loaded = self.catch_up(resident).await?;
        if is_back {
            self.churn.come_back(name, began.elapsed());
        }
        Ok(loaded)
    }

    /// `None` if what is in memory is not the start of what is stored.
    async fn catch_up(&self, resident: Box<Resident>) -> Result<Option<Box<Resident>>> {
        match self.store.read(resident.cursor).await? {
            Some(tail) => self.replay(resident, tail).await.map(Some),
            None => Ok(None),
        }
    }

    async fn replay(&self, mut resident: Box<Resident>, mut tail: Tail) -> Result<Box<Resident>> {
        let Some(head) = tail.head.take() else { return Ok(resident) };
        self.reserve(&mut resident.reservation, head.bytes, Claim::Load)?;
        let bytes: usize = tail.pieces.iter().map(|piece| piece.records.len()).sum();
        let work = resident.state.work_to_add(bytes / 12);
        if head.mark != resident.cursor.mark {
            resident.own_commits = 0;
        }
        resident.move_to(&head);
        compute(work, move || state::apply(&mut *resident.state, tail, &head).map(|()| resident))
            .await?
    }

    async fn serve(
        self: &Arc<Self>,
        name: &Name,
        mut resident: Box<Resident>,
        mut turn: Option<Box<dyn Turn + '_>>,
        mut requests: Requests,
    ) -> Result<Option<Box<Resident>>> {
        let work = resident.state.work_to_add(items_of(&requests));
        let engine = self.clone();
        let deciding = compute(work, move || {
            let mut room = Room { engine: &engine, reservation: &mut resident.reservation };
            for (request, _) in &mut requests {
                request.steps.decide(&mut *resident.state, &mut room);
            }
            let changes = resident.state.take_changes();
            (resident, requests, changes)
        });
        let (mut resident, requests, changes) = keeping_alive(&mut turn, deciding).await?;

        let append = changes.map(|changes| resident.append(changes, writes_of(&requests)));
        let has_changes = append.is_some();
        let leaves_garbage = append.as_ref().is_some_and(|it| it.obsolete != Obsolete::None);
        if let Some(turn) = turn
            && let Err(error) = turn.commit(append).await
        {
            self.fail(name, requests, &error.into());
            return Ok(None);
        }
        if has_changes {
            resident.committed(&self.metrics);
        } else {
            self.note_use(name);
        }
        if leaves_garbage {
            self.garbage.notify_one();
        }
        self.answer(resident, requests).await.map(Some)
    }

    async fn answer(
        &self,
        mut resident: Box<Resident>,
        requests: Requests,
    ) -> Result<Box<Resident>> {
        let reads = requests.len() - writes_of(&requests) as usize;
        compute(reads * resident.state.work_to_view(), move || {
            for (request, ticket) in requests {
                // Given back first, so that a client's next request never finds its last one queued.
                drop(ticket);
                request.steps.answer(Ok(&mut *resident.state));
            }
            resident
        })
        .await
    }

    fn fail(&self, name: &Name, requests: Requests, error: &Error) {
        if let Error::StoreDown(_) = error {
            self.uptime.failed_for(name);
        }
        for (request, _) in requests {
            request.steps.answer(Err(error.clone()));
        }
    }
}

/// Awaits `work`, and keeps the turn however long that takes.
async fn keeping_alive<T>(
    turn: &mut Option<Box<dyn Turn + '_>>,
    work: impl Future<Output = T>,
) -> T {
    let mut work = std::pin::pin!(work);
    if let Poll::Ready(value) = std::future::poll_fn(|cx| Poll::Ready(work.as_mut().poll(cx))).await
    {
        return value;
    }
    loop {
        if let Ok(value) = tokio::time::timeout(KEEP_ALIVE_PAUSE, &mut work).await {
            return value;
        }
        if let Some(turn) = turn {
            turn.keep_alive().await;
        }
    }
}
