//! A queue's own view, taken cheaply and spelled out later.
//!
//! With its errors and workers it can take megabytes. A round answers all who wait at once, so each
//! gets only this, and builds the view as its turn comes to send it.

use std::sync::Arc;

use makespan_core::model::{Chunked, JobIndex, NodeIndex, TextList, WorkerIndex};

use super::event::Micros;
use super::nodes::Node;
use super::roster::Worker;
use super::{Queue, QueueState, QueueWorker, TimedJob, WorkerError};

const MOST_SHOWN: usize = 1000;

pub struct Overview {
    /// Without the lists.
    pub queue: Queue,
    workers: Chunked<Worker, WorkerIndex>,
    worker_names: TextList<WorkerIndex>,
    node_names: TextList<NodeIndex>,
    nodes: Arc<Vec<Node>>,
    errors: Vec<Arc<WorkerError>>,
    commands: Arc<Vec<String>>,
    ids: TextList<JobIndex>,
    running: Vec<(WorkerIndex, JobIndex, f64)>,
}

impl QueueState {
    pub fn overview(&self, id: &str, created_at: String, now: Micros) -> Overview {
        Overview {
            queue: self.progress().view(id, self.options().clone(), created_at, now),
            workers: self.roster().workers.clone(),
            worker_names: self.tables().worker_names.clone(),
            node_names: self.roster().node_names.clone(),
            nodes: self.nodes().snapshot(),
            errors: self.errors().kept.clone(),
            commands: self.roster().commands.clone(),
            ids: self.tables().ids.clone(),
            running: self
                .running()
                .map(|(by, job, since)| (by, job, (now - since).max(0) as f64 / 1e6))
                .collect(),
        }
    }
}

impl From<Overview> for Queue {
    fn from(overview: Overview) -> Self {
        let Overview {
            queue,
            workers,
            worker_names,
            node_names,
            nodes,
            errors,
            commands,
            ids,
            running,
        } = overview;
        let reruns = queue.reruns;
        let workers =
            workers.indexes().filter(|&at| workers[at].last_run == reruns).take(MOST_SHOWN).map(
                |at| {
                    let worker = workers[at];
                    let name = &worker_names[at];
                    let node = &node_names[worker.node()];
                    QueueWorker {
                        name: name.into(),
                        leased: worker.held,
                        present: worker.is_present(),
                        lost: worker.lost,
                        node: (node != name).then(|| node.into()),
                        running: running
                            .iter()
                            .find(|it| it.0 == at)
                            .map(|it| TimedJob::new(&ids[it.1], it.2)),
                    }
                },
            );
        Self {
            workers: workers.collect(),
            nodes: nodes[nodes.len().saturating_sub(MOST_SHOWN)..].iter().map(Node::view).collect(),
            errors: errors.iter().map(|error| WorkerError::clone(error)).collect(),
            commands: commands.to_vec(),
            ..queue
        }
    }
}
