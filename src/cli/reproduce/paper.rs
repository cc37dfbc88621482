//! The experiments of Albers and Janke's paper, and the ratios that it only bounds, as tables and
//! plots. Everything is seeded, so the files are the same on every run.

use std::fmt::Write;

use anyhow::Context;
use makespan_core::model::{Random, Size, default_delta};
use makespan_core::online::SECRETARY_LIMIT;
use makespan_core::simulation::{
    Contender, Instance, Ratios, Simulation, all_cores, buffer, in_parallel, total_size,
};

use super::plot::{self, Axis, Line, Panel};

const SEED: u64 = 2021;
const DEVIATION_SHUFFLES: u32 = 10_000;
/// Trials are cut so that no row costs more than this many jobs × trials.
const JOBS_PER_ROW: u64 = 30_000_000;

const IN_RANDOM_ORDER: [Contender; 8] = [
    Contender::Adaptive,
    Contender::AdaptiveRandomOrder,
    Contender::AdaptiveTotalSize,
    Contender::Greedy,
    Contender::LightLoad,
    Contender::LightLoadRom,
    Contender::LightLoadRomMax,
    Contender::Secretary,
];

/// `README.md` with the tables, the plots that it shows and `ratios.csv`, as (file name, content).
/// Only instances of at most `max_m` machines are run; `starting` is told of each step.
pub(crate) fn reproduce(
    max_m: u32,
    starting: impl Fn(String),
) -> anyhow::Result<Vec<(String, String)>> {
    let mut document = Document {
        page: String::new(),
        ratios_csv: "instance,m,shuffles,algorithm,mean,p95,failed_share\n".into(),
        files: Vec::new(),
        max_m,
        starting: &starting,
    };
    document.page.push_str(
        "# The paper, reproduced\n\nThe paper is Albers and Janke's [*Scheduling in the Secretary \
         Model*](https://arxiv.org/abs/2103.16340). Written by `makespan reproduce --out docs/paper`; all shuffles \
         are seeded. The instances are defined in [the algorithms page](../algorithms.md#instances).\n",
    );
    document.load_over_time()?;
    document.estimate_deviation()?;
    document.page.push_str(
        "\n## Ratios in random order\n\nA ratio is the makespan over the proved lower bound. \
         [`ratios.csv`](ratios.csv) has every point of these plots. The table has the mean / 95th \
         percentile of the shuffles, and then how often `secretary`'s strategy failed, and its mean minus \
         its limit of 1.535. [No m here is large enough](../algorithms.md#when-the-guarantee-means-something) \
         for that limit to be promised. Where lines coincide, the later one in the legend covers the earlier.\n",
    );
    let albers = document
        .ratios(Instance::Albers, &[40, 120, 400, 1200, 4000, 12_000, 40_000, 120_000, 400_000])?;
    document.ratio_table(&albers);
    document.ratios(Instance::GreedyTrap, &[4, 16, 64, 256, 1024])?;
    for instance in [Instance::LowerBound1, Instance::LowerBound2] {
        document.ratios(instance, &[4, 10, 40, 100, 400, 1000, 10_000, 100_000])?;
    }
    document.margins()?;
    document.three_models()?;
    document.files.push(("ratios.csv".into(), document.ratios_csv));
    document.files.push(("README.md".into(), document.page));
    Ok(document.files)
}

struct Document<'a> {
    page: String,
    ratios_csv: String,
    files: Vec<(String, String)>,
    max_m: u32,
    starting: &'a dyn Fn(String),
}

/// The shuffles of one instance at one m.
struct Outcome {
    m: u32,
    trials: u32,
    results: Vec<Ratios>,
}

impl Outcome {
    fn table_row(&self) -> Vec<String> {
        let mut cells = vec![self.m.to_string(), self.trials.to_string()];
        let ratios = |row: &Ratios| format!("{:.3} / {:.3}", row.mean_ratio, row.p95_ratio);
        cells.extend(self.results.iter().map(ratios));
        if let Some(row) = self.results.iter().find(|row| row.algorithm == Contender::Secretary) {
            cells.push(percent(row.failed_share));
            cells.push(format!("{:+.3}", row.mean_ratio - SECRETARY_LIMIT));
        }
        cells
    }
}

