//! A store that ends with the process. It shares the jobs' memory with the live sessions.

use std::collections::{BTreeMap, HashMap};

use async_trait::async_trait;
use jiff::Timestamp;
use parking_lot::{Mutex, RwLock};

use super::{
    Append, Creation, HeldBytes, Key, Position, Records, Result, Store, StoreError, Summary, Tail,
    Turn, codec,
};
use crate::model::{JobLog, SessionId, SessionName, Tenant};

#[derive(Default)]
pub(super) struct Memory {
    tables: RwLock<Tables>,
    bytes: Mutex<HashMap<Tenant, u64>>,
}

impl Memory {
    fn account(&self, tenant: &Tenant, before: u64, after: u64) {
        let mut bytes = self.bytes.lock();
        let own = bytes.entry(tenant.clone()).or_default();
        *own = *own + after - before;
    }
}

#[derive(Default)]
struct Tables {
    sessions: BTreeMap<Key, Mutex<Kept>>,
    keys: HashMap<Tenant, HashMap<SessionId, Key>>,
    last_key: Key,
}

struct Kept {
    summary: Summary,
    log: JobLog,
}

impl Kept {
    fn bytes(&self) -> u64 {
        512 + JobLog::bytes_for(self.log.len(), self.log.id_bytes())
    }
}

impl Tables {
    fn find(&self, name: &SessionName) -> Option<Summary> {
        let key = self.keys.get(&name.tenant)?.get(&name.id)?;
        Some(self.sessions.get(key)?.lock().summary.clone())
    }

    fn newest_first(&self, before: Key) -> impl Iterator<Item = Summary> {
        self.sessions.range(..before).rev().map(|(_, kept)| kept.lock().summary.clone())
    }
}

#[async_trait]
impl Store for Memory {
    fn bytes_in_memory(&self, tenant: &Tenant) -> HeldBytes {
        let bytes = self.bytes.lock();
        HeldBytes { of_tenant: *bytes.get(tenant).unwrap_or(&0), of_all: bytes.values().sum() }
    }

    async fn create(&self, mut summary: Summary, log: &JobLog, quota: u64) -> Result<Creation> {
        let tables = &mut *self.tables.write();
        if let Some(existing) = tables.find(&summary.name) {
            return Ok(Creation::Exists(existing));
        }
        let keys = tables.keys.entry(summary.name.tenant.clone()).or_default();
        if keys.len() as u64 >= quota {
            return Ok(Creation::OverQuota);
        }
        tables.last_key += 1;
        summary.key = tables.last_key;
        keys.insert(summary.name.id.clone(), summary.key);
        let kept = Kept { summary: summary.clone(), log: log.clone() };
        self.account(&summary.name.tenant, 0, kept.bytes());
        tables.sessions.insert(summary.key, Mutex::new(kept));
        Ok(Creation::Created(summary))
    }

    async fn find(&self, name: &SessionName) -> Result<Option<Summary>> {
        Ok(self.tables.read().find(name))
    }

    async fn list(&self, tenant: Option<&Tenant>, before: Key, limit: u32) -> Result<Vec<Summary>> {
        let wanted = |summary: &Summary| tenant.is_none_or(|tenant| *tenant == summary.name.tenant);
        Ok(self.tables.read().newest_first(before).filter(wanted).take(limit as usize).collect())
    }

    async fn read(&self, key: Key, known: Position) -> Result<Option<Tail>> {
        let known = known.jobs;
        let kept = self.tables.read().sessions.get(&key).map(|kept| {
            let kept = kept.lock();
            (kept.summary.progress, kept.log.clone())
        });
        let Some((progress, log)) = kept.filter(|(_, log)| log.len() >= known) else {
            return Ok(None);
        };
        let mut records = Vec::new();
        let runs: Vec<_> = if log.len() - known > 10_000 {
            let encode = move || codec::encode(&log, known).collect();
            let encoded = tokio::task::spawn_blocking(encode).await;
            encoded.map_err(|error| StoreError::Unavailable(error.to_string()))?
        } else {
            codec::encode(&log, known).collect()
        };
        for run in runs {
            Records::push(&mut records, codec::verified(run.first_index, &run.data)?);
        }
        Ok(Some(Tail { records, progress: Some(progress) }))
    }

    async fn begin(
        &self,
        key: Key,
        _known: Position,
    ) -> Result<Option<(Tail, Box<dyn Turn + '_>)>> {
        Ok(Some((Tail::default(), Box::new(MemoryTurn { store: self, key }))))
    }

    async fn delete(&self, name: &SessionName, written_before: Timestamp) -> Result<bool> {
        let mut tables = self.tables.write();
        let Some(summary) = tables.find(name).filter(|s| s.progress.written_at < written_before)
        else {
            return Ok(false);
        };
        tables.keys.entry(name.tenant.clone()).or_default().remove(&name.id);
        let kept = tables.sessions.remove(&summary.key);
        drop(tables);
        self.account(&name.tenant, kept.map_or(0, |kept| kept.lock().bytes()), 0);
        Ok(true)
    }

    async fn expired(&self, written_before: Timestamp, limit: u32) -> Result<Vec<SessionName>> {
        let tables = self.tables.read();
        let old = tables.newest_first(Key::MAX).filter(|s| s.progress.written_at < written_before);
        Ok(old.map(|summary| summary.name).take(limit as usize).collect())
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
    key: Key,
}

#[async_trait]
impl Turn for MemoryTurn<'_> {
    async fn commit(self: Box<Self>, append: Option<Append<'_>>) -> Result<()> {
        let Some(append) = append else { return Ok(()) };
        let tables = self.store.tables.read();
        let kept = tables.sessions.get(&self.key).map(Mutex::lock);
        let mut kept =
            kept.filter(|kept| kept.log.len() == append.from).ok_or_else(super::overtaken)?;
        let before = kept.bytes();
        kept.log.catch_up(append.log);
        kept.summary.progress = append.progress;
        self.store.account(&kept.summary.name.tenant, before, kept.bytes());
        Ok(())
    }
}
