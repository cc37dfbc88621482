//! Clusters in the service: each is a [`Cluster`] with a log.

mod answers;
mod compaction;
mod hint_record;
mod record;
mod stored;
mod summary;
mod tally;
mod watching;

use std::sync::Arc;
use std::time::SystemTime;

use jiff::Timestamp;
use makespan_core::model::{Name, Size, quoted};
use makespan_core::placement::{self, Changes, Cluster, ErrorKind, Job, Options};

pub(crate) use answers::{Answer, WriteKey};
pub(crate) use stored::StoredCluster;
pub(crate) use summary::Summary;

use crate::differences::Differences;
use crate::engine::{self, Cost, Engine};
use summary::Params;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ClusterError {
    #[error(transparent)]
    Refused(#[from] placement::Error),
    #[error(transparent)]
    Engine(#[from] engine::Error),
}

type Result<T> = std::result::Result<T, ClusterError>;

/// What a call gave, and what it did.
pub(crate) struct Done<T> {
    pub value: T,
    /// How many jobs are new.
    pub placed: u64,
    /// Empty unless placements are logged.
    pub placements: Vec<Placement>,
}

/// A job that has come to a machine.
pub(crate) struct Placement {
    pub id: Arc<str>,
    pub size: Size,
    pub machine: String,
    pub load: f64,
    pub is_move: bool,
}

/// A new cluster, ready to be stored.
pub(crate) struct NewCluster {
    name: Name,
    params: Params,
    /// It has no machines or jobs, and so says nothing of those that a cluster began with.
    is_bare: bool,
    first: Done<engine::Changes>,
}

pub(crate) struct Clusters {
    engine: Arc<Engine>,
    lists_placements: bool,
}

impl NewCluster {
    /// `name_jobs` supplies missing ids, which are no part of what a repeat must match.
    pub fn new(
        name: Name,
        options: Options,
        mut first: Changes,
        name_jobs: impl FnOnce(&mut [Job]),
        lists_placements: bool,
    ) -> Result<Self> {
        let params = Params { options, digest: summary::digest(&first) };
        name_jobs(&mut first.jobs);
        let is_bare = first.machines.is_empty() && first.jobs.is_empty();
        let first = StoredCluster::first_changes(name.clone(), options, &first, lists_placements)?;
        Ok(Self { name, params, is_bare, first })
    }
}

impl Clusters {
    pub fn new(engine: Arc<Engine>, lists_placements: bool) -> Self {
        Self { engine, lists_placements }
    }

    /// The cluster, and whether this call created it.
    pub async fn create(&self, new: NewCluster) -> Result<Done<(Summary, bool)>> {
        let NewCluster { name, params, is_bare, first } = new;
        let stored = serde_json::to_string(&params).expect("it has only numbers");
        let (entry, is_new) = self.engine.create(name, stored, first.value).await?;
        let summary = Summary::of(&entry)?;
        let difference = if summary.params.options != params.options {
            Differences::between(&summary.params.options, &params.options).to_string()
        } else if summary.params.digest != params.digest && !is_bare {
            "it began with other machines or jobs; leave those out, and state the machines by PUT on its /machines".into()
        } else if is_new {
            self.engine.metrics().cluster_placements.inc_by(first.placed);
            return Ok(Done {
                value: (summary, true),
                placed: first.placed,
                placements: first.placements,
            });
        } else {
            return Ok(Done { value: (summary, false), placed: 0, placements: Vec::new() });
        };
        let id = quoted(entry.name.id.as_str());
        let detail = format!("id: cluster {id} exists with other parameters: {difference}");
        Err(ErrorKind::IdConflict.because(detail).into())
    }

    /// It is loaded only if jobs have to expire first.
    pub async fn summary(&self, name: &Name) -> Result<Summary> {
        let mut entry = self.engine.entry(name).await?;
        if entry.head.due_at.is_some_and(|at| at <= Timestamp::now()) {
            self.tick(name).await?;
            entry = self.engine.entry(name).await?;
        }
        Ok(Summary::of(&entry)?)
    }

    /// Makes one `call` that may change the cluster, and returns once that is committed. With a
    /// `key` that it has seen, it returns the first answer instead.
    pub async fn change(
        &self,
        name: &Name,
        cost: Cost,
        key: Option<WriteKey>,
        call: impl FnOnce(&mut Cluster) -> std::result::Result<Answer, placement::Error>
        + Send
        + 'static,
    ) -> Result<Done<Answer>> {
        let lists = self.lists_placements;
        let change = move |stored: &mut StoredCluster, room: &mut engine::Room| {
            stored.change(room, key, lists, call)
        };
        self.engine.write(name, cost, change).await?
    }

    /// For a write that is costly to prepare.
    pub async fn answer_to(&self, name: &Name, key: Option<WriteKey>) -> Result<Option<Answer>> {
        self.engine.read(name, move |stored: &mut StoredCluster| stored.answer_to(key)).await?
    }

    /// `view` should take a copy of at most O(m). It never sees a job whose time is up.
    pub async fn read<T: Send + 'static>(
        &self,
        name: &Name,
        view: impl FnOnce(&Cluster) -> T + Send + 'static,
    ) -> Result<T> {
        let unless_due = |stored: &mut StoredCluster| match stored.has_expired_jobs() {
            true => Err(view),
            false => Ok(view(&stored.cluster)),
        };
        match self.engine.read(name, unless_due).await? {
            Ok(value) => Ok(value),
            Err(view) => {
                let after_expiry = |stored: &mut StoredCluster, _: &mut engine::Room| {
                    stored.expire(SystemTime::now());
                    view(&stored.cluster)
                };
                Ok(self.engine.write(name, Cost::default(), after_expiry).await?)
            }
        }
    }
}
