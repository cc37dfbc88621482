//! What requests to a session mean: each job is placed once, in order, and a retry finds it.

mod batch;
mod codec;
mod error;
mod session;
mod summary;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use batch::{Batch, Placed};
pub(crate) use error::SessionError;
pub(crate) use session::Session;
pub(crate) use summary::Summary;

use makespan_core::model::{InitialLoads, Name, ValidParams, quoted};
use makespan_core::online::Scheduler;

use crate::differences::Differences;
use crate::engine::{self, Changes, Cost, Engine, Room};
use crate::store::Records;
use summary::{Progress, StoredParams};

type Result<T> = std::result::Result<T, SessionError>;

pub(crate) struct Sessions(pub Arc<Engine>);

impl Sessions {
    /// The session, and whether this call created it.
    pub async fn create(
        &self,
        name: Name,
        params: ValidParams,
        loads: InitialLoads,
    ) -> Result<(Summary, bool)> {
        let work = loads.as_slice().len() / 16;
        let (first, loads_digest) =
            engine::compute(work, move || first_changes(&params, &loads)).await?;
        let stored = serde_json::json!(StoredParams { params: *params, loads_digest }).to_string();
        let (entry, created) = self.0.create(name, stored, first).await?;
        let summary = Summary::of(&entry)?;
        let differences = if summary.params != params {
            Differences::between(&*summary.params, &*params).to_string()
        } else if summary.loads_digest != loads_digest {
            "initial_loads differ".into()
        } else {
            return Ok((summary, created));
        };
        let id = quoted(entry.name.id.as_str());
        let conflict = format!("id: session {id} exists with other parameters: {differences}");
        Err(SessionError::IdConflict(conflict))
    }

    /// Only a session that has some is loaded for them.
    pub async fn initial_loads(&self, summary: &Summary) -> Result<InitialLoads> {
        if summary.loads_digest.is_none() {
            return Ok(InitialLoads::default());
        }
        self.read(&summary.name, |session| session.initial_loads.clone()).await
    }

    pub async fn summary(&self, name: &Name) -> Result<Summary> {
        Ok(Summary::of(&self.0.entry(name).await?)?)
    }

    /// All of the batch or none of it.
    pub async fn place(&self, name: &Name, batch: Batch) -> Result<Placed> {
        let cost = batch.cost();
        let place = |session: &mut Session, room: &mut Room| session.place(batch, room);
        self.0.write_repeatable(name, cost, place).await?
    }

    pub async fn close(&self, name: &Name) -> Result<Summary> {
        Ok(self.0.write(name, Cost::default(), |session: &mut Session, _| session.close()).await?)
    }

    /// `view` should take a copy of at most O(m).
    pub async fn read<T: Send + 'static>(
        &self,
        name: &Name,
        view: impl FnOnce(&mut Session) -> T + Send + 'static,
    ) -> Result<T> {
        Ok(self.0.read(name, view).await?)
    }
}

/// What a new session stores, and the digest of its initial loads.
fn first_changes(params: &ValidParams, loads: &InitialLoads) -> (Changes, Option<u64>) {
    let mut records = Records::default();
    let mut digest = None;
    if loads.is_given() {
        let record = records.add();
        codec::encode_loads(loads.as_slice(), record);
        digest = Some(uuid::Uuid::new_v5(&uuid::Uuid::NAMESPACE_OID, record).as_u64_pair().0);
    }
    let makespan = loads.as_slice().iter().map(|load| load.get()).fold(0.0, f64::max);
    let phase = Scheduler::first_phase(params);
    let summary = Progress { makespan, phase, ..Progress::default() }.to_json();
    let bytes = session::bytes_for(params.m, loads.is_given(), 0, 0);
    (Changes { records, summary, bytes, ..Changes::default() }, digest)
}
