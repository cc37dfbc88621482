//! Online makespan scheduling.

mod model;
pub mod offline;
pub mod online;

pub use model::{Algorithm, Invalid, Params, Phase, Placement, Rule, Size};
