//! The signals that ask a command to end.

use std::io;

#[cfg(unix)]
use tokio::signal::unix::{SignalKind, signal};

/// For a server: SIGTERM or Ctrl-C.
#[cfg(unix)]
pub(super) fn termination() -> io::Result<impl Future<Output = ()>> {
    // Once it is handled, a limit on file size fails the write instead of ending the process.
    const SIGXFSZ: i32 = 25;
    drop(signal(SignalKind::from_raw(SIGXFSZ))?);
    any_of([SignalKind::terminate(), SignalKind::interrupt()])
}

/// For a command with children: those two, and the loss of its terminal.
#[cfg(unix)]
pub(super) fn interruption() -> io::Result<impl Future<Output = ()>> {
    use std::io::IsTerminal;

    // Under nohup, which takes the terminal away, a hang-up must stay ignored.
    let hang_up = io::stderr().is_terminal().then(SignalKind::hangup);
    any_of(
        [SignalKind::terminate(), SignalKind::interrupt(), SignalKind::quit()]
            .into_iter()
            .chain(hang_up),
    )
}

#[cfg(unix)]
fn any_of(kinds: impl IntoIterator<Item = SignalKind>) -> io::Result<impl Future<Output = ()>> {
    let mut signals = kinds.into_iter().map(signal).collect::<io::Result<Vec<_>>>()?;
    Ok(async move {
        futures_util::future::select_all(signals.iter_mut().map(|signal| Box::pin(signal.recv())))
            .await;
    })
}

#[cfg(not(unix))]
pub(super) fn termination() -> io::Result<impl Future<Output = ()>> {
    Ok(async { tokio::signal::ctrl_c().await.unwrap_or_default() })
}

#[cfg(not(unix))]
pub(super) use termination as interruption;
