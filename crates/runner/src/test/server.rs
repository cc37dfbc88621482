//! The server of a build, and the id of the queue on it that all nodes agree on.

use anyhow::{Context, ensure};
use makespan_client::Client;
use makespan_queue::{Place, QueueOptions};

use super::ci::Step;
use super::{ServerArgs, pool_args};
use crate::worker::Creation;

pub(super) struct Server {
    url: String,
    pub client: Client,
    history: Option<String>,
    /// The id that the user has given. Without one, there is a step.
    queue: Option<String>,
    step: Option<Step>,
    place: Option<Place>,
}

impl Server {
    pub fn new(url: String, given: &ServerArgs) -> anyhow::Result<Self> {
        let history = given.history.as_ref().map(|name| name.as_str().to_owned());
        let queue = given.queue.as_ref().map(|id| id.as_str().to_owned());
        let found = Step::find(given.matrix.as_deref());
        let place = found.iter().flatten().find_map(|step| step.place(queue.is_some()));
        let step = if queue.is_some() {
            found.or_else(|_| Step::find(Some("null"))).ok().flatten()
        } else {
            ensure!(
                history.is_some(),
                "--server needs --history, the name under which the durations are kept"
            );
            Some(found?.context(
                "outside GitHub Actions, GitLab, Buildkite and CircleCI, give --queue: \
                 an id that all nodes share, and that is new for each build and each leg of a matrix",
            )?)
        };
        let client = pool_args::patient_client(&url, given.server_timeout)?;
        Ok(Self { url, client, history, queue, step, place })
    }

    /// `runtime` is the language and its version.
    pub fn queue_id(&self, runtime: &str) -> String {
        let history = self.history.as_deref().unwrap_or_default();
        let derived = || self.step.as_ref().map(|step| step.queue_id(history, runtime));
        self.queue.clone().or_else(derived).unwrap_or_default()
    }

    pub fn place(&self) -> Option<Place> {
        self.place.clone()
    }

    /// A lone worker would be given everything, so a second node is expected where nobody says.
    pub fn nodes(&self) -> u32 {
        self.step.as_ref().and_then(|step| step.nodes).unwrap_or(2)
    }

    pub fn creation<'a>(&self, id: &'a str, mut options: QueueOptions) -> Creation<'a> {
        options.history = self.history.clone();
        let build = self.step.as_ref().map(|step| step.build.clone());
        Creation::new(self.client.clone(), id, options, build)
    }

    pub fn suite_key(&self) -> String {
        let name = self.history.as_deref().or(self.queue.as_deref());
        format!("{} {}", self.url, name.unwrap_or_default())
    }

    pub fn url_without_password(&self) -> String {
        let Ok(mut parsed) = reqwest::Url::parse(&self.url) else { return self.url.clone() };
        if parsed.password().is_none() || parsed.set_password(None).is_err() {
            self.url.clone()
        } else {
            parsed.into()
        }
    }

    /// To the queue on the server's page.
    pub fn link(&self, id: &str) -> String {
        format!("{}/#queue/{id}", self.url_without_password().trim_end_matches('/'))
    }
}
