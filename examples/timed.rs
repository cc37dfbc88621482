//! The Rust side of `python3 -m scripts.benchmarks.speed`: one feature on a file of `id,size,machine`.
//!
//! `timed FEATURE FILE [URL]` prints the seconds of the library, or with a URL those of the client.

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use makespan::client::Client;
use makespan::offline::{Budget, solve};
use makespan::online::Scheduler;
use makespan::placement::{Changes, Cluster, Job, Machine, Options};
use makespan::rebalance::{Goal, rebalance};
use makespan::{Params, Size};
use makespan_core::dispatch::Recent;
use makespan_core::model::NewJob;
use makespan_core::simulation::{Contender, Simulation, all_cores};
use makespan_queue::{Clock, JobOutcome, LeaseReport, QueueOptions, QueueState};

/// These are also in the script.
const M: u32 = 16;
const TRIALS: u32 = 10;
const LEASE_JOBS: u32 = 100;
const PLAN_STEPS: u64 = 200_000_000;
const RESULT_STEPS: u64 = 40_000_000;

struct Input {
    sizes: Vec<Size>,
    machines: Vec<Machine>,
    /// Each on its machine.
    jobs: Vec<Job>,
    /// The machines, and the jobs on none.
    changes: Changes,
    queued: Vec<NewJob>,
    params: Params,
}

impl Input {
    fn read(path: &str) -> Result<Self> {
        let (mut sizes, mut jobs, mut queued, mut changes) =
            (vec![], vec![], vec![], Changes::default());
        for row in csv::Reader::from_path(path)?.deserialize() {
            let (id, size, machine): (String, Size, String) = row?;
            let mut job = Job::new(&id, size);
            changes.jobs.push(job.clone());
            job.machine = Some(machine);
            jobs.push(job);
            sizes.push(size);
            queued.push(NewJob { size: Some(size), ..NewJob::new(id.parse()?) });
        }
        changes.machines = (0..M).map(|number| Machine::new(format!("m{number}"), 1.0)).collect();
        let mut params = Params::new(M);
        params.n = Some(sizes.len() as u32);
        Ok(Self { sizes, machines: changes.machines.clone(), jobs, changes, queued, params })
    }
}

fn passed(lease: Option<String>) -> Option<LeaseReport> {
    lease.map(|lease| LeaseReport::new(&lease, JobOutcome::Succeeded))
}

fn by_library(feature: &str, input: &Input) -> Result<Duration> {
    let (sizes, started) = (&input.sizes, Instant::now());
    match feature {
        "sessions" => {
            let mut scheduler = Scheduler::new(input.params)?;
            sizes.iter().for_each(|&size| _ = black_box(scheduler.place(size)));
        }
        "results" => drop(black_box(solve(M, sizes, Budget::steps(RESULT_STEPS))?)),
        "plans" => drop(black_box(solve(M, sizes, Budget::steps(PLAN_STEPS))?)),
        "simulations" => {
            let contenders = &Contender::usual(false, false);
            let (durations, delta, initial_loads) = (None, None, None);
            let simulation = Simulation {
                m: M,
                sizes,
                durations,
                contenders,
                trials: TRIALS,
                seed: 0,
                delta,
                initial_loads,
            };
            black_box(simulation.run(all_cores(), || true)?);
        }
        "clusters" => drop(black_box(Cluster::new(Options::default())?.apply(&input.changes)?)),
        "rebalances" => drop(black_box(rebalance(&input.machines, &input.jobs, &Goal::default())?)),
        "queues" => {
            let (mut queue, past) =
                (QueueState::new(QueueOptions::default()), vec![Recent::default(); sizes.len()]);
            let new = queue.new_among(&input.queued, &past)?;
            queue.add(&new, 0);
            let clock = Clock { now: 0, arrived: 0, available_since: 0 };
            let mut report = None;
            while let Some(next) =
                passed(queue.next("w".into(), report.as_ref(), LEASE_JOBS.into(), clock)?.lease)
            {
                report = Some(next);
            }
            ensure!(queue.counts().succeeded as usize == sizes.len(), "jobs are left");
        }
        _ => bail!("there is no feature {feature}"),
    }
    Ok(started.elapsed())
}

async fn by_client(feature: &str, input: &Input, client: &Client) -> Result<Duration> {
    let named = Vec::from_iter(input.jobs.iter().map(|job| (job.id.as_deref(), job.size)));
    client.ready().await?;
    let mut started = Instant::now();
    match feature {
        "sessions" | "results" => {
            let session = client.create_session(None, &input.params).await?;
            client.place_batch(session.id.as_str(), &named).await?;
            if feature == "results" {
                started = Instant::now();
                client.result(session.id.as_str()).await?;
            }
        }
        "clusters" => {
            let cluster = client.create_cluster(None, Options::default(), &[], &[]).await?;
            cluster.apply(&input.changes).await?;
        }
        "rebalances" => {
            drop(client.rebalance(&input.machines, &input.jobs, &Goal::default(), None).await?)
        }
        "queues" => {
            let jobs = Vec::from_iter(&input.queued);
            let id = client.create_queue(None, &QueueOptions::default(), &jobs).await?.id;
            let mut report = None;
            while let Some(next) = passed(
                client.next(&id, "w", report.as_ref(), LEASE_JOBS, Duration::ZERO).await?.lease,
            ) {
                report = Some(next);
            }
        }
        _ => bail!("the client has no {feature}"),
    }
    Ok(started.elapsed())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let took = match Vec::from_iter(std::env::args().skip(1)).as_slice() {
        [feature, path] => by_library(feature, &Input::read(path)?)?,
        [feature, path, url] => by_client(feature, &Input::read(path)?, &Client::new(url)?).await?,
        _ => bail!("see the head of timed.rs"),
    };
    println!("{}", took.as_secs_f64());
    Ok(())
}
