//! A run as one node of a build: joining the queue, and coming to the build's verdict.

use std::process::ExitStatus;
use std::time::Duration;

use anyhow::{Context, anyhow};
use makespan_client::Error;

use super::output;
use super::running::{Run, Worked};
use super::server::Server;
use crate::worker::testing::Catalogue;
use crate::worker::{Creation, Node, Remote};

/// How long a node that is ending tries to say so. If that fails, it is lost.
const FAREWELL: Duration = Duration::from_secs(3);

const PLACE_IS_TAKEN: &str = "another leg or step of this build has come to the same queue, so this one would run \
    only a part of its tests, or none. Give each its own --history, or tell them apart as in --matrix '{\"leg\": \"postgres\"}'";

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
        let node = self.take_place(server, &id, remote).await?;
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
        if node.rerun_if_due().await? {
            output::note("the queue had failed, so what failed runs again");
        }
        if must_fill {
            creation.fill(&catalogue.jobs).await.map_err(differs)?;
        }
        Ok(node.remote().clone())
    }

    fn creation<'i>(&self, server: &Server, id: &'i str) -> Creation<'i> {
        let workers = self.names.len() as u32;
        server.creation(id, self.queue_options(workers.saturating_mul(server.nodes())))
    }

    async fn take_place(&self, server: &Server, id: &str, remote: Remote) -> anyhow::Result<&Node> {
        output::note(&format!("queue {id}"));
        output::note(&format!("the build is at {}", server.link(id)));
        let on_wait = || {
            output::note(
                "another process holds this node's place; waiting to see whether it is alive",
            )
        };
        let node =
            Node::join(remote, self.node, server.place(), self.started.elapsed(), on_wait).await;
        let node = node.map_err(|error| match code_of(&error) {
            Some("place-taken") => error.context(PLACE_IS_TAKEN),
            _ => error,
        })?;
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
        if is_outage(error) || code_of(error) == Some("place-taken") {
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
            self.take_place(server, &id, Remote::join(server.client.clone(), &id).await?).await?;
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

    /// A node that has passed must have said so, or the next step of its job would pass for a retry.
    pub(super) async fn leave(&self, has_passed: bool) -> anyhow::Result<()> {
        let Some(node) = self.member.get() else { return Ok(()) };
        if has_passed {
            return node
                .end(true)
                .await
                .context("cannot tell the server that this node has passed");
        }
        let _ = tokio::time::timeout(FAREWELL, node.end(false)).await;
        Ok(())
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
