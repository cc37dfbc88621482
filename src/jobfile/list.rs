//! A list of what to run.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use super::encoding;
use crate::model::{Invalid, JobId, counted, invalid};

/// An id at its limit, in the widest encoding.
const MAX_LINE_BYTES: usize = 4 * 16_384;
/// A list may have this many lines for each job that it may have.
const LINES_A_JOB: usize = 4;

fn too_long(max_jobs: usize) -> Invalid {
    invalid!("the list holds more than {max_jobs} jobs")
}

/// Watches a list's bytes as they are read, to refuse one that is too long before its end.
pub(crate) struct ListGuard {
    max_jobs: usize,
    lines: usize,
    /// Where the line begins that has not ended yet.
    start: usize,
    hasher: RandomState,
    /// A repeated id is one job.
    hashes: HashSet<u64>,
}

impl ListGuard {
    pub fn new(max_jobs: usize) -> Self {
        Self { max_jobs, lines: 0, start: 0, hasher: RandomState::new(), hashes: HashSet::new() }
    }

    /// `bytes` are all that were read so far.
    pub fn check(&mut self, bytes: &[u8]) -> Result<(), Invalid> {
        let is_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
        while let Some(length) = bytes[self.start..].iter().position(is_end) {
            let line = &bytes[self.start..self.start + length];
            self.start += length + 1;
            if line.iter().any(|&byte| byte > b' ') {
                self.lines += 1;
                self.hashes.insert(self.hasher.hash_one(line));
            }
        }
        if self.hashes.len() > self.max_jobs || self.lines > LINES_A_JOB * self.max_jobs {
            return Err(too_long(self.max_jobs));
        }
        if bytes.len() - self.start > MAX_LINE_BYTES {
            return Err(invalid!("a line is longer than an id may be; expected one id a line"));
        }
        Ok(())
    }
}

/// Ids, one a line, as they are. Returns the notices too.
pub(crate) fn read_list(
    bytes: &[u8],
    max_jobs: usize,
) -> Result<(Vec<JobId>, Vec<String>), Invalid> {
    let text = encoding::decode(bytes)?;
    let (mut ids, mut seen, mut repeats) = (Vec::new(), HashSet::new(), Vec::new());
    for (line, id) in (1..).zip(text.lines()).filter(|(_, id)| !id.trim().is_empty()) {
        if ids.len() == max_jobs && !seen.contains(id) {
            return Err(too_long(max_jobs));
        }
        if seen.insert(id) {
            ids.push(id.parse().map_err(|error| invalid!("line {line}: id: {error}"))?);
        } else {
            repeats.push(line);
        }
    }
    if ids.is_empty() {
        return Err(invalid!("the list is empty; expected the ids of the jobs to run, one a line"));
    }
    let repeated = |line| {
        format!("line {line}: {} listed again; each runs once", counted(repeats.len(), "id"))
    };
    Ok((ids, repeats.first().map(repeated).into_iter().collect()))
}
