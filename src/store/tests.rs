//! One suite for all three stores.

#[path = "../../tests/service/support/postgres.rs"]
#[expect(dead_code, reason = "the service's tests use the rest")]
mod cluster;

use super::*;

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
    names_and_quotas_belong_to_a_tenant_and_a_kind(store).await;
    records_come_back_whole_and_in_order(store).await;
    a_replacement_is_never_taken_for_a_tail(store).await;
    a_trimmed_log_is_read_from_its_start(store).await;
    only_clusters_whose_time_has_come_are_due(store).await;
    a_deleted_log_leaves_nothing_behind(store).await;
    use_and_activity_keep_a_log_from_expiring(store).await;
}

fn entry(tenant: &str, kind: Kind, id: &str) -> Entry {
    let name = Name { kind, tenant: tenant.parse().unwrap(), id: id.parse().unwrap() };
    let head = Head { used_at: now(), ..Head::default() };
    Entry { key: 0, name, params: "'; é".into(), created_at: now(), head }
}

/// A stored log, beside the bytes that it should hold.
struct Log {
    entry: Entry,
    bytes: Vec<u8>,
}

impl Log {
    async fn create(store: &dyn Store, entry: Entry, records: u64) -> Self {
        let mut log = Self { entry, bytes: Vec::new() };
        let pieces = log.grow(records);
        let Ok(Creation::Created(entry)) = store.create(log.entry, pieces, 2).await else {
            panic!()
        };
        Self { entry, ..log }
    }

    fn grow(&mut self, count: u64) -> Vec<Piece> {
        let (mut records, head) = (Records::default(), &mut self.entry.head);
        for index in head.length..head.length + count {
            records.add().extend(index.to_string().bytes());
            self.bytes.extend(index.to_string().bytes());
        }
        head.length += count;
        head.mark += count.cast_signed();
        (head.bytes, head.summary) = (head.bytes + 1, format!("{count}'\n"));
        records.placed_at(head.length - count)
    }

    async fn append(&mut self, store: &dyn Store, count: u64, obsolete: Obsolete) -> Result<()> {
        let (_, turn) = store.begin(self.entry.end(), true).await?.ok_or_else(overtaken)?;
        match obsolete {
            Obsolete::None => {}
            Obsolete::Before(start) => self.entry.head.start = start,
            Obsolete::All => (self.entry.head.length, self.bytes) = (0, Vec::new()),
        }
        let pieces = self.grow(count);
        turn.commit(Some(Append { pieces, head: self.entry.head.clone(), obsolete, requests: 1 }))
            .await
    }

    /// The bytes from `offset` on are what follows `known`.
    async fn assert_stored(&self, store: &dyn Store, known: Cursor, offset: usize) {
        let tail = store.read(known).await.unwrap().unwrap();
        assert!(tail.pieces.iter().flat_map(|piece| &piece.records).eq(&self.bytes[offset..]));
        assert_eq!(tail.head.as_ref(), Some(&self.entry.head));
        let found = store.find(std::slice::from_ref(&self.entry.name)).await.unwrap();
        assert_eq!(found, std::slice::from_ref(&self.entry));
    }
}