fn linear(label: &'static str, from: f64, to: f64) -> Axis {
    Axis { label, logarithmic: false, from, to }
}

fn machines_axis(machines: &[u32]) -> Axis {
    let (from, to) = (f64::from(machines[0]), f64::from(machines[machines.len() - 1]));
    Axis { label: "machines (m)", logarithmic: true, from, to: to.max(2.0 * from) }
}

fn shuffled(sizes: &[Size], stream: u32) -> Vec<Size> {
    let mut sizes = sizes.to_vec();
    Random::new(SEED, stream.into()).shuffle(&mut sizes);
    sizes
}

fn sum(sizes: &[Size]) -> f64 {
    total_size(sizes.iter().copied())
}

/// For runs of (count, size) whose optimum is 1, and of which no two share a class.
fn reserve_needed(m: u32, delta: f64, runs: &[(u64, f64)]) -> f64 {
    let machines_for = |&(count, size): &(u64, f64)| {
        let rounded = libm::pow(1.0 + delta, (libm::log(size) / libm::log(1.0 + delta)).floor());
        let unsampled = count as f64 * (1.0 - delta * delta);
        let jobs = unsampled.min(libm::pow(m.into(), 0.75));
        match rounded {
            _ if rounded <= SECRETARY_LIMIT - 1.0 => 0.0,
            _ if rounded <= SECRETARY_LIMIT / 2.0 => jobs / 2.0,
            _ => jobs,
        }
    };
    runs.iter().map(machines_for).sum()
}

fn percent(share: Option<f64>) -> String {
    format!("{:.0}%", 100.0 * share.unwrap_or_default())
}

