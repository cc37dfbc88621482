//! The server of a build, and the id of the queue on it that all nodes agree on.

use std::process::Command;

use anyhow::ensure;
use makespan_client::Client;
use makespan_queue::{Claim, QueueOptions};

use super::ci::{self, Step};
use super::{ServerArgs, output, pool_args};
use crate::worker::Creation;

enum QueueName {
    Given(String),
    /// From the step's key.
    Derived(String),
}

pub(super) struct Server {
    url: String,
    pub client: Client,
    history: Option<String>,
    queue: QueueName,
    step: Step,
}

impl Server {
    pub fn new(url: String, given: &ServerArgs) -> anyhow::Result<Self> {
        let history = given.history.as_ref().map(|name| name.as_str().to_owned());
        let step = Step::find(given.matrix.as_deref(), given.part)?;
        let queue = match &given.queue {
            Some(id) => QueueName::Given(id.as_str().into()),
            None => {
                ensure!(
                    history.is_some(),
                    "--server needs --history, the name under which the durations are kept"
                );
                QueueName::Derived(step.key()?)
            }
        };
        if let (QueueName::Derived(_), Some(key)) = (&queue, step.bare_number)
            && (step.part.is_none() || given.part.is_some())
        {
            output::warn(&format!(
                "the matrix's {key} counts as a leg, which runs the whole suite; to share one suite, write {key}: [1/4, 2/4, 3/4, 4/4]"
            ));
        }
        let client = pool_args::patient_client(&url, given.server_timeout)?;
        Ok(Self { url, client, history, queue, step })
    }

    /// `runtime` is the language and its version.
    pub fn queue_id(&self, runtime: &str) -> String {
        use std::env::consts::{ARCH, OS};
        let suite = self.history.as_deref().unwrap_or_default();
        match &self.queue {
            QueueName::Given(id) => id.clone(),
            QueueName::Derived(key) => {
                format!("{suite:.80}-{}", ci::digest(&[suite, key, OS, ARCH, runtime]))
            }
        }
    }

    pub fn claim(&self, runtime: &str) -> Claim {
        let Step { build, part, attempt, build_attempt, .. } = &self.step;
        let git = Command::new("git").args(["rev-parse", "--verify", "--quiet", "HEAD"]).output();
        let checkout = git.ok().and_then(|git| String::from_utf8(git.stdout).ok());
        Claim {
            part: part.and_then(|part| format!("{}/{}", part.number, part.of).parse().ok()),
            parts: part.map(|part| part.of),
            step: self.step.digest().parse().ok(),
            attempt: attempt.as_ref().and_then(|attempt| attempt.parse().ok()),
            build_attempt: *build_attempt,
            commit: build.as_ref().and_then(|build| build.commit.as_ref()?.parse().ok()),
            checkout: checkout.and_then(|commit| commit.trim().parse().ok()),
            interpreter: runtime.parse().ok(),
        }
    }

    /// A lone worker would be given everything, so a named queue expects a second node.
    pub fn nodes(&self) -> u32 {
        let usual = if matches!(self.queue, QueueName::Given(_)) { 2 } else { 1 };
        self.step.part.map_or(usual, |part| part.of)
    }

    pub fn creation<'a>(&self, id: &'a str, mut options: QueueOptions) -> Creation<'a> {
        options.history = self.history.clone();
        Creation::new(self.client.clone(), id, options, self.step.build.clone())
    }

    pub fn suite_key(&self) -> String {
        format!("{} {}", self.url, self.history.clone().unwrap_or_else(|| self.queue_id("")))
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
