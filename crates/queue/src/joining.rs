//! A node's calls: it joins a round, stays, and ends or is lost.

use makespan_core::model::invalid;

use super::event::{Event, Micros};
use super::membership::{self, Admission, Claim, Peer, Round};
use super::{Clock, NodeState, QueueError, QueueState, Verdict};

const MAX_NODES: usize = 10_000;

/// What a node says of itself.
pub struct Greeting<'a> {
    pub name: &'a str,
    pub stamp: u32,
    pub claim: &'a Claim,
    pub state: NodeState,
    /// Whether a round that it starts after a failed one runs only what failed.
    pub rerun_failed: bool,
    pub collection_seconds: f64,
}

impl QueueState {
    /// Joins the node if it is new, renews it, and moves it on to its state. Returns its round, or `None`
    /// if it must ask again. `find_room` is given the bytes that the queue will take.
    pub fn greet<E: From<QueueError>>(
        &mut self,
        greeting: &Greeting,
        clock: Clock,
        find_room: impl FnOnce(u64) -> Result<(), E>,
    ) -> Result<Option<u32>, E> {
        if greeting.state == NodeState::Lost {
            return Err(QueueError::from(invalid!(
                "state: expected working, waiting, passed or failed"
            ))
            .into());
        }
        self.expire(clock);
        if self.nodes().find(greeting.stamp).is_none() {
            self.admit(greeting, clock.now, find_room)?;
        }
        Ok(self.nodes().find(greeting.stamp).map(|index| {
            self.advance(index, greeting.state, clock.now);
            self.nodes().all()[index as usize].round
        }))
    }

    pub(super) fn expire_nodes(&mut self, clock: Clock) {
        while let Some((renewed_at, node)) = self.nodes().renewals.oldest()
            && clock.has_outlived(renewed_at, self.options().lease_seconds)
        {
            self.record(Event::NodeChanged { node, state: NodeState::Lost, at: clock.now });
        }
    }

    fn admit<E: From<QueueError>>(
        &mut self,
        &Greeting { name, stamp, claim, rerun_failed, collection_seconds, .. }: &Greeting,
        now: Micros,
        find_room: impl FnOnce(u64) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.nodes().all().len() == MAX_NODES {
            let detail = format!("nodes: the queue has had its limit of {MAX_NODES}");
            return Err(QueueError::TooMany(detail).into());
        }
        let (step, verdict) =
            (claim.step.as_ref().map_or("", |it| it.as_str()), self.progress().verdict());
        let round = Round {
            number: self.tables().rerun_count(),
            has_begun: self.tables().has_begun_round(),
            has_verdict: verdict.is_some(),
            is_contested: self.nodes().contested.contains(step),
        };
        let peers = self.nodes().all().iter();
        let peers =
            peers.map(|it| Peer { claim: &it.claim, round: it.round, is_alive: it.is_alive() });
        match membership::admit(claim, peers, round) {
            Admission::Member => find_room(self.bytes() + 4096)?,
            Admission::NextRound { is_retry } => {
                self.check_reruns()?;
                find_room(self.bytes_after_running(self.tables().jobs.len().into()) + 4096)?;
                self.end_round(now);
                let is_partial = rerun_failed && is_retry && verdict == Some(Verdict::Failed);
                self.record(if is_partial { Event::Rerun } else { Event::NextRound });
            }
            Admission::Wait => return Ok(()),
            Admission::PartIsTaken => {
                if !round.is_contested {
                    self.record(Event::Contested { step });
                }
                return Err(QueueError::PartTaken.into());
            }
            Admission::Refused(reason) => return Err(QueueError::NoMember(reason).into()),
        }
        self.record(Event::NodeJoined {
            name,
            stamp,
            claim: claim.clone(),
            collection_seconds,
            at: now,
        });
        Ok(())
    }

    /// Those that seem to be still at work were ended by the CI system.
    fn end_round(&mut self, now: Micros) {
        for node in 0..self.nodes().all().len() as u32 {
            if self.nodes().all()[node as usize].is_alive() {
                self.record(Event::NodeChanged { node, state: NodeState::Lost, at: now });
            }
        }
        for worker in self.roster().workers.indexes() {
            if self.roster()[worker].lease.is_some() {
                self.record(Event::WorkerLeft { worker, at: now });
            }
        }
    }

    /// States only go forward, so a heartbeat that was held up undoes nothing.
    fn advance(&mut self, index: u32, state: NodeState, now: Micros) {
        let node = &self.nodes().all()[index as usize];
        let is_news = match node.state {
            NodeState::Passed | NodeState::Failed => return,
            NodeState::Lost if node.round < self.tables().rerun_count() => return,
            NodeState::Lost => true,
            before => state != NodeState::Working && state != before,
        };
        if is_news {
            return self.record(Event::NodeChanged { node: index, state, at: now });
        }
        self.renew_node(index, now);
    }
}
