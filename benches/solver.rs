//! The offline solver at 200 ms an instance, beside LPT.
//!
//! `cargo bench --bench solver -- [PATH]…` A file holds JSON lines of `family`, `m`, `sizes` and,
//! if known, `optimum`; a folder holds `*.txt` with a size a line. The default is the test cases.

mod support;

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

use makespan::Size;
use makespan::offline::{Budget, Plan, solve};
use support::{greedy, largest_first, mean};

const TIME_LIMIT: Duration = Duration::from_millis(200);

#[derive(serde::Deserialize)]
struct Case {
    family: String,
    m: u32,
    sizes: Vec<Size>,
    optimum: Option<f64>,
}

struct Run {
    plan: Plan,
    lpt: f64,
    milliseconds: f64,
}

fn run(m: u32, sizes: &[Size]) -> anyhow::Result<Run> {
    let started = Instant::now();
    let plan = solve(m, sizes, Budget::steps(u64::MAX).until(|| started.elapsed() >= TIME_LIMIT))?;
    let milliseconds = started.elapsed().as_secs_f64() * 1000.0;
    Ok(Run { plan, lpt: greedy(m, &largest_first(sizes)), milliseconds })
}

fn known_optima(path: &Path) -> anyhow::Result<()> {
    let mut families = BTreeMap::<String, ([usize; 4], f64)>::new();
    for line in std::fs::read_to_string(path)?.lines() {
        let case: Case = serde_json::from_str(line)?;
        let Run { plan, lpt, milliseconds } = run(case.m, &case.sizes)?;
        let optimum = case.optimum.unwrap_or(plan.lower_bound);
        anyhow::ensure!((plan.lower_bound..=plan.makespan).contains(&optimum), "unsound on {line}");
        for family in [case.family, "~all".into()] {
            let (counts, slowest) = families.entry(family).or_default();
            let outcomes = [true, lpt == optimum, plan.makespan == optimum, plan.optimal];
            counts.iter_mut().zip(outcomes).for_each(|(count, holds)| *count += usize::from(holds));
            *slowest = slowest.max(milliseconds);
        }
    }
    println!(
        "| family | cases | LPT optimal | reached | proved | slowest, ms |\n|---|--:|--:|--:|--:|--:|"
    );
    for (family, ([cases, lpt, reached, proved], slowest)) in families {
        println!(
            "| {} | {cases} | {lpt} | {reached} | {proved} | {slowest:.0} |",
            family.trim_start_matches('~')
        );
    }
    Ok(())
}

/// Each whole list, and its middle 4m jobs: few jobs per machine are the hard case.
fn real_lists(folder: &Path) -> anyhow::Result<()> {
    let lists = support::size_lists(folder)?;
    println!(
        "| jobs | m | cases | proved | mean gap | worst gap | LPT mean | LPT worst |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    for (label, rounds) in [("all", None), ("4m", Some(4))] {
        for m in [4, 16, 64, 256] {
            let windows = lists.iter().filter_map(|(_, sizes)| {
                let n = rounds.map_or(sizes.len(), |rounds| rounds * m as usize);
                Some(&sizes[sizes.len().checked_sub(n)? / 2..][..n])
            });
            let runs = windows.map(|sizes| run(m, sizes)).collect::<anyhow::Result<Vec<_>>>()?;
            let gaps = |makespan: fn(&Run) -> f64| {
                let gaps = runs
                    .iter()
                    .map(|run| (100.0 * (makespan(run) / run.plan.lower_bound - 1.0)).max(0.0));
                format!("{:.4}% | {:.4}%", mean(gaps.clone()), gaps.fold(0.0, f64::max))
            };
            let proved = runs.iter().filter(|run| run.plan.optimal).count();
            println!(
                "| {label} | {m} | {} | {proved} | {} | {} |",
                runs.len(),
                gaps(|run| run.plan.makespan),
                gaps(|run| run.lpt)
            );
        }
    }
    Ok(())
}

fn main() -> anyhow::Result<()> {
    let mut paths = support::arguments();
    if paths.is_empty() {
        paths.push("tests/data/offline.jsonl".into());
    }
    paths
        .iter()
        .map(Path::new)
        .try_for_each(|path| if path.is_dir() { real_lists(path) } else { known_optima(path) })
}
