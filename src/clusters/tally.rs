//! What a round has done to a cluster, to be counted and logged once it is committed.

use std::sync::Arc;

use jiff::Timestamp;
use makespan_core::model::Name;
use makespan_core::placement::{Ejection, Machine};

use crate::metrics::Metrics;

#[derive(Default)]
pub(super) struct Tally {
    pub placed: u64,
    pub moved: u64,
    pub ended: u64,
    /// Of those that ended.
    pub expired: u64,
    pub compactions: u64,
    /// `None` for a machine that is back.
    pub ejections: Vec<(Arc<Machine>, Option<Ejection>)>,
}

impl Tally {
    pub fn publish(self, name: &Name, metrics: &Metrics) {
        metrics.cluster_placements.inc_by(self.placed);
        metrics.moved_cluster_jobs.inc_by(self.moved);
        metrics.finished_cluster_jobs.inc_by(self.ended - self.expired);
        metrics.expired_cluster_jobs.inc_by(self.expired);
        metrics.cluster_compactions.inc_by(self.compactions);
        let (tenant, cluster) = (name.tenant.as_str(), name.id.as_str());
        for (machine, ejection) in self.ejections {
            let machine = machine.id.as_str();
            match ejection.and_then(|it| Timestamp::from_microsecond(it.until.cast_signed()).ok()) {
                Some(until) => {
                    tracing::warn!(tenant, cluster, machine, %until, "a machine is ejected")
                }
                None => tracing::info!(tenant, cluster, machine, "an ejected machine is back"),
            }
        }
    }
}
