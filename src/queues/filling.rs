//! Creating a queue and adding jobs to it, through the engine.

use std::sync::Arc;

use jiff::Timestamp;
use makespan_core::dispatch::Recent;
use makespan_core::model::NewJob;
use makespan_core::model::{Name, quoted};
use makespan_queue::{Build, Queue, QueueError, QueueOptions, QueueState};

use super::entries::Params;
use super::{Error, Queues, Result, StoredQueue, stored};
use crate::differences::Differences;
use crate::engine::{self, Cost, compute};

impl Queues {
    /// The queue, and whether this call created it. No id may occur twice.
    pub async fn create(
        &self,
        name: &Name,
        options: QueueOptions,
        build: Option<Build>,
        jobs: Arc<[NewJob]>,
    ) -> Result<(Queue, bool)> {
        let mut is_new = false;
        match self.engine.entry(name).await {
            Err(engine::Error::NotFound(..)) => {
                is_new = self.create_new(name, options.clone(), build, jobs.clone()).await?
            }
            found => drop(found?),
        }
        if !is_new {
            let unindexed =
                self.engine.read(name, |queue: &mut StoredQueue| unindexed_ids(queue)).await?;
            let cost = cost_of(&jobs, unindexed);
            let conflict = self.change(name, cost, move |queue, _, _| {
                let id = quoted(queue.name.id.as_str());
                if *queue.state.options() != options {
                    let differences = Differences::between(queue.state.options(), &options);
                    return Some(Error::OtherOptions(id, differences));
                }
                let difference = queue.state.first_difference(&jobs, queue.first_jobs)?;
                Some(
                    QueueError::IdConflict(format!(
                        "id: queue {id} exists, and differs: {difference}"
                    ))
                    .into(),
                )
            });
            if let (Some(conflict), _) = conflict.await? {
                return Err(conflict);
            }
        }
        Ok((self.get(name).await?, is_new))
    }

    async fn create_new(
        &self,
        name: &Name,
        options: QueueOptions,
        build: Option<Build>,
        jobs: Arc<[NewJob]>,
    ) -> Result<bool> {
        let history = stored::history_name(name, options.history.as_deref());
        let past = self.past(history.as_ref(), &jobs).await?;
        let params = Params { options: options.clone(), first_jobs: jobs.len() as u32, build };
        let built = compute(10 * jobs.len(), move || -> Result<_> {
            let mut state = QueueState::new(options);
            let new = state.new_among(&jobs, &past)?;
            let final_bytes = state.final_bytes_with(&new);
            state.add(&new, Timestamp::now().as_microsecond());
            Ok((stored::take_changes(&mut state), final_bytes))
        });
        let (first, final_bytes) = built.await??;
        self.engine.check_size(&name.tenant, final_bytes)?;
        let (_, is_new) =
            self.engine.create(name.clone(), serde_json::json!(params).to_string(), first).await?;
        if let Some(history) = history {
            // Only so that it is listed at once: it is made anyway when the queue ends.
            let _ = self.histories.ensure(&history).await;
        }
        Ok(is_new)
    }

    async fn past(&self, history: Option<&Name>, jobs: &Arc<[NewJob]>) -> Result<Vec<Recent>> {
        let Some(history) = history else { return Ok(Vec::new()) };
        Ok(self.histories.recent(history, jobs.clone(), |job| job.id.as_str()).await?)
    }

    /// All of the new jobs or none. No id may occur twice.
    pub async fn add(&self, name: &Name, jobs: Arc<[NewJob]>) -> Result<Queue> {
        let look = |queue: &mut StoredQueue| (queue.history(), unindexed_ids(queue));
        let (history, unindexed) = self.engine.read(name, look).await?;
        let past = self.past(history.as_ref(), &jobs).await?;
        let cost = cost_of(&jobs, unindexed);
        self.change_and_view(name, cost, move |StoredQueue { state, .. }, clock, room| {
            let new = state.new_among(&jobs, &past)?;
            if let Some(first) = new.first() {
                if !state.is_open() {
                    return Err(QueueError::Closed(first.job.id.as_str().into()).into());
                }
                room.grow_to(state.final_bytes_with(&new))?;
            }
            state.add(&new, clock.now);
            Ok(())
        })
        .await
    }
}

fn unindexed_ids(queue: &StoredQueue) -> usize {
    queue.state.id_index().lacks(&queue.state.tables().ids)
}

/// With that of indexing the ids that the queue already has.
fn cost_of(jobs: &[NewJob], unindexed: usize) -> Cost {
    let bytes_of = |job: &NewJob| 64 + job.id.as_str().len() + job.group().map_or(0, str::len);
    let bytes = jobs.iter().map(bytes_of).sum::<usize>() as u64;
    Cost { bytes, items: jobs.len() + unindexed }
}
