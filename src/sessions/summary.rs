//! All that is kept of a session beside its jobs.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::engine::{self, Error};
use crate::model::{Name, Params, Phase, ValidParams};
use crate::store::{Entry, Head};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Summary {
    pub name: Name,
    pub params: ValidParams,
    pub created_at: Timestamp,
    pub progress: Progress,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Progress {
    /// Stored as the length of the log.
    #[serde(skip)]
    pub jobs: u32,
    pub makespan: f64,
    pub phase: Option<Phase>,
    pub closed: bool,
}

impl Summary {
    pub fn of(entry: &Entry) -> engine::Result<Self> {
        let params: Params = serde_json::from_str(&entry.params).map_err(Error::damaged)?;
        Ok(Self {
            name: entry.name.clone(),
            params: params.validated().map_err(Error::damaged)?,
            created_at: entry.created_at,
            progress: Progress::of(&entry.head)?,
        })
    }

    pub fn is_complete(&self) -> bool {
        self.progress.closed || self.progress.jobs >= self.params.job_limit()
    }
}

impl Progress {
    pub(super) fn of(head: &Head) -> engine::Result<Self> {
        let jobs = head.length.try_into().map_err(Error::damaged)?;
        Ok(Self { jobs, ..serde_json::from_str(&head.summary).map_err(Error::damaged)? })
    }

    pub(super) fn to_json(self) -> String {
        serde_json::to_string(&self).unwrap_or_default()
    }
}
