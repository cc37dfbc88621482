//! One round of a session: catch up with the store, decide, commit, answer.

use std::sync::Arc;

use jiff::Timestamp;

use super::admission::Ticket;
use super::ledger::Reservation;
use super::residency::{Resident, bytes_for};
use super::slot::{Action, Reply, View};
use super::{Placed, Result, Session, SessionError, Sessions};
use crate::model::SessionName;
use crate::store::{self, Append, Summary, Tail, Turn};

/// Work on more jobs or machines than this, about a millisecond, leaves the async threads.
const INLINE_WORK: usize = 5_000;
/// How often a round starts over because another replica deleted the session or ran far ahead.
const ATTEMPTS: usize = 8;

/// An answer that may not go out before the commit.
enum Held {
    Placed(Result<Placed>, Reply<Placed>),
    Closed(Reply<Summary>),
    View(View),
}

impl Held {
    fn release(self, session: Result<&mut Session>) {
        match self {
            Self::Placed(placed, reply) => drop(reply.send(session.and(placed))),
            Self::Closed(reply) => drop(reply.send(session.map(|session| session.summary.clone()))),
            Self::View(view) => view(session),
        }
    }
}

async fn compute<T: Send + 'static>(
    work: usize,
    task: impl FnOnce() -> T + Send + 'static,
) -> Result<T> {
    if work <= INLINE_WORK { Ok(task()) } else { Ok(tokio::task::spawn_blocking(task).await?) }
}

impl Sessions {
    /// Answers all of `requests`. Returns the session if it is still the store's equal.
    pub(super) async fn round(
        self: &Arc<Self>,
        name: &SessionName,
        resident: Option<Box<Resident>>,
        mut requests: Vec<(Action, Ticket)>,
    ) -> Option<Box<Resident>> {
        if let Some((Action::Delete { written_before, reply }, _ticket)) =
            requests.pop_if(|(action, _)| matches!(action, Action::Delete { .. }))
        {
            let _ = reply.send(Box::pin(self.delete_now(name, written_before)).await);
            return None;
        }
        let writes =
            requests.iter().filter(|(action, _)| !matches!(action, Action::Read(_))).count();
        match self.take_turn(name, resident, writes > 0).await {
            Ok((resident, turn)) => {
                self.serve(resident, turn, requests, writes as u32).await.ok()?
            }
            Err(error) => {
                requests.into_iter().for_each(|(action, _)| action.fail(error.clone()));
                None
            }
        }
    }

    async fn delete_now(&self, name: &SessionName, written_before: Timestamp) -> Result<()> {
        let deleted = self.store.delete(name, written_before).await?;
        deleted.then_some(()).ok_or_else(|| SessionError::not_found(name))
    }

    /// The session with all that the store has, and for `writing` the right to add to it.
    async fn take_turn(
        &self,
        name: &SessionName,
        mut resident: Option<Box<Resident>>,
        writing: bool,
    ) -> Result<(Box<Resident>, Option<Box<dyn Turn + '_>>)> {
        let mut must_read = self.store.is_shared() && !writing;
        for _ in 0..ATTEMPTS {
            // Boxed, so that the rare paths do not add to the size of every round's future.
            let current = match resident.take() {
                Some(known) if must_read => Box::pin(self.catch_up(known)).await?,
                Some(known) => Some(known),
                None => Box::pin(self.load(name)).await?,
            };
            let Some(current) = current else { continue };
            if !writing {
                return Ok((current, None));
            }
            match self
                .store
                .begin(current.session.summary.key, current.session.summary.position())
                .await?
            {
                Some((tail, turn)) => return Ok((self.replay(current, tail).await?, Some(turn))),
                None => (resident, must_read) = (Some(current), true),
            }
        }
        Err(SessionError::Overloaded("other replicas keep changing the session"))
    }

