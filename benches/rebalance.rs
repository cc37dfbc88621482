//! The time of a rebalance as clusters grow tenfold. Prints a table of docs/rebalancing.md.

use std::time::Instant;

use makespan::Size;
use makespan::placement::{Job, Machine, MachineState, Resources};
use makespan::rebalance::{Goal, rebalance};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// As in the binary.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const JOBS_PER_MACHINE: usize = 100;
const ZONES: usize = 3;
const TURNS: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    ThreeCapacities,
    AllCapacitiesDiffer,
    NoReplicas,
    TwoResources,
}

/// Three replicas are dealt out at random over the disks, of which a twentieth drain.
fn cluster(shape: Shape, machines: usize) -> (Vec<Machine>, Vec<Job>) {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let machine = |number: usize| {
        let mut machine = Machine::new(format!("m{number}"), [2.0, 4.0, 8.0][number / ZONES % 3]);
        match shape {
            Shape::AllCapacitiesDiffer => {
                machine.capacity += (number * 7919 % machines) as f64 / machines as f64
            }
            Shape::TwoResources => machine.resources = Resources::from([("cpu", machine.capacity)]),
            _ => {}
        }
        machine.zone = Some((number % ZONES).to_string());
        if number % 20 == 19 {
            machine.state = MachineState::Draining;
        }
        machine
    };
    let mut jobs = Vec::new();
    for shard in 0..machines * JOBS_PER_MACHINE / ZONES {
        let mut amount =
            || (-1e9 * (1.0 - f64::from(random.next_u32()) / 2f64.powi(32)).ln()).round();
        let (size, cpu) = (Size::new(amount()).expect("it is in range"), amount());
        for zone in 0..ZONES {
            let home = zone + ZONES * (random.next_u32() as usize % (machines / ZONES));
            let mut job = Job::new(format!("{shard}/{zone}"), size);
            job.machine = Some(format!("m{home}"));
            job.replica_of = (shape != Shape::NoReplicas).then(|| shard.to_string());
            if shape == Shape::TwoResources {
                job.resources = Resources::from([("cpu", cpu)]);
            }
            jobs.push(job);
        }
    }
    ((0..machines).map(machine).collect(), jobs)
}

/// With the bound over the cost.
fn timed((machines, jobs): &(Vec<Machine>, Vec<Job>)) -> (f64, f64) {
    let started = Instant::now();
    let plan = rebalance(machines, jobs, &Goal::default()).expect("it is valid");
    assert!(plan.met, "a missed target voids the run");
    (started.elapsed().as_secs_f64(), plan.moved_lower_bound / plan.moved)
}

fn median(figures: impl Iterator<Item = f64>) -> f64 {
    let mut figures = Vec::from_iter(figures);
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

fn main() {
    println!("| | 100,000 jobs, s | a million | ratio | the bound, of the cost |");
    println!("|---|--:|--:|--:|--:|");
    for (label, shape) in [
        ("three capacities", Shape::ThreeCapacities),
        ("all capacities differ", Shape::AllCapacitiesDiffer),
        ("no replicas", Shape::NoReplicas),
        ("two resources", Shape::TwoResources),
    ] {
        let clusters = [1000, 10_000].map(|machines| cluster(shape, machines));
        let turns = Vec::from_iter((0..TURNS).map(|_| clusters.each_ref().map(timed)));
        let [few, many] = [0, 1].map(|at| median(turns.iter().map(|turn| turn[at].0)));
        let ratio = median(turns.iter().map(|turn| turn[1].0 / turn[0].0));
        println!(
            "| {label} | {few:.2} | {many:.2} | {ratio:.1}× | {:.1}% |",
            100.0 * turns[0][1].1
        );
    }
}
