//! Group commit: all writes that arrive during one sync share the next transaction.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::mpsc::RecvTimeoutError;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rusqlite::Connection;
use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::sync::oneshot;

use super::ownership::Ownership;
use super::space::{Space, checkpoint};
use crate::metrics::Metrics;
use crate::store::{Result, StoreError};

/// Bounds the time that the first write of a group waits for the others.
const MAX_GROUP: usize = 1024;
/// How often an idle writer looks whether its file is still in place.
const WATCH_PAUSE: Duration = Duration::from_millis(500);
/// After so many commits in a row for one request each, there seems to be a lone client.
const LONE_COMMITS: u32 = 4;

/// The channel needs no bound of its own: every write belongs to a request that was admitted.
pub(super) struct Writer {
    queue: Option<mpsc::Sender<Box<dyn Write>>>,
    thread: Option<JoinHandle<()>>,
    committer: Arc<Mutex<Committer>>,
    record: Arc<Record>,
}

/// Of the last commits.
#[derive(Default)]
struct Record {
    is_failing: AtomicBool,
    lone_commits: AtomicU32,
}

trait Write: Send {
    fn apply(&mut self, db: &Connection) -> Result<()>;
    fn purpose(&self) -> Purpose;
    fn answer(self: Box<Self>, committed: Result<()>);
}

#[derive(Clone, Copy)]
struct Purpose {
    /// How many requests wait for it.
    requests: u32,
    frees_space: bool,
}

struct Pending<F, T> {
    purpose: Purpose,
    statements: F,
    value: Option<T>,
    reply: oneshot::Sender<Result<T>>,
}

impl<F: Fn(&Connection) -> Result<T> + Send, T: Send> Write for Pending<F, T> {
    fn apply(&mut self, db: &Connection) -> Result<()> {
        (self.statements)(db).map(|value| self.value = Some(value))
    }

