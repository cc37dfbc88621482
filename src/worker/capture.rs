//! A process's output, read from its pipes and kept until it is shown.

use std::collections::VecDeque;
use std::io::{self, Seek, Write};

use anyhow::Context;
use tempfile::SpooledTempFile;
use tokio::io::{AsyncRead, AsyncReadExt};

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

pub(super) struct Stream {
    content: SpooledTempFile,
    tail: VecDeque<u8>,
}

impl Default for Stream {
    fn default() -> Self {
        Self { content: SpooledTempFile::new(MEMORY_BYTES), tail: VecDeque::new() }
    }
}

impl Stream {
    /// Until the pipe is closed. Nothing is lost if this is cancelled.
    pub async fn fill_from(&mut self, pipe: &mut (impl AsyncRead + Unpin)) -> anyhow::Result<()> {
        let mut piece = Vec::with_capacity(PIECE_BYTES);
        while pipe.read_buf(&mut piece).await? > 0 {
            self.content.write_all(&piece).with_context(|| {
                format!("cannot keep a command's output in {}", std::env::temp_dir().display())
            })?;
            self.tail.extend(&piece[piece.len().saturating_sub(TAIL_BYTES)..]);
            self.tail.drain(..self.tail.len().saturating_sub(TAIL_BYTES));
            piece.clear();
        }
        Ok(())
    }

    pub fn copy_to(&mut self, destination: &mut impl Write) -> io::Result<()> {
        self.content.rewind()?;
        io::copy(&mut self.content, destination)?;
        destination.flush()
    }
}
