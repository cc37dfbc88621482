//! Reading a file that a user has named, or standard input, up to a limit.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, ensure};
use makespan_core::model::{Invalid, JobId, MAX_JOBS};
use makespan_formats::jobfile::{self, IdEnd, ListGuard};

use crate::output;

const MAX_FILE_BYTES: u64 = 512 << 20;
const PIECE_BYTES: u64 = 256 << 10;

/// The ids in a list of what to run.
pub(crate) fn list(path: &Path, id_end: IdEnd, max_jobs: usize) -> anyhow::Result<Vec<JobId>> {
    let mut guard = ListGuard::new(id_end, max_jobs);
    let bytes = bytes_of(path, |bytes| guard.check(bytes)).with_context(|| name(path))?;
    let (ids, notices) =
        jobfile::read_list(&bytes, id_end, max_jobs).with_context(|| name(path))?;
    warn_about(path, &notices);
    Ok(ids)
}

pub fn options<'a>(
    size_column: Option<&'a str>,
    id_column: Option<&'a str>,
) -> jobfile::Options<'a> {
    jobfile::Options {
        size_column,
        id_column,
        max_jobs: MAX_JOBS as usize,
        option_names: ["--size-column", "--id-column"],
        needs_line_end: false,
    }
}

pub fn warn_about(path: &Path, notices: &[String]) {
    notices.iter().for_each(|notice| output::warn(&format!("{}: {notice}", name(path))));
}

/// Reads a file, or for `-` standard input. An error names it.
pub fn parse<T>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<T, Invalid>) -> anyhow::Result<T> {
    bytes_of(path, |_| Ok(())).and_then(|bytes| Ok(parse(&bytes)?)).with_context(|| name(path))
}

fn name(path: &Path) -> String {
    if path == "-" { "standard input".into() } else { path.display().to_string() }
}

/// `check` sees all that was read so far, after each piece.
fn bytes_of(
    path: &Path,
    mut check: impl FnMut(&[u8]) -> Result<(), Invalid>,
) -> anyhow::Result<Vec<u8>> {
    let too_large = format!("the file is larger than {} MiB", MAX_FILE_BYTES >> 20);
    let mut source: Box<dyn Read> = if path == "-" {
        Box::new(std::io::stdin())
    } else {
        let file = std::fs::File::open(path)?;
        ensure!(file.metadata()?.len() <= MAX_FILE_BYTES, too_large);
        Box::new(file)
    };
    let mut bytes = Vec::new();
    while source.by_ref().take(PIECE_BYTES).read_to_end(&mut bytes)? > 0 {
        ensure!(bytes.len() as u64 <= MAX_FILE_BYTES, too_large);
        check(&bytes)?;
    }
    Ok(bytes)
}
