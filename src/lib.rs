//! Spreads jobs over machines, so that the last machine finishes early.
//!
//! - [`online`]: seven algorithms that place each job as it arrives.
//! - [`offline`]: a solver for when all sizes are known, with proofs.
//! - [`server`]: the HTTP service with its sessions, queues and histories, to embed.
//! - [`client`]: a client for it that retries safely.
//!
//! Inside, `http` parses a request, `sessions` or `queues` decides in a round of the `engine`, the
//! `store` commits, and then the answer goes out. `docs/architecture.md` has the map of all modules.

#![warn(missing_docs)]

mod chart;
mod cli;
pub mod client;
mod config;
mod dispatch;
mod engine;
mod histories;
mod http;
mod jobfile;
mod metrics;
mod model;
pub mod offline;
pub mod online;
mod planning;
mod queues;
mod report;
pub mod server;
mod sessions;
mod shares;
mod simulation;
mod store;
mod terminal;
mod timings;
mod tls;
mod worker;

/// For the `makespan` binary; not part of the library's interface.
#[doc(hidden)]
pub use cli::main as command_line;
pub use model::{Algorithm, Invalid, Params, Phase, Placement, Rule, Size};
