//! A queue's workers, and how many are present on each node.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use makespan_core::model::{Chunked, LeaseIndex, NodeIndex, TextIndex, TextList, WorkerIndex};

#[derive(Clone, Copy, Default)]
pub(super) struct Worker {
    pub lease: Option<LeaseIndex>,
    /// How many jobs of that lease are still its to finish.
    pub held: u32,
    /// The jobs that it has released, less those that it has run.
    pub excess_releases: i64,
    pub start_up_seconds: Option<f64>,
    /// Since the last rerun.
    pub has_erred: bool,
    /// The jobs that it has lost since the last rerun.
    pub lost: u32,
    /// After how many reruns it last joined.
    pub last_run: u32,
    node: NodeIndex,
    is_present: bool,
}

impl Worker {
    pub fn node(&self) -> NodeIndex {
        self.node
    }

    pub fn is_present(&self) -> bool {
        self.is_present
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Headcount {
    pub present: u32,
    /// Those that hold a lease.
    pub busy: u32,
}

#[derive(Default)]
pub(super) struct Roster {
    pub workers: Chunked<Worker, WorkerIndex>,
    by_name: TextIndex<WorkerIndex>,
    pub node_names: TextList<NodeIndex>,
    nodes_by_name: TextIndex<NodeIndex>,
    nodes: Chunked<Headcount, NodeIndex>,
    pub all: Headcount,
    /// How many have joined since a rerun, if there was one.
    pub in_rerun: Option<u32>,
    /// Of the workers that were given a job.
    pub commands: Arc<Vec<String>>,
}

impl Roster {
    pub fn find(&self, names: &TextList<WorkerIndex>, name: &str) -> Option<WorkerIndex> {
        self.by_name.find(names, name)
    }

    /// A new worker is absent, and a node of its own.
    pub fn find_or_add(&mut self, names: &mut TextList<WorkerIndex>, name: &str) -> WorkerIndex {
        if let Some(known) = self.find(names, name) {
            return known;
        }
        let node = self.node_named(name);
        self.workers.push(Worker { node, ..Worker::default() });
        self.by_name.add(names, name)
    }

    fn node_named(&mut self, name: &str) -> NodeIndex {
        if let Some(known) = self.nodes_by_name.find(&self.node_names, name) {
            return known;
        }
        self.nodes.push(Headcount::default());
        self.nodes_by_name.add(&mut self.node_names, name)
    }

    pub fn on_other_nodes(&self, node: NodeIndex) -> Headcount {
        let own = self.nodes[node];
        Headcount { present: self.all.present - own.present, busy: self.all.busy - own.busy }
    }

    pub fn set_node(&mut self, worker: WorkerIndex, name: &str) {
        let node = self.node_named(name);
        self.change(worker, |worker| worker.node = node);
    }

    pub fn set_present(&mut self, worker: WorkerIndex, is_present: bool) {
        self.change(worker, |worker| worker.is_present = is_present);
    }

    pub fn note_run(&mut self, worker: WorkerIndex, run: u32) {
        let is_new = std::mem::replace(&mut self.workers[worker].last_run, run) != run;
        self.in_rerun = self.in_rerun.map(|count| count + u32::from(is_new));
    }

    pub fn set_lease(&mut self, worker: WorkerIndex, lease: Option<LeaseIndex>, held: u32) {
        self.workers[worker].held = held;
        self.change(worker, |worker| worker.lease = lease);
    }

    /// Keeps the headcounts in step.
    fn change(&mut self, index: WorkerIndex, change: impl FnOnce(&mut Worker)) {
        let worker = &mut self.workers[index];
        for count in [&mut self.all, &mut self.nodes[worker.node]] {
            count.present -= u32::from(worker.is_present);
            count.busy -= u32::from(worker.lease.is_some());
        }
        change(worker);
        for count in [&mut self.all, &mut self.nodes[worker.node]] {
            count.present += u32::from(worker.is_present);
            count.busy += u32::from(worker.lease.is_some());
        }
    }
}

impl Index<WorkerIndex> for Roster {
    type Output = Worker;

    fn index(&self, worker: WorkerIndex) -> &Worker {
        &self.workers[worker]
    }
}

impl IndexMut<WorkerIndex> for Roster {
    fn index_mut(&mut self, worker: WorkerIndex) -> &mut Worker {
        &mut self.workers[worker]
    }
}
