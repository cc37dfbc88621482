//! What signals do to a run.

use std::io;

use tokio_util::sync::CancellationToken;

use super::process_groups::{ProcessGroups, Signal};

/// Runs `work`. A first interruption cancels `stop`, and a second kills the process groups at once.
/// Ctrl-Z suspends them with us.
pub(crate) async fn supervised<T>(
    process_groups: &ProcessGroups,
    stop: &CancellationToken,
    work: impl Future<Output = anyhow::Result<T>>,
) -> anyhow::Result<T> {
    let mut interruptions = Signals::interruptions()?;
    let mut suspensions = Signals::suspensions()?;
    let mut work = std::pin::pin!(work);
    let mut last_signal = None;
    loop {
        tokio::select! {
            value = &mut work => return value,
            signal = interruptions.next() => {
                // A terminal that closes hangs up twice: itself, and through its shell.
                if last_signal.replace(signal).is_some() && signal != HANG_UP {
                    process_groups.signal_all(Signal::Kill);
                }
                stop.cancel();
            }
            _ = suspensions.next() => process_groups.suspend(),
        }
    }
}

pub(super) const HANG_UP: i32 = 1;
pub(super) const INTERRUPT: i32 = 2;
pub(super) const QUIT: i32 = 3;

pub(super) struct Signals(Vec<(i32, tokio::signal::unix::Signal)>);

impl Signals {
    pub fn interruptions() -> io::Result<Self> {
        let terminate = rustix::process::Signal::TERM.as_raw();
        let hang_up = (!is_hang_up_ignored()).then_some(HANG_UP);
        Self::of([terminate, INTERRUPT, QUIT].into_iter().chain(hang_up))
    }

    fn suspensions() -> io::Result<Self> {
        Self::of([rustix::process::Signal::TSTP.as_raw()])
    }

    fn of(numbers: impl IntoIterator<Item = i32>) -> io::Result<Self> {
        let listen = |number: i32| Ok((number, tokio::signal::unix::signal(number.into())?));
        numbers.into_iter().map(listen).collect::<io::Result<_>>().map(Self)
    }

    /// The number of the next that comes.
    pub async fn next(&mut self) -> i32 {
        std::future::poll_fn(|context| {
            for (number, signal) in &mut self.0 {
                if signal.poll_recv(context).is_ready() {
                    return std::task::Poll::Ready(*number);
                }
            }
            std::task::Poll::Pending
        })
        .await
    }
}

/// As under `nohup`. Where the system does not say, that is taken from the loss of the terminal.
fn is_hang_up_ignored() -> bool {
    use std::io::IsTerminal;

    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    match mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()) {
        Some(mask) => mask >> (HANG_UP - 1) & 1 == 1,
        None => !io::stderr().is_terminal(),
    }
}
