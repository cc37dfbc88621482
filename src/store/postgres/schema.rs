//! Creating and migrating the tables, safely when several replicas start at once.

use tokio_postgres::error::SqlState;

use super::connect::Pool;
use super::pooled::Connection;
use crate::store::pending;

/// Entry i takes format version i to i + 1. Released entries never change.
const MIGRATIONS: &[&str] = &[
    include_str!("001.sql"),
    include_str!("002.sql"),
    include_str!("003.sql"),
    include_str!("004.sql"),
    include_str!("005.sql"),
];

/// The number is "makespan" in ASCII. A migration may take long, and others wait for it.
const LOCK: &str = "BEGIN;
    SET LOCAL statement_timeout = '10min'; SET LOCAL lock_timeout = '10min';
    SELECT pg_advisory_xact_lock(7881698936047296878);";

pub(super) async fn migrate(pool: &Pool) -> anyhow::Result<()> {
    let db = Connection::take(pool).await?;
    check_encoding(&db).await?;
    apply(&db).await.map_err(advise)?;
    db.give_back();
    Ok(())
}

/// SQL_ASCII converts nothing, and so holds any text too.
async fn check_encoding(db: &Connection) -> anyhow::Result<()> {
    let row = db.client().query_one("SELECT current_setting('server_encoding')", &[]).await?;
    let encoding: &str = row.try_get(0)?;
    anyhow::ensure!(
        matches!(encoding, "UTF8" | "SQL_ASCII"),
        "its encoding is {encoding}, which cannot hold every id: use a database that was created with ENCODING 'UTF8'"
    );
    Ok(())
}

fn advise(error: anyhow::Error) -> anyhow::Error {
    let advice = match error.downcast_ref().and_then(tokio_postgres::Error::code) {
        Some(&SqlState::INSUFFICIENT_PRIVILEGE | &SqlState::INVALID_SCHEMA_NAME) => {
            "the role must be able to create its tables, and own them: have the database's owner \
             run GRANT USAGE, CREATE ON SCHEMA public TO that role"
        }
        Some(&SqlState::READ_ONLY_SQL_TRANSACTION) => {
            "the server is read-only: with several hosts, set target_session_attrs=primary"
        }
        _ => return error,
    };
    anyhow::anyhow!("{error:#}; {advice}")
}

async fn apply(db: &Connection) -> anyhow::Result<()> {
    db.client().batch_execute(LOCK).await?;
    // Asked first, so that a role without the right to create tables can use existing ones.
    let missing = db.query("SELECT 1 WHERE to_regclass('makespan_format') IS NULL", &[]).await?;
    if !missing.is_empty() {
        db.client().batch_execute("CREATE TABLE makespan_format AS SELECT 0 AS version").await?;
    }
    let row = db.client().query_one("SELECT version FROM makespan_format", &[]).await?;
    let migrations = pending(MIGRATIONS, row.try_get(0)?)?;
    if !migrations.is_empty() {
        // It has no key, and a table in a publication takes updates only with an identity.
        db.client().batch_execute("ALTER TABLE makespan_format REPLICA IDENTITY FULL").await?;
    }
    for migration in migrations {
        db.client().batch_execute(migration).await?;
        db.batch("UPDATE makespan_format SET version = version + 1").await?;
    }
    Ok(db.batch("COMMIT").await?)
}
