//! A process's output, read from its pipes and kept until it is shown or passed on live.

use std::collections::VecDeque;
use std::io::{self, Read, Seek, SeekFrom, Write};

use anyhow::Context;
use tempfile::SpooledTempFile;
use tokio::io::{AsyncRead, AsyncReadExt};

use super::live::{LiveLines, tag_of};
use super::printer::{Channel, KeptOutput, Printer};

/// More goes to a temporary file.
const MEMORY_BYTES: usize = 256 << 10;
const PIECE_BYTES: usize = 16 << 10;
const TAIL_BYTES: usize = 2 << 10;

#[derive(Default)]
pub(super) struct Output {
    pub stdout: Stream,
    pub stderr: Stream,
}

impl Output {
    /// For the command of these jobs.
    pub fn live(ids: &[&str], printer: &Printer) -> Self {
        let tag = tag_of(ids);
        let stream = |channel| Stream {
            live: Some(LiveLines::new(&tag, channel, printer)),
            ..Stream::default()
        };
        Self { stdout: stream(Channel::Stdout), stderr: stream(Channel::Stderr) }
    }

    /// From now on, and as it comes.
    pub fn show_stderr(&mut self, printer: &Printer) {
        self.stderr.live.get_or_insert_with(|| LiveLines::new("", Channel::Stderr, printer));
    }

    /// From now on a slow reader does not hold up the reading of the pipes.
    pub fn keep_the_rest(&mut self) {
        self.stdout.keeps_the_rest = true;
        self.stderr.keeps_the_rest = true;
    }

    /// What [`Self::show_stderr`] has yet to show.
    pub fn into_live_rest(self) -> Option<Self> {
        self.stderr.live.is_some().then(|| Self { stdout: Stream::default(), ..self })
    }

    pub fn is_empty(&self) -> bool {
        self.stdout.tail.is_empty() && self.stderr.tail.is_empty()
    }

    /// The last lines of both streams.
    pub fn end(&self) -> String {
        let ends = [&self.stdout, &self.stderr].map(|stream| {
            String::from_utf8_lossy(&Vec::from(stream.tail.clone())).trim_end().to_owned()
        });
        ends.join("\n").trim_matches('\n').into()
    }
}

impl KeptOutput for Output {
    fn copy_to(&mut self, channel: Channel, destination: &mut dyn Write) -> io::Result<()> {
        match channel {
            Channel::Stdout => self.stdout.copy_to(destination),
            Channel::Stderr => self.stderr.copy_to(destination),
        }
    }
}

pub(super) struct Stream {
    content: SpooledTempFile,
    tail: VecDeque<u8>,
    live: Option<LiveLines>,
    keeps_the_rest: bool,
}

impl Default for Stream {
    fn default() -> Self {
        Self {
            content: SpooledTempFile::new(MEMORY_BYTES),
            tail: VecDeque::new(),
            live: None,
            keeps_the_rest: false,
        }
    }
}

impl Stream {
    /// Until the pipe is closed. Nothing is lost if this is cancelled.
    pub async fn fill_from(&mut self, pipe: &mut (impl AsyncRead + Unpin)) -> anyhow::Result<()> {
        let mut piece = Vec::with_capacity(PIECE_BYTES);
        while self.read(pipe, &mut piece).await? > 0 {
            match &mut self.live {
                Some(live) => live.push(&piece),
                None => self.content.write_all(&piece).with_context(|| {
                    format!("cannot keep a command's output in {}", std::env::temp_dir().display())
                })?,
            }
            self.tail.extend(&piece[piece.len().saturating_sub(TAIL_BYTES)..]);
            self.tail.drain(..self.tail.len().saturating_sub(TAIL_BYTES));
            piece.clear();
        }
        Ok(())
    }

    async fn read(
        &mut self,
        pipe: &mut (impl AsyncRead + Unpin),
        piece: &mut Vec<u8>,
    ) -> io::Result<usize> {
        let Some(live) = self.live.as_mut().filter(|_| !self.keeps_the_rest) else {
            return pipe.read_buf(piece).await;
        };
        live.send().await;
        tokio::select! {
            biased;
            never = live.show_open_line() => never,
            read = pipe.read_buf(piece) => read,
        }
    }

    pub fn last_megabyte(&mut self) -> String {
        let mut end = Vec::new();
        let length = self.content.seek(SeekFrom::End(0)).unwrap_or(0);
        let _ = self.content.seek(SeekFrom::Start(length.saturating_sub(1 << 20)));
        let _ = Read::read_to_end(&mut self.content, &mut end);
        String::from_utf8_lossy(&end).into()
    }

    /// All that was not shown yet.
    pub fn copy_to(&mut self, destination: &mut dyn Write) -> io::Result<()> {
        if let Some(live) = &mut self.live {
            destination.write_all(&live.take_rest())?;
        }
        self.content.rewind()?;
        io::copy(&mut self.content, destination)?;
        destination.flush()
    }
}
