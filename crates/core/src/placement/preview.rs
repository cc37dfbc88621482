//! Which moves of a preview still help, now that the loads have changed.

use std::collections::HashMap;
use std::sync::Arc;

use super::fleet::{MachineSlot, Meter};
use super::{Cluster, Move};

/// Leaving out one move can make another useless. After so many passes, none is trusted.
const MOST_PASSES: usize = 32;
/// What adding up floats in another order can cause.
const ROUNDING: f64 = 1e-9;

/// A move that keeps the rules.
struct Transfer {
    from: MachineSlot,
    to: MachineSlot,
    /// Of the size, and then of each resource.
    amounts: Vec<f64>,
    /// Whether the job has a reason to leave, whatever the fills.
    is_due: bool,
    replica_of: Option<Arc<str>>,
}

/// Of the machines that the moves touch.
#[derive(Default)]
struct Outcome {
    /// In the order of the amounts.
    meters: HashMap<MachineSlot, Vec<Meter>>,
    arrivals: HashMap<MachineSlot, i32>,
    moves_of_replicas: HashMap<Arc<str>, i32>,
}

impl Outcome {
    fn shift(&mut self, transfer: &Transfer, sign: i32) {
        *self.arrivals.entry(transfer.to).or_default() += sign;
        if let Some(whole) = &transfer.replica_of {
            *self.moves_of_replicas.entry(whole.clone()).or_default() += sign;
        }
        for (machine, sign) in [(transfer.from, -sign), (transfer.to, sign)] {
            let meters = self.meters.get_mut(&machine).into_iter().flatten();
            meters
                .zip(&transfer.amounts)
                .for_each(|(meter, amount)| meter.load += f64::from(sign) * amount);
        }
    }

    /// Beside all other moves that are left.
    fn objection(&self, transfer: &Transfer, makespan: f64) -> Option<&'static str> {
        let meters = self.meters[&transfer.from].iter().zip(&self.meters[&transfer.to]);
        let used = meters.zip(&transfer.amounts).filter(|(_, amount)| **amount > 0.0);
        // The fill of the machine to leave without the move, and of the machine to reach with it.
        let fills = used.map(|((from, to), &amount)| (from.fill_with(amount), to.fill_with(0.0)));
        if fills.clone().any(|(kept, reached)| reached > kept.max(makespan) * (1.0 + ROUNDING)) {
            return Some("the machine to reach would now be fuller than any in the preview");
        }
        let helps =
            fills.clone().next().is_none() || fills.clone().any(|(kept, reached)| kept > reached);
        let makes_room = self.arrivals.get(&transfer.from).is_some_and(|&count| count > 0)
            || transfer.replica_of.as_ref().is_some_and(|it| self.moves_of_replicas[it] > 1);
        (!helps && !makes_room && !transfer.is_due)
            .then_some("it no longer evens out the two machines")
    }
}

impl Cluster {
    /// Like [`Self::make_valid_moves`], for moves that were to end with this largest fill.
    pub(crate) fn make_helpful_moves(
        &mut self,
        moves: &[Move],
        makespan: f64,
    ) -> Vec<Option<String>> {
        let mut refusals = self.make_valid_moves(moves, self.options.max_fill);
        self.undo();
        let valid = (0..moves.len()).filter(|&at| refusals[at].is_none());
        let mut left =
            Vec::from_iter(valid.filter_map(|at| Some((at, self.transfer_of(&moves[at])?))));
        let mut outcome = Outcome::default();
        for (_, transfer) in &left {
            for machine in [transfer.from, transfer.to] {
                let gauge = self.fleet.gauge(machine);
                let meters =
                    || [&gauge.size].into_iter().chain(&gauge.resources).cloned().collect();
                outcome.meters.entry(machine).or_insert_with(meters);
            }
            outcome.shift(transfer, 1);
        }
        left.reverse();
        for pass in 1.. {
            let before = left.len();
            left.retain(|(at, transfer)| {
                let has_given_up =
                    (pass > MOST_PASSES).then_some("the cluster has changed too much");
                let Some(why) = has_given_up.or(outcome.objection(transfer, makespan)) else {
                    return true;
                };
                outcome.shift(transfer, -1);
                refusals[*at] = Some(why.into());
                false
            });
            if left.len() == before {
                break;
            }
        }
        let kept = Vec::from_iter(left.iter().rev().map(|&(at, _)| moves[at].clone()));
        for (&(at, _), refusal) in
            left.iter().rev().zip(self.make_valid_moves(&kept, self.options.max_fill))
        {
            refusals[at] = refusal;
        }
        refusals
    }

    fn transfer_of(&mut self, step: &Move) -> Option<Transfer> {
        let (slot, to) = (self.jobs.find(&step.job)?, self.fleet.find(&step.to)?);
        let from = self.fleet.find(step.from.as_ref()?)?;
        let mut amounts = vec![0.0; 1 + self.fleet.gauge(from).resources.len()];
        let job = self.jobs.get(slot);
        let replica_of = job.replica_of.clone();
        amounts[0] = job.size.get();
        for (name, amount) in job.extras().resources.iter() {
            let known = self.fleet.names.resource(name).and_then(|at| amounts.get_mut(1 + at));
            known.into_iter().for_each(|it| *it = amount);
        }
        let is_due = self.without_job(slot, |job, demand| {
            job.extras().group.is_some()
                || demand.refusal(from).is_some()
                || demand.crowds_zone_of(from)
        });
        Some(Transfer { from, to, amounts, is_due, replica_of })
    }
}
