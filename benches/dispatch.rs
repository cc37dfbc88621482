//! How early queues finish on real histories, in simulated time.
//!
//! `cargo bench --bench dispatch -- FOLDER [--seeds N] [--worst]`, on a folder of `*.csv` with a row
//! a job (its id, then its seconds in each run). The last three runs of each are played on 4 to 32
//! workers against a server in this process, which is told the runs before. A ratio is the last
//! finish over a lower bound that knows the true durations; each file counts once in a mean.

#[expect(dead_code, reason = "the other benchmarks use the rest")]
mod support;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use makespan::Size;
use makespan::client::{Client, JobOutcome, JobReport, LeaseReport, QueueOptions};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use support::mean;

type Run = Vec<(String, f64)>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Scenario {
    /// Equal workers take single jobs.
    Steady,
    /// A batch costs 1% of the average load on top.
    StartUp,
    /// That, with speeds of 0.6 to 1.4 and starts up to 20% late.
    Uneven,
    /// Like `StartUp`, with no history.
    FirstRun,
}

struct Worker {
    speed: f64,
    free_at: f64,
    report: Option<LeaseReport>,
    is_done: bool,
}

fn read_runs(path: &Path) -> Result<Vec<Run>> {
    let mut runs = Vec::new();
    for row in csv::Reader::from_path(path)?.records() {
        let row = row?;
        runs.resize(row.len() - 1, Run::new());
        for (run, cell) in
            runs.iter_mut().zip(row.iter().skip(1)).filter(|(_, cell)| !cell.is_empty())
        {
            run.push((row[0].into(), cell.parse()?));
        }
    }
    Ok(runs)
}

fn lower_bound(workers: &[Worker], start_up: f64, run: &Run) -> f64 {
    let mut ready =
        Vec::from_iter(workers.iter().map(|worker| (worker.free_at + start_up, worker.speed)));
    ready.sort_by(|a, b| a.0.total_cmp(&b.0));
    let longest = run.iter().map(|job| job.1).fold(0.0, f64::max);
    let (mut work, mut speeds) = (run.iter().map(|job| job.1).sum::<f64>(), 0.0);
    let (mut shared, mut alone) = (f64::MAX, f64::MAX);
    for (at, speed) in ready {
        (work, speeds) = (work + at * speed, speeds + speed);
        (shared, alone) = (shared.min(work / speeds), alone.min(at + longest / speed));
    }
    shared.max(alone)
}

/// Longest first by the last run's seconds, as pytest-split makes it. Returns the last finish.
fn fixed_split(workers: &[Worker], start_up: f64, run: &Run, last_run: Option<&Run>) -> f64 {
    let known = HashMap::<_, _>::from_iter(
        last_run.into_iter().flatten().map(|(id, seconds)| (id, *seconds)),
    );
    let usual = last_run.map_or(1.0, |last| mean(last.iter().map(|job| job.1)));
    let mut jobs =
        Vec::from_iter(run.iter().map(|(id, took)| (*known.get(id).unwrap_or(&usual), took)));
    jobs.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut planned = vec![0.0f64; workers.len()];
    let mut ends = Vec::from_iter(workers.iter().map(|worker| worker.free_at + start_up));
    for (estimate, took) in jobs {
        let least =
            (0..workers.len()).min_by(|&a, &b| planned[a].total_cmp(&planned[b])).unwrap_or(0);
        planned[least] += estimate;
        ends[least] += took / workers[least].speed;
    }
    ends.into_iter().fold(0.0, f64::max)
}

