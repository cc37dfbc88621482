//! A lower bound that sees how machines must make room for others' jobs: that of the linear programme.
//!
//! Give each machine a price for each resource, and let every job go where it pays least. What all pay,
//! less what the limits are worth, is a bound at any prices. They are raised by Barahona and Anbil's
//! volume algorithm (2000).

use super::effort::Effort;
use super::instance::{Instance, NONE};
use super::measure::Units;

const ROUNDS: usize = 600;
/// Of a round's excesses, in their running mean.
const NEW_WEIGHT: f64 = 0.03;
/// Of jobs times machines times resources, in all rounds. With too few rounds it is not tried.
const WORK: usize = 400_000_000;
const FEWEST_ROUNDS: usize = 200;

struct Programme<'a> {
    instance: &'a Instance,
    /// The jobs by their pool and their amounts, so that equal ones are priced once.
    jobs: Vec<usize>,
    /// In parts of each resource's mean limit. The first is by job, and the second by resource.
    amounts: Vec<f64>,
    limits: Vec<f64>,
    /// The machines that no job stays on.
    is_emptied: Vec<bool>,
}

/// For all places within the `limits` that drain what these `places` do.
pub(super) fn least_moved(
    instance: &Instance,
    limits: &[Vec<Units>],
    places: &[usize],
    effort: &mut Effort,
) -> Units {
    let (machines, resources) = (instance.machines.len(), limits.len());
    let scales = Vec::from_iter(
        instance.resources.iter().map(|it| machines as f64 / it.measure.total.max(1) as f64),
    );
    let amounts_of = |job: usize| instance.resources.iter().map(move |it| it.amounts[job]);
    let work = instance.jobs.len() * machines * resources;
    if work > 8 * WORK / FEWEST_ROUNDS {
        return 0;
    }
    let mut jobs = Vec::from_iter(0..instance.jobs.len());
    jobs.sort_by_cached_key(|&job| (instance.jobs[job].pool, Vec::from_iter(amounts_of(job))));
    let scaled =
        |job: usize| amounts_of(job).zip(&scales).map(|(amount, scale)| amount as f64 * scale);
    let counts = instance.counts(places);
    let programme = Programme {
        instance,
        jobs,
        amounts: (0..instance.jobs.len()).flat_map(scaled).collect(),
        limits: limits
            .iter()
            .zip(&scales)
            .flat_map(|(all, scale)| all.iter().map(move |&it| it as f64 * scale))
            .collect(),
        is_emptied: (0..machines).map(|at| instance.is_draining(at) && counts[at] == 0).collect(),
    };
    let work = programme.kinds().count() * machines * resources;
    match (WORK / work.max(1)).min(ROUNDS) {
        ..FEWEST_ROUNDS => 0,
        rounds => programme.best_bound(instance.cost_of(places).moved as f64, rounds, work, effort)
            as Units,
    }
}

impl Programme<'_> {
    fn amounts_of(&self, job: usize) -> &[f64] {
        let resources = self.instance.resources.len();
        &self.amounts[job * resources..][..resources]
    }

    fn kinds(&self) -> impl Iterator<Item = &[usize]> {
        let kind = |job: usize| (self.instance.jobs[job].pool, self.amounts_of(job));
        self.jobs.chunk_by(move |&a, &b| kind(a) == kind(b))
    }

    /// `known` is the cost of a plan.
    fn best_bound(&self, known: f64, rounds: usize, work: usize, effort: &mut Effort) -> f64 {
        let mut centre = vec![0.0; self.limits.len()];
        let (mut best, mut direction) = self.bound_at(&centre);
        let mut pace = 0.1;
        for _ in 0..rounds {
            let free = direction
                .iter()
                .zip(&centre)
                .filter(|&(&excess, &price)| excess > 0.0 || price > 0.0);
            let norm: f64 = free.map(|(excess, _)| excess * excess).sum();
            if norm == 0.0 || best >= known || effort.is_interrupted() {
                break;
            }
            let stride = pace * (known - best) / norm;
            let prices = Vec::from_iter(
                centre
                    .iter()
                    .zip(&direction)
                    .map(|(price, excess)| (price + stride * excess).max(0.0)),
            );
            let (bound, excesses) = self.bound_at(&prices);
            direction
                .iter_mut()
                .zip(excesses)
                .for_each(|(old, new)| *old += NEW_WEIGHT * (new - *old));
            if bound > best {
                (best, centre, pace) = (bound, prices, (pace * 1.3).min(2.0));
            } else {
                pace *= 0.9;
            }
            effort.spend(work / 4);
        }
        best
    }

    /// With each machine's load beyond its limits, if the jobs go by these prices.
    fn bound_at(&self, prices: &[f64]) -> (f64, Vec<f64>) {
        let machines = &self.instance.machines;
        let mut excesses = Vec::from_iter(self.limits.iter().map(|limit| -limit));
        let worth: f64 = prices.iter().zip(&self.limits).map(|(price, limit)| price * limit).sum();
        let (mut paid, mut fees) = (0.0, vec![0.0; machines.len()]);
        for (turn, alike) in self.kinds().enumerate() {
            let (amounts, pool) = (self.amounts_of(alike[0]), self.instance.jobs[alike[0]].pool);
            fees.fill(0.0);
            for (amount, prices) in amounts.iter().zip(prices.chunks(machines.len())) {
                fees.iter_mut().zip(prices).for_each(|(fee, price)| *fee += amount * price);
            }
            // Ties go to another machine for each kind.
            let start = turn % machines.len();
            let (mut least, mut cheapest) = (f64::INFINITY, start);
            for at in (start..machines.len()).chain(0..start) {
                if fees[at] < least
                    && machines[at].is_active()
                    && [NONE, machines[at].pool].contains(&pool)
                {
                    (least, cheapest) = (fees[at], at);
                }
            }
            for job in alike.iter().map(|&job| &self.instance.jobs[job]) {
                let at_home = fees.get(job.home).filter(|_| !self.is_emptied[job.home]);
                let away = if job.is_fixed { f64::INFINITY } else { least + job.cost as f64 };
                let (fee, machine) = match at_home {
                    // A job without a machine is left out, since it may stay so.
                    None if job.home >= machines.len() => continue,
                    Some(&fee) if fee <= away => (fee, job.home),
                    _ => (away, cheapest),
                };
                paid += fee;
                let cells = excesses[machine..].iter_mut().step_by(machines.len());
                cells.zip(amounts).for_each(|(excess, amount)| *excess += amount);
            }
        }
        // The margin is for the rounding of these sums.
        (paid * (1.0 - 1e-9) - worth * (1.0 + 1e-9), excesses)
    }
}
