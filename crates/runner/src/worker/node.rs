//! This process as a node of a build: it takes its place in the queue, and stays until the verdict.

use std::time::{Duration, Instant};

use anyhow::ensure;
use makespan_client::Error;
use makespan_queue::{Arrival, MAX_MESSAGE_BYTES, NodeState, Place, Queue};
use tokio_util::task::AbortOnDropHandle;

use super::messages;
use super::remote::{Remote, heartbeat_pause};

const FIRST_POLL_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_POLL_PAUSE: Duration = Duration::from_millis(500);

#[derive(Clone)]
struct Caller {
    remote: Remote,
    name: String,
    place: Option<Place>,
    collection: Duration,
}

impl Caller {
    async fn say(&self, state: NodeState, waited: Duration) -> Result<Arrival, Error> {
        let Self { remote, name, place, collection } = self;
        remote
            .client
            .report_node(
                &remote.id,
                remote.identity(name),
                place.as_ref(),
                state,
                [waited, *collection],
            )
            .await
    }
}

pub(crate) struct Node {
    caller: Caller,
    is_retry: bool,
    _heartbeats: AbortOnDropHandle<()>,
}

impl Node {
    /// `on_wait` is called if the place's holder must first show whether it is alive.
    pub async fn join(
        remote: Remote,
        name: &str,
        place: Option<Place>,
        collection: Duration,
        on_wait: impl FnOnce(),
    ) -> anyhow::Result<Self> {
        let pause = heartbeat_pause(remote.queue().await?.options.lease_seconds);
        let caller = Caller { remote, name: name.into(), place, collection };
        let mut arrival = caller.say(NodeState::Working, Duration::ZERO).await?;
        if arrival == Arrival::Undecided {
            on_wait();
        }
        let since = Instant::now();
        while arrival == Arrival::Undecided {
            tokio::time::sleep(LONGEST_POLL_PAUSE).await;
            arrival = caller.say(NodeState::Working, since.elapsed()).await?;
        }
        let beating = caller.clone();
        let heartbeats = tokio::spawn(async move {
            loop {
                tokio::time::sleep(pause).await;
                // The workers' own calls tell of a server that is away.
                let _ = beating.say(NodeState::Working, Duration::ZERO).await;
            }
        });
        let is_retry = arrival == Arrival::Retry;
        Ok(Self { caller, is_retry, _heartbeats: AbortOnDropHandle::new(heartbeats) })
    }

    pub fn remote(&self) -> &Remote {
        &self.caller.remote
    }

    pub async fn queue(&self) -> anyhow::Result<Queue> {
        self.remote().queue().await
    }

    /// Asks for a rerun if this node is a retry and the queue has failed. Returns whether it did.
    pub async fn rerun_if_due(&self) -> anyhow::Result<bool> {
        if !self.is_retry {
            return Ok(false);
        }
        // The nodes of a build that was cancelled hold its verdict until they are lost.
        let queue = self.queue().await?;
        if self.caller.place.is_some() && queue.is_finished() {
            self.wait_for_end_of(queue.reruns).await?;
        }
        self.remote().rerun_if_failed().await
    }

    pub async fn report_error(&self, worker: &str, message: &str) -> anyhow::Result<()> {
        self.remote().report_error(worker, &messages::shortened(message, MAX_MESSAGE_BYTES)).await
    }

    /// Once it has torn down, and has nothing more to report.
    pub async fn wait_for_verdict(&self) -> anyhow::Result<()> {
        let reruns = self.queue().await?.reruns;
        self.caller.say(NodeState::Waiting, Duration::ZERO).await?;
        let queue = self.wait_for_end_of(reruns).await?;
        ensure!(
            queue.verdict.is_some(),
            "the build has failed, and another node is running it again"
        );
        Ok(())
    }

    pub async fn end(&self, has_passed: bool) -> anyhow::Result<()> {
        let state = if has_passed { NodeState::Passed } else { NodeState::Failed };
        self.caller.say(state, Duration::ZERO).await?;
        Ok(())
    }

    async fn wait_for_end_of(&self, reruns: u32) -> anyhow::Result<Queue> {
        let mut pause = FIRST_POLL_PAUSE;
        loop {
            let queue = self.queue().await?;
            if queue.verdict.is_some() || queue.reruns != reruns || !queue.is_finished() {
                return Ok(queue);
            }
            tokio::time::sleep(pause).await;
            pause = LONGEST_POLL_PAUSE.min(pause * 3 / 2);
        }
    }
}
