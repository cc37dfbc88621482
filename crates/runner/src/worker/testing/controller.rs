//! One more process of the user's command, which runs no test and prints and reports for all runners.

use std::collections::HashMap;
use std::path::PathBuf;
use std::process::ExitStatus;
use std::time::Duration;

use anyhow::{Context, bail};
use tokio::net::UnixListener;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use super::Launcher;
use super::protocol::{Connection, Message, Notice};
use crate::worker::ProcessGroups;
use crate::worker::process::{Ending, Process};

/// Notices are gathered for this long, so that it is not woken for each test.
const GATHERING: Duration = Duration::from_millis(20);
const MOST_AT_ONCE: usize = 4096;

pub(crate) struct Controller<'a> {
    process: Process<'a>,
    socket: PathBuf,
    listener: Option<UnixListener>,
    link: Option<Connection>,
}

/// How a controller's start has gone.
pub(crate) enum Greeting {
    /// With what the runner of each slot is to be told.
    Controls { inputs: HashMap<String, String>, shows_stderr: bool },
    /// The command is to run by itself.
    Plain,
    /// With its status, unless it was stopped, and the cause if it has told it.
    Ended(Option<ExitStatus>, Option<String>),
}

impl<'a> Controller<'a> {
    /// `None` if the framework has none.
    pub fn start(
        launcher: &Launcher,
        process_groups: &'a ProcessGroups,
        sees_all_tests: bool,
    ) -> anyhow::Result<Option<Self>> {
        let Some((command, socket)) = launcher.controller(sees_all_tests) else { return Ok(None) };
        let listener = UnixListener::bind(&socket)
            .with_context(|| format!("cannot listen on {}", socket.display()))?;
        let process = Process::start_unpiped(command, process_groups)
            .with_context(|| format!("cannot run {}", launcher.program()))?;
        Ok(Some(Self { process, socket, listener: Some(listener), link: None }))
    }

    pub fn has_called(&self) -> bool {
        self.listener.is_none()
    }

    pub async fn greet(&mut self, stop: &CancellationToken) -> anyhow::Result<Greeting> {
        let Self { process, socket, listener, link } = self;
        let first_message = async {
            let stream = listener.as_ref().context("it has called already")?.accept().await?.0;
            *listener = None;
            std::fs::remove_file(socket)?;
            link.insert(Connection::new(stream)).receive().await
        };
        let message = tokio::select! {
            biased;
            message = first_message => message?,
            () = process.exit() => None,
            () = stop.cancelled() => None,
        };
        match message {
            Some(Message::Controls { inputs, shows_stderr }) => {
                Ok(Greeting::Controls { inputs, shows_stderr })
            }
            Some(Message::Error { message, .. }) => {
                Ok(Greeting::Ended(self.wait(stop).await?, Some(message)))
            }
            Some(Message::Plain) => Ok(Greeting::Plain),
            Some(other) => bail!("the controller began with {other:?}"),
            None => Ok(Greeting::Ended(self.wait(stop).await?, None)),
        }
    }

    /// Passes the notices on, and returns its status. If it ends early or asks for it, the run stops.
    pub(super) async fn serve(
        &mut self,
        mut notices: mpsc::UnboundedReceiver<Notice>,
        stop: &CancellationToken,
    ) -> anyhow::Result<Option<ExitStatus>> {
        let link = self.link.as_mut().context("the controller has not called")?;
        let mut batch = Vec::new();
        while !matches!(batch.last(), Some(Notice::Stop { .. })) {
            batch.clear();
            let is_over = tokio::select! {
                biased;
                message = link.receive() => {
                    stop.cancel();
                    !matches!(message, Ok(Some(Message::Halt)))
                }
                count = notices.recv_many(&mut batch, MOST_AT_ONCE) => count == 0,
            };
            if is_over {
                break;
            }
            link.send(&batch).await;
            if notices.is_empty() && !notices.is_closed() {
                tokio::time::sleep(GATHERING).await;
            }
        }
        // Its reports are wanted most after an interruption. A second one kills it.
        self.wait(&CancellationToken::new()).await
    }

    async fn wait(&mut self, stop: &CancellationToken) -> anyhow::Result<Option<ExitStatus>> {
        Ok(match self.process.wait(None, stop).await? {
            Ending::Exited(status) => Some(status),
            Ending::TimedOut | Ending::Stopped => None,
        })
    }
}
