//! Running one command on a fixed list of ids.

use std::io::{self, ErrorKind};
use std::process::{Command, ExitStatus};

use anyhow::Context;

use super::signals::{INTERRUPT, QUIT, Signals};
use super::{ProcessGroups, Template};

/// Runs the command on all `ids`, in several pieces if the system finds the line too long. Returns
/// the exit status of the first piece that failed, or 0.
pub async fn run(
    template: &Template,
    ids: &[&str],
    skip_status: Option<u8>,
    mut on_split: impl FnMut(),
) -> anyhow::Result<u8> {
    let mut rest = ids;
    let mut piece = ids.len();
    let mut first_failure = 0;
    let mut signals = Signals::interruptions()?;
    while !rest.is_empty() {
        let (now, later) = rest.split_at(piece.min(rest.len()));
        let command = template.command(now, None)?;
        let has_last_word = later.is_empty() && first_failure == 0 && skip_status.is_none();
        let (status, signal) = match execute(command, has_last_word, &mut signals).await {
            Err(error) if is_too_long(&error) && now.len() > 1 => {
                if piece == ids.len() {
                    on_split();
                }
                piece = now.len().div_ceil(2);
                continue;
            }
            ended => ended.with_context(|| format!("cannot run {}", template.program()))?,
        };
        if let Some(signal) = signal {
            return Ok(as_exit_code(signal));
        }
        let code = exit_code(status);
        if first_failure == 0 && Some(code) != skip_status {
            first_failure = code;
        }
        rest = later;
    }
    Ok(first_failure)
}

pub(super) fn is_too_long(error: &std::io::Error) -> bool {
    error.kind() == ErrorKind::ArgumentListTooLong
}

/// A command that has the last word takes this process's place, so that signals reach it directly.
/// Any other is passed them. Returns the last such signal too.
async fn execute(
    mut command: Command,
    has_last_word: bool,
    signals: &mut Signals,
) -> io::Result<(ExitStatus, Option<i32>)> {
    if has_last_word {
        return Err(std::os::unix::process::CommandExt::exec(&mut command));
    }
    let has_terminal = ProcessGroups::new().has_terminal;
    let mut child = tokio::process::Command::from(command).spawn()?;
    let mut last_signal = None;
    loop {
        let signal = tokio::select! {
            status = child.wait() => return Ok((status?, last_signal)),
            signal = signals.next() => signal,
        };
        last_signal = Some(signal);
        let has_it_too = has_terminal && [INTERRUPT, QUIT].contains(&signal);
        if let Some(process) = child.id().filter(|_| !has_it_too) {
            pass_on(signal, process);
        }
    }
}

fn pass_on(signal: i32, process: u32) {
    use rustix::process::{Pid, Signal, kill_process};

    let process = Pid::from_raw(process.cast_signed());
    if let Some((process, signal)) = process.zip(Signal::from_named_raw(signal)) {
        let _ = kill_process(process, signal);
    }
}

/// As a shell gives it.
fn as_exit_code(signal: i32) -> u8 {
    128u8.saturating_add(signal as u8)
}

fn exit_code(status: ExitStatus) -> u8 {
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return as_exit_code(signal);
    }
    status.code().and_then(|code| code.try_into().ok()).unwrap_or(1)
}
