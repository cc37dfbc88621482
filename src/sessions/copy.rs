//! Copying every session from one store to another.

use anyhow::{Context, bail, ensure};

use super::Session;
use crate::store::{Creation, Key, Progress, Store, Summary};

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Copied {
    pub sessions: u64,
    pub jobs: u64,
    /// Sessions that the target had already, job for job.
    pub already_there: u64,
}

/// Each session is written whole or not at all, then read back and compared, so an interrupted
/// copy can be run again. A different session under the same name stops it before it writes.
pub(crate) async fn copy(
    from: &dyn Store,
    to: &dyn Store,
    mut report_progress: impl FnMut(usize, usize),
) -> anyhow::Result<Copied> {
    let sessions = oldest_first(from).await?;
    for summary in &sessions {
        if let Some(existing) = to.find(&summary.name).await? {
            let same = are_equal(&load(from, summary).await?, &load(to, &existing).await?);
            ensure!(same, "the target has a different {}; nothing was copied", label(summary));
        }
    }
    let mut copied = Copied::default();
    for (done, summary) in sessions.iter().enumerate() {
        report_progress(done, sessions.len());
        let source = load(from, summary).await?;
        let written = match to.create(source.summary.clone(), &source.log, u64::MAX).await? {
            Creation::Created(_) => &mut copied.sessions,
            Creation::Exists(_) => &mut copied.already_there,
            Creation::OverQuota => bail!("the target refused {}", label(summary)),
        };
        *written += 1;
        let stored = to.find(&summary.name).await?.context("a copied session has vanished")?;
        ensure!(
            are_equal(&source, &load(to, &stored).await?),
            "{} differs after copying",
            label(summary)
        );
        copied.jobs += u64::from(source.log.len());
    }
    Ok(copied)
}

async fn oldest_first(store: &dyn Store) -> anyhow::Result<Vec<Summary>> {
    let mut sessions: Vec<Summary> = Vec::new();
    loop {
        let page =
            store.list(None, sessions.last().map_or(Key::MAX, |last| last.key), 1000).await?;
        if page.is_empty() {
            sessions.reverse();
            return Ok(sessions);
        }
        sessions.extend(page);
    }
}

async fn load(store: &dyn Store, summary: &Summary) -> anyhow::Result<Session> {
    let load = async {
        let mut session = Session::new(summary.clone());
        session.replay(
            store
                .read(summary.key, session.summary.position())
                .await?
                .context("it was deleted meanwhile")?,
        )?;
        anyhow::Ok(session)
    };
    load.await.with_context(|| format!("cannot read {}", label(summary)))
}

fn are_equal(a: &Session, b: &Session) -> bool {
    let progress = Progress { written_at: a.summary.progress.written_at, ..b.summary.progress };
    a.summary == Summary { key: a.summary.key, progress, ..b.summary.clone() }
        && a.log.iter_from(0).eq(b.log.iter_from(0))
}

fn label(summary: &Summary) -> String {
    format!("session {} of tenant {}", summary.name.id.as_str(), summary.name.tenant.as_str())
}
