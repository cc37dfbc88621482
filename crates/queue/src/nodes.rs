//! The processes that have joined a queue as nodes of a build.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::error::Damage;
use super::event::Micros;
use super::renewals::Renewals;
use super::{Claim, NodeState, QueueNode};

const BYTES_PER_NODE: u64 = 2400;

#[derive(Clone)]
pub struct Node {
    pub name: Arc<str>,
    pub claim: Claim,
    pub state: NodeState,
    pub collection_seconds: f64,
    /// After how many reruns it joined.
    pub round: u32,
    /// Whether one of its workers was given a lease.
    pub has_worked: bool,
    /// When it took its state.
    pub since: Micros,
}

impl Node {
    pub fn is_alive(&self) -> bool {
        matches!(self.state, NodeState::Working | NodeState::Waiting)
    }

    fn holds_verdict(&self) -> bool {
        self.has_worked && self.state == NodeState::Working
    }

    pub fn view(&self) -> QueueNode {
        QueueNode {
            name: self.name.to_string(),
            place: self.claim.part.as_ref().map(|part| part.as_str().into()),
            state: self.state,
        }
    }
}

#[derive(Default)]
pub struct Nodes {
    /// In the order in which they joined.
    all: Arc<Vec<Node>>,
    /// By the stamp of the process.
    by_stamp: HashMap<u32, u32>,
    /// The steps of which two jobs have claimed one part.
    pub contested: HashSet<String>,
    /// How many have run jobs, and have not finished.
    unfinished: u32,
    pub renewals: Renewals<u32>,
}

impl Nodes {
    pub fn all(&self) -> &[Node] {
        &self.all
    }

    pub fn snapshot(&self) -> Arc<Vec<Node>> {
        self.all.clone()
    }

    pub fn find(&self, stamp: u32) -> Option<u32> {
        self.by_stamp.get(&stamp).copied()
    }

    pub fn unfinished(&self) -> u32 {
        self.unfinished
    }

    pub fn bytes(&self) -> u64 {
        BYTES_PER_NODE * (self.all.len() + self.contested.len()) as u64
    }

    pub fn add(&mut self, stamp: u32, node: Node) {
        let index = self.all.len() as u32;
        self.by_stamp.insert(stamp, index);
        self.renewals.begin(index, node.since);
        Arc::make_mut(&mut self.all).push(node);
    }

    /// A lease has the stamp of the process that was given it.
    pub fn note_lease(&mut self, stamp: u32) {
        if let Some(index) = self.find(stamp).filter(|&at| !self.all[at as usize].has_worked) {
            self.change(index, |node| node.has_worked = true);
        }
    }

    pub fn set_state(&mut self, index: u32, state: NodeState, at: Micros) -> Result<(), Damage> {
        let before = self.all.get(index as usize).ok_or(Damage::UnknownNode(index))?.state;
        if before == state {
            return self.renewals.apply_logged(index, at).ok_or(Damage::UnknownNode(index));
        }
        self.change(index, |node| {
            node.state = state;
            node.since = at;
            // A verdict that was given without it is not taken back when it returns.
            node.has_worked &= state != NodeState::Lost;
        });
        if self.all[index as usize].is_alive() {
            self.renewals.begin(index, at);
        } else {
            self.renewals.end(index);
        }
        Ok(())
    }

    fn change(&mut self, index: u32, change: impl FnOnce(&mut Node)) {
        let node = &mut Arc::make_mut(&mut self.all)[index as usize];
        self.unfinished -= u32::from(node.holds_verdict());
        change(node);
        self.unfinished += u32::from(node.holds_verdict());
    }
}
