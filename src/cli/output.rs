//! What commands print: results on standard output, progress on standard error.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use makespan_core::model::{Job, Size, quoted};
use makespan_formats::chart::Bars;
use serde::Serialize;

pub(super) use makespan_runner::output::{failure, note, print, replace_file, warn};

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Format {
    Table,
    Json,
    Csv,
}

/// The ways to show a schedule.
#[derive(clap::Args)]
pub(super) struct Output {
    /// How to print the result
    #[arg(long, value_enum, default_value = "table")]
    pub format: Format,
    /// Print only the ids of this machine's jobs, a line each; machines count from 0
    ///
    /// A job without an id is printed as its position in the file, from 0.
    #[arg(long, value_name = "K", conflicts_with = "format")]
    pub machine: Option<u32>,
    /// Also write the schedule as an SVG picture
    #[arg(long, value_name = "FILE")]
    pub chart: Option<PathBuf>,
}

impl Output {
    pub fn check_machine(&self, m: u32) -> anyhow::Result<()> {
        let Some(machine) = self.machine else { return Ok(()) };
        ensure!(
            machine < m,
            "--machine: expected 0 to {} (machines count from 0), got {machine}",
            m - 1
        );
        Ok(())
    }

    /// Before any work is done, or sent to a server.
    pub fn check_ids(&self, jobs: &[Job]) -> anyhow::Result<()> {
        if self.machine.is_some()
            && let Some(id) = jobs
                .iter()
                .filter_map(Job::id)
                .find(|id| id.contains(|c: char| c.is_control() && c != '\t'))
        {
            bail!(
                "--machine: the id {} cannot stand on a line of its own; use --format json",
                quoted(id)
            );
        }
        Ok(())
    }

    pub fn write_chart(&self, svg: Option<String>) -> anyhow::Result<()> {
        let Some((path, svg)) = self.chart.as_ref().zip(svg) else { return Ok(()) };
        std::fs::write(path, svg).with_context(|| format!("cannot write {}", path.display()))
    }
}

pub(super) fn json(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, value)?;
    writeln!(out)
}

pub(super) fn shard(
    out: &mut dyn Write,
    jobs: &[Job],
    machines: &[u32],
    wanted: u32,
) -> io::Result<()> {
    let mut own = jobs.iter().enumerate().zip(machines).filter(|(_, machine)| **machine == wanted);
    own.try_for_each(|((position, job), _)| match job.id() {
        Some(id) => writeln!(out, "{id}"),
        None => writeln!(out, "{position}"),
    })
}

/// A bar for each machine, or for each group of neighbours, and then the `figures`.
pub(super) fn table(
    out: &mut dyn Write,
    m: u32,
    initial_loads: &[Size],
    jobs: &[Job],
    machines: &[u32],
    figures: &[(&str, String)],
) -> io::Result<()> {
    let mut loads = Vec::from_iter(initial_loads.iter().map(|load| load.get()));
    loads.resize(m as usize, 0.0);
    let mut job_counts = vec![0; m as usize];
    for (job, &machine) in jobs.iter().zip(machines) {
        loads[machine as usize] += job.size.get();
        job_counts[machine as usize] += 1;
    }
    let bars = Bars { loads: &loads, job_counts: &job_counts, initial_loads, ..Bars::default() };
    out.write_all(bars.render(figures).as_bytes())
}

/// Shown only on a terminal, and cleared when dropped. With no `steps`, it is a spinner.
pub(super) fn progress(what: &'static str, steps: Option<u64>) -> ProgressBar {
    let (bar, template) = match steps {
        Some(steps) => (ProgressBar::new(steps), "{msg} {bar:40} {percent}%"),
        None => (ProgressBar::new_spinner(), "{spinner} {msg} {elapsed}"),
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar =
        bar.with_style(style).with_message(what).with_finish(indicatif::ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(100));
    bar
}
