//! A consistent copy of a database that a server may be writing to.

use std::path::Path;

use anyhow::{Context, ensure};

use super::file;
use super::ownership::{Ownership, beside};

/// An earlier backup at `to` is replaced, but only once the new one is whole and on disk.
pub(crate) fn backup(from: &Path, to: &Path) -> anyhow::Result<()> {
    let source = || format!("cannot back up {}", from.display());
    let from = from.canonicalize().with_context(source)?;
    ensure!(file::inspect(&from).with_context(source)? > 0, "{}: it is empty", source());
    let refusal = || format!("cannot write {}", to.display());
    ensure!(!to.is_dir(), "{}: it is a directory; name a file in it", refusal());
    let is_source = same_file::is_same_file(&from, to).unwrap_or(false);
    ensure!(!is_source, "{}: it is the database itself", refusal());
    if to.exists() {
        file::inspect(to).with_context(|| format!("{} is no earlier backup", to.display()))?;
    }
    let is_new = !to.exists();
    let target = Ownership::take(to).with_context(refusal)?;
    let written = write(&from, &target.path);
    if written.is_err() && is_new {
        let _ = std::fs::remove_file(&target.path);
    }
    let _ = std::fs::remove_file(beside(&target.path, ".lock"));
    written.with_context(refusal)
}

fn write(from: &Path, to: &Path) -> anyhow::Result<()> {
    let folder = to.parent().context("it has no directory")?;
    let partial = tempfile::Builder::new().prefix(".backup-").tempfile_in(folder)?;
    let name = partial.path().to_str().context("its path is not UTF-8")?;
    file::reader(from)?.execute("VACUUM INTO ?", [name])?;
    partial.as_file().set_permissions(from.metadata()?.permissions())?;
    partial.as_file().sync_all()?;
    // A log left by a server that ran on the old backup would be applied to the new one.
    for ending in ["-wal", "-shm"] {
        let _ = std::fs::remove_file(beside(to, ending));
    }
    partial.into_temp_path().persist(to)?;
    std::fs::File::open(folder)?.sync_all()?;
    Ok(())
}
