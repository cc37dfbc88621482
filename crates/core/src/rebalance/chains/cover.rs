//! Which jobs a machine gives up: the cheapest set that frees enough. It is a knapsack problem, solved
//! by branch and bound within a limit on steps.

use crate::rebalance::measure::Units;

#[derive(Clone, Copy)]
struct Item {
    job: usize,
    size: Units,
    price: f64,
    price_per_unit: f64,
}

/// Of an item and all that follow it.
#[derive(Clone, Copy)]
struct Tail {
    size: Units,
    /// The least by which a price is above its size, or minus infinity if one is below.
    least_markup: f64,
}

/// Keeps its buffers from one problem to the next.
#[derive(Default)]
pub(super) struct Cover {
    items: Vec<Item>,
    tails: Vec<Tail>,
    /// Positions of items, each with the price so far before it.
    path: Vec<(usize, f64)>,
    pub chosen: Vec<usize>,
    /// How many the last problem took.
    pub steps: usize,
}

impl Cover {
    /// Takes the jobs to choose from, each with its size and its price.
    pub fn offer(&mut self, jobs: impl Iterator<Item = (usize, Units, f64)>) {
        self.items.clear();
        self.items.extend(jobs.filter(|&(_, size, _)| size > 0).map(|(job, size, price)| Item {
            job,
            size,
            price,
            price_per_unit: price / size as f64,
        }));
        self.items.sort_unstable_by_key(|item| (item.price_per_unit.to_bits(), item.job));
        let mut tail = Tail { size: 0, least_markup: f64::INFINITY };
        self.tails.clear();
        self.tails.resize(self.items.len() + 1, tail);
        for (item, place) in self.items.iter().zip(&mut self.tails).rev() {
            let markup = item.price - item.size as f64;
            tail.size += item.size;
            tail.least_markup = tail.least_markup.min(if markup < 0.0 { f64::MIN } else { markup });
            *place = tail;
        }
    }

    /// Finds jobs of at least `need` for less than `ceiling`, and returns their price.
    pub fn solve(&mut self, mut need: Units, ceiling: f64, max_steps: usize) -> Option<f64> {
        let count = self.items.len();
        let (mut best, mut price, mut next) = (ceiling, 0.0, 0);
        // The first `settled` of `chosen` are the path's, which spares copying a long one again.
        let mut settled = 0;
        self.path.clear();
        self.steps = 0;
        while self.steps < max_steps + 2 * count {
            self.steps += 1;
            if next == count || price + self.least_price(next, need) >= best {
                let Some((last, price_before)) = self.path.pop() else { break };
                settled = settled.min(self.path.len());
                need += self.items[last].size;
                price = price_before;
                next = self.next_unlike(last);
                continue;
            }
            let item = self.items[next];
            if item.size < need {
                self.path.push((next, price));
                need -= item.size;
                price += item.price;
            } else if price + item.price < best {
                best = price + item.price;
                self.chosen.truncate(settled);
                self.chosen.extend(self.path[settled..].iter().map(|&(at, _)| self.items[at].job));
                self.chosen.push(item.job);
                settled = self.path.len();
            }
            next += 1;
        }
        self.steps += 6 * count;
        (best < ceiling).then_some(best)
    }

    /// No items from `first` on cover `need` for less.
    fn least_price(&self, first: usize, need: Units) -> f64 {
        let tail = self.tails[first];
        if tail.size < need {
            return f64::INFINITY;
        }
        let need = need as f64;
        (need * self.items[first].price_per_unit).max(need + tail.least_markup)
    }

    /// Taking an equal item in place of one that was tried changes nothing.
    fn next_unlike(&mut self, tried: usize) -> usize {
        let Item { size, price, .. } = self.items[tried];
        let is_alike = |item: &&Item| item.size == size && item.price == price;
        let alike = self.items[tried..].iter().take_while(is_alike).count();
        self.steps += alike / 4;
        tried + alike
    }
}
