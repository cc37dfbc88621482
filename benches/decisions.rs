//! The time of a whole run, set-up included, beside greedy on the standard library's heap.
//! `python3 -m scripts.benchmarks.sessions` turns these into ratios for one decision.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use criterion::{
    BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main,
};
use makespan::online::Scheduler;
use makespan::{Algorithm, Params, Size};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// Exponentially distributed.
fn sizes(n: u32) -> Vec<Size> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let uniform = std::iter::repeat_with(|| (f64::from(random.next_u32()) + 1.0) / 2f64.powi(32));
    uniform.take(n as usize).map(|u| Size::new(-u.ln()).expect("in range")).collect()
}

/// The fastest plain form: integer keys, and one sift for each job.
fn heap_greedy(m: u32, sizes: &[Size]) -> BinaryHeap<Reverse<(u64, u32)>> {
    let mut heap: BinaryHeap<_> = (0..m).map(|machine| Reverse((0, machine))).collect();
    for size in sizes {
        let Reverse((load, _)) = &mut *heap.peek_mut().expect("m is at least 1");
        *load = (f64::from_bits(*load) + size.get()).to_bits();
    }
    heap
}

fn decisions(criterion: &mut Criterion) {
    for (m, n) in [(1_000, 100_000), (1_000_000, 5_000_000)] {
        let (sizes, mut group) = (sizes(n), criterion.benchmark_group("decisions"));
        group
            .throughput(Throughput::Elements(n.into()))
            .sampling_mode(SamplingMode::Flat)
            .sample_size(10);
        group.warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(2));
        group.bench_function(BenchmarkId::new("heap", m), |bencher| {
            bencher.iter(|| heap_greedy(m, &sizes))
        });
        for &algorithm in Algorithm::ALL {
            let mut params = Params::new(m);
            (params.algorithm, params.n) = (algorithm, Some(n));
            params.total_size = (algorithm == Algorithm::LightLoad).then_some(n.into());
            let run = || {
                let mut scheduler = Scheduler::new(params).expect("valid parameters");
                sizes.iter().for_each(|&size| _ = scheduler.place(size));
                scheduler
            };
            group
                .bench_function(BenchmarkId::new(algorithm.name(), m), |bencher| bencher.iter(run));
        }
    }
}

criterion_group!(benches, decisions);
criterion_main!(benches);
