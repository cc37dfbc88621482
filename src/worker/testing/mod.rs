//! Running a test suite in runners that stay alive.
//!
//! Each `slot` keeps a `runner`: the user's command, with one of the `adapters` inside, which speaks
//! the `protocol`. The `catalogue` makes jobs of the tests that it lists, and a `transcript` turns
//! what it says about a lease into results. A job has passed only if its runner said so by name.

mod adapters;
mod catalogue;
mod numbers;
mod protocol;
mod runner;
mod slot;
mod suite;
mod transcript;

pub(crate) use adapters::{Framework, Launcher};
pub(crate) use catalogue::Catalogue;
pub(crate) use numbers::SlotNumbers;
pub(crate) use protocol::Outcome;
pub(crate) use suite::{Findings, Suite};
