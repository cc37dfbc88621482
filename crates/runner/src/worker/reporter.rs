//! News in; each command's output in one piece, a line or a bar for the progress, and a tally out.

use std::collections::{HashMap, HashSet};
use std::io;
use std::time::{Duration, Instant};

use makespan_core::terminal::one_line;
use makespan_queue::{JobOutcome, LeasedJob, Queue, TimedJob};
use parking_lot::Mutex;

use super::capture::Output;
use super::printer::{KeptOutput, Print, Printer};

const BAR_PAUSE: Duration = Duration::from_millis(250);
/// Between lines of progress in a log. A CI system ends a step that stays silent.
const LINE_PAUSE: Duration = Duration::from_secs(15);
/// Of a failure's message; the command's own output has the rest.
const MESSAGE_CHARS: usize = 300;

pub(super) enum News<'a> {
    Ended {
        id: &'a str,
        outcome: JobOutcome,
        seconds: Option<f64>,
        message: Option<&'a str>,
        is_unconfirmed: bool,
    },
    Note(String),
}

/// What this process has done itself.
#[derive(Default)]
pub(crate) struct Tally {
    pub jobs: u64,
    /// Those that have ended, reported or not.
    pub tests: u32,
    pub failed: HashSet<String>,
    pub unconfirmed: Vec<String>,
}

/// How progress is shown.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Progress {
    /// A bar on a terminal.
    BarOrLines,
    /// Another process draws on the terminal.
    Lines,
    Hidden,
}

pub(crate) struct Reporter {
    pub(super) printer: Printer,
    progress: Progress,
    tally: Mutex<Tally>,
    /// What each slot runs, and since when.
    running: Mutex<HashMap<u32, (Instant, String)>>,
}

impl Reporter {
    pub fn start(progress: Progress) -> io::Result<Self> {
        let printer = Printer::start(progress == Progress::BarOrLines)?;
        Ok(Self { printer, progress, tally: Mutex::default(), running: Mutex::default() })
    }

    pub(super) fn progress_pause(&self) -> Duration {
        if self.printer.has_bar { BAR_PAUSE } else { LINE_PAUSE }
    }

    pub(super) fn begin_job(&self, slot: u32, name: String) {
        self.running.lock().insert(slot, (Instant::now(), name));
    }

    pub(super) fn end_job(&self, slot: u32) {
        self.running.lock().remove(&slot);
    }

    /// The job that the slot is in, which may be the file of the test that it runs.
    pub(super) fn running_among(&self, slot: u32, jobs: &[LeasedJob]) -> Option<TimedJob> {
        let (since, name) = self.running.lock().get(&slot)?.clone();
        let is_it = |job: &&LeasedJob| {
            name.strip_prefix(&job.id).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
        };
        Some(TimedJob::new(&jobs.iter().find(is_it)?.id, since.elapsed().as_secs_f64()))
    }

    pub(super) fn count_test(&self) {
        self.tally.lock().tests += 1;
    }

    pub(super) fn count_reported(&self, jobs: usize) {
        self.tally.lock().jobs += jobs as u64;
    }

    pub(super) fn show_progress(
        &self,
        Queue { counts, seconds_left, workers, options, .. }: &Queue,
    ) {
        if self.progress == Progress::Hidden {
            return;
        }
        let is_idle = counts.queued == 0 && self.running.lock().is_empty();
        let left = match workers.iter().find(|worker| is_idle && worker.leased > 0) {
            Some(other) => Some(format!(
                "waiting for {}; if that is lost, its jobs come back within {} s",
                other.name, options.lease_seconds
            )),
            None => seconds_left.map(|seconds| format!("about {seconds:.0} s left")),
        };
        let failed = (counts.failed > 0).then(|| format!("{} failed", counts.failed));
        let longest = self.running.lock().values().min().map(|(since, name)| {
            format!("running for {} s: {}", since.elapsed().as_secs(), gist(name))
        });
        let message =
            one_line(&Vec::from_iter([failed, left, longest].into_iter().flatten()).join(", "));
        // The queue hears of tests only as their lease ends.
        let total = counts.total();
        let done =
            (total - counts.unfinished()).max(self.tally.lock().tests.min(total - counts.queued));
        let _ = self.printer.prints.try_send(if self.printer.has_bar {
            Print::Progress { done, total, message }
        } else {
            Print::Text {
                output: None,
                lines: format!("progress: {done} of {total} done, {message}\n"),
            }
        });
    }

    /// A command's output, and what came of it. With output, it returns once that is written.
    pub(super) async fn tell(
        &self,
        output: Option<Output>,
        news: Vec<News<'_>>,
    ) -> anyhow::Result<()> {
        let output = output.filter(|output| !output.is_empty()).map(Box::new);
        let has_output = output.is_some();
        let lines = news.iter().filter_map(|item| self.line(item));
        let lines = String::from_iter(lines.map(|line| one_line(&line) + "\n"));
        if has_output || !lines.is_empty() {
            let output = output.map(|output| output as Box<dyn KeptOutput>);
            self.printer.send(Print::Text { output, lines }).await;
        }
        if has_output {
            self.printer.confirm().await?;
        }
        for item in news {
            self.count(item);
        }
        Ok(())
    }

    pub(super) async fn warn(&self, warning: String) -> anyhow::Result<()> {
        self.note(format!("warning: {warning}")).await
    }

    pub(super) async fn note(&self, note: String) -> anyhow::Result<()> {
        self.tell(None, vec![News::Note(note)]).await
    }

    /// Waits until all is written, and clears the bar.
    pub async fn finish(&self) -> anyhow::Result<Tally> {
        self.printer.send(Print::ClearProgress).await;
        self.printer.confirm().await?;
        Ok(std::mem::take(&mut self.tally.lock()))
    }

    fn count(&self, item: News) {
        let News::Ended { id, outcome, is_unconfirmed, .. } = item else { return };
        let mut tally = self.tally.lock();
        tally.jobs += 1;
        if outcome == JobOutcome::Failed {
            tally.failed.insert(id.into());
        }
        if is_unconfirmed {
            tally.unconfirmed.push(id.into());
        }
    }

    fn line(&self, item: &News) -> Option<String> {
        let (id, outcome, seconds, message) = match item {
            News::Note(note) => return Some(note.clone()),
            News::Ended { id, outcome, seconds, message, .. } => (id, outcome, seconds, message),
        };
        let seconds = seconds.map(|seconds| format!(" ({seconds:.2} s)")).unwrap_or_default();
        match outcome {
            JobOutcome::Failed => {
                Some(format!("FAILED {id}{seconds}: {}", gist(message.unwrap_or("by its report"))))
            }
            _ if self.printer.has_bar => None,
            JobOutcome::Succeeded => Some(format!("ok {id}{seconds}")),
            JobOutcome::Skipped | JobOutcome::Released => Some(format!("{outcome} {id}")),
        }
    }
}

/// The start of a message, on one line.
pub(crate) fn gist(message: &str) -> String {
    let words = Vec::from_iter(message.split_whitespace()).join(" ");
    match words.char_indices().nth(MESSAGE_CHARS) {
        Some((end, _)) => format!("{}…", &words[..end]),
        None => words,
    }
}
