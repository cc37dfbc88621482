//! Opening the database file: own it, look at it without writing, and only then migrate it.

use std::fs::File;
use std::path::Path;
use std::time::Duration;

use anyhow::{anyhow, ensure};
use rusqlite::functions::{Context as Call, FunctionFlags};
use rusqlite::{Connection, OpenFlags};

use super::ownership::{Ownership, beside};
use super::space::Space;
use crate::store::{StoreError, pending};

/// Entry i takes format version i to i + 1. Released entries never change.
const MIGRATIONS: &[&str] = &[
    include_str!("001.sql"),
    include_str!("002.sql"),
    include_str!("003.sql"),
    include_str!("004.sql"),
    include_str!("005.sql"),
];
/// "MKSP".
const APPLICATION_ID: i32 = 0x4d4b_5350;
/// Only a file up to this size is checked in full, so that start-up does not grow with the data.
const FULL_CHECK_BYTES: u64 = 16 << 20;
const BUSY_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) struct Opened {
    pub connection: Connection,
    pub ownership: Ownership,
    pub space: Space,
}

pub(super) fn open(path: &Path) -> anyhow::Result<Opened> {
    ensure!(!path.is_dir(), "it is a directory: name a file in it");
    let mut ownership = Ownership::take(path)?;
    let mut space = Space::released(&ownership.path);
    let migrations = pending(MIGRATIONS, inspect(&ownership.path)?)?;

    let mut connection = Connection::open(&ownership.path)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    // A small log is written over in place, which syncs faster than a growing one.
    connection.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
         PRAGMA journal_size_limit = 16777216;",
    )?;
    let log = beside(&ownership.path, "-wal");
    match migrate(&mut connection, migrations, MIGRATIONS.len()).map_err(StoreError::from) {
        Err(StoreError::Full(_)) if migrations.is_empty() => {
            File::options().write(true).open(&log)?.sync_all()?;
            space.empty_log(&connection);
        }
        migrated => migrated?,
    }
    space.limit_growth(&connection)?;
    ownership.watch(log)?;
    Ok(Opened { connection, ownership, space })
}

pub(super) fn reader(path: &Path) -> rusqlite::Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(path, flags)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    Ok(connection)
}

/// The format version of a file that is ours and sound; 0 for an empty one.
pub(super) fn inspect(path: &Path) -> anyhow::Result<i32> {
    let (path, bytes) = (&std::path::absolute(path)?, path.metadata()?.len());
    if bytes == 0 {
        return Ok(0);
    }
    let damaged = |cause: String| {
        anyhow!(
            "it is damaged or no database ({cause}): restore a backup, or choose another --store"
        )
    };
    let read = || -> Result<_, StoreError> {
        let db = reader(path)?;
        let number = |sql| db.query_row(sql, [], |row| row.get::<_, i32>(0));
        let tables = number("SELECT count(*) FROM sqlite_schema")?;
        let check = match bytes {
            ..=FULL_CHECK_BYTES => db.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?,
            _ => String::from("ok"),
        };
        Ok((number("PRAGMA application_id")?, number("PRAGMA user_version")?, tables, check))
    };
    let (application, version, tables, check) = read().map_err(|error| match error {
        StoreError::Damaged(cause) => damaged(cause),
        other => anyhow!(other),
    })?;
    // SQLite takes a file shorter than its header for an empty one, and would write over it.
    ensure!(bytes >= 512, damaged("too short".into()));
    ensure!(check == "ok", damaged(check.replace('\n', " ")));
    ensure!(
        application == APPLICATION_ID || (application, version, tables) == (0, 0, 0),
        "it is another program's database: choose another --store"
    );
    Ok(version)
}

/// All migrations or none. It commits even if there are none: that syncs whatever a killed
/// process had written and not yet synced, before any answer can rest on it.
fn migrate(
    connection: &mut Connection,
    migrations: &[&str],
    version: usize,
) -> rusqlite::Result<()> {
    // SQLite's own text of a number need not read back as the same number.
    let exact = |call: &mut Call| call.get::<f64>(0).map(|number| format!("{number:?}"));
    connection.create_scalar_function("exact_text", 1, FunctionFlags::default(), exact)?;
    let transaction = connection.transaction()?;
    for migration in migrations {
        transaction.execute_batch(migration)?;
    }
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", version as i32)?;
    transaction.commit()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn migrations_apply_together_or_not_at_all() {
        let folder = tempfile::tempdir().unwrap();
        let mut db = open(&folder.path().join("db")).unwrap().connection;
        let version = |db: &Connection| db.query_row("PRAGMA user_version", [], |row| row.get(0));
        let add = "ALTER TABLE logs ADD COLUMN note TEXT";
        assert!(migrate(&mut db, &[add, "not SQL"], 99).is_err());
        assert_eq!(version(&db), Ok(MIGRATIONS.len() as u32));
        migrate(&mut db, &[add], 99).unwrap();
        assert_eq!(version(&db), Ok(99));
    }

    #[test]
    fn format_2_keeps_every_digit_and_reuses_no_key() {
        let mut db = Connection::open_in_memory().unwrap();
        migrate(&mut db, &MIGRATIONS[..1], 1).unwrap();
        let insert = r#"INSERT INTO sessions VALUES (?1, 't', ?1, '{"m":2}', 0, 1, 0, ?2, NULL, 1, 0, NULL)"#;
        for (key, makespan) in [(1, 0.1 + 0.2), (9, 0.0)] {
            db.execute(insert, (key, makespan)).unwrap();
        }
        db.execute("DELETE FROM sessions WHERE key = 9", []).unwrap();
        migrate(&mut db, &MIGRATIONS[1..2], 2).unwrap();
        let both = "SELECT summary, seq FROM logs, sqlite_sequence WHERE name = 'logs'";
        let summary = r#"{"makespan":0.30000000000000004,"phase":null,"closed":true}"#;
        assert_eq!(db.query_row(both, [], |row| row.try_into()), Ok((summary.to_owned(), 9)));
    }
}
