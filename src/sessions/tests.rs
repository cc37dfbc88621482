//! The commit rules, on SQLite with a fault put into one commit.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use async_trait::async_trait;
use futures_util::future::join_all;
use jiff::Timestamp;
use makespan_core::model::{Algorithm, Job, Kind, Params, Size, Tenant};

use super::*;
use crate::engine::{Error, Limits};
use crate::metrics::Metrics;
use crate::shares::Tenants;
use crate::store::{
    self, Append, Creation, Cursor, Entry, Key, Piece, Store, StoreError, Tail, Turn,
};

/// Fails commit number `fail_at`, before or after it reaches the disk, and holds every commit at
/// the `gate`.
struct Faulty {
    real: Arc<dyn Store>,
    commits: AtomicU32,
    fail_at: u32,
    after_storing: bool,
    gate: tokio::sync::RwLock<()>,
}

struct FaultyTurn<'a>(&'a Faulty, Box<dyn Turn + 'a>);

#[async_trait]
impl Turn for FaultyTurn<'_> {
    async fn commit(self: Box<Self>, append: Option<Append>) -> store::Result<()> {
        let Self(store, turn) = *self;
        let fails = append.is_some() && store.commits.fetch_add(1, SeqCst) == store.fail_at;
        let _open = store.gate.read().await;
        if !fails || store.after_storing {
            turn.commit(append).await?;
        }
        if fails { Err(StoreError::Unavailable("injected".into())) } else { Ok(()) }
    }
}

#[async_trait]
impl Store for Faulty {
    async fn begin(
        &self,
        known: Cursor,
        quick: bool,
    ) -> store::Result<Option<(Tail, Box<dyn Turn + '_>)>> {
        let begun = self.real.begin(known, quick).await?;
        Ok(begun.map(|(tail, turn)| (tail, Box::new(FaultyTurn(self, turn)) as Box<dyn Turn>)))
    }
    async fn create(
        &self,
        entry: Entry,
        pieces: Vec<Piece>,
        quota: u64,
    ) -> store::Result<Creation> {
        self.real.create(entry, pieces, quota).await
    }
    async fn find(&self, names: &[Name]) -> store::Result<Vec<Entry>> {
        self.real.find(names).await
    }
    async fn list(
        &self,
        of: Option<&store::Scope>,
        before: Key,
        limit: u32,
    ) -> store::Result<Vec<Entry>> {
        self.real.list(of, before, limit).await
    }
    async fn read(&self, known: Cursor) -> store::Result<Option<Tail>> {
        self.real.read(known).await
    }
    async fn delete(&self, name: &Name, before: Timestamp) -> store::Result<bool> {
        self.real.delete(name, before).await
    }
    async fn expired(
        &self,
        inactive: Option<Kind>,
        before: Timestamp,
        limit: u32,
    ) -> store::Result<Vec<Name>> {
        self.real.expired(inactive, before, limit).await
    }

    async fn touch(&self, names: &[Name], at: Timestamp) -> store::Result<()> {
        self.real.touch(names, at).await
    }

    async fn active(&self) -> store::Result<Vec<Entry>> {
        self.real.active().await
    }

    async fn due(&self, now: Timestamp) -> store::Result<Vec<Name>> {
        self.real.due(now).await
    }

    async fn sweep(&self) -> store::Result<bool> {
        self.real.sweep().await
    }
    async fn probe(&self) -> store::Result<()> {
        self.real.probe().await
    }
}

struct Scene {
    sessions: Sessions,
    store: Arc<Faulty>,
    name: Name,
    _folder: tempfile::TempDir,
}

