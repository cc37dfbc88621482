use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use makespan_core::model::{Job, MAX_JOBS, MachineCount, Size, quoted};
use makespan_core::online::Anticipation;
use makespan_core::planning::{self, Effort, Goal, JobPlan};
use makespan_formats::chart::{self, Chart, Piece, Pieces, short};
use makespan_formats::jobfile::{ASSIGNMENT_COLUMNS, CsvWriter, JobFile};
use makespan_runner::timings::{self, EmptyFile};
use makespan_runner::{Template, shard, template};

use super::input::FileArgs;
use super::output::{self, Format, Output};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("goal").required(true))]
#[command(after_help = "Examples:
  makespan plan times.csv -m 8
  makespan plan tests.txt --timings reports/ -m 4 --machine \"$SHARD\" -- pytest {}")]
pub(super) struct Args {
    #[command(flatten)]
    file: FileArgs,
    /// The number of machines
    #[arg(short = 'm', long, value_name = "M", group = "goal")]
    machines: Option<MachineCount>,
    /// Use the fewest machines that end by this time, in the unit of the sizes
    #[arg(long, value_name = "SECONDS", group = "goal")]
    deadline: Option<Size>,
    /// Give every machine the same number of jobs, or one more
    #[arg(long, conflicts_with = "deadline")]
    equal_counts: bool,
    /// FILE lists the ids to run, one a line, and this file or folder says how long they take
    ///
    /// Repeatable. Where two files time the same job, the later one wins.
    #[arg(long, value_name = "PATH")]
    timings: Vec<PathBuf>,
    /// FILE lists the ids to run; without timings, they are split evenly
    #[arg(long)]
    list: bool,
    /// Search for this many steps; every computer then gets the same split
    #[arg(long, default_value_t = 500_000_000)]
    steps: u64,
    /// Search for this long instead; the split may then differ from run to run
    #[arg(long, value_name = "MS", conflicts_with_all = ["steps", "command"])]
    time_limit_ms: Option<u64>,
    /// The command's exit status that means that it had nothing to run, such as pytest's 5
    #[arg(long, value_name = "N", requires = "command", value_parser = clap::value_parser!(u8).range(1..))]
    skip_status: Option<u8>,
    /// Fail unless the split has this fingerprint, which --machine prints
    #[arg(long, value_name = "FINGERPRINT")]
    expect_split: Option<String>,
    #[command(flatten)]
    output: Output,
    /// Run this on the ids of --machine, with no shell; they replace {} or are appended
    #[arg(last = true, requires = "machine", value_name = "COMMAND")]
    command: Vec<OsString>,
}

pub(super) fn main(args: &Args) -> anyhow::Result<ExitCode> {
    let template = (!args.command.is_empty()).then(|| template(&args.command, true)).transpose()?;
    let is_list = args.list || !args.timings.is_empty();
    let file = if is_list { listed_jobs(args)? } else { args.file.read()? };
    file.notice_of_machines("`makespan rebalance`").inspect(|notice| output::warn(notice));
    let JobFile { jobs, columns, .. } = file;
    if let Some(template) = &template {
        // On every node, and not only on the one that gets the id.
        jobs.iter().filter_map(Job::id).try_for_each(|id| template.check_id(id))?;
        if !is_list {
            output::warn(
                "only the jobs in this file will run; to run new ones too, give a list and --timings",
            );
        }
    } else {
        args.output.check_ids(&jobs)?;
    }
    let goal = match (args.machines, args.deadline) {
        (_, Some(deadline)) => Goal::Deadline(deadline),
        (m, None) => {
            let m = m.map_or(1, MachineCount::as_u32);
            args.output.check_machine(m)?;
            if args.equal_counts { Goal::EqualCounts(m) } else { Goal::Machines(m) }
        }
    };
    let time_limit = args.time_limit_ms.map(Duration::from_millis);
    let effort = time_limit.map_or(Effort::Steps(args.steps), Effort::lasting);
    let progress = output::progress("searching", None);
    let plan = planning::plan(&jobs, goal, effort, &|| false)?;
    drop(progress);
    args.output.check_machine(plan.m)?;
    let split = fingerprint(&plan);
    if let Some(expected) = args.expect_split.as_ref().filter(|it| !it.eq_ignore_ascii_case(&split))
    {
        anyhow::bail!(
            "--expect-split: the split is {split}, not {}; give all nodes the same list and timings",
            quoted(expected)
        );
    }
    args.output.machine.inspect(|_| output::note(&format!("split {split}")));
    args.output.write_chart(args.output.chart.as_ref().map(|_| draw(&plan)))?;
    match template.zip(args.output.machine) {
        Some((template, machine)) => run_shard(&template, &plan, machine, args.skip_status),
        None => {
            output::print(|out| print(out, args, &jobs, columns, &plan)).map(|()| ExitCode::SUCCESS)
        }
    }
}

