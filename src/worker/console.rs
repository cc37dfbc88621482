//! What a crew shows: each command's output in one piece, and a line or a bar for the progress.

use std::io::{self, IsTerminal, Write};

use indicatif::{ProgressBar, ProgressStyle};
use tokio::sync::Mutex;

use super::process::Capture;
use crate::queues::Queue;
use crate::terminal::one_line;

pub(super) struct Console {
    /// Only on a terminal.
    bar: Option<ProgressBar>,
    /// Held while one command's output is written.
    turn: Mutex<()>,
}

impl Console {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {elapsed} {wide_msg}").ok();
        let bar = style.filter(|_| io::stderr().is_terminal()).map(|style| {
            ProgressBar::new(0).with_style(style).with_finish(indicatif::ProgressFinish::AndClear)
        });
        Self { bar: bar.filter(|bar| !bar.is_hidden()), turn: Mutex::new(()) }
    }

    pub fn has_bar(&self) -> bool {
        self.bar.is_some()
    }

    pub fn show_progress(&self, Queue { counts, seconds_left, .. }: &Queue) {
        // Drawing waits for whoever prints, which must not hold up heartbeats.
        let (Some(bar), Ok(_turn)) = (&self.bar, self.turn.try_lock()) else { return };
        let left = seconds_left.map(|seconds| format!("about {seconds:.0} s left"));
        let failed = (counts.failed > 0).then(|| format!("{} failed", counts.failed));
        bar.set_length(counts.total().into());
        bar.set_position((counts.total() - counts.unfinished()).into());
        bar.set_message(Vec::from_iter(left.into_iter().chain(failed)).join(", "));
    }

    /// A command's output, and then `lines` on standard error. A reader that has left is no reason
    /// to stop the work.
    pub async fn print(&self, output: Option<Capture>, lines: Vec<String>) {
        if output.is_none() && lines.is_empty() {
            return;
        }
        let (_turn, bar) = (self.turn.lock().await, self.bar.clone());
        let write = move || {
            if let Some(mut output) = output {
                let _ = io::copy(&mut output.stdout, &mut io::stdout())
                    .and_then(|_| io::stdout().flush());
                let _ = io::copy(&mut output.stderr, &mut io::stderr());
            }
            let text = String::from_iter(lines.iter().map(|line| one_line(line) + "\n"));
            let _ = io::stderr().write_all(text.as_bytes());
        };
        let _ = tokio::task::spawn_blocking(move || match bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        })
        .await;
    }
}
