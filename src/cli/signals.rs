//! The signals that ask a command to end.

use std::io;

use tokio::signal::unix::{SignalKind, signal};

/// SIGTERM or Ctrl-C.
pub(super) fn termination() -> io::Result<impl Future<Output = ()>> {
    // Once it is handled, a limit on file size fails the write instead of ending the process.
    const SIGXFSZ: i32 = 25;
    drop(signal(SignalKind::from_raw(SIGXFSZ))?);
    any_of([SignalKind::terminate(), SignalKind::interrupt()])
}

fn any_of(kinds: impl IntoIterator<Item = SignalKind>) -> io::Result<impl Future<Output = ()>> {
    let mut signals = kinds.into_iter().map(signal).collect::<io::Result<Vec<_>>>()?;
    Ok(async move {
        futures_util::future::select_all(signals.iter_mut().map(|signal| Box::pin(signal.recv())))
            .await;
    })
}
