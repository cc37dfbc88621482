//! What a store's entry says of a queue, without its events.

use jiff::Timestamp;
use makespan_queue::Progress;
use makespan_queue::{Build, Queue, QueueOptions};
use serde::{Deserialize, Serialize};

use crate::engine::{self, Error};
use crate::store::{Entry, Head};

#[derive(Serialize, Deserialize)]
pub(super) struct Params {
    #[serde(flatten)]
    pub options: QueueOptions,
    /// How many jobs it was created with.
    pub first_jobs: u32,
    /// The stores search it under this name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub build: Option<Build>,
}

impl Params {
    pub fn of(entry: &Entry) -> engine::Result<Self> {
        serde_json::from_str(&entry.params).map_err(Error::damaged)
    }
}

pub(super) fn progress_of(head: &Head) -> engine::Result<Progress> {
    serde_json::from_str(&head.summary).map_err(Error::damaged)
}

pub(crate) fn listed(entry: &Entry) -> engine::Result<Queue> {
    let Params { options, build, .. } = Params::of(entry)?;
    let created_at = format!("{:.6}", entry.created_at);
    let now = Timestamp::now().as_microsecond();
    let mut queue =
        progress_of(&entry.head)?.view(entry.name.id.as_str(), options, created_at, now);
    queue.build = build;
    Ok(queue)
}