/// Returns the ratios of the queue and of a fixed split. Each seed but 0 also changes the order of ids, which decides ties.
async fn play(
    client: &Client,
    scenario: Scenario,
    m: u32,
    runs: &[Run],
    seed: u64,
) -> Result<[f64; 2]> {
    let (run, past) = runs.split_last().context("no run")?;
    let average = run.iter().map(|job| job.1).sum::<f64>() / f64::from(m);
    let start_up = if scenario == Scenario::Steady { 0.0 } else { 0.01 * average };
    let mut random = ChaCha8Rng::seed_from_u64(seed << 32 | (run.len() as u64) << 8 | u64::from(m));
    let mut between =
        |least: f64, most: f64| least + (most - least) * f64::from(random.next_u32()) / 4.3e9;
    let mut workers = Vec::from_iter((0..m).map(|_| {
        let is_uneven = scenario == Scenario::Uneven;
        let (speed, late) =
            if is_uneven { (between(0.6, 1.4), between(0.0, 0.2)) } else { (1.0, 0.0) };
        Worker { speed, free_at: late * average, report: None, is_done: false }
    }));
    let past = if scenario == Scenario::FirstRun { &[] } else { past };
    let (bound, split) =
        (lower_bound(&workers, start_up, run), fixed_split(&workers, start_up, run, past.last()));

    let mut sorted = Vec::from_iter(run.iter().map(|job| &job.0));
    sorted.sort();
    let pivot = sorted[seed as usize * 37 % sorted.len()];
    let named = |run: &Run| -> Run {
        run.iter()
            .map(|(id, seconds)| (format!("{}{id}", u8::from(id < pivot)), *seconds))
            .collect()
    };
    for earlier in past.iter().map(named) {
        let jobs = earlier.iter().map(|(id, seconds)| Ok((id.as_str(), Size::new(*seconds)?)));
        client.add_run("h", &jobs.collect::<Result<Vec<_>>>()?).await?;
    }
    let (run, mut options) = (named(run), QueueOptions::default());
    (options.m, options.history, options.lease_seconds) = (m, Some("h".into()), 3600);
    client
        .create_queue(Some("q"), &options, &Vec::from_iter(run.iter().map(|job| (&*job.0, None))))
        .await?;

    let (mut left, mut end) = (HashMap::<String, f64>::from_iter(run), 0.0f64);
    while let Some((name, worker)) = workers
        .iter_mut()
        .enumerate()
        .filter(|(_, worker)| !worker.is_done)
        .min_by(|a, b| a.1.free_at.total_cmp(&b.1.free_at))
    {
        let (report, most) = (worker.report.take(), if start_up > 0.0 { 10_000 } else { 1 });
        let next =
            client.next("q", &name.to_string(), report.as_ref(), most, Default::default()).await?;
        worker.is_done = next.lease.is_none();
        let Some(lease) = next.lease else { continue };
        let (mut report, mut all) = (LeaseReport::new(lease, JobOutcome::Succeeded), start_up);
        for job in next.jobs {
            let seconds = left.remove(&job.id).context("a job was given out twice")? / worker.speed;
            report.jobs.push(JobReport::new(job.id, None, Some(Size::new(seconds)?)));
            all += seconds;
        }
        report.seconds = Some(Size::new(all)?);
        (worker.report, worker.free_at) = (Some(report), worker.free_at + all);
        end = end.max(worker.free_at);
    }
    ensure!(left.is_empty(), "not every job ran");
    client.delete_queue("q").await?;
    client.delete_history("h").await?;
    Ok([end / bound, split / bound])
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let arguments = support::arguments();
    let Some(folder) = arguments.first() else {
        println!("usage: dispatch FOLDER [--seeds N] [--worst]");
        return Ok(());
    };
    let seeds = arguments
        .iter()
        .skip_while(|word| *word != "--seeds")
        .nth(1)
        .map_or(Ok(1), |n| n.parse())?;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let client = Client::new(&format!("http://{}", listener.local_addr()?))?;
    let config = makespan::server::Config::from_toml("store = 'memory'")?;
    tokio::spawn(makespan::server::serve(listener, config, std::future::pending()));

    let mut histories = BTreeMap::new();
    for entry in Path::new(folder).read_dir()? {
        let path = entry?.path();
        histories
            .insert(path.file_stem().unwrap_or_default().display().to_string(), read_runs(&path)?);
    }
    for scenario in [Scenario::Steady, Scenario::StartUp, Scenario::Uneven, Scenario::FirstRun] {
        let (mut means, mut cases) = (Vec::new(), Vec::new());
        for (name, runs) in &histories {
            let first_case = cases.len();
            for (at, run) in runs.iter().enumerate().skip(runs.len().saturating_sub(3).max(1)) {
                let (sum, longest) = run
                    .iter()
                    .fold((0.0, 0.0f64), |(sum, most), job| (sum + job.1, most.max(job.1)));
                let can_balance =
                    |&m: &u32| run.len() >= 4 * m as usize && longest <= sum / f64::from(m);
                for (m, seed) in [4, 8, 16, 32]
                    .into_iter()
                    .filter(can_balance)
                    .flat_map(|m| (0..seeds).map(move |seed| (m, seed)))
                {
                    cases.push((
                        play(&client, scenario, m, &runs[..=at], seed).await?,
                        format!("{name}, run {at}, m = {m}"),
                    ));
                }
            }
            means.extend(
                (cases.len() > first_case).then(|| {
                    [0, 1].map(|at| mean(cases[first_case..].iter().map(|case| case.0[at])))
                }),
            );
        }
        let [queue, split] = [0, 1].map(|at| mean(means.iter().map(|both| both[at])));
        println!("{scenario:?}: {queue:.3}, and a fixed split {split:.3}");
        cases.sort_by(|a, b| b.0[0].total_cmp(&a.0[0]));
        for ([ratio, _], case) in
            cases.iter().take(5).filter(|_| arguments.iter().any(|word| word == "--worst"))
        {
            println!("  {ratio:.3} {case}");
        }
    }
    Ok(())
}
