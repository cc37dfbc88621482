//! One stream of a command, printed line by line as it comes, each line behind the job's tag.

use std::time::Duration;

use makespan_core::terminal::one_line;
use tokio::time::Instant;

use super::printer::{Channel, Print, Printer};

/// A line that has no end yet is shown after this long, or at this length: a command that hangs has
/// often begun one.
const PATIENCE: Duration = Duration::from_secs(2);
const LONGEST_LINE: usize = 1 << 20;
/// Of a longer id, the tag has the end.
const TAG_CHARS: usize = 120;

pub(super) struct LiveLines {
    tag: String,
    channel: Channel,
    printer: Printer,
    /// Whole lines, with their tags.
    unsent: Vec<u8>,
    open_line: Vec<u8>,
    opened_at: Instant,
    /// Whether the last line was shown before its end, which then adds no empty line.
    was_cut: bool,
}

/// The id, and how many others share its command.
pub(super) fn tag_of(ids: &[&str]) -> String {
    let id = ids.first().copied().unwrap_or_default();
    let name = match id.char_indices().nth_back(TAG_CHARS - 1) {
        Some((start, _)) if start > 0 => format!("…{}", &id[start..]),
        _ => id.into(),
    };
    let others = if ids.len() > 1 { format!(" +{}", ids.len() - 1) } else { String::new() };
    one_line(&format!("[{name}{others}] "))
}

impl LiveLines {
    pub fn new(tag: &str, channel: Channel, printer: &Printer) -> Self {
        Self {
            tag: tag.into(),
            channel,
            printer: printer.clone(),
            unsent: Vec::new(),
            open_line: Vec::new(),
            opened_at: Instant::now(),
            was_cut: false,
        }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            if std::mem::take(&mut self.was_cut) && piece == b"\n" {
                continue;
            }
            if self.open_line.is_empty() {
                self.opened_at = Instant::now();
            }
            self.open_line.extend(piece);
            if piece.ends_with(b"\n") || self.open_line.len() >= LONGEST_LINE {
                self.end_line();
            }
        }
    }

    /// Once it is due. This never resolves, and nothing is lost if it is cancelled.
    pub async fn show_open_line<T>(&mut self) -> T {
        if !self.open_line.is_empty() {
            tokio::time::sleep_until(self.opened_at + PATIENCE).await;
            self.end_line();
            self.send().await;
        }
        std::future::pending().await
    }

    /// Waits for a slow reader. Nothing is lost if this is cancelled.
    pub async fn send(&mut self) {
        if !self.unsent.is_empty()
            && let Ok(place) = self.printer.prints.reserve().await
        {
            place.send(Print::Live(self.channel, std::mem::take(&mut self.unsent)));
        }
    }

    /// All that was not sent.
    pub fn take_rest(&mut self) -> Vec<u8> {
        self.end_line();
        std::mem::take(&mut self.unsent)
    }

    fn end_line(&mut self) {
        let Some(&last) = self.open_line.last() else { return };
        self.unsent.extend(self.tag.as_bytes());
        self.unsent.append(&mut self.open_line);
        self.was_cut = last != b'\n';
        if self.was_cut {
            self.unsent.push(b'\n');
        }
    }
}
