//! The Critical-Job-Strategy: critical jobs replace placeholders, and small jobs fill in.

use std::ops::Range;

use prefetch_index::prefetch_index;

use super::classes::Classes;
use super::preparation::Group;
use crate::model::{Placement, Rule};
use crate::online::machines::{Machines, Rank};
use crate::online::tournament::Tournament;
use crate::online::{Anticipation, Placeholder};

pub(super) struct CriticalJob {
    /// The principal machines by anticipated load (the paper's l̃).
    anticipated: Tournament,
    /// The placeholders that each principal machine still holds.
    held: Vec<Group>,
    /// For each class, the machines with such a placeholder, the lowest number last.
    holders: Vec<Vec<u32>>,
    /// The reserve machine whose only job is medium. There is never more than one.
    single_medium: Option<u32>,
    pub empty_reserve: Range<u32>,
    /// How many placeholders there were at first.
    pub prepared: usize,
}

impl CriticalJob {
    pub fn new(machines: &Machines, classes: &Classes, held: Vec<Group>) -> Self {
        let principal = held.len() as u32;
        let mut holders = vec![Vec::new(); classes.count()];
        for machine in (0..principal).rev() {
            for class in held[machine as usize].classes() {
                holders[usize::from(class)].push(machine);
            }
        }
        let ranks =
            (0..principal).map(|machine| anticipated(machines.rank(machine), &held, classes));
        Self {
            anticipated: Tournament::new(ranks),
            held,
            prepared: holders.iter().map(Vec::len).sum(),
            holders,
            single_medium: None,
            empty_reserve: principal..machines.count(),
        }
    }

    /// `None` where the paper says that the algorithm *fails*.
    pub fn choose(&self, classes: &Classes, size: f64) -> Option<Placement> {
        let Some(class) = classes.of(size) else {
            return Some(Placement::new(
                self.anticipated.lowest().machine(),
                Rule::LeastAnticipated,
            ));
        };
        if let Some(&machine) = self.holders[usize::from(class)].last() {
            return Some(Placement::new(machine, Rule::Placeholder));
        }
        if let Some(machine) = self.single_medium.filter(|_| classes.is_medium(class)) {
            return Some(Placement::new(machine, Rule::ReservePair));
        }
        let machine = self.empty_reserve.clone().next()?;
        Some(Placement::new(machine, Rule::ReserveEmpty))
    }

    /// `rank` is that of the chosen machine with the job on it.
    pub fn record(
        &mut self,
        classes: &Classes,
        size: f64,
        rule: Rule,
        rank: Rank,
        machines: &Machines,
    ) {
        let machine = rank.machine();
        match (rule, classes.of(size)) {
            (Rule::ReservePair, _) => self.single_medium = None,
            (Rule::ReserveEmpty, class) => {
                self.empty_reserve.start += 1;
                if class.is_some_and(|class| classes.is_medium(class)) {
                    self.single_medium = Some(machine);
                }
            }
            (_, replaced) => {
                if let Some(class) = replaced {
                    self.holders[usize::from(class)].pop();
                    self.held[machine as usize].remove(class);
                }
                self.anticipated.set(machine, anticipated(rank, &self.held, classes));
                if let Some(next) = self.anticipated.look_ahead(machine, machines) {
                    prefetch_index(&self.held, next.machine() as usize);
                }
            }
        }
    }

    pub fn anticipate(&self, classes: &Classes, view: &mut Anticipation) {
        for ((machine, group), load) in (0..).zip(&self.held).zip(&mut view.anticipated_loads) {
            *load = group.on_top_of(*load, classes);
            let sizes = group.classes().map(|class| classes.size(class));
            view.placeholders.extend(sizes.map(|size| Placeholder { machine, size }));
        }
    }
}

/// Summed afresh each time: subtracting a replaced placeholder would leave rounding behind.
fn anticipated(real: Rank, held: &[Group], classes: &Classes) -> Rank {
    let machine = real.machine();
    Rank::new(held[machine as usize].on_top_of(real.load(), classes), machine)
}
