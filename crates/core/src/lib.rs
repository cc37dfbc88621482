//! The algorithms of `makespan`, and the validated values that they take.
//!
//! It must never know a file, a socket or a store. Time and seeds are passed in; only the time limit
//! of a plan reads a clock. What is hidden from the docs is for the other crates of the workspace.

pub mod dispatch;
pub mod model;
#[warn(missing_docs)]
pub mod offline;
#[warn(missing_docs)]
pub mod online;
#[warn(missing_docs)]
pub mod placement;
pub mod planning;
#[warn(missing_docs)]
pub mod rebalance;
pub mod report;
pub mod simulation;
pub mod terminal;

pub use model::{Algorithm, Invalid, Params, Phase, Placement, Rule, Size};