async fn names_and_quotas_belong_to_a_tenant_and_a_kind(store: &dyn Store) {
    let create =
        async |tenant, kind, id| Log::create(store, entry(tenant, kind, id), 0).await.entry;
    let (a, b) = (create("ann", Kind::Session, "a").await, create("ann", Kind::Session, "b").await);
    let (queue, other) =
        (create("ann", Kind::Queue, "a").await, create("bob", Kind::Session, "a").await);
    let again = store.create(entry("ann", Kind::Session, "a"), Vec::new(), 2).await;
    assert!(matches!(again, Ok(Creation::Exists(found)) if found == a));
    let third = entry("ann", Kind::Session, "c");
    assert!(matches!(store.create(third.clone(), Vec::new(), 2).await, Ok(Creation::OverQuota)));
    assert_eq!(
        store.find(&[third.name, queue.name.clone()]).await.unwrap(),
        std::slice::from_ref(&queue)
    );
    let scope = |search: &str| Scope {
        tenant: a.name.tenant.clone(),
        kind: Kind::Session,
        search: makespan_core::model::Search::new(search, false, false),
    };
    let exactly = |id: &str| Scope {
        search: makespan_core::model::Search::new(id, false, true),
        ..scope("")
    };
    let found = store.list(Some(&exactly(a.name.id.as_str())), Key::MAX, 9).await;
    assert_eq!(found.unwrap(), std::slice::from_ref(&a));
    assert_eq!(store.list(Some(&exactly("")), Key::MAX, 9).await.unwrap(), []);
    let found = store.list(Some(&scope(a.name.id.as_str())), Key::MAX, 1).await;
    assert_eq!(found.unwrap(), std::slice::from_ref(&a));
    assert_eq!(store.list(Some(&scope("%")), Key::MAX, 9).await.unwrap(), []);
    let sessions = store.list(Some(&scope("")), Key::MAX, 9).await;
    assert_eq!(sessions.unwrap(), [b.clone(), a.clone()]);
    assert_eq!(store.list(None, Key::MAX, 2).await.unwrap(), [other, queue]);
    assert_eq!(store.list(None, b.key, 9).await.unwrap(), [a]);
    assert_eq!(store.delete(&b.name, Timestamp::MAX).await, Ok(true));
    create("ann", Kind::Session, "c").await;
}

async fn records_come_back_whole_and_in_order(store: &dyn Store) {
    let mut log = Log::create(store, entry("cat", Kind::History, "a"), 5).await;
    let early = log.entry.end();
    for count in [1, 120_000, 0, 2] {
        let (known, offset) = (log.entry.end(), log.bytes.len());
        log.append(store, count, Obsolete::None).await.unwrap();
        if store.is_shared() {
            log.assert_stored(store, known, offset).await;
        }
    }
    // A turn that is dropped holds nothing.
    drop(store.begin(log.entry.end(), true).await.unwrap());
    log.append(store, 1, Obsolete::None).await.unwrap();
    log.assert_stored(store, log.entry.start(), 0).await;

    log.append(store, 5, Obsolete::All).await.unwrap();
    assert!(store.read(early).await.unwrap().is_none());
    log.append(store, 3, Obsolete::None).await.unwrap();
    assert!(store.read(early).await.unwrap().is_none());
    log.assert_stored(store, log.entry.start(), 0).await;
    // No index is written twice.
    (log.entry.head.length, log.entry.head.mark) = (early.length, early.mark);
    assert!(log.append(store, 1, Obsolete::None).await.is_err());
}

/// The same records again, and more, so that a run of the new log begins where the old log ended.
async fn a_replacement_is_never_taken_for_a_tail(store: &dyn Store) {
    let mut sample = Log { entry: entry("cat", Kind::History, "b"), bytes: Vec::new() };
    let first_run = sample.grow(50_000)[1].first_index;
    let mut log = Log::create(store, entry("cat", Kind::History, "b"), first_run).await;
    let before = log.entry.end();
    log.append(store, 50_000, Obsolete::All).await.unwrap();
    assert!(store.read(before).await.unwrap().is_none());
}

async fn a_trimmed_log_is_read_from_its_start(store: &dyn Store) {
    let mut log = Log::create(store, entry("cat", Kind::Cluster, "a"), 5).await;
    let early = log.entry.end();
    // The second trim comes while the first is still being freed.
    for _ in 0..2 {
        log.append(store, 200_000, Obsolete::None).await.unwrap();
        let start = log.entry.head.length - 7;
        for _ in 0..250 {
            log.append(store, 1, Obsolete::None).await.unwrap();
        }
        log.append(store, 1, Obsolete::Before(start)).await.unwrap();
    }
    let (known, offset) = (log.entry.end(), log.bytes.len());
    log.append(store, 1, Obsolete::None).await.unwrap();
    while store.sweep().await.unwrap() {}

    assert!(store.read(early).await.unwrap().is_none());
    if store.is_shared() {
        log.assert_stored(store, known, offset).await;
    }
    let first = store.read(log.entry.start()).await.unwrap().unwrap().pieces[0].first_index;
    let start = log.entry.head.start;
    assert!((start - 22_000..=start).contains(&first), "{first} for {start}");
    let skipped = (0..first).map(|index| index.to_string().len()).sum();
    log.assert_stored(store, log.entry.start(), skipped).await;
}

