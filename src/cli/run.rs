use std::borrow::Cow;
use std::io::{self, Write};

use anyhow::ensure;
use makespan_client::{Client, NewSession};
use makespan_core::model::{Algorithm, Id, InitialLoads, Job, JobLog, Params, Size, ValidParams};
use makespan_core::online::Scheduler;
use makespan_core::report::Report;
use makespan_core::simulation::total_size;
use makespan_formats::chart::{self, Chart, Pieces};
use makespan_formats::jobfile::{ASSIGNMENT_COLUMNS, CsvWriter, JobFile};
use serde::Serialize;

use super::input::Input;
use super::output::{self, Format, Output};

/// Within a request's 16 MiB even if every id has 1,024 bytes that all need escaping.
const JOBS_PER_REQUEST: usize = 2500;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    input: Input,
    /// The online algorithm
    #[arg(short, long, default_value = "adaptive", value_parser = super::one_of(Algorithm::ALL, Algorithm::name))]
    algorithm: Algorithm,
    /// Tell the algorithm the sum of all sizes; auto takes the file's, as light-load does by default
    #[arg(long, value_name = "NUMBER|auto", value_parser = total)]
    total_size: Option<Total>,
    /// Promise adaptive that the file's order is random
    #[arg(long)]
    random_order: bool,
    /// The margin of secretary and light-load-rom, 0.001 to 0.5
    #[arg(long)]
    delta: Option<f64>,
    /// The load that each machine starts with, such as 40,35,0; for greedy and adaptive
    #[arg(long, value_name = "LOADS", value_delimiter = ',', allow_hyphen_values = true)]
    initial_loads: Vec<Size>,
    /// Place the jobs through this server, where the session stays
    #[arg(long, value_name = "URL")]
    server: Option<String>,
    /// The server's API key
    #[arg(long, value_name = "KEY", env = "MAKESPAN_API_KEY", hide_env_values = true)]
    api_key: Option<String>,
    /// The session's id on the server; runs with the same id and file share one session
    #[arg(long, requires = "server")]
    id: Option<Id>,
    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy)]
enum Total {
    OfTheFile,
    Given(f64),
}

fn total(text: &str) -> Result<Total, &'static str> {
    if text == "auto" {
        Ok(Total::OfTheFile)
    } else {
        text.parse().map(Total::Given).or(Err("expected a number or auto"))
    }
}

/// An assignment with the file's own id, and a rule that may be a newer server's.
#[derive(Serialize)]
struct Row<'a> {
    index: u32,
    id: Option<&'a str>,
    size: Size,
    machine: u32,
    load: f64,
    rule: Cow<'static, str>,
}

#[derive(Serialize)]
struct Outcome<'a> {
    #[serde(flatten)]
    report: Report,
    assignments: Vec<Row<'a>>,
    #[serde(skip)]
    chart: Option<String>,
    #[serde(skip)]
    session: Option<String>,
}

pub(super) fn main(args: &Args) -> anyhow::Result<()> {
    let (m, JobFile { jobs, columns, .. }) = (args.input.m(), args.input.file.read()?);
    args.output.check_machine(m)?;
    args.output.check_ids(&jobs)?;
    let default_total = (args.algorithm == Algorithm::LightLoad).then_some(Total::OfTheFile);
    let total_size = args.total_size.or(default_total).map(|total| match total {
        Total::OfTheFile => total_size(jobs.iter().map(|job| job.size)),
        Total::Given(total) => total,
    });
    let mut params = Params::new(m);
    params.n = Some(jobs.len() as u32);
    params.algorithm = args.algorithm;
    params.total_size = total_size;
    params.random_order = args.random_order;
    params.delta = args.delta;
    let validated = params.validated()?;
    let initial_loads = match args.initial_loads.as_slice() {
        [] => InitialLoads::default(),
        loads => InitialLoads::new(&params, loads.to_vec())?,
    };
    let mut outcome = match &args.server {
        Some(url) => super::block_on(through_server(args, url, &params, &jobs))?,
        None => in_process(args, &validated, &initial_loads, &jobs),
    };
    args.output.write_chart(outcome.chart.take())?;
    output::print(|out| print(out, args, &jobs, columns, &outcome))
}

