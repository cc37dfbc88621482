//! A store that ends with the process.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use async_trait::async_trait;
use jiff::Timestamp;
use makespan_core::model::{Id, Kind, Name, Search, Tenant};
use parking_lot::{Mutex, RwLock};

use super::{
    Append, Creation, Cursor, Entry, HeldBytes, Key, Obsolete, Piece, Result, Scope, Store, Tail,
    Turn,
};

const ENTRY_BYTES: u64 = 512;

#[derive(Default)]
pub(super) struct Memory {
    tables: RwLock<Tables>,
    bytes: Mutex<HashMap<Tenant, u64>>,
}

#[derive(Default)]
struct Tables {
    logs: BTreeMap<Key, Mutex<Log>>,
    keys: HashMap<(Tenant, Kind), HashMap<Id, Key>>,
    last_key: Key,
}

struct Log {
    entry: Entry,
    pieces: Vec<Arc<Piece>>,
    bytes: u64,
}

impl Log {
    fn add(&mut self, pieces: &[Piece]) {
        for piece in pieces {
            Piece::gather(&mut self.pieces, piece.first_index, &piece.records);
            self.bytes += piece.records.len() as u64;
        }
    }

    fn free(&mut self, obsolete: Obsolete) {
        let count = match obsolete {
            Obsolete::None => 0,
            Obsolete::Before(start) => {
                self.pieces.partition_point(|piece| piece.first_index <= start).saturating_sub(1)
            }
            Obsolete::All => self.pieces.len(),
        };
        for piece in self.pieces.drain(..count) {
            self.bytes -= piece.records.len() as u64;
        }
    }
}

impl Tables {
    fn log(&self, name: &Name) -> Option<&Mutex<Log>> {
        self.logs.get(self.keys.get(&(name.tenant.clone(), name.kind))?.get(&name.id)?)
    }

    fn find(&self, name: &Name) -> Option<Entry> {
        Some(self.log(name)?.lock().entry.clone())
    }

    fn newest_first(
        &self,
        before: Key,
        limit: u32,
        is_wanted: impl Fn(&Entry) -> bool,
    ) -> Vec<Entry> {
        let logs = self.logs.range(..before).rev().map(|(_, log)| log.lock());
        let wanted = logs.filter(|log| is_wanted(&log.entry));
        wanted.map(|log| log.entry.clone()).take(limit as usize).collect()
    }
}

impl Memory {
    fn account(&self, tenant: &Tenant, before: u64, after: u64) {
        let mut bytes = self.bytes.lock();
        let own = bytes.entry(tenant.clone()).or_default();
        *own = *own + after - before;
    }
}

#[async_trait]
impl Store for Memory {
    fn bytes_in_memory(&self, tenant: &Tenant) -> HeldBytes {
        let bytes = self.bytes.lock();
        HeldBytes { of_tenant: *bytes.get(tenant).unwrap_or(&0), of_all: bytes.values().sum() }
    }

    async fn create(&self, mut entry: Entry, pieces: Vec<Piece>, quota: u64) -> Result<Creation> {
        let tables = &mut *self.tables.write();
        if let Some(existing) = tables.find(&entry.name) {
            return Ok(Creation::Exists(existing));
        }
        let keys = tables.keys.entry((entry.name.tenant.clone(), entry.name.kind)).or_default();
        if keys.len() as u64 >= quota {
            return Ok(Creation::OverQuota);
        }
        tables.last_key += 1;
        entry.key = tables.last_key;
        keys.insert(entry.name.id.clone(), entry.key);
        let mut log = Log { entry: entry.clone(), pieces: Vec::new(), bytes: ENTRY_BYTES };
        log.add(&pieces);
        self.account(&entry.name.tenant, 0, log.bytes);
        tables.logs.insert(entry.key, Mutex::new(log));
        Ok(Creation::Created(entry))
    }

    async fn find(&self, names: &[Name]) -> Result<Vec<Entry>> {
        let tables = self.tables.read();
        Ok(names.iter().filter_map(|name| tables.find(name)).collect())
    }

