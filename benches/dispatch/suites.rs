//! The suites that are played: recorded ones, and generated ones that have changed since their history.

use std::path::Path;

use anyhow::Result;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// Ids with their seconds.
pub type Run = Vec<(String, f64)>;

/// A run, and those before it.
#[derive(Clone)]
pub struct Case {
    /// Each counts once in a mean.
    pub suite: String,
    pub m: usize,
    pub past: Vec<Run>,
    pub run: Run,
}

impl Case {
    pub fn work(&self) -> f64 {
        self.run.iter().map(|job| job.1).sum()
    }

    pub fn has_no_giant(&self) -> bool {
        let share = self.work() / self.m as f64;
        self.run.iter().all(|job| job.1 <= share)
    }

    pub fn is_by_test(&self) -> bool {
        self.run.iter().all(|job| job.0.contains("::"))
    }
}

pub struct Random(ChaCha8Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn between(&mut self, least: f64, most: f64) -> f64 {
        least + (most - least) * (f64::from(self.0.next_u32()) + 0.5) / 2f64.powi(32)
    }

    fn below(&mut self, count: usize) -> usize {
        self.between(0.0, count as f64) as usize
    }

    fn log_normal(&mut self, sigma: f64) -> f64 {
        let radius = (-2.0 * self.between(0.0, 1.0).ln()).sqrt();
        (sigma * radius * self.between(0.0, std::f64::consts::TAU).cos()).exp()
    }
}

/// The last three runs of each `*.csv`, on 4 to 32 workers.
pub fn recorded(folder: &Path) -> Result<Vec<Case>> {
    let mut paths =
        folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    let mut cases = Vec::new();
    for path in paths {
        let (suite, runs) = (path.file_stem().unwrap_or_default().display(), read_runs(&path)?);
        for at in runs.len().saturating_sub(3).max(1)..runs.len() {
            for m in [4, 8, 16, 32].into_iter().filter(|m| runs[at].len() >= 4 * m) {
                let (past, run) = (runs[..at].to_vec(), runs[at].clone());
                cases.push(Case { suite: suite.to_string(), m, past, run });
            }
        }
    }
    Ok(cases)
}

fn read_runs(path: &Path) -> Result<Vec<Run>> {
    let mut runs = Vec::new();
    for row in csv::Reader::from_path(path)?.records() {
        let row = row?;
        runs.resize(row.len() - 1, Run::new());
        for (run, cell) in runs.iter_mut().zip(row.iter().skip(1)) {
            if !cell.is_empty() {
                run.push((row[0].into(), cell.parse()?));
            }
        }
    }
    Ok(runs)
}

type Change = fn(&mut Run, &mut Random);

const CHANGES: [(&str, Change); 10] = [
    ("a folder is skipped", |run, _| scale(run, |id| id.contains("features"), 0.001)),
    ("most folders are skipped", |run, _| scale(run, |id| !id.contains("lib"), 0.001)),
    ("a folder got slow", |run, _| scale(run, |id| id.contains("models"), 5.0)),
    ("a folder is renamed", |run, _| {
        run.iter_mut().for_each(|job| job.0 = job.0.replace("features", "system"))
    }),
    ("slow jobs got fast", speed_up),
    ("a few got slow", slow_down),
    ("new jobs", |run, random| run.extend(generated(100, 'n', random))),
    ("new, and some fast", |run, random| {
        run.extend(generated(100, 'n', random));
        speed_up(run, random);
    }),
    ("faster machines", |run, _| scale(run, |_| true, 0.1)),
    ("slower machines", |run, _| scale(run, |_| true, 10.0)),
];

/// 400 files with three steady runs, and then each change.
pub fn changed(seeds: std::ops::Range<u64>) -> Vec<Case> {
    let mut cases = Vec::new();
    for (name, change) in CHANGES {
        for seed in seeds.clone() {
            let random = &mut Random::new(seed);
            let mut suite = generated(400, 't', random);
            let past = Vec::from_iter((0..3).map(|_| with_noise(&suite, random)));
            change(&mut suite, random);
            let run = with_noise(&suite, random);
            let case = Case { suite: name.into(), m: 8, past, run };
            cases.extend([Case { m: 16, ..case.clone() }, case]);
        }
    }
    cases
}

fn generated(count: usize, letter: char, random: &mut Random) -> Run {
    let job = |at| {
        let folder = ["models", "features", "lib", "requests"][random.below(4)];
        (format!("spec/{folder}/{letter}{at:04}_spec.rb"), random.log_normal(1.6))
    };
    (0..count).map(job).collect()
}

fn with_noise(suite: &Run, random: &mut Random) -> Run {
    suite.iter().map(|(id, seconds)| (id.clone(), seconds * random.log_normal(0.15))).collect()
}

fn scale(run: &mut Run, is_changed: fn(&str) -> bool, factor: f64) {
    for (_, seconds) in run.iter_mut().filter(|job| is_changed(&job.0)) {
        *seconds *= factor;
    }
}

fn speed_up(run: &mut Run, random: &mut Random) {
    let mut slowest = Vec::from_iter(0..run.len());
    slowest.sort_by(|&a, &b| run[b].1.total_cmp(&run[a].1));
    slowest.truncate(20);
    for _ in 0..6 {
        run[slowest.swap_remove(random.below(slowest.len()))].1 /= 50.0;
    }
}

fn slow_down(run: &mut Run, random: &mut Random) {
    let mut unchanged = Vec::from_iter(0..run.len());
    for _ in 0..8 {
        run[unchanged.swap_remove(random.below(unchanged.len()))].1 *= 20.0;
    }
}