impl Document<'_> {
    fn within_limit(&self, machines: &[u32]) -> Vec<u32> {
        machines.iter().copied().filter(|&m| m <= self.max_m).collect()
    }

    fn figure(&mut self, name: &str, description: &str, svg: String) {
        let _ = write!(self.page, "\n![{description}]({name}.svg)\n\n");
        self.files.push((format!("{name}.svg"), svg));
    }

    fn table(&mut self, header: &[&str], rows: &[Vec<String>]) {
        let _ =
            writeln!(self.page, "| {} |\n|{}", header.join(" | "), "---:|".repeat(header.len()));
        rows.iter().for_each(|row| _ = writeln!(self.page, "| {} |", row.join(" | ")));
    }

    fn load_over_time(&mut self) -> anyhow::Result<()> {
        let mut panels = Vec::new();
        let mut rows = Vec::new();
        for m in self.within_limit(&[40, 400, 4000]) {
            let given = Instance::Albers.sizes(m)?;
            let n = given.len();
            let mut row = vec![m.to_string()];
            let mut lines = Vec::new();
            for order in [1, 2, 3, 0] {
                let sizes = if order == 0 { given.clone() } else { shuffled(&given, order) };
                let point =
                    |jobs: usize| (jobs as f64 / n as f64, sum(&sizes[..jobs]) / f64::from(m));
                let points: Vec<_> = (0..=160).map(|step| point(n * step / 160)).collect();
                let off = points.iter().map(|(share, load)| (load - share * point(n).1).abs());
                row.push(format!("{:.3}", off.fold(0.0, f64::max)));
                let label = if order == 0 {
                    "adversarial order".into()
                } else {
                    format!("shuffle {order}")
                };
                lines.push(Line { label, points, is_reference: order == 0 });
            }
            rows.push(row);
            panels.push(Panel { title: format!("m = {m}"), lines });
        }
        self.page.push_str(
            "\n## The Load Lemma\n\nOn `albers`, the average load of a shuffled sequence nears a \
             straight line as m grows, so a sample predicts the total. The table has the greatest \
             distance from that line, over 160 points.\n",
        );
        let svg = plot::draw(
            &panels,
            linear("share of the jobs", 0.0, 1.0),
            linear("average load", 0.0, 1.05),
        )?;
        self.figure("load-lemma", "Average load over time", svg);
        self.table(&["m", "shuffle 1", "shuffle 2", "shuffle 3", "adversarial"], &rows);
        Ok(())
    }

    fn estimate_deviation(&mut self) -> anyhow::Result<()> {
        let machines = self.within_limit(&[40, 120, 400, 1200, 4000, 12_000, 40_000]);
        let mut measured = Vec::new();
        let mut bound = Vec::new();
        let mut rows = Vec::new();
        for &m in &machines {
            (self.starting)(format!("the quarter sample at m = {m}"));
            let sizes = Instance::Albers.sizes(m)?;
            let n = sizes.len();
            let sample = sizes.len().div_ceil(4);
            let total = sum(&sizes);
            let deviations = in_parallel(DEVIATION_SHUFFLES, all_cores(), |trial| {
                let estimate = sum(&shuffled(&sizes, trial)[..sample]) * n as f64 / sample as f64;
                Some((estimate / total - 1.0).abs())
            });
            let deviation = deviations.context("no trial gives up")?.iter().sum::<f64>()
                / f64::from(DEVIATION_SHUFFLES);
            let root = f64::from(m).sqrt();
            measured.push((m.into(), deviation));
            bound.push((m.into(), 10.02 / root));
            let cells =
                [deviation, 10.02 / root, deviation * root].map(|value| format!("{value:.4}"));
            rows.push([m.to_string()].into_iter().chain(cells).collect());
        }
        self.page.push_str(
            "\n## The quarter-sample estimate\n\nThe normalised mean deviation of the average load \
             as estimated from the first ⌈n/4⌉ jobs of `albers`, over 10,000 shuffles, beside the \
             paper's bound.\n",
        );
        let lines = vec![
            Line { label: "measured".into(), points: measured, is_reference: false },
            Line { label: "10.02/√m".into(), points: bound, is_reference: true },
        ];
        let y =
            Axis { label: "normalised mean deviation", logarithmic: true, from: 0.001, to: 2.0 };
        let panel = Panel { title: "Error of the estimate".into(), lines };
        self.figure(
            "deviation",
            "Deviation against m",
            plot::draw(&[panel], machines_axis(&machines), y)?,
        );
        self.table(&["m", "measured", "10.02/√m", "measured × √m"], &rows);
        Ok(())
    }

    fn margins(&mut self) -> anyhow::Result<()> {
        let mut rows = Vec::new();
        for m in self.within_limit(&[400, 4000, 40_000, 400_000]) {
            let sizes = Instance::Albers.sizes(m)?;
            let trials = (JOBS_PER_ROW / sizes.len() as u64).clamp(20, 200) as u32;
            for delta in [default_delta(m), 0.1, 0.15, 0.2, 0.25, 0.3] {
                (self.starting)(format!("albers at m = {m} with δ = {delta:.3}"));
                let plain = Simulation::new(m, &sizes, &[Contender::Secretary], trials, SEED);
                let row = Simulation { delta: Some(delta), ..plain }
                    .run(all_cores(), || true)?
                    .results[0];
                let is_default = delta == default_delta(m);
                rows.push(vec![
                    m.to_string(),
                    if is_default { format!("default, {delta:.3}") } else { delta.to_string() },
                    format!("{:.0}", (delta * f64::from(m)).ceil()),
                    format!("{:.0}", reserve_needed(m, delta, &Instance::Albers.runs(m)?)),
                    percent(row.failed_share),
                    format!("{:.3} / {:.3}", row.mean_ratio, row.p95_ratio),
                ]);
            }
        }
        self.page.push_str(
            "\n## The margin δ\n\n`secretary` on `albers`, with the shuffles of the table above. Of each \
             class of large jobs, up to m^(3/4) get no placeholder, and go to the reserve. *Needed* is how \
             many machines they take if the sample is exact. It is worked out from the instance, and not \
             measured.\n\n",
        );
        self.table(&["m", "δ", "reserve", "needed", "it failed", "mean / 95th percentile"], &rows);
        Ok(())
    }

    fn three_models(&mut self) -> anyhow::Result<()> {
        use Contender::{FleischerWahl, Greedy, ReorderingBuffer, Secretary};

        let mut rows = Vec::new();
        for &instance in Instance::ALL {
            for m in self.within_limit(&[40, 400, 4000]) {
                let sizes = instance.sizes(m)?;
                if sizes.len() > 1_000_000 {
                    continue;
                }
                (self.starting)(format!("the three models on {instance} at m = {m}"));
                let contenders = &[Greedy, FleischerWahl, ReorderingBuffer, Secretary];
                let simulation = Simulation::new(m, &sizes, contenders, 200, SEED);
                let results = simulation.run(all_cores(), || true)?.results;
                let worst = |at: usize| results[at].given_order_ratio.max(results[at].max_ratio);
                let ratios =
                    [worst(0), worst(1), worst(2), buffer::ratio(m), results[3].mean_ratio];
                let mut row = vec![format!("`{instance}`"), m.to_string()];
                row.extend(ratios.map(|ratio| format!("{ratio:.3}")));
                rows.push(row);
            }
        }
        self.page.push_str(
            "\n## Three models\n\nThe paper sets random order beside two other models. In *any order*, \
             `fleischer-wahl` approaches 1.9201 and `greedy` 2. With *a buffer* of 3m jobs, \
             `reordering-buffer` stays within r, which approaches 1.4659. In *random order*, \
             `secretary` approaches 1.535.\n\nThe first two models must answer for every order, so \
             their columns have the worst of the adversarial order and 200 shuffles. The last has \
             the mean of the shuffles. A buffer holds all but two jobs of `lower-bound-1` and \
             `lower-bound-2`, which were not made to defeat it.\n\n",
        );
        let header = [
            "instance",
            "m",
            "any order: greedy",
            "any order: fleischer-wahl",
            "a buffer",
            "its r",
            "random order: secretary",
        ];
        self.table(&header, &rows);
        Ok(())
    }

    fn ratios(&mut self, instance: Instance, machines: &[u32]) -> anyhow::Result<Vec<Outcome>> {
        let machines = self.within_limit(machines);
        let mut outcomes = Vec::new();
        for &m in &machines {
            (self.starting)(format!("{instance} at m = {m}"));
            let sizes = instance.sizes(m)?;
            let trials = (JOBS_PER_ROW / sizes.len() as u64).clamp(20, 200) as u32;
            let simulation = Simulation::new(m, &sizes, &IN_RANDOM_ORDER, trials, SEED);
            let results = simulation.run(all_cores(), || true)?.results;
            for row in &results {
                let failed =
                    row.failed_share.map(|share| format!("{share:.3}")).unwrap_or_default();
                let _ = writeln!(
                    self.ratios_csv,
                    "{instance},{m},{trials},{},{:.3},{:.3},{failed}",
                    row.algorithm, row.mean_ratio, row.p95_ratio
                );
            }
            outcomes.push(Outcome { m, trials, results });
        }
        let x = machines_axis(&machines);
        let panel = |title: &str, ratio: fn(&Ratios) -> f64| {
            let measured =
                IN_RANDOM_ORDER.into_iter().enumerate().map(|(column, contender)| Line {
                    label: contender.to_string(),
                    points: outcomes
                        .iter()
                        .map(|one| (f64::from(one.m), ratio(&one.results[column])))
                        .collect(),
                    is_reference: false,
                });
            let limits = [("1.535, 1.75 and 2", SECRETARY_LIMIT), ("", 1.75), ("", 2.0)].map(
                |(label, limit)| Line {
                    label: label.into(),
                    points: vec![(x.from, limit), (x.to, limit)],
                    is_reference: true,
                },
            );
            Panel { title: format!("{instance}: {title}"), lines: measured.chain(limits).collect() }
        };
        let panels =
            [panel("mean", |row| row.mean_ratio), panel("95th percentile", |row| row.p95_ratio)];
        let highest = outcomes.iter().flat_map(|one| &one.results).map(|row| row.p95_ratio);
        let y = linear("makespan / lower bound", 0.98, highest.fold(2.0, f64::max) + 0.05);
        let _ = write!(self.page, "\n### `{instance}`\n");
        self.figure(instance.name(), &format!("Ratios on {instance}"), plot::draw(&panels, x, y)?);
        Ok(outcomes)
    }

    fn ratio_table(&mut self, outcomes: &[Outcome]) {
        let names = IN_RANDOM_ORDER.into_iter().map(|contender| contender.name());
        let header: Vec<_> = ["m", "shuffles"]
            .into_iter()
            .chain(names)
            .chain(["it failed", "from the limit"])
            .collect();
        self.table(&header, &Vec::from_iter(outcomes.iter().map(Outcome::table_row)));
    }
}
