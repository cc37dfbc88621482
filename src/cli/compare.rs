use std::io::{self, Write};

use super::input::Input;
use super::output::{self, Format};
use crate::chart::short;
use crate::jobfile::CsvWriter;
use crate::model::{Job, Seed, Whole};
use crate::simulation::{self, Contender, DEFAULT_TRIALS, MAX_TRIALS, Outcome, Simulation};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// Only these, separated by commas
    #[arg(short, long, value_delimiter = ',', value_parser = super::one_of(Contender::ALL, Contender::name))]
    algorithms: Vec<Contender>,
    /// The number of shuffles [default: 100, or fewer for a very large file]
    #[arg(long)]
    trials: Option<Whole<1, MAX_TRIALS>>,
    /// One seed gives one answer
    #[arg(long, default_value = "0")]
    seed: Seed,
    /// How to print the result
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
}

pub(super) fn main(args: &Args) -> anyhow::Result<()> {
    let file = args.input.file.read()?;
    let (m, sizes) = (args.input.m(), Job::sizes(&file.jobs));
    let contenders = if args.algorithms.is_empty() { Contender::ALL } else { &args.algorithms };
    let affordable = simulation::affordable_trials(m, sizes.len() as u64, contenders.len());
    let trials =
        args.trials.map_or(affordable.clamp(1, DEFAULT_TRIALS.into()) as u32, Whole::as_u32);
    let progress = output::progress("simulating", Some(u64::from(trials) + 1));
    let simulation = Simulation { m, sizes: &sizes, contenders, trials, seed: args.seed.0 };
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
            outcome.results.iter().try_for_each(|row| csv.row(row))?;
            csv.finish().map(drop)
        }
    })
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
    Ok(())
}
