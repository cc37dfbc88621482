//! One process of the user's test command, and the link to the adapter inside it.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use tokio::net::UnixListener;
use tokio_util::sync::CancellationToken;

use super::Launcher;
use super::protocol::{Connection, Instruction, Message};
use crate::worker::ProcessGroups;
use crate::worker::capture::Output;
use crate::worker::process::{Ending, Pipes, Process};

/// For what a process has sent before its end. Something that it forked may hold the link open.
const LAST_WORDS: Duration = Duration::from_millis(50);

pub(super) enum Heard {
    Message(Message),
    /// Nothing of the process is left.
    End(Ending),
}

pub(super) struct Runner<'a> {
    process: Process<'a>,
    process_groups: &'a ProcessGroups,
    pipes: Pipes,
    pub output: Output,
    socket: PathBuf,
    /// Until the adapter calls. A second one is turned away.
    listener: Option<UnixListener>,
    link: Option<Connection>,
    has_exited: bool,
}

enum Wakeup {
    Received(Option<Message>),
    Exited,
    Interrupted(Ending),
}

impl<'a> Runner<'a> {
    pub fn start(
        launcher: &Launcher,
        slot: u32,
        number: u32,
        process_groups: &'a ProcessGroups,
    ) -> anyhow::Result<Self> {
        let socket = launcher.socket(number);
        let listener = UnixListener::bind(&socket)
            .with_context(|| format!("cannot listen on {}", socket.display()))?;
        let started = Process::start(launcher.command(slot, number), process_groups);
        let (process, pipes) =
            started.with_context(|| format!("cannot run {}", launcher.program()))?;
        Ok(Self {
            process,
            process_groups,
            pipes,
            output: Output::default(),
            socket,
            listener: Some(listener),
            link: None,
            has_exited: false,
        })
    }

    pub fn has_called(&self) -> bool {
        self.listener.is_none()
    }

    pub async fn send(&mut self, order: &Instruction<'_>) {
        if let Some(link) = &mut self.link {
            link.send(order).await;
        }
    }

    /// The process is ended if it is silent for longer than `timeout`, or at `stop`. With neither,
    /// nothing is lost if this is cancelled.
    pub async fn hear(
        &mut self,
        timeout: Option<Duration>,
        stop: &CancellationToken,
    ) -> anyhow::Result<Heard> {
        loop {
            let ending = match self.next_event(timeout, stop).await? {
                Wakeup::Received(Some(message)) => return Ok(Heard::Message(message)),
                Wakeup::Exited => {
                    self.has_exited = true;
                    continue;
                }
                Wakeup::Received(None) => {
                    self.link = None;
                    self.pipes
                        .read_during(&mut self.output, self.process.wait(timeout, stop))
                        .await??
                }
                Wakeup::Interrupted(ending) => {
                    self.link = None;
                    self.pipes.read_during(&mut self.output, self.process.end()).await??;
                    ending
                }
            };
            self.pipes.read_rest(&mut self.output).await?;
            return Ok(Heard::End(ending));
        }
    }

    async fn next_event(
        &mut self,
        timeout: Option<Duration>,
        stop: &CancellationToken,
    ) -> anyhow::Result<Wakeup> {
        let Self { process, process_groups, pipes, output, socket, listener, link, has_exited } =
            self;
        let receive = async {
            if let Some(open) = listener {
                *link = Some(Connection::new(open.accept().await?.0));
                *listener = None;
                std::fs::remove_file(socket)?;
            }
            match link {
                Some(link) => link.receive().await,
                None => Ok(None),
            }
        };
        if *has_exited {
            return tokio::time::timeout(LAST_WORDS, receive)
                .await
                .unwrap_or(Ok(None))
                .map(Wakeup::Received);
        }
        let event = async {
            tokio::select! {
                biased;
                () = stop.cancelled() => Ok(Wakeup::Interrupted(Ending::Stopped)),
                message = receive => message.map(Wakeup::Received),
                () = process.exit() => Ok(Wakeup::Exited),
                () = process_groups.time_out(timeout) => Ok(Wakeup::Interrupted(Ending::TimedOut)),
            }
        };
        pipes.read_during(output, event).await?
    }
}
