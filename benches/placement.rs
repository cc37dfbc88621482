//! The time to end a cluster's oldest job and place the next, in the library. Prints a table of
//! docs/performance.md.

use std::hint::black_box;
use std::time::Instant;

use makespan::Size;
use makespan::placement::{Cluster, Job, Machine};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// At a time, one job in so many is present.
const PRESENT: usize = 11;
const JOBS: usize = 330_000;
const JOBS_WITH_KEYS: usize = 12_000;
const TURNS: usize = 9;

struct Case {
    label: &'static str,
    capacities: usize,
    zones: usize,
    /// For jobs with keys, how many all have in common.
    shared_keys: Option<usize>,
}

fn jobs(replicas: usize) -> Vec<Job> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let job = |number: usize| {
        let uniform = (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
        let size = Size::new(-1000.0 * (1.0 - uniform).ln()).expect("it is in range");
        let mut job = Job::new(format!("{number:020}"), size);
        job.replica_of = (replicas > 1).then(|| (number / replicas).to_string());
        job
    };
    (0..JOBS).map(job).collect()
}

fn nanoseconds(case: &Case, machines: usize, jobs: &[Job]) -> f64 {
    let mut cluster = Cluster::default();
    let kinds = case.capacities.min(machines);
    for number in 0..machines {
        let capacity = 1.0 + 7.0 * (number % kinds) as f64 / (kinds - 1) as f64;
        let mut machine = Machine::new(format!("machine-{number:06}"), capacity);
        machine.zone = Some((number % case.zones).to_string());
        cluster.put(machine).expect("it is valid");
    }
    let present = jobs.len() / PRESENT;
    for job in &jobs[..present] {
        cluster.place(job).expect("there is room");
    }
    let started = Instant::now();
    for (old, new) in jobs.iter().zip(&jobs[present..]) {
        cluster.finish(old.id.as_deref().expect("it has an id"));
        black_box(cluster.place(new).expect("there is room"));
    }
    started.elapsed().as_nanos() as f64 / (jobs.len() - present) as f64
}

/// Turns of 2,000 conversations, 256 keys each, of which the first `shared` are the same in all.
fn turns(shared: usize) -> Vec<Job> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let job = |number: usize| {
        let user = random.next_u64() % 2000;
        let owner = |at: usize| {
            if at < shared {
                0
            } else if at < 240 {
                1 + user
            } else {
                3000 + number as u64
            }
        };
        let mut job = Job::new(format!("{number:020}"), Size::new(256.0).expect("it is in range"));
        job.keys = (0..256).map(|at| format!("{:012x}{at:04x}", owner(at))).collect();
        job
    };
    (0..JOBS_WITH_KEYS).map(job).collect()
}

fn main() {
    println!("| end a job and place one | ns on 100 machines | on 10,000 | ratio | its range |");
    println!("|---|--:|--:|--:|--:|");
    let plain = Case { label: "8 capacities", capacities: 8, zones: 1, shared_keys: None };
    for case in [
        Case { ..plain },
        Case { label: "8 capacities, and 3 replicas in 3 zones", zones: 3, ..plain },
        Case { label: "all capacities differ", capacities: usize::MAX, ..plain },
        Case {
            label: "256 keys, of which a few machines hold some",
            shared_keys: Some(0),
            ..plain
        },
        Case {
            label: "256 keys, with the same first 16 in all jobs",
            shared_keys: Some(16),
            ..plain
        },
    ] {
        let jobs = case.shared_keys.map_or_else(|| jobs(case.zones), turns);
        let turns =
            Vec::from_iter((0..TURNS).map(|_| [100, 10_000].map(|m| nanoseconds(&case, m, &jobs))));
        let sorted = |figure: fn(&[f64; 2]) -> f64| {
            let mut figures = Vec::from_iter(turns.iter().map(figure));
            figures.sort_by(f64::total_cmp);
            figures
        };
        let [few, many] = [sorted(|it| it[0])[TURNS / 2], sorted(|it| it[1])[TURNS / 2]];
        let ratios = sorted(|it| it[1] / it[0]);
        let [least, median, most] = [0, TURNS / 2, TURNS - 1].map(|at| ratios[at]);
        println!("| {} | {few:.0} | {many:.0} | {median:.2}× | {least:.2}–{most:.2} |", case.label);
    }
}
