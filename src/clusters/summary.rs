//! All that is kept of a cluster beside its records.

use jiff::Timestamp;
use makespan_core::model::Name;
use makespan_core::model::bytes::Writer;
use makespan_core::placement::{Changes, Options};
use serde::{Deserialize, Serialize};

use crate::engine::{self, Error};
use crate::store::{Entry, Head};

pub(crate) struct Summary {
    pub name: Name,
    pub params: Params,
    pub created_at: Timestamp,
    pub totals: Totals,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Params {
    #[serde(flatten)]
    pub options: Options,
    /// Stands for the machines and jobs that it was created with.
    pub digest: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub machines: u64,
    pub jobs: u64,
    pub placed: u64,
    pub makespan: f64,
}

impl Summary {
    pub fn of(entry: &Entry) -> engine::Result<Self> {
        Ok(Self {
            name: entry.name.clone(),
            params: serde_json::from_str(&entry.params).map_err(Error::damaged)?,
            created_at: entry.created_at,
            totals: Totals::of(&entry.head)?,
        })
    }
}

impl Totals {
    pub(super) fn of(head: &Head) -> engine::Result<Self> {
        serde_json::from_str(&head.summary).map_err(Error::damaged)
    }
}

/// It is stored, so it must stay the same in every release.
pub(super) fn digest(first: &Changes) -> u64 {
    let mut bytes = Vec::new();
    for machine in &first.machines {
        super::record::write_machine(machine, &mut bytes);
    }
    for job in &first.jobs {
        bytes.push(u8::MAX - u8::from(job.pinned));
        bytes.put_f64(job.size.get());
        bytes.put_f64(job.ttl_seconds.unwrap_or(0.0));
        bytes.put_u64(job.exclude.len() as u64);
        let optional =
            [&job.id, &job.replica_of, &job.machine].map(|it| it.as_deref().unwrap_or(""));
        for text in optional.into_iter().chain(job.exclude.iter().map(String::as_str)) {
            bytes.put_text(text);
        }
        job.keys.iter().for_each(|key| bytes.put_text(key));
        job.pool.iter().for_each(|pool| bytes.put_text(pool));
        job.extras().iter().for_each(|extras| super::record::write_extras(extras, &mut bytes));
    }
    uuid::Uuid::new_v5(&uuid::Uuid::NAMESPACE_OID, &bytes).as_u64_pair().0
}