async fn only_clusters_whose_time_has_come_are_due(store: &dyn Store) {
    let mut log = Log::create(store, entry("cat", Kind::Cluster, "b"), 1).await;
    let [before, at] = [1, 2].map(|second| Timestamp::from_second(second).unwrap());
    assert_eq!(store.due(at).await.unwrap(), []);
    log.entry.head.due_at = Some(at);
    log.append(store, 1, Obsolete::None).await.unwrap();
    assert_eq!(store.due(before).await.unwrap(), []);
    assert_eq!(store.due(at).await.unwrap(), [log.entry.name]);
}

#[tokio::test]
async fn sqlite_frees_obsolete_runs_in_slices_until_none_is_left() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("db");
    let location = Location::Sqlite(path.clone());
    let store = &*open(&location, Arc::new(Metrics::new())).await.unwrap();
    let db = rusqlite::Connection::open(path).unwrap();
    let runs = || db.query_row("SELECT count(*) FROM runs", [], |row| row.get::<_, u32>(0));
    let mut log = Log::create(store, entry("ann", Kind::History, "a"), 1).await;
    for obsolete in [Obsolete::All, Obsolete::Before(501)] {
        for _ in 0..500 {
            log.append(store, 1, Obsolete::None).await.unwrap();
        }
        log.append(store, 1, obsolete).await.unwrap();
        assert!(runs().unwrap() > 300);
        while store.sweep().await.unwrap() {}
        assert_eq!(runs(), Ok(1));
    }
}

async fn a_deleted_log_leaves_nothing_behind(store: &dyn Store) {
    let mut old = Log::create(store, entry("dan", Kind::Session, "a"), 0).await;
    old.entry.head.used_at = Timestamp::UNIX_EPOCH;
    // More commits than are read, or freed, at a time.
    for _ in 0..4200 {
        old.append(store, 1, Obsolete::None).await.unwrap();
    }
    old.assert_stored(store, old.entry.start(), 0).await;
    let (name, later) = (old.entry.name.clone(), Timestamp::from_second(1).unwrap());
    assert_eq!(store.expired(None, later, 9).await.unwrap(), std::slice::from_ref(&name));
    assert_eq!(store.expired(Some(Kind::Queue), later, 9).await.unwrap(), []);
    assert_eq!(store.delete(&name, Timestamp::UNIX_EPOCH).await, Ok(false));
    assert_eq!(store.delete(&name, later).await, Ok(true));

    let new = Log::create(store, entry("dan", Kind::Session, "a"), 0).await;
    assert!(
        new.entry.key > old.entry.key && store.read(old.entry.start()).await.unwrap().is_none()
    );
    assert!(old.append(store, 1, Obsolete::None).await.is_err());
    let mut sweeps = 0;
    while store.sweep().await.unwrap() {
        sweeps += 1;
        assert!(sweeps < 100);
    }
    new.assert_stored(store, new.entry.start(), 0).await;
}

async fn use_and_activity_keep_a_log_from_expiring(store: &dyn Store) {
    let mut log = Log::create(store, entry("eve", Kind::Queue, "a"), 0).await;
    let later = Timestamp::from_second(1).unwrap();
    let expired = async || store.expired(Some(Kind::Queue), later, 9).await.unwrap().len();
    log.entry.head.used_at = Timestamp::UNIX_EPOCH;
    for (is_active, active, old) in [(true, 1, 0), (false, 0, 1)] {
        log.entry.head.is_active = is_active;
        log.append(store, 1, Obsolete::None).await.unwrap();
        assert_eq!((store.active().await.unwrap().len(), expired().await), (active, old));
    }
    store.touch(&[log.entry.name], later).await.unwrap();
    assert_eq!(expired().await, 0);
}
