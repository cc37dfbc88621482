//! Running users' commands on job ids.

pub(crate) mod shard;
mod template;

pub(crate) use template::Template;
