//! The body of `POST /v1/rebalances`, which the command line reads too.

use std::time::Duration;

use serde::Deserialize;

use super::Goal;
use crate::model::Whole;
use crate::placement::{Job, MAX_JOBS, Machine, Resources, wire};

#[doc(hidden)]
pub type TimeLimit = Whole<0, 30_000>;

#[derive(Default, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "schema", schema(as = NewRebalance, examples(json!({
    "machines": [{"id": "old"}, {"id": "new"}],
    "jobs": [{"id": "a", "size": 5, "machine": "old"}, {"id": "b", "size": 5, "machine": "old"}],
}))))]
#[doc(hidden)]
pub struct Request {
    #[serde(deserialize_with = "wire::objects")]
    #[cfg_attr(feature = "schema", schema(min_items = 1, max_items = 100_000))]
    pub machines: Vec<Machine>,
    /// One without a `machine` is placed, at no cost. One without an id is named by its position.
    #[serde(deserialize_with = "wire::jobs_up_to::<_, MAX_JOBS>")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Vec<wire::ClusterJobOrSize>>, required, max_items = 1_000_000))]
    pub jobs: Vec<Job>,
    /// Each machine may end this share above its fill in a perfect balance; 0.02 by default.
    #[cfg_attr(feature = "schema", schema(minimum = 0, maximum = 1))]
    tolerance: Option<f64>,
    /// In place of `tolerance`: each machine may end with this fill.
    #[cfg_attr(feature = "schema", schema(exclusive_minimum = 0, maximum = 1e36))]
    target: Option<f64>,
    /// As `target`, for these resources. The others go by `tolerance`.
    targets: Option<Resources>,
    /// Also bring each group down to its fair share on every machine.
    spread: Option<bool>,
    /// At most so many jobs move, for the best balance that this buys.
    #[serde(default, deserialize_with = "wire::count")]
    #[cfg_attr(feature = "schema", schema(format = Int64, maximum = 4_294_967_295u32))]
    max_moves: Option<u32>,
    /// The moves cost at most so much.
    #[cfg_attr(feature = "schema", schema(minimum = 0, maximum = 1e21))]
    max_moved: Option<f64>,
    /// No move takes a machine above this fill in any resource, not even for a while.
    #[cfg_attr(feature = "schema", schema(exclusive_minimum = 0, maximum = 1e36))]
    max_fill: Option<f64>,
    /// Search for up to this long. Answers can then differ from call to call.
    #[cfg_attr(feature = "schema", schema(value_type = Option<u32>, maximum = 30_000))]
    time_limit_ms: Option<TimeLimit>,
}

impl Request {
    pub fn goal(&self) -> Goal {
        let Self { tolerance, target, max_moves, max_moved, max_fill, .. } = *self;
        let (targets, spread) =
            (self.targets.clone().unwrap_or_default(), self.spread == Some(true));
        Goal { tolerance, target, targets, spread, max_moves, max_moved, max_fill }
    }

    pub fn time_limit(&self) -> Option<Duration> {
        self.time_limit_ms.map(|limit| Duration::from_millis(limit.0))
    }
}
