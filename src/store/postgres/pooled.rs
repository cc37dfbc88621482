//! A connection from the pool, on which no wait is endless.

use std::time::Duration;

use deadpool::managed::{Object, PoolError};
use deadpool_postgres::ClientWrapper;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::ToSql;
use tokio_postgres::{Row, Statement};

use super::connect::{Connector, Pool};
use crate::store::{Result, StoreError};

/// Longer than the server's own timeouts: this one is for a link that has gone silent.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) type Values<'a> = &'a [&'a (dyn ToSql + Sync)];

/// Unless it is given back, the connection is closed, which rolls back whatever it had begun.
pub(super) struct Connection(Option<Object<Connector>>);

impl From<tokio_postgres::Error> for StoreError {
    fn from(error: tokio_postgres::Error) -> Self {
        let damaged =
            matches!(error.code(), Some(&SqlState::DATA_CORRUPTED | &SqlState::INDEX_CORRUPTED));
        let cause = describe(error);
        if damaged { Self::Damaged(cause) } else { Self::Unavailable(cause) }
    }
}

/// With the chain of causes: the driver's own message is only "db error".
fn describe(error: impl Into<anyhow::Error>) -> String {
    format!("PostgreSQL: {:#}", error.into())
}

impl Connection {
    pub async fn take(pool: &Pool) -> Result<Self> {
        let connection = pool.get().await.map_err(|error| {
            StoreError::Unavailable(match error {
                PoolError::Backend(cause) => describe(cause),
                _ => "PostgreSQL: all connections are in use (pool_size)".into(),
            })
        })?;
        Ok(Self(Some(connection)))
    }

    /// Only outside a transaction.
    pub fn give_back(mut self) {
        self.0 = None;
    }

    pub async fn prepare(&self, sql: &str) -> Result<Statement> {
        in_time(self.client().prepare_cached(sql)).await
    }

    pub async fn query(&self, sql: &str, values: Values<'_>) -> Result<Vec<Row>> {
        self.run(&self.prepare(sql).await?, values).await
    }

    /// Like [`Self::batch`], it sends when first polled, so that calls can be pipelined in order.
    pub async fn run(&self, statement: &Statement, values: Values<'_>) -> Result<Vec<Row>> {
        in_time(self.client().query(statement, values)).await
    }

    pub async fn batch(&self, sql: &str) -> Result<()> {
        in_time(self.client().batch_execute(sql)).await
    }

    pub fn client(&self) -> &ClientWrapper {
        self.0.as_ref().expect("only taken as it is dropped")
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        drop(self.0.take().map(Object::take));
    }
}

async fn in_time<T>(
    call: impl Future<Output = std::result::Result<T, tokio_postgres::Error>>,
) -> Result<T> {
    let late = |_| StoreError::Unavailable("PostgreSQL: no answer in time".into());
    Ok(tokio::time::timeout(ANSWER_TIMEOUT, call).await.map_err(late)??)
}
