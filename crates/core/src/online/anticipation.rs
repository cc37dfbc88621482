//! What an algorithm expects of the jobs to come.

use serde::Serialize;

use crate::model::Phase;

/// Loads with the room that is held for expected jobs, and the estimates behind it.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(as = AnticipatedLoads))]
#[doc(hidden)]
pub struct Anticipation {
    #[cfg_attr(feature = "schema", schema(required))]
    pub phase: Option<Phase>,
    /// All so far, in order. Empty for an algorithm that has none.
    pub phases: Vec<PhaseStart>,
    /// One sentence on the session's state, for people.
    pub note: String,
    pub loads: Vec<f64>,
    /// Each load plus the placeholders that the machine still holds.
    pub anticipated_loads: Vec<f64>,
    pub placeholders: Vec<Placeholder>,
    /// How many of the last machines are the reserve.
    pub reserve_machines: u32,
    pub estimates: Estimates,
}

impl Anticipation {
    pub fn plain(phase: Option<Phase>, loads: &[f64]) -> Self {
        Self {
            phase,
            phases: Vec::from_iter(phase.map(|phase| PhaseStart { phase, from_job: 0 })),
            note: "Only secretary holds placeholders, so the anticipated loads are the loads."
                .into(),
            loads: loads.to_vec(),
            anticipated_loads: loads.to_vec(),
            placeholders: Vec::new(),
            reserve_machines: 0,
            estimates: Estimates::default(),
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[doc(hidden)]
pub struct PhaseStart {
    pub phase: Phase,
    /// The index of the first job that is placed in this phase.
    pub from_job: u32,
}

/// The phases of an algorithm that samples `sample_jobs` jobs, and then goes on with `next`.
pub(super) fn after_sampling(sample_jobs: u32, next: Phase) -> Vec<PhaseStart> {
    vec![
        PhaseStart { phase: Phase::Sampling, from_job: 0 },
        PhaseStart { phase: next, from_job: sample_jobs },
    ]
}

/// Room held for a job of about this size.
#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[doc(hidden)]
pub struct Placeholder {
    pub machine: u32,
    pub size: f64,
}

/// Those estimates that the algorithm has by now.
#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[doc(hidden)]
pub struct Estimates {
    /// How many jobs make the sample.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sample_jobs: Option<u32>,
    /// `secretary`'s estimate B of the optimum.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub optimum: Option<f64>,
    /// The critical size classes that `secretary` met in its sample.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub classes: Option<Vec<ClassEstimate>>,
    /// LightLoad's guess of the final average load.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guess: Option<f64>,
    /// The load up to which `adaptive` fills machines.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<f64>,
}

/// Critical jobs of one rounded size.
#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[doc(hidden)]
pub struct ClassEstimate {
    /// The paper's p.
    pub size: f64,
    pub kind: ClassKind,
    /// How many the sample held (n̂).
    pub sampled: u64,
    /// How many are planned for in all, the sample included (c_p).
    pub expected: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
#[doc(hidden)]
pub enum ClassKind {
    Medium,
    Big,
}
