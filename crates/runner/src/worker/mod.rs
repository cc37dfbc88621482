//! Running users' commands on job ids: once for a fixed [`shard`], or as a [`WorkerPool`] on a queue.
//!
//! The `pool` takes leases from a `source` and hands each to a `command`. That starts a `process`,
//! gathers its `evidence`, asks the `judge`, and tells the `reporter`. For a suite, `testing` takes the
//! command's place.

mod capture;
mod command;
mod creation;
mod evidence;
mod judge;
mod live;
mod local;
mod messages;
mod node;
mod placeholder;
mod pool;
mod printer;
mod process;
mod process_groups;
pub mod reaper;
mod remote;
mod reporter;
mod scripts;
pub mod shard;
mod signals;
mod source;
mod template;
pub(crate) mod testing;

pub(crate) use command::{Commands, Recipe};
pub(crate) use creation::Creation;
pub(crate) use local::LocalQueue;
pub(crate) use node::{Candidate, Node};
pub(crate) use pool::WorkerPool;
pub(crate) use process::is_terminated;
pub(crate) use process_groups::ProcessGroups;
pub(crate) use remote::{Remote, has_code};
pub(crate) use reporter::{Progress, Reporter, Tally};
pub(crate) use signals::supervised;
pub(crate) use source::Source;
pub use template::Template;
