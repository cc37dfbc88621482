//! Running users' commands and test suites on this machine: [`work`], [`test`](mod@test), and the
//! [`shard`] of a plan. The adapters that it puts into test runners are in `adapters/`.
//!
//! Its queue is in this process, or behind the client. It must never know the server's inside.

pub mod input;
pub mod output;
mod pool_args;
pub mod test;
pub mod timings;
pub mod work;
mod worker;

pub use pool_args::template;
pub use worker::{Template, reaper, shard};