fn in_process<'a>(
    args: &Args,
    params: &ValidParams,
    initial_loads: &InitialLoads,
    jobs: &'a [Job],
) -> Outcome<'a> {
    let _progress = output::progress("scheduling", None);
    let mut scheduler = Scheduler::start_from(params, initial_loads);
    let mut log = JobLog::default();
    let assignments = (0..).zip(jobs).map(|(index, job)| {
        let placement = scheduler.place(job.size);
        let load = scheduler.loads()[placement.machine as usize];
        log.push(job.id(), job.size, placement, load);
        Row {
            index,
            id: job.id(),
            size: job.size,
            machine: placement.machine,
            load,
            rule: placement.rule.name().into(),
        }
    });
    let assignments = assignments.collect();
    let report = Report::of(params, initial_loads.as_slice(), &log, scheduler.makespan(), true);
    let chart = args.output.chart.as_ref().map(|_| {
        let title = params.algorithm.name();
        let state = &scheduler.anticipation();
        let jobs = Pieces::of(&log, initial_loads.as_slice());
        Chart { title, state, jobs, lower_bound: report.lower_bound }.render(chart::DEFAULT_WIDTH)
    });
    Outcome { report, assignments, chart, session: None }
}

async fn through_server<'a>(
    args: &Args,
    url: &str,
    params: &Params,
    jobs: &'a [Job],
) -> anyhow::Result<Outcome<'a>> {
    let mut client = Client::new(url)?;
    if let Some(key) = &args.api_key {
        client = client.with_key(key);
    }
    let id = args.id.as_ref().map(Id::as_str);
    let session =
        client.create_session(id, NewSession::new(params, &*args.initial_loads)).await?.id;
    let progress = output::progress("placing", Some(jobs.len() as u64));
    let mut assignments = Vec::with_capacity(jobs.len());
    for piece in jobs.chunks(JOBS_PER_REQUEST) {
        // Ids by position, so that another run of the same file is taken for a retry.
        let positions = assignments.len()..;
        let ids: Vec<Cow<str>> = (piece.iter().zip(positions))
            .map(|(job, at)| {
                job.id().map_or_else(|| format!("makespan-run:{at}").into(), Cow::from)
            })
            .collect();
        let batch: Vec<_> =
            ids.iter().zip(piece).map(|(id, job)| (Some(id.as_ref()), job.size)).collect();
        let placed = client.place_batch(&session, &batch).await?;
        ensure!(
            placed.len() == piece.len() && placed.iter().all(|job| job.machine < params.m),
            "the server's answer does not fit the request"
        );
        assignments.extend(placed.into_iter().zip(piece).map(|(placed, job)| {
            let makespan_client::Assignment { index, machine, load, rule, .. } = placed;
            Row { index, id: job.id(), size: job.size, machine, load, rule: rule.into() }
        }));
        progress.inc(piece.len() as u64);
    }
    let chart =
        if args.output.chart.is_some() { Some(client.chart(&session).await?) } else { None };
    Ok(Outcome {
        report: client.result(&session).await?,
        assignments,
        chart,
        session: Some(session),
    })
}

fn print(
    out: &mut dyn Write,
    args: &Args,
    jobs: &[Job],
    columns: Option<String>,
    outcome: &Outcome,
) -> io::Result<()> {
    let Outcome { report, assignments, session, .. } = outcome;
    let machines: Vec<u32> = assignments.iter().map(|row| row.machine).collect();
    match (args.output.machine, args.output.format) {
        (Some(wanted), _) => output::shard(out, jobs, &machines, wanted),
        (None, Format::Json) => output::json(out, outcome),
        (None, Format::Csv) => {
            let mut csv = CsvWriter::new(out);
            csv.row(ASSIGNMENT_COLUMNS)?;
            assignments.iter().try_for_each(|row| {
                csv.job(row.index, row.id, (row.size, row.machine, row.load, &row.rule))
            })?;
            csv.finish().map(drop)
        }
        (None, Format::Table) => {
            let mut figures = makespan_formats::chart::figures(report, args.algorithm);
            figures.extend(columns.map(|columns| ("columns", columns)));
            figures.extend(session.clone().map(|id| ("session", id)));
            output::table(out, args.input.m(), &args.initial_loads, jobs, &machines, &figures)
        }
    }
}
