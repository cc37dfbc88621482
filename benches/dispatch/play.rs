//! Workers that pull from a queue in simulated time, and what to compare their last finish with.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Result, ensure};

use crate::suites::{Case, Random};

#[derive(Clone, Copy, Default)]
pub struct Scenario {
    /// Each lease costs 1% of the average load.
    pub has_start_up: bool,
    /// Speeds are 0.6 to 1.4, and starts up to 20% late.
    pub is_uneven: bool,
    pub is_first_run: bool,
    /// A job's group. Each lease pays each of its groups' set-up: the group's mean job, or a tenth
    /// of the group if that is less.
    pub group_of: Option<fn(&str) -> &str>,
}

impl Scenario {
    pub fn most_jobs(&self) -> u32 {
        if self.has_start_up || self.group_of.is_some() { 10_000 } else { 1 }
    }
}

/// What a lease took.
pub struct Finished {
    pub seconds: f64,
    /// Positions in the run, with their seconds.
    pub jobs: Vec<(usize, f64)>,
}

pub struct Stage<'a> {
    case: &'a Case,
    scenario: Scenario,
    speeds: Vec<f64>,
    starts: Vec<f64>,
    start_up: f64,
    set_ups: HashMap<&'a str, f64>,
}

impl<'a> Stage<'a> {
    pub fn new(case: &'a Case, scenario: Scenario, seed: u64) -> Self {
        let (average, mut random) = (case.work() / case.m as f64, Random::new(seed));
        let mut draw = |least, most, even| -> Vec<f64> {
            let one = |_| if scenario.is_uneven { random.between(least, most) } else { even };
            (0..case.m).map(one).collect()
        };
        let (speeds, starts) = (draw(0.6, 1.4, 1.0), draw(0.0, 0.2 * average, 0.0));
        let mut groups: HashMap<&str, Vec<f64>> = HashMap::new();
        if let Some(group_of) = scenario.group_of {
            for (id, seconds) in &case.run {
                groups.entry(group_of(id)).or_default().push(*seconds);
            }
        }
        let set_up = |jobs: Vec<f64>| jobs.iter().sum::<f64>() / jobs.len().max(10) as f64;
        let set_ups = groups.into_iter().map(|(group, jobs)| (group, set_up(jobs))).collect();
        let start_up = if scenario.has_start_up { 0.01 * average } else { 0.0 };
        Self { case, scenario, speeds, starts, start_up, set_ups }
    }

    fn set_up_of(&self, jobs: &[usize]) -> f64 {
        let Some(group_of) = self.scenario.group_of else { return 0.0 };
        let groups = BTreeSet::from_iter(jobs.iter().map(|&job| group_of(&self.case.run[job].0)));
        groups.iter().map(|group| self.set_ups[group]).sum()
    }

    fn finish(&self, worker: usize, jobs: &[usize]) -> Finished {
        let speed = self.speeds[worker];
        let overhead = self.start_up + self.set_up_of(jobs) / speed;
        let jobs = Vec::from_iter(jobs.iter().map(|&job| (job, self.case.run[job].1 / speed)));
        Finished { seconds: overhead + jobs.iter().map(|job| job.1).sum::<f64>(), jobs }
    }

    /// It knows the true durations, and counts every set-up once.
    pub fn lower_bound(&self) -> f64 {
        let starts = self.starts.iter().map(|start| start + self.start_up);
        let mut ready = Vec::from_iter(starts.zip(self.speeds.iter().copied()));
        ready.sort_by(|a, b| a.0.total_cmp(&b.0));
        let all = Vec::from_iter(0..self.case.run.len());
        let alone = all.iter().map(|&job| self.case.run[job].1 + self.set_up_of(&[job]));
        let longest = alone.fold(0.0, f64::max);
        let (mut work, mut speeds) = (self.case.work() + self.set_up_of(&all), 0.0);
        let (mut if_shared, mut of_longest) = (f64::MAX, f64::MAX);
        for (at, speed) in ready {
            work += at * speed;
            speeds += speed;
            if_shared = if_shared.min(work / speeds);
            of_longest = of_longest.min(at + longest / speed);
        }
        if_shared.max(of_longest)
    }

    /// Longest first by the last run's seconds, as pytest-split makes it. Returns the last finish.
    pub fn fixed_split(&self) -> f64 {
        let last = self.case.past.last().filter(|_| !self.scenario.is_first_run);
        let known =
            HashMap::<_, _>::from_iter(last.into_iter().flatten().map(|job| (&job.0, job.1)));
        let usual =
            last.map_or(1.0, |last| last.iter().map(|job| job.1).sum::<f64>() / last.len() as f64);
        let estimate = |job: usize| *known.get(&self.case.run[job].0).unwrap_or(&usual);
        let mut jobs = Vec::from_iter((0..self.case.run.len()).map(|job| (job, estimate(job))));
        jobs.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (mut loads, mut shares) = (vec![0.0; self.case.m], vec![Vec::new(); self.case.m]);
        for (job, estimate) in jobs {
            let worker = least(&loads);
            loads[worker] += estimate;
            shares[worker].push(job);
        }
        let end =
            |worker: usize| self.starts[worker] + self.finish(worker, &shares[worker]).seconds;
        (0..self.case.m).map(end).fold(0.0, f64::max)
    }

    /// `take` is given a worker and its last lease, and returns its next. Returns the last finish.
    pub fn pull(
        &self,
        mut take: impl FnMut(usize, Option<Finished>) -> Result<Vec<usize>>,
    ) -> Result<f64> {
        let mut free_at = self.starts.clone();
        let mut held = Vec::from_iter((0..self.case.m).map(|_| None));
        let (mut end, mut ran) = (0.0f64, Vec::new());
        while free_at.iter().any(|time| time.is_finite()) {
            let worker = least(&free_at);
            let jobs = take(worker, held[worker].take())?;
            if jobs.is_empty() {
                free_at[worker] = f64::INFINITY;
                continue;
            }
            let finished = self.finish(worker, &jobs);
            free_at[worker] += finished.seconds;
            end = end.max(free_at[worker]);
            held[worker] = Some(finished);
            ran.extend(jobs);
        }
        ran.sort_unstable();
        ensure!(ran.into_iter().eq(0..self.case.run.len()), "not every job ran exactly once");
        Ok(end)
    }
}

fn least(values: &[f64]) -> usize {
    (0..values.len()).min_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}

pub fn file_of(id: &str) -> &str {
    id.split("::").next().unwrap_or(id)
}

pub fn folder_of(id: &str) -> &str {
    id.rsplit_once('/').map_or(".", |(folder, _)| folder)
}
