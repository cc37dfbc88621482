//! Keeping room on the disk, so that a full database can still be emptied.
//!
//! A commit goes to the log, and is later copied into the file. If the file cannot grow by then,
//! the log can never be used again, and not even a delete fits. So the file may only be promised
//! room that is there, and a reserve file covers for what other programs take meanwhile.

use std::io::Write;
use std::path::{Path, PathBuf};

use rusqlite::Connection;

use super::ownership::beside;

const RESERVE_BYTES: u64 = 8 << 20;
/// Room beyond this makes no difference to one commit, so the limit seldom has to be set anew.
const AMPLE_BYTES: u64 = 4 << 30;

pub(super) struct Space {
    database: PathBuf,
    reserve: PathBuf,
    page_bytes: u64,
    /// SQLite's limit on the file, as it was last set.
    most_pages: u64,
    is_reserved: bool,
}

impl Space {
    /// Gives up the reserve, as a start needs room too.
    pub fn released(database: &Path) -> Self {
        let reserve = beside(database, ".reserve");
        let mut this = Self {
            database: database.into(),
            reserve,
            page_bytes: 0,
            most_pages: 0,
            is_reserved: false,
        };
        this.release();
        this
    }

    /// To be called before each transaction that may add to the database.
    pub fn limit_growth(&mut self, db: &Connection) -> rusqlite::Result<()> {
        if !self.is_reserved {
            self.reserve();
        }
        // What is written takes room twice: in the log, and in the file.
        let room = if self.is_reserved { (self.disk().free / 2).min(AMPLE_BYTES) } else { 0 };
        let length = self.database.metadata().map_or(0, |file| file.len());
        self.set_limit(db, (length + room).min(largest_file()))
    }

    /// For the transaction that follows, which frees space and may need a little to do so.
    pub fn open_up(&mut self, db: &Connection) -> rusqlite::Result<()> {
        self.release();
        self.set_limit(db, largest_file())
    }

    /// Copies the log into the file and gives its room back, with the reserve's help if need be.
    pub fn empty_log(&mut self, db: &Connection) {
        if !checkpoint(db) {
            self.release();
            checkpoint(db);
        }
    }

    fn set_limit(&mut self, db: &Connection, bytes: u64) -> rusqlite::Result<()> {
        if self.page_bytes == 0 {
            self.page_bytes =
                db.query_row("PRAGMA page_size", [], |row| row.get::<_, u32>(0))?.into();
        }
        // SQLite takes a limit below the present size for that size.
        let pages = (bytes / self.page_bytes).clamp(1, (u32::MAX - 1).into());
        if pages != self.most_pages {
            db.pragma_update(None, "max_page_count", pages.cast_signed())?;
            self.most_pages = pages;
        }
        Ok(())
    }

    fn release(&mut self) {
        let _ = std::fs::remove_file(&self.reserve);
        self.is_reserved = false;
    }

    /// Only while as much stays free, for the log.
    fn reserve(&mut self) {
        let disk = self.disk();
        let bytes = RESERVE_BYTES.min(disk.size / 8).min(largest_file());
        if disk.free / 2 < bytes {
            return;
        }
        let fill = || std::fs::File::create(&self.reserve)?.write_all(&vec![0xff; bytes as usize]);
        self.is_reserved = fill().is_ok();
        if !self.is_reserved {
            self.release();
        }
    }

    fn disk(&self) -> Disk {
        if let Ok(disk) = rustix::fs::statvfs(&self.database)
            && disk.f_blocks > 0
        {
            let bytes = |blocks: u64| blocks.saturating_mul(disk.f_frsize);
            return Disk { size: bytes(disk.f_blocks), free: bytes(disk.f_bavail) };
        }
        Disk { size: u64::MAX, free: u64::MAX }
    }
}

struct Disk {
    size: u64,
    free: u64,
}

/// Whether it ran without an error. Readers may still have kept it from finishing.
pub(super) fn checkpoint(db: &Connection) -> bool {
    db.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |_| Ok(())).is_ok()
}

fn largest_file() -> u64 {
    rustix::process::getrlimit(rustix::process::Resource::Fsize).current.unwrap_or(u64::MAX)
}
