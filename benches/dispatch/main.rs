//! How early queues finish, in simulated time.
//!
//! `cargo bench --bench dispatch -- FOLDER… [--each]`, on folders of `*.csv` with a row a job (its
//! id, then its seconds in each run). Each case is played against a server in this process, which is
//! told the runs before. A ratio is the last finish over a lower bound that knows the true durations.

mod play;
mod suites;

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;
use makespan::Size;
use makespan::client::{
    Client, JobOutcome, JobReport, LeaseReport, NextOptions, QueueEntry, QueueOptions,
};
use play::{Finished, Scenario, Stage, file_of, folder_of};
use suites::Case;
use tokio::runtime::Runtime;

struct Service {
    runtime: Runtime,
    client: Client,
}

impl Service {
    fn start() -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))?;
        let client = Client::new(&format!("http://{}", listener.local_addr()?))?;
        let config = makespan::server::Config::from_toml("store = 'memory'")?;
        runtime.spawn(makespan::server::serve(listener, config, std::future::pending()));
        Ok(Self { runtime, client })
    }

    async fn open(&self, case: &Case, scenario: Scenario) -> Result<()> {
        self.client.delete_queue("q").await?;
        self.client.delete_history("h").await?;
        for run in case.past.iter().filter(|_| !scenario.is_first_run) {
            let jobs = run.iter().map(|(id, seconds)| Ok((id.as_str(), Size::new(*seconds)?)));
            self.client.add_run("h", &jobs.collect::<Result<Vec<_>>>()?).await?;
        }
        let mut options = QueueOptions::default();
        options.m = case.m as u32;
        options.history = Some("h".into());
        options.lease_seconds = 3600;
        let jobs = case.run.iter().map(|(id, _)| {
            let mut job = QueueEntry::new(id);
            job.group = scenario.group_of.map(|group_of| group_of(id).into());
            job
        });
        self.client.create_queue(Some("q"), &options, &Vec::from_iter(jobs)).await?;
        Ok(())
    }

    /// Returns the last finish.
    fn play(&self, case: &Case, scenario: Scenario, stage: &Stage) -> Result<f64> {
        self.runtime.block_on(self.open(case, scenario))?;
        let positions = HashMap::<_, _>::from_iter(case.run.iter().map(|job| &job.0).zip(0..));
        let (mut options, mut leases) = (NextOptions::default(), vec![String::new(); case.m]);
        options.max_jobs = scenario.most_jobs();
        options.start_up_seconds =
            (scenario.group_of.is_some() && !scenario.has_start_up).then_some(0.0);
        stage.pull(|worker, finished| {
            let report =
                finished.map(|finished| report(case, &leases[worker], finished)).transpose()?;
            let name = worker.to_string();
            let next = self.runtime.block_on(self.client.next(
                "q",
                &name,
                report.as_ref(),
                options.clone(),
                std::time::Duration::ZERO,
            ))?;
            leases[worker] = next.lease.unwrap_or_default();
            Ok(next.jobs.iter().map(|job| positions[&job.id]).collect())
        })
    }

    /// Prints a row, and with `--each` one for each suite.
    fn score(&self, name: &str, cases: &[&Case], scenario: Scenario) -> Result<()> {
        let mut by_suite: BTreeMap<&str, Vec<[f64; 2]>> = BTreeMap::new();
        for (seed, case) in (0..).zip(cases) {
            let stage = Stage::new(case, scenario, seed);
            let ends = [stage.fixed_split(), self.play(case, scenario, &stage)?];
            by_suite
                .entry(&case.suite)
                .or_default()
                .push(ends.map(|end| end / stage.lower_bound()));
        }
        let worst = |ratios: &[[f64; 2]]| ratios.iter().map(|both| both[1]).fold(0.0, f64::max);
        let print = |name: &str, [split, queue]: [f64; 2], worst: f64| {
            println!("| {name} | {split:.3} | {queue:.3} | {worst:.2} |")
        };
        let means = Vec::from_iter(by_suite.values().map(|ratios| mean(ratios)));
        print(
            name,
            mean(&means),
            by_suite.values().map(|ratios| worst(ratios)).fold(0.0, f64::max),
        );
        if std::env::args().any(|argument| argument == "--each") {
            for (suite, ratios) in &by_suite {
                print(&format!("- {suite}"), mean(ratios), worst(ratios));
            }
        }
        Ok(())
    }
}

fn report(case: &Case, lease: &str, finished: Finished) -> Result<LeaseReport> {
    let mut report = LeaseReport::new(lease, JobOutcome::Succeeded);
    report.seconds = Some(Size::new(finished.seconds)?);
    for (job, seconds) in finished.jobs {
        report.jobs.push(JobReport::new(&case.run[job].0, None, Some(Size::new(seconds)?)));
    }
    Ok(report)
}

fn mean(ratios: &[[f64; 2]]) -> [f64; 2] {
    [0, 1].map(|at| ratios.iter().map(|both| both[at]).sum::<f64>() / ratios.len() as f64)
}

fn main() -> Result<()> {
    let mut recorded = Vec::new();
    for folder in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        recorded.extend(suites::recorded(folder.as_ref())?);
    }
    if recorded.is_empty() {
        println!("usage: dispatch FOLDER… [--each]");
        return Ok(());
    }
    let only = |is_wanted: fn(&Case) -> bool| {
        Vec::from_iter(recorded.iter().filter(|case| is_wanted(case)))
    };
    let (service, plain) = (Service::start()?, Scenario::default());
    let batched = Scenario { has_start_up: true, ..plain };
    println!("| scenario | a fixed split | a queue | at worst |\n|---|--:|--:|--:|");
    service.score("single jobs", &only(Case::has_no_giant), plain)?;
    for (name, cases, scenario) in [
        ("batches", only(Case::has_no_giant), batched),
        ("tests by file", only(Case::is_by_test), Scenario { group_of: Some(file_of), ..plain }),
        (
            "files by folder",
            only(|case| !case.is_by_test()),
            Scenario { group_of: Some(folder_of), ..plain },
        ),
    ] {
        service.score(name, &cases, scenario)?;
        service.score(
            &format!("{name}, uneven"),
            &cases,
            Scenario { is_uneven: true, ..scenario },
        )?;
        service.score(
            &format!("{name}, first run"),
            &cases,
            Scenario { is_first_run: true, ..scenario },
        )?;
    }
    // These seeds were not used in choosing the rules.
    service.score(
        "batches of a changed suite",
        &Vec::from_iter(&suites::changed(1000..1020)),
        batched,
    )
}
