//! Running one worker's tests again in its order, since a failure may depend on what ran before it.

use anyhow::ensure;
use makespan_core::model::{JobId, NewJob, Size, quoted};
use makespan_queue::QueueOptions;

use super::place::{Place, up_to_last_failure};
use crate::worker::LocalQueue;
use crate::worker::Source;
use crate::worker::testing::Catalogue;

/// A queue of its own, so that the run which it repeats stays as it is.
pub(super) async fn source(
    place: &Place,
    worker: &str,
    catalogue: &Catalogue,
) -> anyhow::Result<Source> {
    let ids = match place {
        Place::Here(cache) => cache.order_of(worker),
        Place::Server(server) => {
            let ran = server
                .client
                .queue_jobs(&server.queue_id(&catalogue.runtime), None, Some(worker))
                .await?;
            up_to_last_failure(ran, worker)
        }
    };
    ensure!(
        !ids.is_empty(),
        "--order-of: no tests are on record for the worker {}",
        quoted(worker)
    );
    let (group, mut jobs): (JobId, _) = ("in order".parse()?, Vec::new());
    // One group with falling sizes is given out in its order, whatever the size of a lease.
    for (id, size) in ids.iter().zip((1..=ids.len() as u32).rev()) {
        ensure!(
            !catalogue.tests_of(id).is_empty(),
            "--order-of: the command does not collect {}",
            quoted(id)
        );
        jobs.push(NewJob {
            size: Some(Size::new(size.into())?),
            group: Some(group.clone()),
            ..id.parse()?
        });
    }
    Ok(Source::Local(Box::new(LocalQueue::new(QueueOptions::default(), &jobs, &[])?)))
}