    fn purpose(&self) -> Purpose {
        self.purpose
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
    pub fn start(
        db: Connection,
        space: Space,
        ownership: Arc<Ownership>,
        metrics: Arc<Metrics>,
    ) -> std::io::Result<Self> {
        let ((queue, writes), record) = (mpsc::channel(), Arc::<Record>::default());
        let runtime = Handle::current();
        let committer = Arc::new(Mutex::new(Committer {
            db,
            space,
            ownership,
            record: record.clone(),
            metrics,
            runtime,
            has_refused_statement: false,
        }));
        let thread = std::thread::Builder::new().name("sqlite-writer".into());
        let shared = committer.clone();
        let thread = thread.spawn(move || Committer::run(&shared, &writes))?;
        Ok(Self { queue: Some(queue), thread: Some(thread), committer, record })
    }

    /// Resolves once the statements are on disk. They may be run again after a rollback.
    pub async fn write<T: Send + 'static>(
        &self,
        requests: u32,
        statements: impl Fn(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.submit(Purpose { requests, frees_space: false }, statements).await
    }

    /// A write that frees space, and so may use the reserve.
    pub async fn free<T: Send + 'static>(
        &self,
        statements: impl Fn(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.submit(Purpose { requests: 1, frees_space: true }, statements).await
    }

    async fn submit<T: Send + 'static>(
        &self,
        purpose: Purpose,
        statements: impl Fn(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        let pending = Box::new(Pending { purpose, statements, value: None, reply });
        if let Err(pending) = self.commit_here(pending) {
            self.queue.as_ref().and_then(|queue| queue.send(pending).ok()).ok_or_else(stopped)?;
        }
        answer.await.map_err(|_| stopped())?
    }

    /// A lone client has nobody to share a sync with, and would wait for two threads to wake.
    /// Another thread serves the other connections meanwhile.
    fn commit_here(&self, write: Box<dyn Write>) -> std::result::Result<(), Box<dyn Write>> {
        let is_lone = write.purpose().requests == 1
            && self.record.lone_commits.load(Relaxed) >= LONE_COMMITS
            && Handle::current().runtime_flavor() == RuntimeFlavor::MultiThread;
        if !is_lone {
            return Err(write);
        }
        let Some(mut committer) = self.committer.try_lock() else {
            self.record.lone_commits.store(0, Relaxed);
            return Err(write);
        };
        tokio::task::block_in_place(|| committer.commit_group([write].into_iter()));
        Ok(())
    }

    /// Whether the last commit that had anything to write failed.
    pub fn is_failing(&self) -> bool {
        self.record.is_failing.load(Relaxed)
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.queue = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

struct Committer {
    db: Connection,
    space: Space,
    ownership: Arc<Ownership>,
    record: Arc<Record>,
    metrics: Arc<Metrics>,
    runtime: Handle,
    /// Whether the last transaction failed between its beginning and its commit.
    has_refused_statement: bool,
}

impl Committer {
    fn run(this: &Mutex<Self>, writes: &mpsc::Receiver<Box<dyn Write>>) {
        loop {
            let received = writes.recv_timeout(WATCH_PAUSE);
            let has_ended = matches!(received, Err(RecvTimeoutError::Disconnected));
            match received {
                // Writes that arrive while earlier ones are being applied still join.
                Ok(first) => {
                    this.lock().commit_group(std::iter::once(first).chain(writes.try_iter()))
                }
                Err(_) => drop(this.lock().check_ownership()),
            }
            if has_ended {
                return;
            }
        }
    }

    /// Once the file has left its path, the log goes into it: at the next start, the log would be
    /// applied to whatever file is there then.
    fn check_ownership(&self) -> Result<()> {
        self.ownership.check().inspect_err(|_| _ = checkpoint(&self.db))
    }

    fn commit_group(&mut self, arrivals: impl Iterator<Item = Box<dyn Write>>) {
        let mut group = Vec::new();
        let limited = self.space.limit_growth(&self.db).map_err(StoreError::from);
        let committed = self.transact(limited, arrivals.take(MAX_GROUP), &mut group);
        if let Err(StoreError::Full(_)) = committed {
            return group.into_iter().for_each(|write| self.commit_alone(write));
        }
        let writes = group.len();
        if committed.is_err() && self.has_refused_statement {
            return group.into_iter().for_each(|write| self.retry_alone(write));
        }
        let answer = move || group.into_iter().for_each(|write| write.answer(committed.clone()));
        // Waking a task from this thread can cost a system call, so a group crosses over as one.
        if writes == 1 { answer() } else { drop(self.runtime.spawn(async { answer() })) }
    }

    /// So that a log whose statements fail does not fail its neighbours.
    fn retry_alone(&mut self, write: Box<dyn Write>) {
        let mut group = Vec::new();
        let committed = self.transact(Ok(()), [write], &mut group);
        group.into_iter().for_each(|write| write.answer(committed.clone()));
    }

    /// On a full disk, so that a large write fails neither a small one nor a delete.
    fn commit_alone(&mut self, write: Box<dyn Write>) {
        self.space.empty_log(&self.db);
        let prepared = if write.purpose().frees_space {
            self.space.open_up(&self.db)
        } else {
            self.space.limit_growth(&self.db)
        };
        let mut group = Vec::new();
        let committed = self.transact(prepared.map_err(Into::into), [write], &mut group);
        self.space.empty_log(&self.db);
        group.into_iter().for_each(|write| write.answer(committed.clone()));
    }

    /// Moves all of `arrivals` to `group`, whatever the outcome.
    fn transact(
        &mut self,
        prepared: Result<()>,
        arrivals: impl IntoIterator<Item = Box<dyn Write>>,
        group: &mut Vec<Box<dyn Write>>,
    ) -> Result<()> {
        let db = &self.db;
        let started = Instant::now();
        let changes = self.db.total_changes();
        let execute = |sql| Ok(db.prepare_cached(sql)?.execute([]).map(drop)?);
        let mut outcome = prepared.and_then(|()| execute("BEGIN IMMEDIATE"));
        let has_begun = outcome.is_ok();
        for mut write in arrivals {
            outcome = outcome.and_then(|()| write.apply(db));
            group.push(write);
        }
        self.has_refused_statement = has_begun && outcome.is_err();
        outcome = outcome.and_then(|()| execute("COMMIT"));
        if outcome.is_err() {
            let _ = db.execute_batch("ROLLBACK");
        }
        outcome = self.check_ownership().and(outcome);
        if outcome.is_err() || db.total_changes() != changes {
            let requests = group.iter().map(|write| write.purpose().requests).sum();
            let Record { is_failing, lone_commits } = &*self.record;
            is_failing.store(outcome.is_err(), Relaxed);
            lone_commits.store(
                if requests == 1 { LONE_COMMITS.min(lone_commits.load(Relaxed) + 1) } else { 0 },
                Relaxed,
            );
            self.metrics.observe_commit(started.elapsed(), requests, outcome.is_ok());
        }
        outcome
    }
}
