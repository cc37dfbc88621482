//! Running one command on a fixed list of ids.

use std::io::ErrorKind;
use std::process::{Command, ExitStatus};

use anyhow::Context;

use super::Template;

/// Runs the command on all `ids`, in several pieces if the system finds the line too long. Returns
/// the exit status of the first piece that failed, or 0.
pub(crate) fn run(
    template: &Template,
    ids: &[&str],
    mut on_split: impl FnMut(),
) -> anyhow::Result<u8> {
    let (mut rest, mut piece, mut first_failure) = (ids, ids.len(), 0);
    while !rest.is_empty() {
        let (now, later) = rest.split_at(piece.min(rest.len()));
        let command = template.command(now, None)?;
        match execute(command, later.is_empty() && first_failure == 0) {
            Err(error) if is_too_long(&error) && now.len() > 1 => {
                if piece == ids.len() {
                    on_split();
                }
                piece = now.len().div_ceil(2);
            }
            status => {
                let status =
                    status.with_context(|| format!("cannot run {}", template.program()))?;
                first_failure = if first_failure == 0 { exit_code(status) } else { first_failure };
                rest = later;
            }
        }
    }
    Ok(first_failure)
}

pub(super) fn is_too_long(error: &std::io::Error) -> bool {
    error.kind() == ErrorKind::ArgumentListTooLong
        || cfg!(windows) && error.kind() == ErrorKind::InvalidFilename
}

/// The last piece takes this process's place where it can, so that signals reach it directly.
fn execute(mut command: Command, is_last: bool) -> std::io::Result<ExitStatus> {
    #[cfg(unix)]
    if is_last {
        return Err(std::os::unix::process::CommandExt::exec(&mut command));
    }
    let _ = is_last;
    command.status()
}

/// As a shell gives it: 128 and the signal's number for a command that was killed.
fn exit_code(status: ExitStatus) -> u8 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return 128u8.saturating_add(signal as u8);
    }
    status.code().and_then(|code| code.try_into().ok()).unwrap_or(1)
}
