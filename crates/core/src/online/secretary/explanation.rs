//! Where a session stands, and why it has the placeholders that it has.

use super::classes::Classes;
use super::{Secretary, Stage};
use crate::model::{Phase, counted};
use crate::online::anticipation::{PhaseStart, after_sampling};

impl Secretary {
    pub(super) fn phases(&self) -> Vec<PhaseStart> {
        let start = |phase, from_job| PhaseStart { phase, from_job };
        match (&self.stage, self.failed_at) {
            (Stage::Sampling { .. }, _) => vec![start(Phase::Sampling, 0)],
            (Stage::CriticalJob(..), _) => after_sampling(self.sample_jobs, Phase::CriticalJob),
            (Stage::LeastLoaded(..), None) => after_sampling(self.sample_jobs, Phase::LeastLoaded),
            (Stage::LeastLoaded(..), Some(job)) => {
                let mut phases = after_sampling(self.sample_jobs, Phase::CriticalJob);
                phases.push(start(Phase::LeastLoaded, job));
                phases
            }
        }
    }

    /// `held` is the number of placeholders that are left.
    pub(super) fn note(&self, held: usize) -> String {
        match (&self.stage, self.failed_at) {
            (Stage::Sampling { sample, .. }, _) => format!(
                "Placeholders come only after the sample, which has {} of its {}.",
                sample.len(),
                counted(self.sample_jobs as usize, "job")
            ),
            (Stage::CriticalJob(classes, strategy), _) => match strategy.prepared {
                0 => why_none_were_prepared(classes).into(),
                prepared => format!(
                    "The sample led to {} for large jobs, and jobs have replaced {}.",
                    counted(prepared, "placeholder"),
                    prepared - held
                ),
            },
            (Stage::LeastLoaded(..), None) => "There are no placeholders, because the sample \
                predicts more large jobs than the machines can hold apart."
                .into(),
            (Stage::LeastLoaded(..), Some(job)) => format!(
                "There are no placeholders, because the strategy failed at job {job}: it was \
                 large, and neither a placeholder nor a reserve machine was free for it."
            ),
        }
    }
}

fn why_none_were_prepared(classes: &Classes) -> &'static str {
    if classes.sampled().next().is_none() {
        "There are no placeholders, because no job of the sample was large: that takes more than \
         about half of the estimated optimum."
    } else if classes.sampled().all(|(_, class)| class.expected <= class.sampled) {
        "There are no placeholders, because the sample has too few large jobs to predict more of \
         them, after a safety margin of m^(3/4) jobs."
    } else {
        "There are no placeholders, because the sample left a large job on every principal machine."
    }
}
