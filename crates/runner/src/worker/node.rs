//! This process as a node of a build: it joins a round of the queue, and stays until its verdict.

use std::time::{Duration, Instant};

use anyhow::ensure;
use makespan_client::Error;
use makespan_queue::{Claim, MAX_MESSAGE_BYTES, NodeState, Queue};
use tokio_util::task::AbortOnDropHandle;

use super::messages;
use super::remote::{Remote, heartbeat_pause};
use crate::output;

const FIRST_POLL_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_POLL_PAUSE: Duration = Duration::from_millis(500);
/// A wait that takes longer is explained.
const SILENT_WAIT: Duration = Duration::from_secs(5);

/// What a node says of itself.
#[derive(Clone)]
pub(crate) struct Candidate {
    pub remote: Remote,
    pub name: String,
    pub claim: Claim,
    pub rerun_failed: bool,
    pub collection: Duration,
}

impl Candidate {
    async fn say(&self, state: NodeState) -> Result<Option<u32>, Error> {
        let Self { remote, name, claim, rerun_failed, collection } = self;
        let terms = (claim, *rerun_failed, *collection);
        remote.client.report_node(&remote.id, remote.identity(name), state, terms).await
    }

    pub async fn join(self) -> anyhow::Result<Node> {
        let lease_seconds = self.remote.queue().await?.options.lease_seconds;
        let ask = async || Ok(self.say(NodeState::Working).await?);
        let round = poll(ask, "the nodes of the last round to end", lease_seconds).await?;
        let beating = self.clone();
        let heartbeats = tokio::spawn(async move {
            loop {
                tokio::time::sleep(heartbeat_pause(lease_seconds)).await;
                // The workers' own calls tell of a server that is away.
                let _ = beating.say(NodeState::Working).await;
            }
        });
        Ok(Node {
            own: self,
            round,
            lease_seconds,
            _heartbeats: AbortOnDropHandle::new(heartbeats),
        })
    }
}

pub(crate) struct Node {
    own: Candidate,
    pub round: u32,
    lease_seconds: u32,
    _heartbeats: AbortOnDropHandle<()>,
}

impl Node {
    pub fn remote(&self) -> &Remote {
        &self.own.remote
    }

    /// In this node's round.
    pub async fn queue(&self) -> anyhow::Result<Queue> {
        let queue = self.remote().queue().await?;
        ensure!(
            queue.reruns == self.round,
            "the queue has gone on to another round without this node"
        );
        Ok(queue)
    }

    pub async fn report_error(&self, worker: &str, message: &str) -> anyhow::Result<()> {
        self.remote().report_error(worker, &messages::shortened(message, MAX_MESSAGE_BYTES)).await
    }

    /// Once it has torn down, and has nothing more to report.
    pub async fn wait_for_verdict(&self) -> anyhow::Result<()> {
        self.own.say(NodeState::Waiting).await?;
        let ask = async || {
            let queue = self.queue().await?;
            ensure!(queue.verdict.is_some() || queue.is_finished(), "the build has tests left");
            Ok(queue.verdict)
        };
        poll(ask, "the other nodes to tear down", self.lease_seconds).await.map(drop)
    }

    pub async fn end(&self, has_passed: bool) -> anyhow::Result<()> {
        self.own.say(if has_passed { NodeState::Passed } else { NodeState::Failed }).await?;
        Ok(())
    }
}

async fn poll<T>(
    ask: impl AsyncFn() -> anyhow::Result<Option<T>>,
    what: &str,
    lease_seconds: u32,
) -> anyhow::Result<T> {
    let (mut pause, mut silent_since) = (FIRST_POLL_PAUSE, Some(Instant::now()));
    loop {
        if let Some(answer) = ask().await? {
            return Ok(answer);
        }
        if silent_since.take_if(|since| since.elapsed() > SILENT_WAIT).is_some() {
            output::note(&format!(
                "waiting for {what}; one that is lost is given up after {lease_seconds} s"
            ));
        }
        tokio::time::sleep(pause).await;
        pause = LONGEST_POLL_PAUSE.min(pause * 3 / 2);
    }
}
