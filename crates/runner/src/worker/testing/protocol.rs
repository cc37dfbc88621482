//! The lines of JSON between the binary and an adapter, as docs/adapters.md describes them.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use makespan_core::model::{Priority, quoted};
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;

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
        #[serde(flatten)]
        result: TestResult,
    },
    /// It has run for `enough_seconds`, and gives the rest of its tests back.
    Enough,
    Ready,
    Error {
        message: String,
        /// The test after which it happened.
        id: Option<String>,
        /// Whether the controller hears of it by events.
        #[serde(default)]
        is_shown: bool,
        #[serde(default)]
        ends_run: bool,
    },
    /// For the controller; of the test `id`, if they have one.
    Events {
        id: Option<String>,
        data: String,
    },
    Note {
        message: String,
    },
    /// A JUnit report that the command asks for, and this process's part of it.
    Report {
        path: PathBuf,
        part: PathBuf,
    },
    /// From a controller: what the runner of each slot is to be configured with.
    Controls {
        inputs: HashMap<String, String>,
        /// Whether the user has asked to see what the runners write there.
        shows_stderr: bool,
    },
    /// From a controller: the command runs no test, or needs a terminal.
    Plain,
    /// From a controller: a plugin wants the run to end.
    Halt,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) struct TestResult {
    pub outcome: Outcome,
    pub message: Option<String>,
    /// By the runner itself.
    #[serde(default)]
    pub was_retried: bool,
    /// By the runner's own clock.
    pub seconds: Option<f64>,
    /// In place of the listed one.
    pub name: Option<String>,
    #[serde(default)]
    pub properties: Vec<(String, String)>,
}

impl TestResult {
    pub fn new(outcome: Outcome, message: Option<String>) -> Self {
        Self {
            outcome,
            message,
            was_retried: false,
            seconds: None,
            name: None,
            properties: Vec::new(),
        }
    }
}

#[derive(Debug, Deserialize)]
pub(super) struct Listing {
    pub protocol: u32,
    pub runtime: String,
    pub max_failures: Option<u32>,
    #[serde(default)]
    pub replay: Vec<String>,
    /// Whether it says `ready` before its last test is torn down, and then expects an instruction at once.
    #[serde(default)]
    pub looks_ahead: bool,
    /// Whether the command asks for tests of which there may well be none.
    #[serde(default)]
    pub may_be_empty: bool,
    /// What the command would exit with if a test failed.
    pub failure_status: Option<u8>,
    pub tests: Vec<ListedTest>,
}

#[derive(Debug, Default, Deserialize)]
pub(super) struct ListedTest {
    pub id: String,
    pub name: Option<String>,
    pub group: Option<String>,
    pub priority: Option<Priority>,
    pub bundle: Option<String>,
    #[serde(default)]
    pub follows: bool,
    pub file: Option<String>,
    pub class: Option<String>,
    pub case: Option<String>,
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
    Configure {
        data: &'a str,
    },
    Run {
        ids: &'a [&'a str],
        until_failure: bool,
        has_retry: bool,
        retries: u32,
        enough_seconds: f64,
        breaks: &'a [&'a str],
    },
    Idle,
    Stop,
}

/// What a controller is told.
#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(super) enum Notice {
    Events {
        slot: u32,
        process: u32,
        data: String,
    },
    /// A test has failed, and its runner could not say so.
    Crash {
        slot: u32,
        process: u32,
        id: String,
        message: String,
    },
    Retry {
        slot: u32,
        process: u32,
        id: String,
    },
    Error {
        message: String,
    },
    Stop {
        is_interrupted: bool,
    },
}

pub(super) struct Connection {
    stream: BufReader<UnixStream>,
    line: Vec<u8>,
}

impl Connection {
    pub fn new(stream: UnixStream) -> Self {
        Self { stream: BufReader::with_capacity(64 << 10, stream), line: Vec::new() }
    }

    /// A process that has died takes nothing, which shows when it is next read.
    pub async fn send(&mut self, messages: &[impl Serialize]) {
        let mut lines = Vec::new();
        for message in messages {
            serde_json::to_writer(&mut lines, message).expect("it is plain data");
            lines.push(b'\n');
        }
        let _ = self.stream.get_mut().write_all(&lines).await;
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
