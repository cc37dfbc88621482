//! What the engine asks of each kind.

use std::any::Any;

use jiff::Timestamp;

use super::Result;
use crate::metrics::Metrics;
use crate::store::{Entry, Head, Obsolete, Records, Tail};

/// A log in memory. Nothing in it waits, and nothing knows whether it is committed. After any
/// error it is dropped.
pub(crate) trait State: Any + Send {
    /// With no records yet, whatever the entry's head says.
    fn open(entry: &Entry) -> Result<Self>
    where
        Self: Sized;

    /// Applies stored records. It decides nothing.
    fn replay(&mut self, records: &[u8]) -> Result<()>;

    /// Checks that the records so far add up to `head`.
    fn caught_up(&mut self, head: &Head) -> Result<()>;

    /// What lists show of it, as JSON.
    fn summary(&self) -> String;

    /// What has changed since the last call, if anything.
    fn take_changes(&mut self) -> Option<Changes>;

    /// Those changes are stored, and can be counted.
    fn committed(&mut self, _metrics: &Metrics) {}

    /// About how many items' worth of work it is to add this many.
    fn work_to_add(&self, items: usize) -> usize {
        items
    }

    /// The same, for a view.
    fn work_to_view(&self) -> usize;
}

#[derive(Default)]
pub(crate) struct Changes {
    pub records: Records,
    pub obsolete: Obsolete,
    pub summary: String,
    /// About how much memory the state now takes.
    pub bytes: u64,
    /// Whether it has work under way.
    pub is_active: bool,
    /// When it next has something to do with no request coming in.
    pub due_at: Option<Timestamp>,
}

pub(crate) type Opener = fn(&Entry) -> Result<Box<dyn State>>;

pub(crate) fn opener<S: State>(entry: &Entry) -> Result<Box<dyn State>> {
    Ok(Box::new(S::open(entry)?))
}

pub(super) fn apply(state: &mut dyn State, tail: Tail, head: &Head) -> Result<()> {
    tail.pieces.into_iter().try_for_each(|piece| state.replay(&piece.records))?;
    state.caught_up(head)
}
