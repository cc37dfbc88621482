//! How much of the distance from greedy to offline LPT the online algorithms close.
//!
//! `cargo bench --bench quality -- FOLDER [--other-shapes] [--losses]`, on a folder of `*.txt`
//! with a size a line. A case is a window of one list on m machines; its ratio is the makespan over
//! the best of average load, largest job and pigeonhole bound.

mod support;

use makespan::{Algorithm, Params, Size};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use support::{greedy, largest_first, makespan, mean};

const SHUFFLES: u64 = 5;
const MAX_JOBS: usize = 4096;

struct Case<'a> {
    name: &'a str,
    m: u32,
    sizes: &'a [Size],
}

#[derive(Clone, Copy, Debug)]
enum Order {
    Listed,
    Shuffled,
    Falling,
    Rising,
    /// Largest first, with each job displaced by up to a sixth of the list.
    NearlyFalling,
}

#[derive(Clone, Copy)]
enum Told {
    Nothing,
    RandomOrder,
    /// The true total times this.
    Total(f64),
}

impl Case<'_> {
    fn lower_bound(&self) -> f64 {
        let (sorted, m) = (largest_first(self.sizes), self.m as usize);
        let sum = |sizes: &[Size]| sizes.iter().map(|size| size.get()).sum::<f64>();
        let pigeonhole = (0..sorted.len().div_ceil(m)).map(|k| sum(&sorted[k * m - k..=k * m]));
        pigeonhole.fold(sum(&sorted) / m as f64, f64::max)
    }

    fn arrivals(&self, order: Order) -> Vec<Vec<Size>> {
        let scattered = |seed, sizes: &[Size], spread: u64| {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            let mut keyed: Vec<_> = (0..)
                .zip(sizes)
                .map(|(at, &size)| (at + random.next_u64() % spread, size))
                .collect();
            keyed.sort_by_key(|(key, _)| *key);
            keyed.into_iter().map(|(_, size)| size).collect()
        };
        let sorted = largest_first(self.sizes);
        match order {
            Order::Listed => vec![self.sizes.to_vec()],
            Order::Shuffled => {
                (0..SHUFFLES).map(|seed| scattered(seed, self.sizes, 1 << 62)).collect()
            }
            Order::Falling => vec![sorted],
            Order::Rising => vec![sorted.into_iter().rev().collect()],
            Order::NearlyFalling => vec![scattered(0, &sorted, sorted.len() as u64 / 3 + 1)],
        }
    }

    fn params(&self, algorithm: Algorithm, told: Told) -> Params {
        let mut params = Params::new(self.m);
        (params.algorithm, params.n) = (algorithm, Some(self.sizes.len() as u32));
        match told {
            Told::Nothing => {}
            Told::RandomOrder => params.random_order = true,
            Told::Total(factor) => {
                params.total_size =
                    Some(factor * self.sizes.iter().map(|size| size.get()).sum::<f64>())
            }
        }
        params
    }
}

/// The middle of each list, or else other windows and other numbers of machines and jobs.
fn cases(lists: &[(String, Vec<Size>)], other_shapes: bool) -> Vec<Case<'_>> {
    let (machines, rounds, places): (&[u32], &[usize], &[f64]) = match other_shapes {
        false => (&[4, 16, 64, 256], &[4, 16, 64], &[0.5]),
        true => (&[2, 8, 32, 128], &[3, 8, 32], &[0.0, 0.4, 0.6, 1.0]),
    };
    let shapes =
        machines.iter().flat_map(|&m| rounds.iter().map(move |rounds| (m, m as usize * rounds)));
    let mut cases = Vec::new();
    for (name, list) in lists {
        for (m, n) in shapes.clone().filter(|&(_, n)| n <= list.len().min(MAX_JOBS)) {
            let windows =
                places.iter().map(|place| &list[((list.len() - n) as f64 * place) as usize..][..n]);
            cases.extend(
                windows
                    .filter(|sizes| sizes.iter().any(|size| size.get() > 0.0))
                    .map(|sizes| Case { name, m, sizes }),
            );
        }
    }
    cases
}

fn print_row(
    cases: &[Case],
    (algorithm, told, order): (Algorithm, Told, Order),
    show_losses: bool,
) {
    let ratios = cases.iter().map(|case| {
        let (bound, runs) = (case.lower_bound(), case.arrivals(order));
        let base = mean(runs.iter().map(|run| greedy(case.m, run))) / bound;
        let ours = mean(runs.iter().map(|run| makespan(case.params(algorithm, told), run))) / bound;
        if show_losses && algorithm == Algorithm::Adaptive && ours > base + 0.05 {
            eprintln!(
                "  {} m={} n={}: {ours:.3} against {base:.3}",
                case.name,
                case.m,
                case.sizes.len()
            );
        }
        [base, ours, greedy(case.m, &largest_first(case.sizes)) / bound]
    });
    let ratios: Vec<[f64; 3]> = ratios.collect();
    let [base, ours, lpt] = [0, 1, 2].map(|column| mean(ratios.iter().map(|row| row[column])));
    let loss = ratios.iter().map(|[base, ours, _]| ours - base).fold(0.0, f64::max);
    let closed = match order {
        Order::Listed | Order::Shuffled => format!("{:.1}%", 100.0 * (base - ours) / (base - lpt)),
        _ => "–".into(),
    };
    let told = match told {
        Told::Nothing => "nothing".into(),
        Told::RandomOrder => "random_order".into(),
        Told::Total(factor) => format!("total_size × {factor}"),
    };
    println!(
        "| {algorithm} | {told} | {order:?} | {base:.4} | {ours:.4} | {lpt:.4} | {loss:.3} | {closed} |"
    );
}

fn main() -> anyhow::Result<()> {
    let arguments = support::arguments();
    let Some(folder) = arguments.first() else {
        eprintln!("skipped: give a folder of size lists");
        return Ok(());
    };
    let has = |flag: &str| arguments.iter().any(|argument| argument == flag);
    let lists = support::size_lists(folder.as_ref())?;
    let cases = cases(&lists, has("--other-shapes"));
    println!("{} cases from {} lists\n", cases.len(), lists.len());
    println!(
        "| algorithm | told | order | greedy | it | LPT | worst loss | closed |\n|---|---|---|--:|--:|--:|--:|--:|"
    );
    let mut rows = vec![(Algorithm::Adaptive, Told::RandomOrder, Order::Shuffled)];
    for told in [Told::Nothing, Told::Total(1.0), Told::Total(0.9), Told::Total(1.1)] {
        rows.extend(
            [Order::Listed, Order::Shuffled].map(|order| (Algorithm::Adaptive, told, order)),
        );
    }
    rows.extend(
        [Order::Falling, Order::NearlyFalling, Order::Rising]
            .map(|order| (Algorithm::Adaptive, Told::Nothing, order)),
    );
    rows.push((Algorithm::LightLoad, Told::Total(1.0), Order::Shuffled));
    let others = [
        Algorithm::LightLoadRom,
        Algorithm::LightLoadRomMax,
        Algorithm::Secretary,
        Algorithm::FleischerWahl,
    ];
    rows.extend(others.map(|algorithm| (algorithm, Told::Nothing, Order::Shuffled)));
    rows.into_iter().for_each(|row| print_row(&cases, row, has("--losses")));
    Ok(())
}