/// Nodes that differ in it leave jobs out.
fn fingerprint(plan: &JobPlan) -> String {
    let of_job = |(id, index, machine): (Option<&str>, _, u32)| {
        let name = id.map_or_else(|| format!("{index}"), String::from);
        crc32fast::hash(format!("{name}\0{machine}").as_bytes())
    };
    let jobs = plan.assignments.iter().map(|job| (job.id, job.index, job.machine));
    format!("{:08x}", jobs.map(of_job).fold(plan.m, u32::wrapping_add))
}

fn listed_jobs(args: &Args) -> anyhow::Result<JobFile> {
    let (ids, matches) = timings::for_list(
        &args.file.path,
        MAX_JOBS as usize,
        &args.timings,
        &args.file.options(),
        EmptyFile::IsRefused,
    )?;
    let job = |(id, seconds)| Ok(Job { id: Some(id), size: Size::new(seconds)? });
    let jobs = ids.into_iter().zip(matches.with_estimates()).map(job);
    Ok(JobFile::of(jobs.collect::<anyhow::Result<_>>()?))
}

fn run_shard(
    template: &Template,
    plan: &JobPlan,
    machine: u32,
    skip_status: Option<u8>,
) -> anyhow::Result<ExitCode> {
    let own = plan.assignments.iter().filter(|job| job.machine == machine);
    let ids: Vec<String> =
        own.map(|job| job.id.map_or_else(|| job.index.to_string(), String::from)).collect();
    if ids.is_empty() {
        output::note(&format!("machine {machine} has no jobs, so nothing is run"));
    }
    let ids: Vec<&str> = ids.iter().map(String::as_str).collect();
    let on_split =
        || output::warn("the command line is too long, so the command runs several times");
    Ok(super::block_on(shard::run(template, &ids, skip_status, on_split))?.into())
}

fn print(
    out: &mut dyn Write,
    args: &Args,
    jobs: &[Job],
    columns: Option<String>,
    plan: &JobPlan,
) -> io::Result<()> {
    let machines: Vec<u32> = plan.assignments.iter().map(|job| job.machine).collect();
    let proved = |proved| if proved { "proved" } else { "not proved" };
    match (args.output.machine, args.output.format) {
        (Some(wanted), _) => output::shard(out, jobs, &machines, wanted),
        (None, Format::Json) => output::json(out, plan),
        (None, Format::Csv) => {
            let mut csv = CsvWriter::new(out);
            csv.row(&ASSIGNMENT_COLUMNS[..4])?;
            for job in &plan.assignments {
                csv.job(job.index, job.id, (job.size, job.machine))?;
            }
            csv.finish().map(drop)
        }
        (None, Format::Table) => {
            let mut figures = vec![
                ("makespan", short(plan.makespan)),
                ("lower bound", short(plan.lower_bound)),
                ("ratio", format!("{:.4}", plan.ratio)),
                ("optimal", proved(plan.optimal).into()),
            ];
            let machines_needed = |fewest| format!("{} ({} the fewest)", plan.m, proved(fewest));
            figures.extend(plan.fewest.map(|fewest| ("machines", machines_needed(fewest))));
            figures.extend(columns.map(|columns| ("columns", columns)));
            output::table(out, plan.m, &[], jobs, &machines, &figures)
        }
    }
}

fn draw(plan: &JobPlan) -> String {
    let pieces = plan.assignments.iter().map(|job| Piece {
        index: job.index,
        id: job.id,
        size: job.size.get(),
        machine: job.machine,
    });
    let state = &Anticipation::plain(None, &plan.loads);
    let jobs = Pieces::new(plan.assignments.len(), pieces);
    Chart { title: "offline plan", state, jobs, lower_bound: plan.lower_bound }
        .render(chart::DEFAULT_WIDTH)
}
