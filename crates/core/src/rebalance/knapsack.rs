//! A lower bound on the cost of jobs that cover a need in each of several resources.
//!
//! Prices for the resources make one need of all, and are fitted by subgradient steps. Branch and bound
//! then shows that nothing covers the needs for less than a rising threshold, while its steps last.

const FITTING_ROUNDS: usize = 60;
/// Floats must not add up to a bound that is too high.
const SAFELY_BELOW: f64 = 1.0 - 1e-9;

/// A job's cost, and the part of each need that it covers: at most 1.
pub(super) struct Item {
    pub cost: f64,
    pub parts: Vec<f64>,
}

/// `known` is the cost of a cover. It takes about so many `steps`, beside the fitting.
pub(super) fn least_cover(mut items: Vec<Item>, known: f64, steps: usize) -> f64 {
    let needs = items.first().map_or(0, |item| item.parts.len());
    let prices = fitted_prices(&items, needs, known);
    let worth =
        |item: &Item| item.parts.iter().zip(&prices).map(|(part, price)| part * price).sum();
    let cost_per_worth = |item: &Item| {
        let worth: f64 = worth(item);
        if item.cost > 0.0 { item.cost / worth } else { 0.0 }
    };
    items.sort_by_cached_key(|item| cost_per_worth(item).to_bits());
    let mut search = Search {
        sums: vec![Sums::default()],
        rests: vec![0.0; needs],
        steps,
        items: &items,
        prices: &prices,
    };
    for item in &items {
        let last = search.sums[search.sums.len() - 1];
        search.sums.push(Sums { cost: last.cost + item.cost, worth: last.worth + worth(item) });
    }
    search.rests = vec![0.0; needs * (items.len() + 1)];
    for (at, item) in items.iter().enumerate().rev() {
        for (need, part) in item.parts.iter().enumerate() {
            search.rests[at * needs + need] = search.rests[(at + 1) * needs + need] + part;
        }
    }
    let all = [1.0 - 1e-12; MOST_NEEDS];
    let mut proved = search.least_rest(0, &all[..needs]).min(known);
    let mut stride = (known - proved) / 32.0;
    while proved < known * SAFELY_BELOW {
        let mut threshold = (proved + stride).min(known);
        let tried = threshold;
        if !search.explore(0, 0.0, all, &mut threshold) {
            break;
        }
        proved = threshold;
        if threshold < tried {
            break;
        }
        stride *= 1.5;
    }
    proved * SAFELY_BELOW
}

const MOST_NEEDS: usize = crate::placement::MAX_RESOURCES + 1;

fn fitted_prices(items: &[Item], needs: usize, known: f64) -> Vec<f64> {
    let mut prices = vec![known / needs as f64 / 2.0; needs];
    let (mut best, mut best_prices, mut pace) = (f64::MIN, prices.clone(), 1.0);
    for _ in 0..if needs > 1 { FITTING_ROUNDS } else { 0 } {
        let (mut value, mut uncovered) = (prices.iter().sum::<f64>(), vec![1.0; needs]);
        for item in items {
            let worth: f64 = item.parts.iter().zip(&prices).map(|(part, price)| part * price).sum();
            if worth > item.cost {
                value += item.cost - worth;
                uncovered.iter_mut().zip(&item.parts).for_each(|(rest, part)| *rest -= part);
            }
        }
        if value > best {
            (best, best_prices) = (value, prices.clone());
        } else {
            pace *= 0.88;
        }
        let is_free = |&(&rest, &price): &(&f64, &f64)| rest > 0.0 || price > 0.0;
        let norm: f64 = uncovered.iter().zip(&prices).filter(is_free).map(|(it, _)| it * it).sum();
        let stride = pace * (known - value).max(0.0) / norm.max(1e-9);
        prices
            .iter_mut()
            .zip(uncovered)
            .for_each(|(it, rest)| *it = (*it + stride * rest).max(0.0));
    }
    best_prices
}

/// Of all items before one.
#[derive(Clone, Copy, Default)]
struct Sums {
    cost: f64,
    worth: f64,
}

struct Search<'a> {
    /// The cheapest for their worth first.
    items: &'a [Item],
    prices: &'a [f64],
    sums: Vec<Sums>,
    /// What the items from each one on cover of each need.
    rests: Vec<f64>,
    steps: usize,
}

impl Search<'_> {
    /// No items from `first` on cover what is `left` for less.
    fn least_rest(&self, first: usize, left: &[f64]) -> f64 {
        let rests = &self.rests[first * left.len()..];
        if left.iter().zip(rests).any(|(left, rest)| *left > rest + 1e-9) {
            return f64::INFINITY;
        }
        let worth: f64 = left.iter().zip(self.prices).map(|(it, price)| it.max(0.0) * price).sum();
        let sums = &self.sums[first..];
        let goal = sums[0].worth + worth;
        let end = sums.partition_point(|it| it.worth < goal);
        let Some(before) = end.checked_sub(1).map(|at| sums[at]) else { return 0.0 };
        let last = sums.get(end).map_or(0.0, |after| {
            (after.cost - before.cost) * (goal - before.worth) / (after.worth - before.worth)
        });
        before.cost - sums[0].cost + last
    }

    /// Lowers the `threshold` to any cover that is cheaper. Returns false if the steps ran out.
    fn explore(
        &mut self,
        first: usize,
        cost: f64,
        left: [f64; MOST_NEEDS],
        threshold: &mut f64,
    ) -> bool {
        let needs = self.prices.len();
        if left[..needs].iter().all(|&left| left <= 0.0) {
            *threshold = threshold.min(cost);
            return true;
        }
        for at in first..self.items.len() {
            let Some(steps) = self.steps.checked_sub(1) else { return false };
            self.steps = steps;
            if cost + self.least_rest(at, &left[..needs]) >= *threshold {
                break;
            }
            let item = &self.items[at];
            // Taking an equal item in place of one that was tried changes nothing.
            let is_alike = |other: &Item| other.cost == item.cost && other.parts == item.parts;
            if at > first && is_alike(&self.items[at - 1]) {
                continue;
            }
            let mut rest = left;
            rest.iter_mut().zip(&item.parts).for_each(|(rest, part)| *rest -= part);
            if !self.explore(at + 1, cost + item.cost, rest, threshold) {
                return false;
            }
        }
        true
    }
}
