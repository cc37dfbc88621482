//! What each algorithm does and promises, for users.

use serde::{Deserialize, Serialize};

use super::SECRETARY_LIMIT;
use crate::model::{Algorithm, ValidParams, default_delta};

/// What is proved about the ratio of an algorithm's makespan to the optimum.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[doc(hidden)]
pub struct Guarantee {
    /// The proved ratio for this m, in any order.
    #[cfg_attr(feature = "schema", schema(required))]
    pub any_order: Option<f64>,
    /// The limit of the ratio in random order, as m grows.
    #[cfg_attr(feature = "schema", schema(required))]
    pub random_order: Option<f64>,
    /// The conditions.
    pub note: String,
}

impl Guarantee {
    pub fn of(params: &ValidParams) -> Self {
        let (any_order, limit) = match params.algorithm {
            Algorithm::Adaptive | Algorithm::Greedy => {
                (Some(2.0 - 1.0 / f64::from(params.m)), None)
            }
            Algorithm::LightLoad => (Some(1.75), None),
            Algorithm::LightLoadRom | Algorithm::LightLoadRomMax => (Some(3.0), Some(1.75)),
            Algorithm::Secretary => (None, Some(SECRETARY_LIMIT)),
            Algorithm::FleischerWahl => (None, None),
        };
        // The limits need δ → 0, which a fixed δ does not give.
        let random_order = limit.filter(|_| params.margin() == default_delta(params.m));
        Self { any_order, random_order, note: Description::of(params.algorithm).guarantee.into() }
    }

    /// For a session in which an exclusion has changed a placement.
    pub fn after_exclusions() -> Self {
        let note = "An exclusion changed a placement, so no ratio is guaranteed. offline and \
                    greedy_makespan ignore exclusions; lower_bound holds with them too.";
        Self { any_order: None, random_order: None, note: note.into() }
    }
}

/// An algorithm, and the session fields that go with it.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(as = AlgorithmDescription))]
#[doc(hidden)]
pub struct Description {
    pub name: Algorithm,
    pub summary: &'static str,
    pub guarantee: &'static str,
    /// Session fields that it needs, beside `m`.
    #[cfg_attr(feature = "schema", schema(value_type = Vec<String>))]
    pub requires: &'static [&'static str],
    /// Session fields that it may be given.
    #[cfg_attr(feature = "schema", schema(value_type = Vec<String>))]
    pub options: &'static [&'static str],
}

impl Description {
    pub fn of(name: Algorithm) -> Self {
        let (summary, guarantee) = match name {
            Algorithm::Adaptive => (
                "Fills machines up to a load that the schedule will reach anyway, which keeps \
                 others free for large jobs. Its gain over greedy needs n and exact sizes.",
                "Within 2 − 1/m of the optimum in any order, however wrong a hint is.",
            ),
            Algorithm::Greedy => (
                "Puts each job on the least loaded machine.",
                "Within 2 − 1/m of the optimum in any order.",
            ),
            Algorithm::LightLoad => (
                "Keeps half of the machines light, using the total size.",
                "Within 1.75 of the optimum in any order once all jobs are in, if total_size is \
                 right; within 3 otherwise.",
            ),
            Algorithm::LightLoadRom => (
                "LightLoad with the total estimated from the first quarter of the jobs.",
                "Within 3 of the optimum in any order; nearly 1.75 for all n jobs in random \
                 order as m grows, with the default delta only.",
            ),
            Algorithm::LightLoadRomMax => (
                "LightLoad with a guess from the first quarter of the jobs and their largest.",
                "Within 3 of the optimum in any order; an expected 1.75 + O(1/√m) for all n jobs \
                 in random order, which the paper states without proof.",
            ),
            Algorithm::Secretary => (
                "Samples the first jobs, holds placeholders for the large ones that it expects, \
                 and keeps reserve machines for surprises.",
                "Nearly 1.535 for all n jobs in random order as m grows, with the default delta \
                 only; this is a limit, and no bound for any given m.",
            ),
            Algorithm::FleischerWahl => (
                "Keeps some machines low, for large jobs in any order. On ordinary work it is well \
                 behind greedy.",
                "The ratio approaches 1.9201 in any order as m grows; this is a limit, and no \
                 bound for any given m.",
            ),
        };
        let (requires, options) = name.fields();
        Self { name, summary, guarantee, requires, options }
    }
}
