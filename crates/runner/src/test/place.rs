//! Where a run's queue is: in this process, or on a server under an id that all its nodes agree on.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use anyhow::ensure;
use makespan_queue::QueueJob;

use super::cache::Cache;
use super::server::Server;
use super::{Args, output, pool_args};
use crate::worker::Source;
use crate::worker::testing::Framework;

pub(super) enum Place {
    Here(Cache),
    Server(Box<Server>),
}

impl Place {
    /// Before any runner starts, so that a missing option is told at once.
    pub fn of(args: &Args, framework: Framework) -> anyhow::Result<Self> {
        let given = &args.remote;
        let history = given.history.as_ref().map(|name| name.as_str().to_owned());
        let means_a_server = given.server.is_some()
            || history.is_some()
            || given.queue.is_some()
            || given.part.is_some();
        let Some(url) = pool_args::server_url(given.server.as_deref()).filter(|_| means_a_server)
        else {
            ensure!(given.queue.is_none(), "--queue needs --server or MAKESPAN_SERVER");
            ensure!(given.part.is_none(), "--part needs --server or MAKESPAN_SERVER");
            return Ok(Self::Here(Cache::open(framework, history.as_deref())?));
        };
        Ok(Self::Server(Box::new(Server::new(url, given)?)))
    }

    pub fn is_shared(&self) -> bool {
        matches!(self, Self::Server(_))
    }

    /// The same on all nodes of a build, so that their sets have one order and an id means one test.
    pub fn hash_seed(&self) -> u32 {
        match self {
            Self::Here(_) => fastrand::u32(..),
            Self::Server(server) => crc32fast::hash(server.queue_id("").as_bytes()),
        }
    }

    /// The same for runs on this machine that would use the same test databases.
    pub fn suite_key(&self) -> String {
        match self {
            Self::Here(cache) => cache.key.clone(),
            Self::Server(server) => server.suite_key(),
        }
    }

    /// A server keeps the run by itself.
    pub async fn remember(&self, source: &Source, jobs: &[QueueJob]) -> anyhow::Result<()> {
        let Self::Here(cache) = self else { return Ok(()) };
        let mut orders = BTreeMap::new();
        for worker in BTreeSet::from_iter(jobs.iter().flat_map(QueueJob::witnesses)) {
            let ran = source.jobs(None, Some(worker)).await?;
            orders.insert(worker.to_owned(), up_to_last_failure(ran, worker));
        }
        if let Err(error) = cache.save(jobs, orders) {
            output::warn(&format!("the timings are not kept: {error:#}"));
        }
        Ok(())
    }
}

pub(super) fn up_to_last_failure(ran: Vec<QueueJob>, worker: &str) -> Vec<String> {
    let last = ran.iter().rposition(|job| job.witnesses().contains(&worker));
    let mut seen = HashSet::new();
    let ids = ran.into_iter().take(last.map_or(usize::MAX, |last| last + 1)).map(|job| job.id);
    ids.filter(|id| seen.insert(id.clone())).collect()
}
