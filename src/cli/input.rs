//! The flags that name a job file.

use std::path::PathBuf;

use makespan_core::model::MachineCount;
use makespan_formats::jobfile::{self, JobFile};

pub(super) use makespan_runner::input::{options, parse, warn_about};

#[derive(clap::Args)]
pub(super) struct FileArgs {
    /// Job sizes, or - for standard input
    ///
    /// A number a line, CSV or TSV, JSON, JSON Lines, name:seconds lines, JUnit XML or go test
    /// -json. The form is told from the content.
    #[arg(value_name = "FILE")]
    pub path: PathBuf,
    /// The column with the sizes: its name, or its number from 1
    #[arg(long, value_name = "COLUMN")]
    size_column: Option<String>,
    /// The column with the jobs' ids: its name, its number from 1, or none
    #[arg(long, value_name = "COLUMN")]
    id_column: Option<String>,
}

impl FileArgs {
    pub fn options(&self) -> jobfile::Options<'_> {
        options(self.size_column.as_deref(), self.id_column.as_deref())
    }

    /// Its notices go to standard error.
    pub fn read(&self) -> anyhow::Result<JobFile> {
        let file = parse(&self.path, |bytes| jobfile::read(bytes, &self.options()))?;
        warn_about(&self.path, &file.notices);
        Ok(file)
    }
}

/// A job file and a number of machines.
#[derive(clap::Args)]
pub(super) struct Input {
    #[command(flatten)]
    pub file: FileArgs,
    /// The number of machines
    #[arg(short = 'm', long, value_name = "M")]
    machines: MachineCount,
}

impl Input {
    pub fn m(&self) -> u32 {
        self.machines.as_u32()
    }
}