impl Scene {
    async fn new(algorithm: Algorithm, fail_at: u32, after_storing: bool) -> Self {
        let (folder, metrics) = (tempfile::tempdir().unwrap(), Arc::new(Metrics::new()));
        let real = store::open(&store::Location::Sqlite(folder.path().join("db")), metrics.clone())
            .await
            .unwrap();
        let store =
            Arc::new(Faulty { real, commits: 0.into(), fail_at, after_storing, gate: ().into() });
        let limits = Limits {
            tenants: Tenants::default(),
            logs_per_tenant: 1,
            queued_writes: 99,
            memory_bytes: 1 << 30,
            unload_after: Duration::MAX,
            retention: None,
            finished_queue_retention: None,
        };
        let (sessions, name) = (
            Sessions(Engine::new(store.clone(), limits, metrics)),
            Name { kind: Kind::Session, tenant: Tenant::default(), id: "s".parse().unwrap() },
        );
        let mut params = Params::new(4);
        params.n = Some(13);
        params.algorithm = algorithm;
        params.total_size = (algorithm == Algorithm::LightLoad).then_some(50.0);
        sessions
            .create(name.clone(), params.validated().unwrap(), InitialLoads::default())
            .await
            .unwrap();
        Self { sessions, store, name, _folder: folder }
    }

    async fn place(&self, jobs: std::ops::Range<u32>) -> Result<String> {
        let job = |n: u32| Job {
            id: n.to_string().parse().ok(),
            size: Size::new((n * 5 % 7).into()).unwrap(),
        };
        let batch = Batch::of(jobs.map(job).collect());
        let placed = self.sessions.place(&self.name, batch).await?;
        Ok(format!("{:?}", placed.assignments_from(0).collect::<Vec<_>>()))
    }

    async fn jobs(&self) -> Result<u32> {
        self.sessions.read(&self.name, |session| session.log.len()).await
    }

    /// Five commits of jobs and one to close, each tried again if it fails.
    async fn play(&self) -> (Vec<String>, Progress) {
        let mut answers = Vec::new();
        for jobs in [0..1, 1..5, 5..6, 4..11, 11..12] {
            answers.push(match self.place(jobs.clone()).await {
                Ok(answer) => answer,
                Err(_) => self.place(jobs).await.unwrap(),
            });
        }
        if self.sessions.close(&self.name).await.is_err() {
            self.sessions.close(&self.name).await.unwrap();
        }
        let progress = self.sessions.summary(&self.name).await.unwrap().progress;
        (answers, progress)
    }
}

#[tokio::test]
async fn whichever_commit_fails_a_retry_ends_as_an_uninterrupted_run() {
    for &algorithm in Algorithm::ALL {
        let expected = Scene::new(algorithm, u32::MAX, false).await.play().await;
        for (fail_at, after_storing) in (0..6).flat_map(|commit| [(commit, false), (commit, true)])
        {
            let scene = Scene::new(algorithm, fail_at, after_storing).await;
            assert_eq!(scene.play().await, expected);
            assert_eq!(scene.store.commits.load(SeqCst), 7 - u32::from(after_storing));
        }
    }
}

#[tokio::test]
async fn no_retry_view_or_refusal_rests_on_a_commit_that_then_fails() {
    let scene = Scene::new(Algorithm::Greedy, 0, false).await;
    let (first, retry, surplus, view) =
        tokio::join!(scene.place(0..13), scene.place(0..1), scene.place(13..14), scene.jobs());
    assert_eq!(first, Err(Error::StoreDown("injected".into()).into()));
    assert!(surplus.unwrap().contains("index: 1") && retry.is_ok());
    assert_eq!(view, Ok(2));
}

#[tokio::test]
async fn waiting_requests_share_a_commit_and_finish_when_their_callers_are_gone() {
    let scene = Scene::new(Algorithm::Greedy, u32::MAX, false).await;
    let closed = scene.store.gate.write().await;
    let requests = join_all((0..10).map(|job| scene.place(job..job + 1)));
    assert!(tokio::time::timeout(Duration::from_millis(50), requests).await.is_err());
    drop(closed);
    scene.sessions.0.drain().await;
    assert_eq!((scene.jobs().await, scene.store.commits.load(SeqCst)), (Ok(10), 2));
}
