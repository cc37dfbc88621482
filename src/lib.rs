//! Spreads jobs over machines, so that the last machine finishes early.
//!
//! - [`online`]: seven algorithms that place each job as it arrives.
//! - [`offline`]: a solver for when all sizes are known, with proofs.
//! - [`placement`]: the rule of clusters, whose jobs end and whose machines differ and change.
//! - [`rebalance`]: the moves that even out such machines, with a proof of how much had to move.
//! - [`server`]: the HTTP service with its sessions, clusters, queues and histories, to embed.
//! - [`client`]: a client for it that retries safely.
//!
//! Inside, `http` parses a request, `sessions`, `clusters` or `queues` decides in a round of the
//! `engine`, the `store` commits, and then the answer goes out. `docs/architecture.md` has the map.

#![warn(missing_docs)]

#[cfg(not(target_os = "linux"))]
compile_error!("the server and the command line of makespan run on Linux only");

mod chart;
mod cli;
pub mod client;
mod clusters;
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
pub mod placement;
mod planning;
mod queues;
pub mod rebalance;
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
