//! The jobs that `work` is given: their ids, estimates and groups.

use std::path::{Path, PathBuf};

use anyhow::ensure;
use makespan_core::model::{NewJob, Size};
use makespan_formats::jobfile::{self, IdEnd};
use makespan_queue::MAX_QUEUE_JOBS;

use crate::timings::{self, EmptyFile};
use crate::{input, output};

/// Only a file with one of these endings can be a table: any line may be an id.
const TABLE_ENDINGS: [&str; 4] = ["csv", "tsv", "json", "jsonl"];

pub(super) fn read(
    list: &Path,
    id_end: IdEnd,
    timings: &[PathBuf],
    group_by: Option<&str>,
) -> anyhow::Result<Vec<NewJob>> {
    let reads_input_twice = list == "-" && timings.iter().any(|path| path == "-");
    ensure!(!reads_input_twice, "the list and --timings cannot both be standard input");
    let table = if id_end == IdEnd::Line { table(list)? } else { None };
    let mut jobs = match table {
        Some(jobs) => jobs,
        None => input::list(list, id_end, MAX_QUEUE_JOBS)?.into_iter().map(NewJob::new).collect(),
    };
    add_estimates(&mut jobs, timings)?;
    if let Some(rule) = group_by {
        for job in jobs.iter_mut().filter(|job| job.group.is_none()) {
            job.group = group_of(job.id.as_str(), rule).parse().ok();
        }
    }
    Ok(jobs)
}

fn table(list: &Path) -> anyhow::Result<Option<Vec<NewJob>>> {
    let ending = list.extension().unwrap_or_default();
    if !list.is_file() || !TABLE_ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known)) {
        return Ok(None);
    }
    let options = jobfile::Options { max_jobs: MAX_QUEUE_JOBS, ..input::options(None, None) };
    let Some(file) = input::parse(list, |bytes| jobfile::read_grouped(bytes, &options))? else {
        return Ok(None);
    };
    input::warn_about(list, file.notice.as_slice());
    Ok(Some(file.jobs))
}

pub(super) fn add_estimates(jobs: &mut [NewJob], timings: &[PathBuf]) -> anyhow::Result<()> {
    let (found, missing): (Vec<_>, Vec<_>) =
        timings.iter().cloned().partition(|path| path == "-" || has_content(path));
    for path in missing {
        output::warn(&format!("{}: there are no such timings yet", path.display()));
    }
    if found.is_empty() {
        return Ok(());
    }
    let timings = timings::load(&found, &input::options(None, None), EmptyFile::IsSkipped)?;
    let matches = timings.match_ids(&Vec::from_iter(jobs.iter().map(|job| job.id.as_str())));
    output::note(&matches.summary());
    for (job, measure) in jobs.iter_mut().zip(&matches.measures) {
        job.size = measure.seconds.map(Size::new).transpose()?.or(job.size);
    }
    Ok(())
}

fn has_content(path: &Path) -> bool {
    path.read_dir().map_or(path.exists(), |mut entries| entries.next().is_some())
}

/// `rule` is `folder`, or the separator before which the group's name stands.
fn group_of<'a>(id: &'a str, rule: &str) -> &'a str {
    if rule == "folder" {
        id.rsplit_once(std::path::is_separator).map_or(".", |(folder, _)| folder)
    } else {
        id.split_once(rule).map_or(id, |(start, _)| start)
    }
}
