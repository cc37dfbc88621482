//! Small writes to different logs share a transaction.
//!
//! A group locks the rows that are free, lets each member decide, and writes all with one statement.
//! It never waits for a lock, so it cannot deadlock, and a log that is locked elsewhere holds up
//! nobody: that one is sent off to wait by itself. If the statement fails, each member tries alone.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use async_trait::async_trait;
use futures_util::future::join_all;
use tokio::sync::{Mutex, mpsc, oneshot};
use tokio::time::{Instant, timeout_at};

use super::database::Database;
use super::pooled::Connection;
use super::queries::{self, Addition};
use crate::store::{Append, Cursor, Result, StoreError, Tail, Turn, Version};

/// One group decides while the other waits for its commit.
const GROUPS_AT_ONCE: usize = 2;
const MAX_MEMBERS: usize = 128;
/// A log that is further behind catches up by itself.
const MAX_TAIL: u64 = 1000;
/// Shorter than the time after which the database ends an idle transaction.
const DECISION_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) enum Admission {
    Member(Tail, MemberTurn),
    /// Its row is locked or gone, or it has too much to catch up with.
    Refused,
}

struct Applicant {
    known: Cursor,
    reply: oneshot::Sender<Result<Admission>>,
}

/// What a member has decided to write, and where the outcome goes.
type Decision = (Append, oneshot::Sender<Result<()>>);

/// The channel needs no bound of its own: every applicant is a request that was admitted.
pub(super) struct Groups {
    door: mpsc::UnboundedSender<Applicant>,
    under_way: Arc<AtomicUsize>,
}

impl Groups {
    /// Its tasks end when it is dropped.
    pub fn start(database: &Arc<Database>) -> Self {
        let (door, applicants) = mpsc::unbounded_channel();
        let applicants = Arc::new(Mutex::new(applicants));
        let under_way = Arc::<AtomicUsize>::default();
        for _ in 0..GROUPS_AT_ONCE {
            let database = database.clone();
            let applicants = applicants.clone();
            let under_way = under_way.clone();
            tokio::spawn(async move {
                let mut group = Vec::new();
                while applicants.lock().await.recv_many(&mut group, MAX_MEMBERS).await > 0 {
                    under_way.fetch_add(1, Relaxed);
                    transact(&database, std::mem::take(&mut group)).await;
                    under_way.fetch_sub(1, Relaxed);
                }
            });
        }
        Self { door, under_way }
    }

    pub fn are_idle(&self) -> bool {
        self.under_way.load(Relaxed) == 0
    }

    pub async fn join(&self, known: Cursor) -> Result<Admission> {
        let (reply, admission) = oneshot::channel();
        self.door.send(Applicant { known, reply }).map_err(|_| ended())?;
        admission.await.map_err(|_| ended())?
    }
}

fn ended() -> StoreError {
    StoreError::Unavailable("PostgreSQL: the shared transaction has ended".into())
}

async fn transact(database: &Database, group: Vec<Applicant>) {
    let (db, tails) = match lock(database, &group).await {
        Ok(locked) => locked,
        Err(error) => {
            return group.into_iter().for_each(|one| drop(one.reply.send(Err(error.clone()))));
        }
    };
    let mut members = Vec::new();
    for (Applicant { known, reply }, tail) in group.into_iter().zip(tails) {
        let admit = |tail: Tail| {
            let (turn, decision) = oneshot::channel();
            members.push((known, tail.head.clone().unwrap_or_default(), decision));
            Admission::Member(tail, MemberTurn(turn))
        };
        let _ = reply.send(tail.map(|tail| tail.map_or(Admission::Refused, admit)));
    }
    let deadline = Instant::now() + DECISION_TIMEOUT;
    let mut versions = Vec::new();
    let mut additions = Vec::new();
    let mut replies = Vec::new();
    for (known, before, decision) in members {
        if let Ok(Ok((append, reply))) = timeout_at(deadline, decision).await {
            let end = Cursor { length: before.length, mark: before.mark, ..known };
            versions.push(Version { end, summary: before.summary });
            additions.push(Addition::new(known.key, before.mark, append));
            replies.push(reply);
        }
    }
    let outcomes = match database.commit(db, &additions).await {
        Ok(()) => vec![Ok(()); replies.len()],
        Err(error) => {
            let retries = Vec::from_iter(versions.into_iter().zip(additions));
            database.commit_each_alone(&retries, error).await
        }
    };
    for (reply, outcome) in replies.into_iter().zip(outcomes) {
        let _ = reply.send(outcome);
    }
}

/// Begins the transaction. For each applicant that can take part, it returns what that one has missed.
async fn lock(
    database: &Database,
    group: &[Applicant],
) -> Result<(Connection, Vec<Result<Option<Tail>>>)> {
    let db = Connection::take(&database.pool).await?;
    let locked =
        queries::begin_and_lock_free(&db, &Vec::from_iter(group.iter().map(|one| one.known.key)))
            .await?;
    let mut locked = HashMap::<_, _>::from_iter(locked.into_iter().map(|entry| (entry.key, entry)));
    let tails = group.iter().map(|&Applicant { known, .. }| {
        let entry = locked.remove(&known.key).filter(|entry| {
            entry.may_continue(known) && entry.head.records_beyond(known) <= MAX_TAIL
        });
        let db = &db;
        async move {
            if let Some(entry) = entry {
                queries::tail(db, known, entry.head).await
            } else {
                Ok(None)
            }
        }
    });
    let tails = join_all(Vec::from_iter(tails)).await;
    Ok((db, tails))
}

pub(super) struct MemberTurn(oneshot::Sender<Decision>);

#[async_trait]
impl Turn for MemberTurn {
    async fn commit(self: Box<Self>, append: Option<Append>) -> Result<()> {
        let Some(append) = append else { return Ok(()) };
        let (reply, committed) = oneshot::channel();
        self.0.send((append, reply)).map_err(|_| ended())?;
        committed.await.map_err(|_| ended())?
    }
}
