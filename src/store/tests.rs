//! One suite for all three stores.

#[path = "../../tests/service/support/postgres.rs"]
#[expect(dead_code, reason = "the service's tests use the rest")]
mod cluster;

use super::*;
use crate::model::{Job, Params, Size};
use crate::online::Scheduler;

#[tokio::test]
async fn memory_keeps_the_contract() {
    suite("memory").await;
}

#[tokio::test]
async fn sqlite_keeps_the_contract() {
    let folder = tempfile::tempdir().unwrap();
    suite(&format!("sqlite://{}", folder.path().join("db").display())).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_keeps_the_contract() {
    suite(&cluster::Cluster::start().url()).await;
}

async fn suite(location: &str) {
    let store = &*open(&location.parse().unwrap(), Arc::new(Metrics::new())).await.unwrap();
    store.probe().await.unwrap();
    names_and_quotas_belong_to_a_tenant(store).await;
    jobs_come_back_whole_and_in_order(store).await;
    a_deleted_session_leaves_nothing_behind(store).await;
}

fn session(tenant: &str, id: &str) -> Summary {
    let name = SessionName { tenant: tenant.parse().unwrap(), id: id.parse().unwrap() };
    let params = Params { total_size: Some(0.1 + 0.2), ..Params::new(1000) }.validated().unwrap();
    let progress = Progress {
        jobs: 0,
        id_bytes: 0,
        makespan: 0.0,
        phase: None,
        closed: false,
        written_at: now(),
    };
    Summary { key: 0, name, params, created_at: now(), progress }
}

async fn create(store: &dyn Store, session: Summary, log: &JobLog) -> Summary {
    match store.create(session, log, 2).await.unwrap() {
        Creation::Created(session) => session,
        _ => panic!("not created"),
    }
}

/// Adds jobs to `log` and `session`, every third with an awkward id.
fn grow(session: &mut Summary, log: &mut JobLog, scheduler: &mut Scheduler, jobs: u32) {
    for index in log.len()..log.len() + jobs {
        let id = (index % 3 == 0).then(|| format!("'; é\n{index}").parse().unwrap());
        scheduler.assign(&Job { id, size: Size::new(f64::from(index) / 7.0).unwrap() }, log);
    }
    let (jobs, id_bytes, makespan) = (log.len(), log.id_bytes(), scheduler.makespan());
    session.progress =
        Progress { jobs, id_bytes, makespan, phase: Some(Phase::Sampling), ..session.progress };
}

fn at(session: &Summary, jobs: u32) -> Position {
    Position { jobs, ..session.position() }
}

async fn append(store: &dyn Store, session: &Summary, log: &JobLog, from: u32) -> Result<()> {
    let (_, turn) = store.begin(session.key, at(session, from)).await?.ok_or_else(overtaken)?;
    turn.commit(Some(Append { log, from, progress: session.progress, requests: 1 })).await
}

async fn assert_holds(store: &dyn Store, session: &Summary, log: &JobLog, known: u32) {
    let tail = store.read(session.key, at(session, known)).await.unwrap().unwrap();
    let stored = tail.records.iter().flat_map(Records::iter).map(Result::unwrap);
    let stored = stored.map(|job| (job.id, job.size, job.placement.machine, job.placement.rule));
    assert!(stored.eq(log.iter_from(known).map(|job| (job.id, job.size, job.machine, job.rule))));
    assert_eq!(tail.progress, Some(session.progress));
    assert_eq!(store.find(&session.name).await.unwrap().as_ref(), Some(session));
}

async fn names_and_quotas_belong_to_a_tenant(store: &dyn Store) {
    let none = &JobLog::default();
    let [a, b] = [
        create(store, session("ann", "a"), none).await,
        create(store, session("ann", "b"), none).await,
    ];
    let other = create(store, session("bob", "a"), none).await;
    assert!(
        matches!(store.create(session("ann", "a"), none, 2).await, Ok(Creation::Exists(found)) if found == a)
    );
    assert!(matches!(store.create(session("ann", "c"), none, 2).await, Ok(Creation::OverQuota)));
    assert_eq!(store.find(&session("ann", "c").name).await, Ok(None));
    assert_eq!(
        store.list(Some(&a.name.tenant), Key::MAX, 9).await.unwrap(),
        [b.clone(), a.clone()]
    );
    assert_eq!(store.list(None, Key::MAX, 2).await.unwrap(), [other, b.clone()]);
    assert_eq!(store.list(None, b.key, 9).await.unwrap(), [a]);
    assert_eq!(store.delete(&b.name, Timestamp::MAX).await, Ok(true));
    create(store, session("ann", "c"), none).await;
}

async fn jobs_come_back_whole_and_in_order(store: &dyn Store) {
    let (mut session, mut log) = (session("cat", "a"), JobLog::default());
    let mut scheduler = Scheduler::start(&session.params);
    grow(&mut session, &mut log, &mut scheduler, 5);
    let mut session = create(store, session, &log).await;
    for jobs in [1, 120_000, 0, 2] {
        let known = log.len();
        grow(&mut session, &mut log, &mut scheduler, jobs);
        session.progress.closed = jobs == 2;
        append(store, &session, &log, known).await.unwrap();
        assert_holds(store, &session, &log, known).await;
    }
    // No index is written twice, and a turn that is dropped holds nothing.
    assert!(append(store, &session, &log, 5).await.is_err());
    drop(store.begin(session.key, at(&session, log.len())).await.unwrap());
    append(store, &session, &log, log.len()).await.unwrap();
    assert_holds(store, &session, &log, 0).await;
    assert!(store.read(session.key, at(&session, log.len() + 1)).await.unwrap().is_none());
}

async fn a_deleted_session_leaves_nothing_behind(store: &dyn Store) {
    let (mut old, mut log) =
        (create(store, session("dan", "a"), &JobLog::default()).await, JobLog::default());
    let (mut scheduler, long_ago) = (Scheduler::start(&old.params), Timestamp::UNIX_EPOCH);
    old.progress.written_at = long_ago;
    // More commits than are read, or freed, at a time.
    for known in 0..4200 {
        grow(&mut old, &mut log, &mut scheduler, 1);
        append(store, &old, &log, known).await.unwrap();
    }
    assert_holds(store, &old, &log, 0).await;
    let later = Timestamp::from_second(1).unwrap();
    assert_eq!(store.expired(later, 9).await.unwrap(), [old.name.clone()]);
    assert_eq!(store.delete(&old.name, long_ago).await, Ok(false));
    assert_eq!(store.delete(&old.name, later).await, Ok(true));

    let new = create(store, session("dan", "a"), &JobLog::default()).await;
    assert!(new.key > old.key && store.read(old.key, at(&old, 0)).await.unwrap().is_none());
    assert!(append(store, &old, &log, 0).await.is_err());
    let mut sweeps = 0;
    while store.sweep().await.unwrap() {
        sweeps += 1;
        assert!(sweeps < 100);
    }
    assert_holds(store, &new, &JobLog::default(), 0).await;
}
