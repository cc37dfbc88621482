//! The time to end a cluster's oldest job and place the next, in the library. Prints a table of
//! docs/performance.md.

use std::hint::black_box;
use std::time::Instant;

use makespan::Size;
use makespan::placement::{Cluster, Job, Machine};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

const PRESENT: usize = 30_000;
const JOBS: usize = 330_000;
const TURNS: usize = 9;

struct Case {
    label: &'static str,
    capacities: usize,
    zones: usize,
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
    for job in &jobs[..PRESENT] {
        cluster.place(job).expect("there is room");
    }
    let started = Instant::now();
    for (old, new) in jobs.iter().zip(&jobs[PRESENT..]) {
        cluster.finish(old.id.as_deref().expect("it has an id"));
        black_box(cluster.place(new).expect("there is room"));
    }
    started.elapsed().as_nanos() as f64 / (JOBS - PRESENT) as f64
}

fn main() {
    println!("| end a job and place one | ns on 100 machines | on 10,000 | ratio | its range |");
    println!("|---|--:|--:|--:|--:|");
    for case in [
        Case { label: "8 capacities", capacities: 8, zones: 1 },
        Case { label: "8 capacities, and 3 replicas in 3 zones", capacities: 8, zones: 3 },
        Case { label: "all capacities differ", capacities: usize::MAX, zones: 1 },
    ] {
        let jobs = jobs(case.zones);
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
