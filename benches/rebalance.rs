//! The time of a rebalance as clusters grow tenfold. Prints a table of docs/rebalancing.md.

use std::time::Instant;

use makespan::Size;
use makespan::placement::{Job, Machine, MachineState};
use makespan::rebalance::{Goal, Plan, rebalance};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// As in the binary.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const JOBS_PER_MACHINE: usize = 100;
const ZONES: usize = 3;
const TURNS: usize = 9;

/// Three replicas are dealt out at random over disks of three sizes, of which a twentieth drain.
fn cluster(machines: usize) -> (Vec<Machine>, Vec<Job>) {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let machine = |number: usize| {
        let mut machine = Machine::new(format!("m{number}"), [2.0, 4.0, 8.0][number / ZONES % 3]);
        machine.zone = Some((number % ZONES).to_string());
        if number % 20 == 19 {
            machine.state = MachineState::Draining;
        }
        machine
    };
    let mut jobs = Vec::new();
    for shard in 0..machines * JOBS_PER_MACHINE / ZONES {
        let uniform = f64::from(random.next_u32()) / 2f64.powi(32);
        let size = Size::new((-1e9 * (1.0 - uniform).ln()).round()).expect("it is in range");
        for zone in 0..ZONES {
            let home = zone + ZONES * (random.next_u32() as usize % (machines / ZONES));
            let mut job = Job::new(format!("{shard}/{zone}"), size);
            job.machine = Some(format!("m{home}"));
            job.replica_of = Some(shard.to_string());
            jobs.push(job);
        }
    }
    ((0..machines).map(machine).collect(), jobs)
}

fn timed((machines, jobs): &(Vec<Machine>, Vec<Job>)) -> (f64, Plan) {
    let started = Instant::now();
    let plan = rebalance(machines, jobs, &Goal::default()).expect("it is valid");
    assert!(plan.met, "a missed target voids the run");
    (started.elapsed().as_secs_f64(), plan)
}

fn median(figures: impl Iterator<Item = f64>) -> f64 {
    let mut figures = Vec::from_iter(figures);
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

fn main() {
    let sizes = [100, 1000, 10_000];
    let clusters = sizes.map(cluster);
    let turns = Vec::from_iter((0..TURNS).map(|_| clusters.each_ref().map(|it| timed(it).0)));
    println!("| machines | jobs | seconds | against a tenth | the bound, of the size moved |");
    println!("|--:|--:|--:|--:|--:|");
    for (at, machines) in sizes.into_iter().enumerate() {
        let seconds = median(turns.iter().map(|turn| turn[at]));
        let growth = |smaller: usize| median(turns.iter().map(|turn| turn[at] / turn[smaller]));
        let growth = at.checked_sub(1).map(|smaller| format!("{:.1}×", growth(smaller)));
        let plan = timed(&clusters[at]).1;
        println!(
            "| {machines} | {} | {seconds:.3} | {} | {:.2}% |",
            clusters[at].1.len(),
            growth.unwrap_or_default(),
            100.0 * plan.moved_lower_bound / plan.moved
        );
    }
}
