//! A second process that kills our commands if we are killed.

use std::collections::HashSet;
use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::process::{ChildStdin, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process_group};

/// The binary's hidden command that calls [`main`].
pub const COMMAND: &str = "reap";

pub(super) struct Reaper(ChildStdin);

impl Reaper {
    /// In a group of its own, which a signal for ours does not reach.
    pub fn start() -> Option<Self> {
        let mut command = Command::new(std::env::current_exe().ok()?);
        command.arg(COMMAND).process_group(0);
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        command.spawn().ok()?.stdin.map(Self)
    }

    /// A group is told of as it starts, and again once it is gone.
    pub fn tell(&self, group: u32) {
        let _ = (&self.0).write_all(format!("{group}\n").as_bytes());
    }
}

/// Its input ends when we do.
pub fn main() {
    let mut running = HashSet::new();
    for group in io::stdin().lines().map_while(|line| line.ok()?.parse::<i32>().ok()) {
        if !running.remove(&group) && group > 1 {
            running.insert(group);
        }
    }
    for group in running.into_iter().filter_map(Pid::from_raw) {
        let _ = kill_process_group(group, Signal::KILL);
    }
}
