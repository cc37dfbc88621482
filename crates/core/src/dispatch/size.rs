//! How much one lease may hold.
//!
//! A batch is as large as it can be without much risk of ending after everyone else, so a well-known
//! suite takes about three batches a worker. Reports can mislead, as when a folder of slow tests is
//! skipped, so two bounds hold however sure we are: no more than a fair part of what is left, and no
//! more than the start-up justifies: if starting costs 1% of a worker's share of the run, a batch is at
//! most 60% of that share. A group is split only if it would not fit, and then into even pieces, none
//! much shorter than the set-up that it costs.

use super::group::Group;
use super::work::Load;

/// By what share of its estimate a lease may overrun, beside its jobs' own spreads: on a worker
/// that has finished one before, on a new worker, and in its guessed part.
const RISK_ON_KNOWN_WORKER: f64 = 0.2;
const RISK_ON_NEW_WORKER: f64 = 1.0;
const RISK_OF_GUESSES: f64 = 1.0;
/// In start-ups: an overrun this short is cheaper than another batch, and a batch this short is not
/// worth splitting.
const TOLERATED_OVERRUN: f64 = 2.0;
const SHORTEST_BATCH: f64 = 4.0;
/// The cost of start-ups falls with a batch's size, and that of surprises rises. Their sum is least
/// near this multiple of the geometric mean of a start-up and a worker's share.
const LONGEST_BATCH: f64 = 6.0;
/// A group this short is not worth splitting: as a part of a worker's share, and of what a further
/// lease of it costs.
const SHORTEST_PIECE: f64 = 0.02;
const SHORTEST_PIECE_IN_COSTS: f64 = 1.0 / 3.0;
/// A group may be this much larger than a piece, and still go whole.
const TOLERATED_EXCESS: f64 = 1.1;

/// In set-ups of a group: a worker that has one goes on with so much work of it, and another joins in
/// only for more than so much. Reported times hold a part of the set-up, hence more than 1.
const LONGEST_STAY: f64 = 3.0;
const SHORTEST_SHARED: f64 = 1.5;

/// Tests often rely on their order without saying so, which is not risked for fewer seconds than these.
const SHORTEST_DISORDERED: f64 = 2.5;
/// A job starts out of its turn if it takes so many seconds, and this part of the worker's room.
const SHORTEST_PRESSING: f64 = 1.0;
const PRESSING: f64 = 0.25;

/// A lease is cheap if a mean group takes this many start-ups.
const CHEAP_LEASE: f64 = 20.0;

/// In seconds at the usual speed.
pub(super) struct Sizing {
    pub workers: u32,
    pub is_new_worker: bool,
    pub seconds_per_unit: f64,
    /// The same, but no more than 1 where a history gives the estimates in seconds.
    pub sure_seconds_per_unit: f64,
    /// What this worker can do until all would end together.
    pub room: f64,
    /// A worker's part of the whole run, and of what is left.
    pub share: f64,
    pub share_left: f64,
    pub start_up: f64,
    /// Of a group whose own is not known.
    pub usual_set_up: f64,
    /// In the unit of the estimates.
    pub mean_group: f64,
}

impl Sizing {
    pub fn fits_a_batch(&self, load: Load) -> bool {
        if self.workers == 1 {
            return true;
        }
        let expected = load.work().in_seconds(self.seconds_per_unit);
        let guessed = load.guessed.in_seconds(self.seconds_per_unit);
        let variance = load.variance.max(0.0) * self.seconds_per_unit.powi(2)
            + guessed * guessed / f64::from(load.guesses.max(1));
        let overrun = self.risk() * expected + RISK_OF_GUESSES * guessed + variance.sqrt();
        let is_safe =
            expected + (overrun - TOLERATED_OVERRUN * self.start_up).max(0.0) <= self.room;
        let is_short = expected <= (SHORTEST_BATCH * self.start_up).min(self.room + self.start_up);
        let longest = LONGEST_BATCH * (self.start_up * self.share).sqrt();
        (is_safe || is_short) && expected <= longest.min(self.share_left)
    }

    /// Into how many the group's waiting jobs should be cut; 1 if they may go whole.
    pub fn pieces(&self, group: &Group) -> f64 {
        let cost = self.start_up + self.set_up_of(group);
        let largest = (self.room / (1.0 + self.risk()))
            .max(SHORTEST_PIECE * self.share)
            .max(SHORTEST_PIECE_IN_COSTS * cost);
        let pieces = self.weight(group, group.load) / largest;
        if self.workers > 1 && pieces > TOLERATED_EXCESS { pieces.ceil() } else { 1.0 }
    }

    /// What some of the group's waiting jobs could well take.
    pub fn weight(&self, group: &Group, load: Load) -> f64 {
        (group.corrected(load).work() + group.doubt(load, self.mean_group))
            .in_seconds(self.seconds_per_unit)
    }

    /// A guess may be far too low, and whatever is behind it in a lease then starts late.
    pub fn is_better_alone(&self, load: Load) -> bool {
        let is_cheap = CHEAP_LEASE * self.start_up <= self.mean_group * self.seconds_per_unit;
        self.workers > 1 && load.guesses > 0 && is_cheap
    }

    pub fn is_worth_staying(&self, group: &Group) -> bool {
        self.seconds_of(group, group.load) <= LONGEST_STAY * self.set_up_of(group)
    }

    pub fn is_worth_sharing(&self, group: &Group) -> bool {
        self.seconds_of(group, group.load) >= SHORTEST_SHARED * self.set_up_of(group)
    }

    /// Whether so many `seconds` of the group are worth taking out of their order.
    pub fn is_worth_disorder(&self, group: &Group, seconds: f64, is_idle: bool) -> bool {
        seconds >= SHORTEST_DISORDERED.max(SHORTEST_SHARED * self.set_up_of(group))
            && (is_idle || seconds > self.room)
    }

    pub fn is_pressing(&self, seconds: f64) -> bool {
        self.workers > 1 && seconds >= SHORTEST_PRESSING.max(PRESSING * self.room)
    }

    /// What some of the group's waiting jobs take by its own past, however slow other jobs are.
    pub fn sure_seconds_of(&self, group: &Group, load: Load) -> f64 {
        let load = group.corrected(load);
        load.known * self.sure_seconds_per_unit + load.guessed.seconds
    }

    fn seconds_of(&self, group: &Group, load: Load) -> f64 {
        group.corrected(load).work().in_seconds(self.seconds_per_unit)
    }

    fn set_up_of(&self, group: &Group) -> f64 {
        group.set_up_seconds.map_or(self.usual_set_up, f64::from)
    }

    fn risk(&self) -> f64 {
        if self.is_new_worker { RISK_ON_NEW_WORKER } else { RISK_ON_KNOWN_WORKER }
    }
}
