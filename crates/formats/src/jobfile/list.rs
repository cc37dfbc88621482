//! A list of what to run.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use encoding_rs::{Encoding, UTF_8};
use makespan_core::model::{Invalid, JobId, counted, invalid};

use super::encoding;

/// An id at its limit, in the widest encoding.
const MAX_LINE_BYTES: usize = 4 * 16_384;
/// A list may have this many lines for each job that it may have.
const LINES_PER_JOB: usize = 4;

/// What follows each id.
#[derive(Clone, Copy, PartialEq)]
pub enum IdEnd {
    Line,
    /// As `find -print0` writes them.
    Nul,
}

fn too_long(max_jobs: usize) -> Invalid {
    invalid!("the list holds more than {max_jobs} jobs")
}

/// Watches a list's bytes as they are read, to refuse one that is too long before its end.
pub struct ListGuard {
    id_end: IdEnd,
    max_jobs: usize,
    lines: usize,
    /// Where the line begins that has not ended yet.
    start: usize,
    hasher: RandomState,
    /// A repeated id is one job.
    hashes: HashSet<u64>,
}

impl ListGuard {
    pub fn new(id_end: IdEnd, max_jobs: usize) -> Self {
        Self {
            id_end,
            max_jobs,
            lines: 0,
            start: 0,
            hasher: RandomState::new(),
            hashes: HashSet::new(),
        }
    }

    /// `bytes` are all that were read so far.
    pub fn check(&mut self, bytes: &[u8]) -> Result<(), Invalid> {
        let is_end = |byte: &u8| match self.id_end {
            IdEnd::Line => matches!(byte, b'\n' | b'\r'),
            IdEnd::Nul => *byte == 0,
        };
        while let Some(length) = bytes[self.start..].iter().position(is_end) {
            let line = &bytes[self.start..self.start + length];
            self.start += length + 1;
            if line.iter().any(|&byte| byte > b' ') {
                self.lines += 1;
                self.hashes.insert(self.hasher.hash_one(line));
            }
        }
        if self.hashes.len() > self.max_jobs || self.lines > LINES_PER_JOB * self.max_jobs {
            return Err(too_long(self.max_jobs));
        }
        if bytes.len() - self.start > MAX_LINE_BYTES {
            refuse_other_form(bytes, self.id_end)?;
            return Err(invalid!("a line is longer than an id may be; expected one id a line"));
        }
        Ok(())
    }
}

/// Ids as they are. Returns the notices too.
pub fn read_list(
    bytes: &[u8],
    id_end: IdEnd,
    max_jobs: usize,
) -> Result<(Vec<JobId>, Vec<String>), Invalid> {
    refuse_other_form(bytes, id_end)?;
    if id_end == IdEnd::Line {
        let (text, notice) = encoding::decode(bytes)?;
        let lines = (1..).zip(text.lines()).filter(|(_, id)| !id.trim().is_empty());
        let (ids, mut notices) = distinct(lines, "line", max_jobs)?;
        notices.extend(notice);
        return Ok((ids, notices));
    }
    let text = str::from_utf8(bytes).map_err(|error| {
        let before = bytes[..error.valid_up_to()].iter().filter(|&&byte| byte == 0).count();
        invalid!("entry {}: an id must be UTF-8", before + 1)
    })?;
    // `echo` and editors add a line end after the last NUL.
    let text = ["\0\n", "\0\r\n"].iter().find_map(|end| text.strip_suffix(end)).unwrap_or(text);
    distinct((1..).zip(text.split('\0')).filter(|(_, id)| !id.is_empty()), "entry", max_jobs)
}

/// Either form would pass for a single id in the other.
fn refuse_other_form(bytes: &[u8], id_end: IdEnd) -> Result<(), Invalid> {
    let has_nul = bytes.contains(&0);
    let has_lines = bytes.contains(&b'\n');
    let is_utf_16 = Encoding::for_bom(bytes).is_some_and(|(encoding, _)| encoding != UTF_8);
    match id_end {
        IdEnd::Line if has_nul && !has_lines && !is_utf_16 => {
            Err(invalid!("expected one id a line; for ids that end in NUL, `work` has -0"))
        }
        IdEnd::Nul if is_utf_16 || has_lines && !has_nul => {
            Err(invalid!("-0: expected ids that end in NUL, but the list has lines"))
        }
        _ => Ok(()),
    }
}

/// `place` is what the numbers count.
fn distinct<'a>(
    numbered: impl Iterator<Item = (usize, &'a str)>,
    place: &str,
    max_jobs: usize,
) -> Result<(Vec<JobId>, Vec<String>), Invalid> {
    let mut ids = Vec::new();
    let mut seen = HashSet::new();
    let mut repeats = Vec::new();
    for (number, id) in numbered {
        if ids.len() == max_jobs && !seen.contains(id) {
            return Err(too_long(max_jobs));
        }
        if seen.insert(id) {
            ids.push(id.parse().map_err(|error| invalid!("{place} {number}: id: {error}"))?);
        } else {
            repeats.push(number);
        }
    }
    if ids.is_empty() {
        return Err(invalid!("the list is empty; expected the ids of the jobs to run, one a line"));
    }
    let count = counted(repeats.len(), "id");
    let notice = |number| format!("{place} {number}: {count} listed again; each runs once");
    Ok((ids, repeats.first().map(notice).into_iter().collect()))
}