    /// `None` if the session was deleted while it was being read.
    async fn load(&self, name: &SessionName) -> Result<Option<Box<Resident>>> {
        let summary = self.summary(name).await?;
        let (m, progress) = (summary.params.m, summary.progress);
        let work = m as usize + progress.jobs as usize;
        let _permit =
            if work > INLINE_WORK { Some(self.loading.take(&name.tenant, 1).await) } else { None };
        let mut reservation = Reservation::new(
            &self.ledger,
            name.tenant.clone(),
            self.metrics.resident_sessions.clone(),
        );
        self.reserve(&mut reservation, bytes_for(m, progress.jobs, progress.id_bytes), true)?;
        let session = compute(m as usize, move || Session::new(summary)).await?;
        self.catch_up(Box::new(Resident { session, reservation })).await
    }

    async fn catch_up(&self, resident: Box<Resident>) -> Result<Option<Box<Resident>>> {
        match self
            .store
            .read(resident.session.summary.key, resident.session.summary.position())
            .await?
        {
            Some(tail) => self.replay(resident, tail).await.map(Some),
            None => Ok(None),
        }
    }

    async fn replay(&self, mut resident: Box<Resident>, tail: Tail) -> Result<Box<Resident>> {
        let Some(progress) = tail.progress else { return Ok(resident) };
        let Resident { session, reservation } = &mut *resident;
        let bytes = bytes_for(session.summary.params.m, progress.jobs, progress.id_bytes);
        self.reserve(reservation, bytes, true)?;
        let work = session.work_to_add(progress.jobs.saturating_sub(session.log.len()) as usize);
        compute(work, move || resident.session.replay(tail).map(|()| resident)).await?
    }

    async fn serve(
        self: &Arc<Self>,
        mut resident: Box<Resident>,
        turn: Option<Box<dyn Turn + '_>>,
        requests: Vec<(Action, Ticket)>,
        writes: u32,
    ) -> Result<Option<Box<Resident>>> {
        let batches = requests.iter().filter_map(|(action, _)| action.batch());
        let (this, jobs) = (self.clone(), batches.map(|batch| batch.jobs.len()).sum());
        let before = resident.session.summary.progress;
        let views = requests.len() - writes as usize;

        let (mut resident, held) = compute(resident.session.work_to_add(jobs), move || {
            let decide = |(action, ticket)| Some((this.decide(&mut resident, action)?, ticket));
            let held: Vec<_> = requests.into_iter().filter_map(decide).collect();
            (resident, held)
        })
        .await?;

        let session = &mut resident.session;
        let changed = session.summary.progress != before;
        if changed {
            session.summary.progress.written_at = store::now();
        }
        let progress = session.summary.progress;
        let append = Append { log: &session.log, from: before.jobs, progress, requests: writes };
        if let Some(turn) = turn
            && let Err(error) = turn.commit(changed.then_some(append)).await
        {
            held.into_iter().for_each(|(held, _)| held.release(Err(error.clone().into())));
            return Ok(None);
        }
        self.metrics
            .count_placements(session.summary.params.algorithm, progress.jobs - before.jobs);
        if std::mem::take(&mut session.strategy_failed) {
            self.metrics.secretary_failures.inc();
        }
        // A view copies loads, which is far cheaper a machine than a decision is.
        let work = views * session.summary.params.m as usize / 32;
        compute(work, move || {
            for (held, ticket) in held {
                // Given back first, so that a client's next request never finds its last one queued.
                drop(ticket);
                held.release(Ok(&mut resident.session));
            }
            Some(resident)
        })
        .await
    }

    fn decide(&self, resident: &mut Resident, action: Action) -> Option<Held> {
        let Resident { session, reservation } = resident;
        match action {
            Action::Place(batch, reply) => {
                let room = |bytes| self.reserve(reservation, bytes, false);
                Some(Held::Placed(session.place(batch, room), reply))
            }
            Action::Close(reply) => {
                session.summary.progress.closed = true;
                Some(Held::Closed(reply))
            }
            Action::Read(view) => Some(Held::View(view)),
            // A delete has a round to itself.
            Action::Delete { .. } => None,
        }
    }
}
