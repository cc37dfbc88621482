//! One command in a process group of its own: its pipes, its time-out and its end.

use std::io;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use tokio::process::{Child, ChildStderr, ChildStdout};
use tokio_util::sync::CancellationToken;

use super::capture::Output;
use super::process_groups::{self, ProcessGroups, Signal};

/// Between TERM and KILL, for a command that is stopped.
const GRACE: Duration = Duration::from_secs(5);
/// The same, for what a command leaves running as it exits. A daemon that has left the group may
/// hold the pipes for as long.
const GRACE_FOR_LEFTOVERS: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Exited(ExitStatus),
    TimedOut,
    Stopped,
}

/// By SIGTERM, as the process or a shell around it tells.
pub(crate) fn is_terminated(status: ExitStatus) -> bool {
    let terminate = rustix::process::Signal::TERM.as_raw();
    std::os::unix::process::ExitStatusExt::signal(&status) == Some(terminate)
        || status.code() == Some(128 + terminate)
}

/// Dropping it kills what is left of its group.
pub(super) struct Process<'a> {
    child: Child,
    /// `None` once it is gone.
    group: Option<u32>,
    process_groups: &'a ProcessGroups,
}

pub(super) struct Pipes {
    stdout: ChildStdout,
    stderr: ChildStderr,
}

impl Pipes {
    /// Until both are closed. Nothing is lost if this is cancelled.
    pub async fn read_into(&mut self, output: &mut Output) -> anyhow::Result<()> {
        let stdout = output.stdout.fill_from(&mut self.stdout);
        let stderr = output.stderr.fill_from(&mut self.stderr);
        tokio::try_join!(stdout, stderr).map(drop)
    }

    /// Reads while `event` is awaited.
    pub async fn read_during<T>(
        &mut self,
        output: &mut Output,
        event: impl Future<Output = T>,
    ) -> anyhow::Result<T> {
        let mut event = std::pin::pin!(event);
        tokio::select! {
            biased;
            read = self.read_into(output) => read?,
            value = &mut event => return Ok(value),
        }
        Ok(event.await)
    }

    /// Reads what a group that has ended has left.
    pub async fn read_rest(&mut self, output: &mut Output) -> anyhow::Result<()> {
        output.keep_the_rest();
        tokio::time::timeout(GRACE_FOR_LEFTOVERS, self.read_into(output)).await.unwrap_or(Ok(()))
    }
}

impl<'a> Process<'a> {
    pub fn start(
        mut command: Command,
        process_groups: &'a ProcessGroups,
    ) -> io::Result<(Self, Pipes)> {
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut process = Self::start_unpiped(command, process_groups)?;
        let pipes = process.child.stdout.take().zip(process.child.stderr.take());
        let (stdout, stderr) =
            pipes.ok_or_else(|| io::Error::other("the new process has no pipes"))?;
        Ok((process, Pipes { stdout, stderr }))
    }

    /// It writes where we do, unless the command says otherwise.
    pub fn start_unpiped(
        mut command: Command,
        process_groups: &'a ProcessGroups,
    ) -> io::Result<Self> {
        command.stdin(Stdio::null());
        set_apart(&mut command, process_groups.has_terminal)?;
        let child = tokio::process::Command::from(command).kill_on_drop(true).spawn()?;
        let group = child.id().ok_or_else(|| io::Error::other("the new process has no id"))?;
        process_groups.add(group);
        Ok(Self { child, group: Some(group), process_groups })
    }

    pub fn group(&self) -> Option<u32> {
        self.group
    }

    /// As Ctrl-C would.
    pub fn interrupt(&self) {
        if let Some(group) = self.group {
            process_groups::send(group, Signal::Interrupt);
        }
    }

    /// Nothing of its group is left running when this returns.
    pub async fn wait(
        &mut self,
        timeout: Option<Duration>,
        stop: &CancellationToken,
    ) -> io::Result<Ending> {
        let (ending, grace) = tokio::select! {
            biased;
            status = self.child.wait() => (Ending::Exited(status?), GRACE_FOR_LEFTOVERS),
            () = self.process_groups.time_out(timeout) => (Ending::TimedOut, GRACE),
            () = stop.cancelled() => (Ending::Stopped, GRACE),
        };
        self.end_group(grace).await;
        self.child.wait().await?;
        Ok(ending)
    }

    /// Resolves once the first process has exited. Its group may live on.
    pub async fn exit(&mut self) {
        let _ = self.child.wait().await;
    }

    /// Ends it, with time to clean up.
    pub async fn end(&mut self) -> io::Result<()> {
        self.end_group(GRACE).await;
        self.child.wait().await.map(drop)
    }

    async fn end_group(&mut self, grace: Duration) {
        let Some(group) = self.group else { return };
        if process_groups::send(group, Signal::Terminate) {
            let all_gone = async {
                let _ = self.child.wait().await;
                while process_groups::send(group, Signal::Probe) {
                    tokio::time::sleep(Duration::from_millis(10)).await;
                }
            };
            if tokio::time::timeout(grace, all_gone).await.is_err() {
                process_groups::send(group, Signal::Kill);
            }
        }
        // For one that has left its group, and where there are no process groups.
        let _ = self.child.start_kill();
        self.process_groups.remove(group);
        self.group = None;
    }
}

impl Drop for Process<'_> {
    fn drop(&mut self) {
        if let Some(group) = self.group {
            process_groups::send(group, Signal::Kill);
            self.process_groups.remove(group);
        }
    }
}

/// A background group that reads its terminal is stopped for ever, so it gets a session that has
/// none. That needs a slow `fork`, which a plain group does not.
fn set_apart(command: &mut Command, has_terminal: bool) -> io::Result<()> {
    use std::os::unix::process::CommandExt;

    use process_wrap::std::{CommandWrap, CommandWrapper, ProcessSession};

    if has_terminal {
        return ProcessSession.pre_spawn(command, &CommandWrap::with_new("", |_| {}));
    }
    command.process_group(0);
    Ok(())
}
