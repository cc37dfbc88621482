//! Noticing a pooler that lends a server's connection for one transaction at a time.
//!
//! Our time limits and prepared statements belong to a connection, so they would be lost, and would
//! reach other programs. No pooler says what mode it is in, so this watches who answers.

use anyhow::{Context, ensure};
use tokio_postgres::{Client, SimpleQueryMessage};

use super::connect::Connector;

const TRIES: usize = 3;

pub(super) async fn refuse_transaction_mode(connector: &Connector) -> anyhow::Result<()> {
    let ours = connector.connect_plainly().await?;
    let rival = connector.connect_plainly().await?;
    for _ in 0..TRIES {
        let before = backend(&ours, "").await?;
        // The rival holds on to whichever it gets, so a pooler must mix the two up either way.
        let taken = backend(&rival, "BEGIN;").await?;
        let is_steady = taken != before && backend(&ours, "").await? == before;
        rival.batch_execute("ROLLBACK").await?;
        ensure!(
            is_steady,
            "a pooler in transaction mode, such as PgBouncer with pool_mode = transaction, is not \
             supported: connect to PostgreSQL itself, or use the pooler's session mode"
        );
    }
    Ok(())
}

async fn backend(client: &Client, first: &str) -> anyhow::Result<String> {
    let answers = client.simple_query(&format!("{first} SELECT pg_backend_pid()")).await?;
    let process = answers.iter().find_map(|answer| match answer {
        SimpleQueryMessage::Row(row) => row.try_get(0).ok().flatten(),
        _ => None,
    });
    process.map(str::to_owned).context("the server does not name its process")
}
