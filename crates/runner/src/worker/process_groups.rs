//! The process groups that are running, so that a signal for us can reach them all.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::reaper::Reaper;

#[derive(Clone, Copy)]
pub(super) enum Signal {
    /// Only tells whether the group is there.
    Probe,
    Interrupt,
    Terminate,
    Kill,
    Stop,
    Continue,
}

pub(crate) struct ProcessGroups {
    running: Mutex<HashSet<u32>>,
    started: Instant,
    suspended: Mutex<Duration>,
    pub(super) has_terminal: bool,
    reaper: Option<Reaper>,
}

impl ProcessGroups {
    pub fn new() -> Self {
        Self {
            running: Mutex::default(),
            started: Instant::now(),
            suspended: Mutex::default(),
            has_terminal: std::fs::File::open("/dev/tty").is_ok(),
            reaper: Reaper::start(),
        }
    }

    pub(super) fn add(&self, group: u32) {
        self.running.lock().insert(group);
        self.reaper.iter().for_each(|reaper| reaper.tell(group));
    }

    pub(super) fn remove(&self, group: u32) {
        self.running.lock().remove(&group);
        self.reaper.iter().for_each(|reaper| reaper.tell(group));
    }

    pub(super) fn signal_all(&self, signal: Signal) {
        for &group in self.running.lock().iter() {
            send(group, signal);
        }
    }

    /// A clock that stands still while the run is suspended.
    pub(super) fn clock(&self) -> Duration {
        self.started.elapsed().saturating_sub(*self.suspended.lock())
    }

    /// Never resolves without a `duration`.
    pub(super) async fn time_out(&self, duration: Option<Duration>) {
        let Some(duration) = duration else { return std::future::pending().await };
        let end = self.clock().saturating_add(duration);
        while let Some(rest) = end.checked_sub(self.clock()) {
            tokio::time::sleep(rest).await;
        }
    }

    /// Stops the groups and this process, and returns once it is continued.
    pub(super) fn suspend(&self) {
        let since = Instant::now();
        self.signal_all(Signal::Stop);
        let _ =
            rustix::process::kill_process(rustix::process::getpid(), rustix::process::Signal::STOP);
        self.signal_all(Signal::Continue);
        *self.suspended.lock() += since.elapsed();
    }
}

/// Returns whether the group was there.
pub(super) fn send(group: u32, signal: Signal) -> bool {
    use rustix::process::{self, Pid};

    let Some(group) = Pid::from_raw(group.cast_signed()) else { return false };
    let signal = match signal {
        Signal::Probe => return process::test_kill_process_group(group).is_ok(),
        Signal::Interrupt => process::Signal::INT,
        Signal::Terminate => process::Signal::TERM,
        Signal::Kill => process::Signal::KILL,
        Signal::Stop => process::Signal::STOP,
        Signal::Continue => process::Signal::CONT,
    };
    process::kill_process_group(group, signal).is_ok()
}
