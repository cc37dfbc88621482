//! What a node's calls decide: whether it is on time, a retry or another leg, and when it is lost.
//!
//! A queue's id is a guess from a CI system's variables, so two legs of a build can come to one queue.
//! The second would run nothing and pass. It finds its place taken instead.

use makespan_core::model::invalid;

use super::event::{Event, Micros};
use super::nodes::Node;
use super::{Arrival, Clock, NodeState, Place, QueueError, QueueState, Result};

const MAX_NODES: usize = 10_000;

/// What a node says of itself.
pub struct Greeting<'a> {
    pub name: &'a str,
    pub stamp: u32,
    pub place: Option<&'a Place>,
    pub state: NodeState,
    /// For how long it has been told that its place is undecided.
    pub waited_seconds: f64,
    pub collection_seconds: f64,
}

impl QueueState {
    /// Joins the node if it is new, renews it, and moves it on to its state.
    pub fn greet(&mut self, greeting: &Greeting, clock: Clock) -> Result<Arrival> {
        if greeting.state == NodeState::Lost {
            return Err(invalid!("state: expected working, waiting, passed or failed").into());
        }
        self.expire(clock);
        let index = match self.nodes().find(greeting.stamp) {
            Some(index) => index,
            None => match self.admit(greeting, clock)? {
                Some(index) => index,
                None => return Ok(Arrival::Undecided),
            },
        };
        self.advance(index, greeting.state, clock.now);
        Ok(if self.nodes().all()[index as usize].is_retry {
            Arrival::Retry
        } else {
            Arrival::First
        })
    }

    pub(super) fn expire_nodes(&mut self, clock: Clock) {
        while let Some((renewed_at, node)) = self.nodes().renewals.oldest()
            && clock.has_outlived(renewed_at, self.options().lease_seconds)
        {
            self.record(Event::NodeChanged { node, state: NodeState::Lost, at: clock.now });
        }
    }

    fn admit(&mut self, greeting: &Greeting, clock: Clock) -> Result<Option<u32>> {
        let Greeting { name, stamp, place, waited_seconds, collection_seconds, .. } = *greeting;
        if self.nodes().all().len() == MAX_NODES {
            let detail = format!("nodes: the queue has had its limit of {MAX_NODES}");
            return Err(QueueError::TooMany(detail));
        }
        let waiting_since = (waited_seconds > 0.0)
            .then(|| clock.arrived.saturating_sub((waited_seconds * 1e6) as Micros));
        // Without a place, a retry cannot be told from a late node.
        let arrival =
            place.map_or(Ok(Arrival::Retry), |it| self.claim(it, waiting_since, clock))?;
        if arrival == Arrival::Undecided {
            return Ok(None);
        }
        let is_retry = arrival == Arrival::Retry;
        let place = place.cloned();
        self.record(Event::NodeJoined {
            name,
            stamp,
            place,
            is_retry,
            collection_seconds,
            at: clock.now,
        });
        Ok(self.nodes().find(stamp))
    }

    fn claim(
        &mut self,
        place: &Place,
        waiting_since: Option<Micros>,
        clock: Clock,
    ) -> Result<Arrival> {
        let name = place.name.as_str();
        let taken = || QueueError::PlaceTaken(name.into());
        // Otherwise the leg that was refused would pass for a retry of the other when it is run again.
        if self.nodes().contested.contains(name) && !place.shared {
            return Err(taken());
        }
        let holders = (0..).zip(self.nodes().all()).filter_map(|(index, node)| {
            Some((index, node.place.as_ref().filter(|held| held.name == place.name)?))
        });
        let holders = Vec::from_iter(holders);
        let Some(&(rival, held)) = holders.iter().rfind(|(_, held)| held.attempt == place.attempt)
        else {
            let earlier = Vec::from_iter(holders.iter().map(|&(index, _)| index));
            return Ok(self.take_over(place, &earlier, clock.now));
        };
        match self.meet(rival, held.job == place.job, waiting_since) {
            Some(Arrival::Retry) => Ok(Arrival::Retry),
            _ if place.shared => Ok(Arrival::First),
            Some(arrival) => Ok(arrival),
            None => {
                self.record(Event::Contested { place: name });
                Err(taken())
            }
        }
    }

    /// The CI system has ended the `earlier` attempts, so the verdict need not wait for them.
    fn take_over(&mut self, place: &Place, earlier: &[u32], now: Micros) -> Arrival {
        for &node in earlier {
            if self.nodes().all()[node as usize].is_alive() && !place.shared {
                self.record(Event::NodeChanged { node, state: NodeState::Lost, at: now });
            }
        }
        let has_had_its_run = |node: &Node| {
            node.place.as_ref().is_some_and(|held| held.attempt == place.attempt)
                && (node.has_worked || node.run < self.tables().rerun_count())
        };
        let is_late = self.nodes().all().iter().any(has_had_its_run);
        if earlier.is_empty() || is_late { Arrival::First } else { Arrival::Retry }
    }

    /// The `rival` has the same place and attempt. `None` unless it may be the newcomer's own try.
    fn meet(
        &self,
        rival: u32,
        is_same_job: bool,
        waiting_since: Option<Micros>,
    ) -> Option<Arrival> {
        let node = &self.nodes().all()[rival as usize];
        let heard_at = self.nodes().renewals.of(rival).unwrap_or(node.since);
        let runs_beside_it = waiting_since.is_some_and(|since| heard_at > since);
        match node.state {
            _ if !is_same_job => None,
            NodeState::Lost => Some(Arrival::Retry),
            _ if runs_beside_it => None,
            NodeState::Failed => Some(Arrival::Retry),
            NodeState::Passed => None,
            // It may have been killed, which only its silence will show.
            NodeState::Working | NodeState::Waiting => Some(Arrival::Undecided),
        }
    }

    /// States only go forward, so a heartbeat that was held up undoes nothing.
    fn advance(&mut self, node: u32, state: NodeState, now: Micros) {
        let is_news = match self.nodes().all()[node as usize].state {
            NodeState::Passed | NodeState::Failed => return,
            NodeState::Lost => true,
            before => state != NodeState::Working && state != before,
        };
        if is_news {
            return self.record(Event::NodeChanged { node, state, at: now });
        }
        self.renew_node(node, now);
    }
}
