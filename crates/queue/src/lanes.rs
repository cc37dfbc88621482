//! A queue's run as a lane of bars for each worker.

use serde::Serialize;

/// When each worker ran what.
#[derive(Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Timeline {
    /// From the start of the first lease to the end of the last.
    pub seconds: f64,
    /// For up to 1,000 workers.
    pub lanes: Vec<Lane>,
    /// When each rerun began. The pauses before them are left out.
    pub reruns: Vec<f64>,
}

#[derive(Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Lane {
    pub worker: String,
    pub bars: Vec<Bar>,
}

/// A job or a start-up. In a large queue, short ones that follow each other are one bar.
#[derive(Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Bar {
    pub start: f64,
    pub seconds: f64,
    pub kind: BarKind,
    /// One of its jobs; null for a start-up. After 1 MiB of ids and groups over 256 bytes, those are cut in the middle.
    #[cfg_attr(feature = "schema", schema(required))]
    pub id: Option<String>,
    /// That job's, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(nullable = false))]
    pub group: Option<String>,
    pub jobs: u32,
}

/// From the least to the most worth seeing.
#[derive(Clone, Copy, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(rename_all = "kebab-case")]
pub enum BarKind {
    StartUp,
    Succeeded,
    Running,
    /// Lost, or failed and then run again.
    Repeated,
    Failed,
}
