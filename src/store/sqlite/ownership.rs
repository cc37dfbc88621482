//! Being the only server on a file, and noticing when it is no longer the one at its path.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use same_file::Handle;

use crate::store::{Result, StoreError};

/// Held until it is dropped, which must come after all connections are closed: closing any
/// descriptor of a file ends the locks that SQLite has on it.
pub(super) struct Ownership {
    /// Absolute and free of links, so that SQLite reads no name as a URI or as ":memory:".
    pub path: PathBuf,
    _locks: [File; 2],
    watched: Vec<Watched>,
}

/// A file that must stay at its path.
struct Watched {
    path: PathBuf,
    handle: Handle,
}

/// `path` with `ending` added to its name.
pub(super) fn beside(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

impl Ownership {
    /// Creates the file if need be.
    pub fn take(path: &Path) -> anyhow::Result<Self> {
        let open = |path: &Path| {
            let file =
                File::options().read(true).write(true).create(true).truncate(false).open(path);
            file.with_context(|| needs_writing(path))
        };
        // A link has a real path only once its target exists.
        if !path.exists() {
            open(path)?;
        }
        let path = path.canonicalize()?;
        // SQLite makes files beside it.
        if let Some(folder) = path.parent() {
            rustix::fs::access(folder, rustix::fs::Access::WRITE_OK)
                .with_context(|| needs_writing(&path))?;
        }
        // The lock on the file itself holds under any of its names.
        let locks = [locked(open(&beside(&path, ".lock"))?)?, locked(open(&path)?)?];
        let mut this = Self { path, _locks: locks, watched: Vec::new() };
        this.watch(this.path.clone())?;
        Ok(this)
    }

    pub fn watch(&mut self, path: PathBuf) -> std::io::Result<()> {
        self.watched.push(Watched { handle: Handle::from_path(&path)?, path });
        Ok(())
    }

    /// Whether what was committed so far is what a restart would find.
    pub fn check(&self) -> Result<()> {
        let Some(moved) = self.watched.iter().find(|file| !file.is_in_place()) else {
            return Ok(());
        };
        Err(StoreError::Unavailable(format!(
            "{} was deleted, moved or replaced under the running server: put it back, or restart",
            moved.path.display()
        )))
    }
}

impl Watched {
    /// Without opening the file, which would end SQLite's locks on it.
    fn is_in_place(&self) -> bool {
        use std::os::unix::fs::MetadataExt;

        use rustix::fs::{AtFlags, CWD, StatxFlags, makedev, statx};

        // Asking for its times too would have the next write take a new one, which slows its sync.
        let found = statx(CWD, &self.path, AtFlags::empty(), StatxFlags::INO)
            .map(|it| (makedev(it.stx_dev_major, it.stx_dev_minor), it.stx_ino))
            .or_else(|_| self.path.metadata().map(|it| (it.dev(), it.ino())));
        found.is_ok_and(|found| found == (self.handle.dev(), self.handle.ino()))
    }
}

/// In a container, the user is seldom the one who owns the volume.
fn needs_writing(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let folder = path.parent().unwrap_or(&path).display();
    let user = format!("user id {}", rustix::process::geteuid().as_raw());
    format!(
        "its directory must exist, and {user} must be able to write to {folder} and the files in it"
    )
}

fn locked(file: File) -> anyhow::Result<File> {
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => bail!(
            "it is in use by another makespan process: stop that one, choose another --store, \
             or use PostgreSQL for several servers"
        ),
        Err(TryLockError::Error(error)) => Err(error).context("cannot lock it"),
    }
}
