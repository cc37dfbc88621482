//! Where a run's queue is: in this process, or on a server under an id that all its nodes agree on.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, ensure};

use super::cache::Cache;
use super::ci::Step;
use super::{Args, crew_args, output, replay};
use crate::client::Client;
use crate::queues::{Filter, LocalQueue, QueueJob, QueueOptions};
use crate::worker::testing::{Catalogue, Framework};
use crate::worker::{Remote, Source};

pub(super) enum Place {
    Here(Cache),
    Server(Box<Server>),
}

pub(super) struct Server {
    pub url: String,
    pub client: Client,
    suite: Option<String>,
    queue: QueueName,
}

enum QueueName {
    Given(String),
    Of(Step),
}

impl Server {
    pub fn queue_id(&self, catalogue: &Catalogue) -> String {
        match &self.queue {
            QueueName::Given(id) => id.clone(),
            QueueName::Of(step) => {
                step.queue_id(self.suite.as_deref().unwrap_or_default(), &catalogue.runtime)
            }
        }
    }

    /// A lone worker would be given everything, so a second node is expected where nobody says.
    fn nodes(&self) -> u32 {
        let step = match &self.queue {
            QueueName::Given(_) => Step::find(Some("null")).ok().flatten(),
            QueueName::Of(step) => Some(step.clone()),
        };
        step.and_then(|step| step.nodes).unwrap_or(2)
    }
}

impl Place {
    /// Before any runner starts, so that a missing option is told at once.
    pub fn of(args: &Args, framework: Framework) -> anyhow::Result<Self> {
        let given = &args.remote;
        let suite = given.suite.as_ref().map(|name| name.as_str().to_owned());
        let means_a_server = given.server.is_some() || suite.is_some() || given.queue.is_some();
        let Some(url) = crew_args::server_url(given.server.as_deref()).filter(|_| means_a_server)
        else {
            ensure!(given.queue.is_none(), "--queue needs --server or MAKESPAN_SERVER");
            return Ok(Self::Here(Cache::open(framework, suite.as_deref())?));
        };
        let queue = match &given.queue {
            Some(id) => QueueName::Given(id.as_str().into()),
            None => {
                ensure!(
                    suite.is_some(),
                    "--server needs --suite, the name under which the durations are kept"
                );
                QueueName::Of(Step::find(given.matrix.as_deref())?.context(
                    "outside GitHub Actions, GitLab, Buildkite and CircleCI, give --queue: \
                     an id that all nodes share, and that is new for each build and each leg of a matrix",
                )?)
            }
        };
        let client = crew_args::patient_client(&url, given.server_timeout)?;
        Ok(Self::Server(Box::new(Server { url, client, suite, queue })))
    }

    pub fn is_shared(&self) -> bool {
        matches!(self, Self::Server(_))
    }

    /// The same for runs on this machine that would use the same test databases.
    pub fn suite_key(&self) -> String {
        match self {
            Self::Here(cache) => cache.key.clone(),
            Self::Server(server) => match (&server.suite, &server.queue) {
                (None, QueueName::Given(name)) | (Some(name), _) => {
                    format!("{} {name}", server.url)
                }
                (None, QueueName::Of(_)) => server.url.clone(),
            },
        }
    }

    pub async fn source(
        &self,
        args: &Args,
        catalogue: &Catalogue,
        workers: u32,
    ) -> anyhow::Result<Source> {
        let options = |m| {
            let given = args.queue.options(m);
            QueueOptions { max_failures: given.max_failures.or(catalogue.max_failures), ..given }
        };
        let server = match self {
            Self::Server(server) => server,
            Self::Here(cache) => {
                let queue = LocalQueue::new(
                    options(workers),
                    &catalogue.jobs,
                    &cache.past(&catalogue.jobs),
                )?;
                return Ok(Source::Local(Box::new(queue)));
            }
        };
        let id = server.queue_id(catalogue);
        let is_m_given = args.queue.machines.is_some();
        let options = QueueOptions {
            history: server.suite.clone(),
            ..options(workers.saturating_mul(server.nodes()))
        };
        let remote =
            Remote::create(server.client.clone(), &id, options, is_m_given, &catalogue.jobs).await;
        let remote = remote.map_err(|error| match error.downcast_ref() {
            Some(crate::client::Error::Refused { code, .. })
                if code == "id-conflict" || code == "queue-closed" =>
            {
                error.context("another node has collected different tests, or has other options")
            }
            _ => error,
        })?;
        output::note(&format!("queue {id}"));
        if remote.rerun_if_failed().await? {
            output::note("the queue had failed, so what failed runs again");
        }
        Ok(Source::Remote(Box::new(remote)))
    }

    /// A server keeps the run by itself.
    pub async fn remember(&self, source: &Source, jobs: &[QueueJob]) -> anyhow::Result<()> {
        let Self::Here(cache) = self else { return Ok(()) };
        let mut orders = BTreeMap::new();
        for worker in BTreeSet::from_iter(jobs.iter().flat_map(|job| &job.failed_on)) {
            let ran =
                source.jobs(&Filter { worker: Some(worker.clone()), ..Filter::default() }).await?;
            orders.insert(worker.clone(), replay::up_to_last_failure(ran, worker));
        }
        if let Err(error) = cache.save(jobs, orders) {
            output::warn(&format!("the timings are not kept: {error:#}"));
        }
        Ok(())
    }
}