    async fn list(&self, of: Option<&Scope>, before: Key, limit: u32) -> Result<Vec<Entry>> {
        let is_wanted = |Entry { name, params, .. }: &Entry| {
            of.is_none_or(|of| {
                name.tenant == of.tenant
                    && name.kind == of.kind
                    && (of.search.finds(name.id.as_str())
                        || name.kind == Kind::Queue
                            && !of.search.is_exact()
                            && is_in_build(params, &of.search))
            })
        };
        Ok(self.tables.read().newest_first(before, limit, is_wanted))
    }

    async fn read(&self, known: Cursor) -> Result<Option<Tail>> {
        let tables = self.tables.read();
        let log = tables.logs.get(&known.key).filter(|_| known.length == 0).map(Mutex::lock);
        Ok(log.map(|log| Tail { pieces: log.pieces.clone(), head: Some(log.entry.head.clone()) }))
    }

    async fn begin(&self, known: Cursor, _: bool) -> Result<Option<(Tail, Box<dyn Turn + '_>)>> {
        Ok(Some((Tail::default(), Box::new(MemoryTurn { store: self, known }))))
    }

    async fn delete(&self, name: &Name, used_before: Timestamp) -> Result<bool> {
        let mut tables = self.tables.write();
        let Some(entry) = tables.find(name).filter(|entry| entry.head.used_at < used_before) else {
            return Ok(false);
        };
        tables.keys.entry((name.tenant.clone(), name.kind)).or_default().remove(&name.id);
        let log = tables.logs.remove(&entry.key);
        drop(tables);
        self.account(&name.tenant, log.map_or(0, |log| log.lock().bytes), 0);
        Ok(true)
    }

    async fn expired(
        &self,
        inactive: Option<Kind>,
        used_before: Timestamp,
        limit: u32,
    ) -> Result<Vec<Name>> {
        let is_old = |Entry { name, head, .. }: &Entry| {
            head.used_at < used_before
                && inactive.is_none_or(|kind| kind == name.kind && !head.is_active)
        };
        let old = self.tables.read().newest_first(Key::MAX, limit, is_old);
        Ok(old.into_iter().map(|entry| entry.name).collect())
    }

    async fn touch(&self, names: &[Name], at: Timestamp) -> Result<()> {
        let tables = self.tables.read();
        for log in names.iter().filter_map(|name| tables.log(name)) {
            let head = &mut log.lock().entry.head;
            head.used_at = head.used_at.max(at);
        }
        Ok(())
    }

    async fn active(&self) -> Result<Vec<Entry>> {
        Ok(self.tables.read().newest_first(Key::MAX, u32::MAX, |entry| entry.head.is_active))
    }

    async fn due(&self, now: Timestamp) -> Result<Vec<Name>> {
        let tables = self.tables.read();
        let of_clusters = tables.keys.iter().filter(|((_, kind), _)| *kind == Kind::Cluster);
        let keys = of_clusters.flat_map(|(_, keys)| keys.values());
        let logs = keys.filter_map(|key| tables.logs.get(key)).map(Mutex::lock);
        let due = logs.filter(|log| log.entry.head.due_at.is_some_and(|at| at <= now));
        Ok(due.map(|log| log.entry.name.clone()).collect())
    }

    async fn sweep(&self) -> Result<bool> {
        Ok(false)
    }

    async fn probe(&self) -> Result<()> {
        Ok(())
    }
}

struct MemoryTurn<'a> {
    store: &'a Memory,
    known: Cursor,
}

#[async_trait]
impl Turn for MemoryTurn<'_> {
    async fn commit(self: Box<Self>, append: Option<Append>) -> Result<()> {
        let Some(append) = append else { return Ok(()) };
        let tables = self.store.tables.read();
        let log = tables.logs.get(&self.known.key).map(Mutex::lock);
        let log = log.filter(|log| log.entry.head.length == self.known.length);
        let mut log = log.ok_or_else(super::overtaken)?;
        let before = log.bytes;
        log.free(append.obsolete);
        log.add(&append.pieces);
        log.entry.head = append.head;
        self.store.account(&log.entry.name.tenant, before, log.bytes);
        Ok(())
    }
}

fn is_in_build(params: &str, search: &Search) -> bool {
    let params: serde_json::Value = serde_json::from_str(params).unwrap_or_default();
    let mut values = params["build"].as_object().into_iter().flat_map(|build| build.values());
    values.any(|value| value.as_str().is_some_and(|text| search.finds(text)))
}
