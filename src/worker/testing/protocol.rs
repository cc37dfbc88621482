//! The lines of JSON between the binary and an adapter, as docs/adapters.md describes them.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;

use crate::model::{Priority, quoted};

pub(super) const VERSION: u32 = 1;
/// A list of a million tests fits.
const MAX_LINE_BYTES: usize = 512 << 20;

/// What an adapter says. Unknown fields are ignored, so that later ones can be added.
#[derive(Debug, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(super) enum Message {
    Tests(Listing),
    Start {
        id: String,
    },
    /// The time since the last message went into a set-up that tests share.
    Prepared {
        scope: Scope,
    },
    End {
        id: String,
        outcome: Outcome,
        message: Option<String>,
        #[serde(default)]
        was_retried: bool,
    },
    Ready,
    Error {
        message: String,
    },
    Note {
        message: String,
    },
    /// A JUnit report that the command asks for, and this process's part of it.
    Report {
        path: PathBuf,
        part: PathBuf,
    },
}

#[derive(Debug, Deserialize)]
pub(super) struct Listing {
    pub protocol: u32,
    pub runtime: String,
    pub max_failures: Option<u32>,
    #[serde(default)]
    pub replay: Vec<String>,
    pub tests: Vec<ListedTest>,
}

#[derive(Debug, Default, Deserialize)]
pub(super) struct ListedTest {
    pub id: String,
    pub name: Option<String>,
    pub group: Option<String>,
    pub priority: Option<Priority>,
    pub bundle: Option<String>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Scope {
    Group,
    Process,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome {
    Passed,
    /// It ran, and failed as it was expected to.
    Xfailed,
    Skipped,
    Failed,
    /// It failed outside its own body.
    Errored,
}

impl Outcome {
    pub fn is_failure(self) -> bool {
        matches!(self, Self::Failed | Self::Errored)
    }
}

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(super) enum Instruction<'a> {
    Run { ids: &'a [&'a str], until_failure: bool },
    Stop,
}

pub(super) struct Connection {
    stream: BufReader<UnixStream>,
    line: Vec<u8>,
}

impl Connection {
    pub fn new(stream: UnixStream) -> Self {
        Self { stream: BufReader::with_capacity(64 << 10, stream), line: Vec::new() }
    }

    /// A runner that has died takes nothing, which shows when it is next read.
    pub async fn send(&mut self, order: &Instruction<'_>) {
        let mut line = serde_json::to_vec(order).unwrap_or_default();
        line.push(b'\n');
        let _ = self.stream.get_mut().write_all(&line).await;
    }

    /// `None` once it is closed. Nothing is lost if this is cancelled.
    pub async fn receive(&mut self) -> anyhow::Result<Option<Message>> {
        let room = (MAX_LINE_BYTES - self.line.len()) as u64;
        let _closed_or_read = (&mut self.stream).take(room).read_until(b'\n', &mut self.line).await;
        if !self.line.ends_with(b"\n") {
            ensure!(
                self.line.len() < MAX_LINE_BYTES,
                "the adapter sent a line of more than {} MiB",
                MAX_LINE_BYTES >> 20
            );
            return Ok(None);
        }
        let line = std::mem::take(&mut self.line);
        let unreadable = || format!("the adapter sent {}", quoted(&String::from_utf8_lossy(&line)));
        serde_json::from_slice(&line).map(Some).with_context(unreadable)
    }
}
