//! Timings from the files and folders that a user has named.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use makespan_core::model::{JobId, invalid};
use makespan_formats::jobfile;
use makespan_formats::timings::{Matches, Timings};

use crate::{input, output};

/// In a folder, a file with one of these endings must be readable. Others may be logs or pictures.
const TIMING_ENDINGS: [&str; 5] = ["xml", "json", "jsonl", "csv", "tsv"];
const MAX_FOLDER_DEPTH: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub enum EmptyFile {
    IsSkipped,
    /// Where all nodes must have the same timings, and one download may have failed.
    IsRefused,
}

/// The ids of a list, and what the timings at `paths` say of each.
pub fn for_list(
    list: &Path,
    max_jobs: usize,
    paths: &[PathBuf],
    options: &jobfile::Options,
    empty_file: EmptyFile,
) -> anyhow::Result<(Vec<JobId>, Matches)> {
    let reads_input_twice = list == "-" && paths.iter().any(|path| path == "-");
    ensure!(!reads_input_twice, "the list and --timings cannot both be standard input");
    let ids = input::list(list, jobfile::IdEnd::Line, max_jobs)?;
    let matches =
        load(paths, options, empty_file)?.match_ids(&Vec::from_iter(ids.iter().map(JobId::as_str)));
    if !paths.is_empty() {
        output::note(&matches.summary());
    }
    Ok((ids, matches))
}

/// Reads files and folders. One that is missing is an error.
pub fn load(
    paths: &[PathBuf],
    options: &jobfile::Options,
    empty_file: EmptyFile,
) -> anyhow::Result<Timings> {
    let mut timings = Timings::default();
    let mut add = |path: &Path| {
        let (found, notices) = input::parse(path, |bytes| {
            if empty_file == EmptyFile::IsRefused && jobfile::is_blank(bytes) {
                return Err(invalid!(
                    "the file is empty, so this node would split differently from one that has \
                     the timings; without any, give --list"
                ));
            }
            jobfile::read_timings(bytes, options)
        })?;
        input::warn_about(path, &notices);
        timings.add_file(found);
        anyhow::Ok(())
    };
    for path in paths {
        if !path.is_dir() {
            add(path)?;
            continue;
        }
        let files = files_in(path, 0)?;
        let mut skipped = Vec::new();
        for file in &files {
            let ending = file.extension().unwrap_or_default();
            match add(file) {
                Err(_)
                    if !TIMING_ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known)) =>
                {
                    skipped.push(file);
                }
                outcome => outcome?,
            }
        }
        ensure!(skipped.len() < files.len(), "{}: the folder holds no timing file", path.display());
        if let Some(first) = skipped.first() {
            let count = skipped.len();
            let first = first.display();
            output::warn(&format!(
                "skipped {count} of the folder's files as no timings, such as {first}"
            ));
        }
    }
    Ok(timings)
}

fn files_in(folder: &Path, depth: usize) -> anyhow::Result<Vec<PathBuf>> {
    let name = || folder.display().to_string();
    ensure!(depth < MAX_FOLDER_DEPTH, "{}: folders are nested too deep", name());
    let entries =
        folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.with_context(name)?;
    paths.sort();
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            files.extend(files_in(&path, depth + 1)?);
        } else if path.is_file() || !path.exists() {
            files.push(path);
        }
    }
    Ok(files)
}
