//! What requests to a session mean: each job is placed once, in order, and a retry finds it.

mod codec;
mod error;
mod session;
mod summary;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use error::SessionError;
pub(crate) use session::{Batch, Placed, Session};
pub(crate) use summary::Summary;

use crate::engine::{Changes, Cost, Engine};
use crate::model::{Name, ValidParams, differences, quoted};
use crate::online::Scheduler;
use crate::store::Records;
use summary::Progress;

type Result<T> = std::result::Result<T, SessionError>;

pub(crate) struct Sessions(pub Arc<Engine>);

impl Sessions {
    /// The session, and whether this call created it.
    pub async fn create(&self, name: Name, params: ValidParams) -> Result<(Summary, bool)> {
        let first = Changes {
            records: Records::default(),
            replaces: false,
            summary: Progress { phase: Scheduler::first_phase(&params), ..Progress::default() }
                .to_json(),
            bytes: session::bytes_for(params.m, 0, 0),
        };
        let (entry, created) =
            self.0.create(name, serde_json::json!(*params).to_string(), first).await?;
        let summary = Summary::of(&entry)?;
        if summary.params != params {
            let (id, differences) =
                (quoted(entry.name.id.as_str()), differences(&*summary.params, &*params));
            let conflict = format!("id: session {id} exists with other parameters: {differences}");
            return Err(SessionError::IdConflict(conflict));
        }
        Ok((summary, created))
    }

    pub async fn summary(&self, name: &Name) -> Result<Summary> {
        Ok(Summary::of(&self.0.entry(name).await?)?)
    }

    /// All of the batch or none of it.
    pub async fn place(&self, name: &Name, batch: Batch) -> Result<Placed> {
        let cost = Cost { bytes: batch.bytes(), items: batch.jobs.len() };
        self.0.write(name, cost, |session: &mut Session, room| session.place(batch, room)).await?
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
