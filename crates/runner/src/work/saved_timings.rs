//! The file in which a run leaves its times for the next.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;

use anyhow::Context;
use makespan_formats::timings::Grouping;
use makespan_queue::JobState;

use crate::timings::{self, EmptyFile};
use crate::worker::Source;
use crate::{input, output};

pub(super) fn read(path: &Path) -> anyhow::Result<BTreeMap<String, f64>> {
    if !path.is_file() {
        return Ok(BTreeMap::new());
    }
    let earlier = timings::load(&[path.into()], &input::options(None, None), EmptyFile::IsSkipped);
    Ok(earlier.context("--save-timings")?.merged(Grouping::Test))
}

/// Jobs that did not succeed in this run keep their time.
pub(super) async fn update(path: &Path, source: &Source) -> anyhow::Result<()> {
    let succeeded = source.jobs(Some(JobState::Succeeded), None).await?;
    let _turn = lock_folder_of(path);
    let mut timings = read(path)?;
    timings.extend(succeeded.into_iter().filter_map(|job| Some((job.id, job.seconds?))));
    if timings.is_empty() {
        return Ok(());
    }
    output::replace_file(path, (serde_json::to_string_pretty(&timings)? + "\n").as_bytes())
}

/// Another run may end at the same moment. The file itself is replaced, and so cannot hold a lock.
/// Where the system has no such locks, we go without.
fn lock_folder_of(path: &Path) -> Option<File> {
    let path = path.canonicalize().or_else(|_| std::path::absolute(path)).ok()?;
    let folder = File::open(path.parent()?).ok()?;
    folder.lock().ok()?;
    Some(folder)
}
