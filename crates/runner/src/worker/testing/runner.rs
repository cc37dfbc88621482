//! One process of the user's test command, and the link to the adapter inside it.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use tokio::net::UnixListener;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::protocol::{Connection, Instruction, Message};
use super::{Framework, Launcher};
use crate::worker::ProcessGroups;
use crate::worker::capture::Output;
use crate::worker::process::{Ending, Pipes, Process};

/// For what a process has sent before its end. Something that it forked may hold the link open.
const LAST_WORDS: Duration = Duration::from_millis(50);

/// For an interrupted runner to tear down.
const TEARDOWN: Duration = Duration::from_secs(30);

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
    /// What it is told as soon as it calls.
    pub configuration: Option<String>,
    /// Whether it tears down at SIGINT.
    takes_interrupt: bool,
    interrupted_at: Option<Instant>,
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
            configuration: None,
            takes_interrupt: launcher.framework != Framework::Custom,
            interrupted_at: None,
        })
    }

    pub fn process_group(&self) -> Option<u32> {
        self.process.group()
    }

    /// It is tearing down already, which an interrupt would break off.
    pub fn expect_its_end(&mut self) {
        self.interrupted_at.get_or_insert_with(Instant::now);
    }

    pub fn has_called(&self) -> bool {
        self.listener.is_none()
    }

    pub async fn send(&mut self, order: &Instruction<'_>) {
        if let Some(link) = &mut self.link {
            link.send(std::slice::from_ref(order)).await;
        }
    }

    /// The process is ended if it is silent for longer than `timeout`. At `stop` it is interrupted, and
    /// heard to its end. With neither, nothing is lost if this is cancelled.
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
                    let never = CancellationToken::new();
                    let ended = match self.interrupted_at {
                        Some(at) => {
                            self.process.wait(Some(TEARDOWN.saturating_sub(at.elapsed())), &never)
                        }
                        None => self.process.wait(timeout, stop),
                    };
                    self.pipes.read_during(&mut self.output, ended).await??
                }
                Wakeup::Interrupted(Ending::Stopped)
                    if self.takes_interrupt && self.interrupted_at.is_none() =>
                {
                    self.interrupted_at = Some(Instant::now());
                    self.process.interrupt();
                    // One that waits for an instruction may not heed a signal.
                    self.send(&Instruction::Stop).await;
                    continue;
                }
                Wakeup::Interrupted(ending) => {
                    self.link = None;
                    self.pipes.read_during(&mut self.output, self.process.end()).await??;
                    ending
                }
            };
            self.pipes.read_rest(&mut self.output).await?;
            return Ok(Heard::End(if self.interrupted_at.is_some() {
                Ending::Stopped
            } else {
                ending
            }));
        }
    }

    async fn next_event(
        &mut self,
        timeout: Option<Duration>,
        stop: &CancellationToken,
    ) -> anyhow::Result<Wakeup> {
        let Self { process, process_groups, pipes, output, socket, listener, link, .. } = self;
        let stopped = async {
            match self.interrupted_at {
                Some(at) => tokio::time::sleep_until(at + TEARDOWN).await,
                None => stop.cancelled().await,
            }
        };
        let receive = async {
            if let Some(open) = listener {
                let called = link.insert(Connection::new(open.accept().await?.0));
                *listener = None;
                std::fs::remove_file(socket)?;
                if let Some(data) = &self.configuration {
                    called.send(&[Instruction::Configure { data }]).await;
                }
            }
            match link {
                Some(link) => link.receive().await,
                None => Ok(None),
            }
        };
        if self.has_exited {
            return tokio::time::timeout(LAST_WORDS, receive)
                .await
                .unwrap_or(Ok(None))
                .map(Wakeup::Received);
        }
        let event = async {
            tokio::select! {
                biased;
                () = stopped => Ok(Wakeup::Interrupted(Ending::Stopped)),
                message = receive => message.map(Wakeup::Received),
                () = process.exit() => Ok(Wakeup::Exited),
                () = process_groups.time_out(timeout) => Ok(Wakeup::Interrupted(Ending::TimedOut)),
            }
        };
        pipes.read_during(output, event).await?
    }
}
