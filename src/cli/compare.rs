use std::collections::HashMap;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{anyhow, ensure};
use makespan_core::model::{Job, Seed, Size, Whole, quoted};
use makespan_core::simulation::{
    self, Contender, DEFAULT_TRIALS, MAX_TRIALS, Outcome, Ratios, Simulation,
};
use makespan_formats::chart::short;
use makespan_formats::jobfile::{self, CsvWriter};

use super::input::{self, Input};
use super::output::{self, Format};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// A job file with what the jobs really took; the sizes are then estimates
    ///
    /// Jobs are matched by id where both files have ids, and else by their order.
    #[arg(long, value_name = "FILE")]
    durations: Option<PathBuf>,
    /// The column with what they really took, in --durations or else in the job file itself
    #[arg(long, value_name = "COLUMN")]
    duration_column: Option<String>,
    /// Only these, separated by commas
    #[arg(short, long, value_delimiter = ',', value_parser = super::one_of(Contender::ALL, Contender::name))]
    algorithms: Vec<Contender>,
    /// The number of shuffles [default: 100, or fewer for a very large file]
    #[arg(long)]
    trials: Option<Whole<1, MAX_TRIALS>>,
    /// One seed gives one answer
    #[arg(long, default_value = "0")]
    seed: Seed,
    /// The margin of secretary and light-load-rom, 0.001 to 0.5
    #[arg(long)]
    delta: Option<f64>,
    /// The load that each machine starts with, such as 40,35,0; for greedy and adaptive
    #[arg(long, value_name = "LOADS", value_delimiter = ',', allow_hyphen_values = true)]
    initial_loads: Vec<Size>,
    /// How to print the result
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
}

pub(super) fn main(args: &Args) -> anyhow::Result<()> {
    let file = args.input.file.read()?;
    let m = args.input.m();
    let sizes = Job::sizes(&file.jobs);
    let durations = true_durations(args, &file.jobs)?;
    let initial_loads = Some(args.initial_loads.as_slice()).filter(|loads| !loads.is_empty());
    let usual = Contender::usual(durations.is_some(), initial_loads.is_some());
    let contenders = if args.algorithms.is_empty() { &usual } else { &args.algorithms };
    let affordable = simulation::affordable_trials(m, sizes.len() as u64, contenders);
    let trials =
        args.trials.map_or(affordable.clamp(1, DEFAULT_TRIALS.into()) as u32, Whole::as_u32);
    let progress = output::progress("simulating", Some(u64::from(trials) + 1));
    let simulation = Simulation {
        m,
        sizes: &sizes,
        durations: durations.as_deref(),
        contenders,
        trials,
        seed: args.seed.0,
        delta: args.delta,
        initial_loads,
    };
    let outcome = simulation.run(simulation::all_cores(), || {
        progress.inc(1);
        true
    })?;
    drop(progress);
    output::print(|out| match args.format {
        Format::Table => {
            table(out, &outcome)?;
            file.columns.iter().try_for_each(|columns| writeln!(out, "\ncolumns  {columns}"))
        }
        Format::Json => output::json(out, &outcome),
        Format::Csv => {
            let mut csv = CsvWriter::new(out);
            csv.row([
                "algorithm",
                "given_order_ratio",
                "mean_ratio",
                "p50_ratio",
                "p95_ratio",
                "max_ratio",
            ])?;
            outcome
                .results
                .iter()
                .try_for_each(|&row| csv.row(Ratios { failed_share: None, ..row }))?;
            csv.finish().map(drop)
        }
    })
}

fn true_durations(args: &Args, jobs: &[Job]) -> anyhow::Result<Option<Vec<Size>>> {
    let first = &args.input.file;
    let column = args.duration_column.as_deref();
    let (path, id_column) = match &args.durations {
        Some(path) => (path, None),
        None if column.is_some() => (&first.path, first.options().id_column),
        None => return Ok(None),
    };
    ensure!(
        path != "-" || first.path != *"-",
        "standard input cannot be read twice; save it as a file"
    );
    let options = jobfile::Options {
        option_names: ["--duration-column", "--id-column"],
        ..input::options(column, id_column)
    };
    let file = input::parse(path, |bytes| jobfile::read(bytes, &options))?;
    input::warn_about(path, &file.notices);
    if jobs.iter().chain(&file.jobs).any(|job| job.id.is_none()) {
        return Ok(Some(Job::sizes(&file.jobs)));
    }
    let by_id: HashMap<_, _> = file.jobs.iter().map(|job| (job.id(), job.size)).collect();
    let missing = |job: &Job| {
        anyhow!(
            "{}: there is no duration for {}",
            path.display(),
            quoted(job.id().unwrap_or_default())
        )
    };
    jobs.iter()
        .map(|job| by_id.get(&job.id()).copied().ok_or_else(|| missing(job)))
        .collect::<anyhow::Result<_>>()
        .map(Some)
}

fn table(out: &mut dyn Write, outcome: &Outcome) -> io::Result<()> {
    let Outcome { lower_bound, jobs, trials, .. } = *outcome;
    writeln!(
        out,
        "Makespan over the lower bound of {}; {jobs} jobs, {trials} shuffles\n",
        short(lower_bound)
    )?;
    writeln!(
        out,
        "{:<22}{:>9}{:>9}{:>9}{:>9}{:>9}",
        "algorithm", "as given", "mean", "median", "p95", "worst"
    )?;
    for row in &outcome.results {
        write!(out, "{:<22}", row.algorithm)?;
        for ratio in
            [row.given_order_ratio, row.mean_ratio, row.p50_ratio, row.p95_ratio, row.max_ratio]
        {
            write!(out, "{ratio:>9.4}")?;
        }
        writeln!(out)?;
    }
    for share in outcome.results.iter().filter_map(|row| row.failed_share).filter(|&it| it > 0.0) {
        writeln!(
            out,
            "\nsecretary's strategy failed in {}% of the shuffles",
            short(100.0 * share)
        )?;
    }
    Ok(())
}
