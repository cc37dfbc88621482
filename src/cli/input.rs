//! The job file and the number of machines, which three commands take.

use std::io::Read;
use std::path::PathBuf;

use anyhow::{Context, ensure};

use crate::jobfile;
use crate::model::{Job, MAX_JOBS, MachineCount};

const MAX_FILE_BYTES: u64 = 512 << 20;

#[derive(clap::Args)]
pub(super) struct Input {
    /// Job sizes, or - for standard input
    ///
    /// A number a line, CSV or TSV, JSON, JSON Lines, name:seconds lines or JUnit XML. The form is
    /// told from the content.
    file: PathBuf,
    /// The number of machines
    #[arg(short = 'm', long, value_name = "M")]
    machines: MachineCount,
    /// The column with the sizes: its name, or its number from 1
    #[arg(long, value_name = "COLUMN")]
    size_column: Option<String>,
    /// The column with the jobs' ids: its name, its number from 1, or none
    #[arg(long, value_name = "COLUMN")]
    id_column: Option<String>,
}

impl Input {
    pub fn m(&self) -> u32 {
        self.machines.as_u32()
    }

    pub fn jobs(&self) -> anyhow::Result<Vec<Job>> {
        let is_stdin = self.file.as_os_str() == "-";
        let read = || {
            let too_large = format!("the file is larger than {} MiB", MAX_FILE_BYTES >> 20);
            let source: Box<dyn Read> = if is_stdin {
                Box::new(std::io::stdin())
            } else {
                let file = std::fs::File::open(&self.file)?;
                ensure!(file.metadata()?.len() <= MAX_FILE_BYTES, too_large);
                Box::new(file)
            };
            let mut bytes = Vec::new();
            ensure!(
                source.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 <= MAX_FILE_BYTES,
                too_large
            );
            let options = jobfile::Options {
                size_column: self.size_column.as_deref(),
                id_column: self.id_column.as_deref(),
                max_jobs: MAX_JOBS as usize,
                option_names: ["--size-column", "--id-column"],
            };
            Ok(jobfile::read(&bytes, &options)?)
        };
        read().with_context(|| {
            if is_stdin { "standard input".into() } else { self.file.display().to_string() }
        })
    }
}
