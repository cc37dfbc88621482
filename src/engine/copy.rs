//! Copying every log from one store to another.

use anyhow::{Context, bail, ensure};
use jiff::Timestamp;
use makespan_core::model::Name;

use super::{Opener, state};
use crate::store::{Creation, Entry, Key, Piece, Store, Tail};

/// A log that the target now has.
pub(crate) struct Copied {
    pub entry: Entry,
    /// The target had it already, record for record.
    pub was_there: bool,
}

/// Each log is written whole or not at all, then read back and compared, so an interrupted copy can
/// be run again. A different log under the same name stops it before it writes.
pub(crate) async fn copy(
    from: &dyn Store,
    to: &dyn Store,
    open: Opener,
    mut report_progress: impl FnMut(usize, usize),
) -> anyhow::Result<Vec<Copied>> {
    let entries = oldest_first(from).await?;
    for entry in &entries {
        if let Some(existing) = to.find(std::slice::from_ref(&entry.name)).await?.pop() {
            let same = load(from, entry, open).await?.equals(&load(to, &existing, open).await?);
            ensure!(same, "the target has a different {}; nothing was copied", label(&entry.name));
        }
    }
    let mut copied = Vec::new();
    for entry in &entries {
        report_progress(copied.len(), entries.len());
        let source = load(from, entry, open).await?;
        let (stored, was_there) =
            match to.create(entry.clone(), source.pieces.clone(), u64::MAX).await? {
                Creation::Created(stored) => (stored, false),
                Creation::Exists(stored) => (stored, true),
                Creation::OverQuota => bail!("the target refused {}", label(&entry.name)),
            };
        let is_whole = source.equals(&load(to, &stored, open).await?);
        ensure!(is_whole, "{} differs after copying", label(&entry.name));
        copied.push(Copied { entry: stored, was_there });
    }
    Ok(copied)
}

async fn oldest_first(store: &dyn Store) -> anyhow::Result<Vec<Entry>> {
    let mut entries: Vec<Entry> = Vec::new();
    loop {
        let page = store.list(None, entries.last().map_or(Key::MAX, |last| last.key), 1000).await?;
        if page.is_empty() {
            entries.reverse();
            return Ok(entries);
        }
        entries.extend(page);
    }
}

/// A log that has been replayed, and so is known to be sound.
struct Content {
    params: String,
    created_at: Timestamp,
    summary: String,
    pieces: Vec<Piece>,
}

impl Content {
    fn equals(&self, other: &Self) -> bool {
        let [ours, theirs] =
            [self, other].map(|log| log.pieces.iter().flat_map(|piece| &piece.records));
        (&self.params, self.created_at, &self.summary)
            == (&other.params, other.created_at, &other.summary)
            && ours.eq(theirs)
    }
}

async fn load(store: &dyn Store, entry: &Entry, open: Opener) -> anyhow::Result<Content> {
    let load = async {
        let tail: Tail = store.read(entry.start()).await?.context("it was deleted meanwhile")?;
        let pieces = tail.pieces.iter().map(|piece| Piece::clone(piece)).collect();
        let mut state = open(entry)?;
        state::apply(&mut *state, tail, &entry.head)?;
        let params = entry.params.clone();
        let created_at = entry.created_at;
        anyhow::Ok(Content { params, created_at, summary: state.summary(), pieces })
    };
    load.await.with_context(|| format!("cannot read {}", label(&entry.name)))
}

fn label(name: &Name) -> String {
    format!("{} {} of tenant {}", name.kind, name.id.as_str(), name.tenant.as_str())
}
