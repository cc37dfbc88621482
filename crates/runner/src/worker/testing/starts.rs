//! Lets only as many runners start at a time as there are cores, so that the first are soon at work.

use std::sync::Arc;
use std::time::Duration;

use makespan_core::simulation::all_cores;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::task::AbortOnDropHandle;

/// A start that takes longer may be waiting, and not computing.
const LONGEST_TURN: Duration = Duration::from_secs(1);

/// It ends when it is dropped.
pub(super) type Turn = AbortOnDropHandle<()>;

pub(crate) struct Starts(Arc<Semaphore>);

impl Starts {
    pub fn new() -> Self {
        // A second runner shows whether the tests' ids are the same each time.
        Self(Arc::new(Semaphore::new(all_cores().max(2))))
    }

    pub(super) fn free_turn(&self) -> Option<Turn> {
        self.0.clone().try_acquire_owned().ok().map(turn_of)
    }

    /// `None` once no more runners are needed.
    pub(super) async fn next_turn(&self) -> Option<Turn> {
        self.0.clone().acquire_owned().await.ok().map(turn_of)
    }

    pub(super) fn close(&self) {
        self.0.close();
    }
}

fn turn_of(permit: OwnedSemaphorePermit) -> Turn {
    AbortOnDropHandle::new(tokio::spawn(async move {
        tokio::time::sleep(LONGEST_TURN).await;
        drop(permit);
    }))
}
