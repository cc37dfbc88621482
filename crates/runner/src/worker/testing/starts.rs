//! Starts runners only as fast as the cores can take them, so that the first are soon at work.

use std::sync::Arc;
use std::time::Duration;

use makespan_core::simulation::all_cores;
use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore};
use tokio_util::task::AbortOnDropHandle;

/// Others may keep the cores busy, and must not hold our starts back for longer.
const LONGEST_TURN: Duration = Duration::from_secs(1);
const LOOKING_PAUSE: Duration = Duration::from_millis(20);

/// It ends when it is dropped.
pub(super) type Turn = Option<AbortOnDropHandle<()>>;

pub(crate) struct Starts {
    turns: Arc<Semaphore>,
    /// Held by the one who is next.
    line: Mutex<()>,
}

impl Starts {
    pub fn new() -> Self {
        // A second runner shows whether the tests' ids are the same each time.
        Self { turns: Arc::new(Semaphore::new(all_cores().max(2))), line: Mutex::default() }
    }

    pub(super) fn free_turn(&self) -> Option<Turn> {
        self.turns.clone().try_acquire_owned().ok().map(turn_of)
    }

    /// `None` once no more runners are needed.
    pub(super) async fn next_turn(&self) -> Option<Turn> {
        let _first = self.line.lock().await;
        loop {
            match tokio::time::timeout(LOOKING_PAUSE, self.turns.clone().acquire_owned()).await {
                Ok(permit) => return permit.ok().map(turn_of),
                // Those that are starting wait for something else, such as a database.
                Err(_) if has_idle_core() => return Some(None),
                Err(_) => {}
            }
        }
    }

    pub(super) fn close(&self) {
        self.turns.close();
    }
}

fn turn_of(permit: OwnedSemaphorePermit) -> Turn {
    Some(AbortOnDropHandle::new(tokio::spawn(async move {
        tokio::time::sleep(LONGEST_TURN).await;
        drop(permit);
    })))
}

/// The kernel's count of what can run includes this thread.
fn has_idle_core() -> bool {
    let load = std::fs::read_to_string("/proc/loadavg").unwrap_or_default();
    let runnable = load.split([' ', '/']).nth(3).and_then(|count| count.parse::<usize>().ok());
    runnable.is_some_and(|count| count <= all_cores())
}
