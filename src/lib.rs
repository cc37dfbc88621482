//! Spreads jobs over machines, so that the last machine finishes early.
//!
//! - [`online`]: seven algorithms that place each job as it arrives.
//! - [`offline`]: a solver for when all sizes are known, with proofs.
//! - [`placement`]: the rule of clusters, whose jobs end and whose machines differ and change.
//! - [`rebalance`]: the moves that even out such machines, with a proof of how much had to move.
//!
//! Those four need no Cargo feature. These are all on by default:
//!
//! | feature | adds |
//! |---|---|
//! | `client` | `makespan::client`, which calls the service and retries safely |
//! | `server` | `makespan::server`, the HTTP service to embed, in memory or on SQLite |
//! | `postgres` | that server on PostgreSQL too |
//! | `cli` | the `makespan` binary |
//!
//! Inside, `http` parses a request, `sessions`, `clusters` or `queues` decides in a round of the
//! `engine`, the `store` commits, and then the answer goes out. `docs/architecture.md` has the map.

#![warn(missing_docs)]

#[cfg(all(feature = "server", not(target_os = "linux")))]
compile_error!("the server and the command line of makespan run on Linux only");

#[cfg(feature = "client")]
#[doc(inline)]
pub use makespan_client as client;

#[cfg(feature = "server")]
mod clusters;
#[cfg(feature = "server")]
mod config;
#[cfg(feature = "server")]
mod differences;
#[cfg(feature = "server")]
mod engine;
#[cfg(feature = "server")]
mod histories;
#[cfg(feature = "server")]
mod http;
#[cfg(feature = "server")]
mod metrics;
#[cfg(feature = "server")]
mod queues;
#[cfg(feature = "server")]
pub mod server;
#[cfg(feature = "server")]
mod sessions;
#[cfg(feature = "server")]
mod shares;
#[cfg(feature = "server")]
mod store;

#[cfg(feature = "cli")]
mod cli;

/// For the `makespan` binary; not part of the library's interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as command_line;
pub use makespan_core::model::{Algorithm, Invalid, Params, Phase, Placement, Rule, Size};
#[doc(inline)]
pub use makespan_core::{offline, online, placement, rebalance};
