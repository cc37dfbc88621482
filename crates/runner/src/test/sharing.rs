//! A run as one node of a build: joining the queue, and coming to the build's verdict.

use std::process::ExitStatus;
use std::time::Duration;

use anyhow::anyhow;
use makespan_client::Error;

use super::output;
use super::running::{Run, Worked};
use super::server::Server;
use crate::worker::testing::Catalogue;
use crate::worker::{Candidate, Creation, Node, Remote};

/// How long a node that is ending tries to say so. If that fails, it is lost.
const FAREWELL: Duration = Duration::from_secs(3);

const PART_IS_TAKEN: &str = "another leg or step of this build has claimed this node's part, so this one would run \
    only some of its tests, or none. Give each its own --history or --queue, or tell them apart as in --matrix '{\"leg\": \"postgres\"}'";

impl Run<'_> {
    pub(super) async fn join(
        &self,
        server: &Server,
        catalogue: &Catalogue,
    ) -> anyhow::Result<Remote> {
        let id = server.queue_id(&catalogue.runtime);
        let mut creation = self.creation(server, &id);
        let (remote, conflict) = match creation.with_jobs(&catalogue.jobs).await {
            Ok(remote) => (remote, None),
            Err(error) if is_conflict(&error) => {
                (Remote::join(server.client.clone(), &id).await?, Some(error))
            }
            Err(error) => return Err(error),
        };
        // Before a conflict is told, since another leg may well have other tests.
        let node = self.join_round(server, &id, remote).await?;
        let differs = |error: anyhow::Error| match is_conflict(&error) {
            true => {
                error.context("another node has collected different tests, or has other options")
            }
            false => error,
        };
        let must_fill = conflict.is_some();
        if let Some(conflict) = conflict
            && !creation.without_jobs().await?
        {
            return Err(differs(conflict));
        }
        if must_fill {
            creation.fill(&catalogue.jobs).await.map_err(differs)?;
        }
        Ok(node.remote().clone())
    }

    fn creation<'i>(&self, server: &Server, id: &'i str) -> Creation<'i> {
        server.creation(id, self.queue_options(self.workers().saturating_mul(server.nodes())))
    }

    async fn join_round(&self, server: &Server, id: &str, remote: Remote) -> anyhow::Result<&Node> {
        output::note(&format!("queue {id}"));
        output::note(&format!("the build is at {}", server.link(id)));
        let candidate = Candidate {
            remote,
            name: self.node.into(),
            claim: server.claim(&self.suite.runtime()),
            rerun_failed: self.args.remote.rerun_failed,
            collection: self.started.elapsed(),
        };
        let node = candidate.join().await.map_err(|error| match code_of(&error) {
            Some("part-taken") => error.context(PART_IS_TAKEN),
            _ => error,
        })?;
        if node.round > 0 {
            output::note(&format!(
                "the queue has run before, and this is its round {}",
                node.round + 1
            ));
        }
        Ok(self.member.get_or_init(|| node))
    }

    /// Tells the server of a failure that it cannot know of, and waits for the verdict.
    pub(super) async fn settle(
        &self,
        server: &Server,
        worked: &anyhow::Result<Option<Worked<'_>>>,
        status: Option<ExitStatus>,
    ) -> anyhow::Result<()> {
        let refusal = status.filter(|status| !status.success());
        match (worked, refusal) {
            (Ok(Some(_)), _) => {}
            (Ok(None), None) => return Ok(()),
            (Ok(None), Some(status)) => {
                return self.report_failure(server, &anyhow!("it has no tests ({status})")).await;
            }
            (Err(error), _) => return self.report_failure(server, error).await,
        }
        let Some(node) = self.member.get() else { return Ok(()) };
        if let Some(status) = refusal {
            self.fail_queue(
                node,
                &format!("all tests passed, but pytest failed the run ({status})"),
            )
            .await?;
        }
        node.wait_for_verdict().await
    }

    async fn report_failure(&self, server: &Server, error: &anyhow::Error) -> anyhow::Result<()> {
        if is_outage(error) || matches!(code_of(error), Some("part-taken" | "no-member")) {
            return Ok(());
        }
        let causes = self.suite.findings.lock().start_errors.join("\n");
        let message = format!("{error:#}\n{causes}");
        if let Some(node) = self.member.get() {
            return self.fail_queue(node, message.trim_end()).await;
        }
        let id = server.queue_id(&self.suite.runtime());
        self.creation(server, &id).without_jobs().await?;
        let node =
            self.join_round(server, &id, Remote::join(server.client.clone(), &id).await?).await?;
        node.report_error(&self.names[0], message.trim_end()).await
    }

    /// Otherwise the other nodes would pass, and this one too when it is run again.
    async fn fail_queue(&self, node: &Node, message: &str) -> anyhow::Result<()> {
        let queue = node.queue().await?;
        if queue.counts.failed + queue.error_count == 0 {
            node.report_error(&self.names[0], message).await?;
        }
        Ok(())
    }

    pub(super) async fn leave(&self, has_passed: bool) {
        if let Some(node) = self.member.get() {
            let _ = tokio::time::timeout(FAREWELL, node.end(has_passed)).await;
        }
    }
}

fn code_of(error: &anyhow::Error) -> Option<&str> {
    error.downcast_ref().and_then(Error::code)
}

fn is_conflict(error: &anyhow::Error) -> bool {
    matches!(code_of(error), Some("id-conflict" | "queue-closed"))
}

pub(super) fn is_outage(error: &anyhow::Error) -> bool {
    error.downcast_ref().is_some_and(Error::is_outage)
}
