//! What a history is told of a run.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    Passed,
    /// It passed after it had failed.
    Flaky,
    Failed,
}

pub(crate) struct JobRun {
    pub id: Box<str>,
    /// Also of a failure.
    pub seconds: Option<f64>,
    pub ending: Ending,
}

pub(crate) struct RunRecord {
    /// A run with a known token changes nothing, unless it has a later revision.
    pub token: u128,
    pub revision: u32,
    pub summary: RunSummary,
    /// No id may occur twice.
    pub jobs: Vec<JobRun>,
}

/// One run of a history. A rerun updates it.
#[derive(Clone, Serialize, Deserialize, utoipa::ToSchema)]
#[schema(as = HistoryRun)]
pub(crate) struct RunSummary {
    /// Null for a run that was posted, as are the verdict and the seconds.
    #[schema(required)]
    pub queue: Option<String>,
    /// When it ended.
    #[schema(format = DateTime)]
    pub at: String,
    /// `succeeded` or `failed`.
    #[schema(required)]
    pub verdict: Option<String>,
    /// From its start to its verdict, less the pauses before reruns.
    #[schema(required)]
    pub seconds: Option<f64>,
    /// What its jobs took together.
    pub work_seconds: f64,
    pub jobs: u32,
    pub failed: u32,
    pub flaky: u32,
    /// With any, the run was partial, and its seconds are not those of the suite.
    #[serde(default)]
    #[schema(required)]
    pub cancelled: u32,
    /// With any, its seconds include theirs.
    #[serde(default)]
    #[schema(required)]
    pub reruns: u32,
    /// Whether errors or failures spared it much of its work, as when a fixture is broken.
    #[serde(default)]
    #[schema(required)]
    pub failed_early: bool,
}

impl RunRecord {
    /// Of a run that has only ids and their seconds.
    pub fn posted(token: u128, durations: Vec<(Box<str>, f64)>) -> Self {
        let summary = RunSummary {
            queue: None,
            at: format!("{:.6}", Timestamp::now()),
            verdict: None,
            seconds: None,
            work_seconds: durations.iter().map(|(_, seconds)| seconds).sum(),
            jobs: durations.len() as u32,
            failed: 0,
            flaky: 0,
            cancelled: 0,
            reruns: 0,
            failed_early: false,
        };
        let passed = |(id, seconds)| JobRun { id, seconds: Some(seconds), ending: Ending::Passed };
        Self { token, revision: 0, summary, jobs: durations.into_iter().map(passed).collect() }
    }
}
