//! One command in a process group of its own, with its output kept in files until it has ended.

use std::fs::File;
use std::io::{self, Seek};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use tokio::process::Child;
use tokio_util::sync::CancellationToken;

/// Between TERM and KILL, for a command that is stopped.
const GRACE: Duration = Duration::from_secs(5);
/// The same, for what a command leaves running as it exits.
const GRACE_FOR_LEFTOVERS: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Exited(ExitStatus),
    TimedOut,
    Stopped,
}

/// Files without a name, which one worker uses for one command after another.
pub(super) struct Capture {
    pub stdout: File,
    pub stderr: File,
}

impl Capture {
    pub fn new() -> io::Result<Self> {
        Ok(Self { stdout: tempfile::tempfile()?, stderr: tempfile::tempfile()? })
    }

    /// What was written, if anything. Empty files take its place.
    pub fn take(&mut self) -> io::Result<Option<Self>> {
        if self.stdout.metadata()?.len() + self.stderr.metadata()?.len() == 0 {
            return Ok(None);
        }
        let mut full = std::mem::replace(self, Self::new()?);
        full.stdout.rewind()?;
        full.stderr.rewind()?;
        Ok(Some(full))
    }
}

/// Nothing of the command's group is left running when this returns.
pub(super) async fn run(
    mut command: Command,
    capture: &Capture,
    timeout: Option<Duration>,
    stop: &CancellationToken,
) -> io::Result<Ending> {
    command
        .stdin(Stdio::null())
        .stdout(appending(&capture.stdout)?)
        .stderr(appending(&capture.stderr)?);
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let mut child = tokio::process::Command::from(command).spawn()?;
    let group = child.id();
    let (ending, grace) = tokio::select! {
        biased;
        status = child.wait() => (Ending::Exited(status?), GRACE_FOR_LEFTOVERS),
        () = tokio::time::sleep(timeout.unwrap_or(Duration::MAX)) => (Ending::TimedOut, GRACE),
        () = stop.cancelled() => (Ending::Stopped, GRACE),
    };
    end_group(&mut child, group, grace).await;
    child.wait().await.map(|_| ending)
}

/// So that nothing is written over after a command has opened `/dev/stdout` anew.
fn appending(file: &File) -> io::Result<File> {
    #[cfg(unix)]
    rustix::fs::fcntl_setfl(file, rustix::fs::OFlags::APPEND)?;
    file.try_clone()
}

#[cfg(unix)]
async fn end_group(child: &mut Child, group: Option<u32>, grace: Duration) {
    use rustix::process::{Pid, Signal, kill_process_group, test_kill_process_group};

    let Some(group) = group.and_then(|id| Pid::from_raw(id.cast_signed())) else { return };
    if kill_process_group(group, Signal::TERM).is_err() {
        return;
    }
    let all_gone = async {
        let _ = child.wait().await;
        while test_kill_process_group(group).is_ok() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    if tokio::time::timeout(grace, all_gone).await.is_err() {
        let _ = kill_process_group(group, Signal::KILL);
    }
}

#[cfg(not(unix))]
async fn end_group(child: &mut Child, _: Option<u32>, _: Duration) {
    let _ = child.start_kill();
}
