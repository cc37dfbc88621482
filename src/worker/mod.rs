//! Running users' commands on job ids: once for a fixed [`shard`], or as a [`Crew`] on a queue.

mod console;
mod crew;
mod outcomes;
mod process;
mod runner;
pub(crate) mod shard;
mod source;
mod template;

pub(crate) use crew::{Crew, Tally};
pub(crate) use runner::Recipe;
pub(crate) use source::{Remote, Source};
pub(crate) use template::Template;
