use std::time::{Duration, Instant};

use super::input::Input;
use super::output::{self, Format, Output};
use crate::chart::{self, Chart, short};
use crate::http::PlanAnswer;
use crate::jobfile::{ASSIGNMENT_COLUMNS, CsvWriter};
use crate::model::{Job, JobLog, Placement, Rule, ratio};
use crate::offline::{self, Budget, Plan};
use crate::online::Anticipation;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// Search for this many steps; every computer then gets the same split
    #[arg(long, default_value_t = 500_000_000)]
    steps: u64,
    /// Search for this long instead; the split may then differ from run to run
    #[arg(long, value_name = "MS", conflicts_with = "steps")]
    time_limit_ms: Option<u64>,
    #[command(flatten)]
    output: Output,
}

pub(super) fn main(args: &Args) -> anyhow::Result<()> {
    let (m, jobs) = (args.input.m(), args.input.read()?.jobs);
    args.output.check(m, &jobs)?;
    let (started, progress) = (Instant::now(), output::progress("searching", None));
    let budget = match args.time_limit_ms.map(Duration::from_millis) {
        Some(limit) => Budget::steps(u64::MAX).until(move || started.elapsed() >= limit),
        None => Budget::steps(args.steps),
    };
    let plan = offline::solve(m, &Job::sizes(&jobs), budget)?;
    drop(progress);
    args.output.write_chart(args.output.chart.as_ref().map(|_| draw(&jobs, &plan)))?;
    output::print(|out| match (args.output.machine, args.output.format) {
        (Some(wanted), _) => output::shard(out, &jobs, &plan.machines, wanted),
        (None, Format::Json) => output::json(out, &PlanAnswer::new(&jobs, &plan)),
        (None, Format::Csv) => {
            let mut csv = CsvWriter::new(out);
            csv.row(&ASSIGNMENT_COLUMNS[..4])?;
            for ((index, job), machine) in (0..).zip(&jobs).zip(&plan.machines) {
                csv.job(index, job.id(), (job.size, machine))?;
            }
            csv.finish().map(drop)
        }
        (None, Format::Table) => {
            let figures = [
                ("makespan", short(plan.makespan)),
                ("lower bound", short(plan.lower_bound)),
                ("ratio", format!("{:.4}", ratio(plan.makespan, plan.lower_bound))),
                ("optimal", if plan.optimal { "proved" } else { "not proved" }.into()),
            ];
            output::table(out, m, &jobs, &plan.machines, &figures)
        }
    })
}

fn draw(jobs: &[Job], plan: &Plan) -> String {
    let (mut log, mut loads) = (JobLog::default(), vec![0.0; plan.loads.len()]);
    for (job, &machine) in jobs.iter().zip(&plan.machines) {
        loads[machine as usize] += job.size.get();
        // A chart shows no rules, so any will do.
        log.push(
            job.id(),
            job.size,
            Placement::new(machine, Rule::BestFit),
            loads[machine as usize],
        );
    }
    let state = &Anticipation::plain(None, &loads);
    Chart { title: "offline plan", state, jobs: &log, lower_bound: plan.lower_bound }
        .render(chart::DEFAULT_WIDTH)
}
