//! Group commit: all writes that arrive during one sync share the next transaction.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Instant;

use rusqlite::Connection;
use tokio::runtime::Handle;
use tokio::sync::oneshot;

use crate::metrics::Metrics;
use crate::store::{Result, StoreError};

/// Bounds the time that the first write of a group waits for the others.
const MAX_GROUP: usize = 1024;

/// The channel needs no bound of its own: every write belongs to a request that was admitted.
pub(super) struct Writer {
    queue: Option<mpsc::Sender<Box<dyn Write>>>,
    thread: Option<JoinHandle<()>>,
    failing: Arc<AtomicBool>,
}

trait Write: Send {
    /// Returns the number of requests that wait for it.
    fn apply(&mut self, db: &Connection) -> Result<u32>;
    fn answer(self: Box<Self>, committed: Result<()>);
}

struct Pending<F, T> {
    requests: u32,
    statements: Option<F>,
    value: Option<T>,
    reply: oneshot::Sender<Result<T>>,
}

impl<F: FnOnce(&Connection) -> Result<T> + Send, T: Send> Write for Pending<F, T> {
    fn apply(&mut self, db: &Connection) -> Result<u32> {
        self.value = self.statements.take().map(|statements| statements(db)).transpose()?;
        Ok(self.requests)
    }

    fn answer(self: Box<Self>, committed: Result<()>) {
        let Self { value, reply, .. } = *self;
        let _ = reply.send(committed.and_then(|()| value.ok_or_else(stopped)));
    }
}

fn stopped() -> StoreError {
    StoreError::Unavailable("the SQLite writer has stopped".into())
}

impl Writer {
    pub fn start(db: Connection, metrics: Arc<Metrics>) -> std::io::Result<Self> {
        let (queue, writes) = mpsc::channel();
        let failing = Arc::new(AtomicBool::new(false));
        let (flag, runtime) = (failing.clone(), Handle::current());
        let thread = std::thread::Builder::new().name("sqlite-writer".into());
        let thread = thread.spawn(move || run(&db, &writes, &flag, &metrics, &runtime))?;
        Ok(Self { queue: Some(queue), thread: Some(thread), failing })
    }

    /// Resolves once the statements are on disk. An error fails their whole group.
    pub async fn write<T: Send + 'static>(
        &self,
        requests: u32,
        statements: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        let pending =
            Box::new(Pending { requests, statements: Some(statements), value: None, reply });
        self.queue.as_ref().and_then(|queue| queue.send(pending).ok()).ok_or_else(stopped)?;
        answer.await.map_err(|_| stopped())?
    }

    /// Whether the last commit that had anything to write failed.
    pub fn is_failing(&self) -> bool {
        self.failing.load(Relaxed)
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.queue = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn run(
    db: &Connection,
    writes: &mpsc::Receiver<Box<dyn Write>>,
    failing: &AtomicBool,
    metrics: &Metrics,
    runtime: &Handle,
) {
    while let Ok(first) = writes.recv() {
        let mut group = Vec::new();
        let (started, changes) = (Instant::now(), db.total_changes());
        let mut requests = 0;
        // Writes that arrive while earlier ones are being applied still join.
        let arrivals = std::iter::once(first).chain(writes.try_iter()).take(MAX_GROUP);
        let committed = transact(db, arrivals, &mut group, &mut requests);
        if committed.is_err() {
            let _ = db.execute_batch("ROLLBACK");
            // On a full disk, emptying the log may be all that it takes.
            let _ = db.execute_batch("PRAGMA wal_checkpoint(PASSIVE)");
        }
        if committed.is_err() || db.total_changes() != changes {
            failing.store(committed.is_err(), Relaxed);
            metrics.observe_commit(started.elapsed(), requests, committed.is_ok());
        }
        let writes = group.len();
        let answer = move || group.into_iter().for_each(|write| write.answer(committed.clone()));
        // Waking a task from this thread can cost a system call, so a group crosses over as one.
        if writes == 1 { answer() } else { drop(runtime.spawn(async { answer() })) }
    }
}

fn transact(
    db: &Connection,
    arrivals: impl Iterator<Item = Box<dyn Write>>,
    group: &mut Vec<Box<dyn Write>>,
    requests: &mut u32,
) -> Result<()> {
    let execute = |sql| Ok(db.prepare_cached(sql)?.execute([]).map(drop)?);
    let mut outcome = execute("BEGIN IMMEDIATE");
    for mut write in arrivals {
        outcome = outcome.and_then(|()| write.apply(db)).map(|waiting| *requests += waiting);
        group.push(write);
    }
    outcome.and_then(|()| execute("COMMIT"))
}
