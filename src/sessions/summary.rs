//! All that is kept of a session beside its jobs.

use jiff::Timestamp;
use makespan_core::model::{Name, Params, Phase, ValidParams};
use serde::{Deserialize, Serialize};

use crate::engine::{self, Error};
use crate::store::{Entry, Head};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Summary {
    pub name: Name,
    pub params: ValidParams,
    /// Stands for the initial loads, which are in the log.
    pub loads_digest: Option<u64>,
    pub created_at: Timestamp,
    pub progress: Progress,
}

/// The parameters of a session's entry.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredParams {
    #[serde(flatten)]
    pub params: Params,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub loads_digest: Option<u64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Progress {
    /// Follows from the length of the log.
    #[serde(skip)]
    pub jobs: u32,
    pub makespan: f64,
    pub phase: Option<Phase>,
    pub closed: bool,
}

impl Summary {
    pub fn of(entry: &Entry) -> engine::Result<Self> {
        let StoredParams { params, loads_digest } =
            serde_json::from_str(&entry.params).map_err(Error::damaged)?;
        Ok(Self {
            name: entry.name.clone(),
            params: params.validated().map_err(Error::damaged)?,
            loads_digest,
            created_at: entry.created_at,
            progress: Progress::of(&entry.head, loads_digest.is_some())?,
        })
    }

    pub fn is_complete(&self) -> bool {
        self.progress.closed || self.progress.jobs >= self.params.job_limit()
    }
}

impl Progress {
    pub(super) fn of(head: &Head, has_initial_loads: bool) -> engine::Result<Self> {
        let jobs = head.length.saturating_sub(has_initial_loads.into());
        let jobs = jobs.try_into().map_err(Error::damaged)?;
        Ok(Self { jobs, ..serde_json::from_str(&head.summary).map_err(Error::damaged)? })
    }

    pub(super) fn to_json(self) -> String {
        serde_json::to_string(&self).expect("a summary is plain data")
    }
}
