//! OpenSearch and Elasticsearch: their listings, their state as they tell it, and their moves.

mod filters;
mod listing;
mod moves;
mod pools;
mod settings;
mod state;
mod waves;

pub(super) use listing::{conclude, count_zones};
pub use moves::{Refusal, Reroute, ShardMove, moves_of, refusals};
pub use state::{PATHS, State};
pub use waves::{is_under_way, next_wave, strike_out};

/// The default of `cluster.routing.allocation.disk.watermark.low`.
pub(super) const USUAL_WATERMARK: f64 = 0.85;
