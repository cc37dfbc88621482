//! The thread that writes for a reporter, so that a slow reader holds up no heartbeat.

use std::io::{self, IsTerminal, Write};

use anyhow::Context;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tokio::sync::{mpsc, oneshot};

const QUEUED_PRINTS: usize = 256;

#[derive(Clone, Copy)]
pub(super) enum Channel {
    Stdout,
    Stderr,
}

/// What a command wrote, kept until it is printed.
pub(super) trait KeptOutput: Send {
    fn copy_to(&mut self, channel: Channel, destination: &mut dyn Write) -> io::Result<()>;
}

pub(super) enum Print {
    /// A command's output, and then our own lines.
    Text {
        output: Option<Box<dyn KeptOutput>>,
        lines: String,
    },
    /// From a command that still runs.
    Live(Channel, Vec<u8>),
    Progress {
        done: u32,
        total: u32,
        message: String,
    },
    ClearProgress,
    /// Answers with the first error so far.
    Confirm(oneshot::Sender<io::Result<()>>),
}

#[derive(Clone)]
pub(super) struct Printer {
    pub prints: mpsc::Sender<Print>,
    pub has_bar: bool,
}

impl Printer {
    pub fn start(may_have_bar: bool) -> io::Result<Self> {
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {elapsed} {wide_msg}").ok();
        let bar = match style.filter(|_| may_have_bar && io::stderr().is_terminal()) {
            Some(style) => {
                ProgressBar::new(0).with_style(style).with_finish(ProgressFinish::AndClear)
            }
            None => ProgressBar::hidden(),
        };
        let has_bar = !bar.is_hidden();
        let (prints, queued) = mpsc::channel(QUEUED_PRINTS);
        std::thread::Builder::new().spawn(move || print_all(queued, &bar))?;
        Ok(Self { prints, has_bar })
    }

    pub async fn send(&self, print: Print) {
        let _ = self.prints.send(print).await;
    }

    /// Waits until all is written.
    pub async fn confirm(&self) -> anyhow::Result<()> {
        let (answer, answered) = oneshot::channel();
        self.send(Print::Confirm(answer)).await;
        answered.await?.context("cannot write the commands' output")
    }
}

fn print_all(mut prints: mpsc::Receiver<Print>, bar: &ProgressBar) {
    let mut first_error: Option<io::Error> = None;
    while let Some(print) = prints.blocking_recv() {
        match print {
            Print::Text { output, lines } => {
                let written = bar.suspend(|| write_text(output, &lines));
                first_error = first_error.or(written.err());
            }
            Print::Live(channel, lines) => {
                let written = bar.suspend(|| write_to(channel, &lines));
                first_error = first_error.or(written.err());
            }
            Print::ClearProgress => bar.finish_and_clear(),
            Print::Progress { done, total, message } => {
                bar.set_length(total.into());
                bar.set_position(done.into());
                bar.set_message(message);
            }
            Print::Confirm(answer) => {
                let error = first_error.as_ref().map(|error| io::Error::other(error.to_string()));
                let _ = answer.send(error.map_or(Ok(()), Err));
            }
        }
    }
}

fn write_text(output: Option<Box<dyn KeptOutput>>, lines: &str) -> io::Result<()> {
    if let Some(mut output) = output {
        unless_left(output.copy_to(Channel::Stdout, &mut io::stdout()))?;
        unless_left(output.copy_to(Channel::Stderr, &mut io::stderr()))?;
    }
    write_to(Channel::Stderr, lines.as_bytes())
}

fn write_to(channel: Channel, lines: &[u8]) -> io::Result<()> {
    unless_left(match channel {
        Channel::Stdout => io::stdout().write_all(lines),
        Channel::Stderr => io::stderr().write_all(lines),
    })
}

/// A reader that has left, such as `head`, wants no more.
fn unless_left(written: io::Result<()>) -> io::Result<()> {
    match written {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written,
    }
}
