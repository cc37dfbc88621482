use std::path::PathBuf;

use anyhow::ensure;
use makespan_formats::timings::Grouping;
use makespan_runner::timings::{EmptyFile, load};

use super::{input, output};

/// Where two files time the same test, the later one wins. A folder's files are taken in the order
/// of their paths.
#[derive(clap::Args)]
pub(super) struct Args {
    /// Reports or other job files, or folders of them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// What gets an entry of its own
    #[arg(long, value_enum, default_value = "test")]
    by: Grouping,
    /// Replace this file, which may be one of the inputs, and print nothing
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(super) fn main(args: &Args) -> anyhow::Result<()> {
    let merged =
        load(&args.paths, &input::options(None, None), EmptyFile::IsSkipped)?.merged(args.by);
    ensure!(!merged.is_empty(), "these files hold no timing");
    let json = serde_json::to_string_pretty(&merged)? + "\n";
    match &args.output {
        Some(path) => output::replace_file(path, json.as_bytes()),
        None => output::print(|out| out.write_all(json.as_bytes())),
    }
}
