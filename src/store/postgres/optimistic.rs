//! Appends that were decided without a lock. One statement writes those of many logs, and checks the
//! version of each. It skips a row that is locked, so it waits for nobody and cannot deadlock.

use std::sync::Arc;

use tokio::sync::{mpsc, oneshot};

use super::database::Database;
use super::pooled::Connection;
use super::queries::{self, Addition};
use crate::store::{Append, Obsolete, Result, StoreError, Version};

const MAX_LOGS: usize = 128;

struct Pending {
    expected: Version,
    addition: Addition,
    reply: oneshot::Sender<Result<bool>>,
}

/// The channel needs no bound of its own: every append is of a request that was admitted.
pub(super) struct OptimisticAppends(mpsc::UnboundedSender<Pending>);

impl OptimisticAppends {
    /// Its task ends when it is dropped. It is only one, since two would halve the groups, and the
    /// database spends more on a commit than on a row.
    pub fn start(database: &Arc<Database>) -> Self {
        let (sender, mut waiting) = mpsc::unbounded_channel();
        let database = database.clone();
        tokio::spawn(async move {
            let mut group = Vec::new();
            while waiting.recv_many(&mut group, MAX_LOGS).await > 0 {
                write(&database, std::mem::take(&mut group)).await;
            }
        });
        Self(sender)
    }

    pub async fn append(&self, expected: Version, append: Append) -> Result<bool> {
        let addition = Addition::new(expected.end.key, expected.end.mark, append);
        // Anything more takes several statements, and so a transaction.
        if addition.obsolete != Obsolete::None || addition.runs.len() > 1 {
            return Ok(false);
        }
        let ended = || StoreError::Unavailable("PostgreSQL: the writer has ended".into());
        let (reply, outcome) = oneshot::channel();
        self.0.send(Pending { expected, addition, reply }).map_err(|_| ended())?;
        outcome.await.map_err(|_| ended())?
    }
}

async fn write(database: &Arc<Database>, group: Vec<Pending>) {
    let appends = Vec::from_iter(group.iter().map(|one| (&one.expected, &one.addition)));
    let requests = group.iter().map(|one| one.addition.requests).sum();
    let statement = async |db: &Connection| queries::append_if_unchanged(db, &appends).await;
    match database.observed(requests, database.run(statement)).await {
        Ok(written) => {
            for Pending { addition, reply, .. } in group {
                let _ = reply.send(Ok(written.contains(&addition.key)));
            }
        }
        // That may wait for locks, which must not hold up the next group.
        Err(error) => drop(tokio::spawn(write_each_alone(database.clone(), group, error))),
    }
}

async fn write_each_alone(database: Arc<Database>, group: Vec<Pending>, error: StoreError) {
    let (retries, replies): (Vec<_>, Vec<_>) =
        group.into_iter().map(|one| ((one.expected, one.addition), one.reply)).unzip();
    let outcomes = database.commit_each_alone(&retries, error).await;
    for (reply, outcome) in replies.into_iter().zip(outcomes) {
        let _ = reply.send(outcome.map(|()| true));
    }
}
