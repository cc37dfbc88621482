//! Running a test suite in runners that stay alive.
//!
//! Each `slot` keeps a `runner`: the user's command, with one of the `adapters` inside, which speaks
//! the `protocol`. The `catalogue` makes jobs of the tests that it lists, and a `transcript` turns
//! what it says about a lease into results. A job has passed only if its runner said so by name. For
//! pytest there is also a `controller`, which gets the runners' reports through the `relay`.

mod adapters;
mod catalogue;
mod controller;
mod launcher;
mod numbers;
mod protocol;
mod relay;
mod remains;
mod runner;
mod slot;
mod starts;
mod suite;
mod transcript;

pub(crate) use adapters::Framework;
pub(crate) use catalogue::{Catalogue, Test};
pub(crate) use controller::{Controller, Greeting};
pub(crate) use launcher::Launcher;
pub(crate) use numbers::SlotNumbers;
pub(crate) use protocol::Outcome;
pub(crate) use relay::Relay;
pub(crate) use slot::Slot;
pub(crate) use starts::Starts;
pub(crate) use suite::{Findings, Suite};
