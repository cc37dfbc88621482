//! Running one worker's tests again in its order, since a failure may depend on what ran before it.

use std::collections::{BTreeSet, HashSet};

use anyhow::ensure;
use makespan_core::model::{JobId, NewJob, Size, quoted};
use makespan_core::terminal::shell_word;
use makespan_queue::{QueueJob, QueueOptions};

use super::output;
use super::place::Place;
use super::running::Run;
use super::summary::Summary;
use crate::worker::LocalQueue;
use crate::worker::Source;
use crate::worker::testing::Catalogue;

const MOST_COMMANDS: usize = 3;

pub(super) fn up_to_last_failure(ran: Vec<QueueJob>, worker: &str) -> Vec<String> {
    let last = ran.iter().rposition(|job| job.failed_on.iter().any(|name| name == worker));
    let mut seen = HashSet::new();
    let ids = ran.into_iter().take(last.map_or(usize::MAX, |last| last + 1)).map(|job| job.id);
    ids.filter(|id| seen.insert(id.clone())).collect()
}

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

pub(super) fn print_commands(run: &Run, summary: &Summary) {
    let Run { args, place, names, slots, .. } = *run;
    let slot_of = |worker: &String| names.iter().position(|own| own == worker).map(|at| &slots[at]);
    let workers = summary.jobs.iter().filter_map(|job| job.failed_on.last());
    let own_first = BTreeSet::from_iter(workers.map(|worker| (slot_of(worker).is_none(), worker)));
    for (_, worker) in own_first.into_iter().take(MOST_COMMANDS) {
        let mut words = vec!["makespan".into(), "test".into(), format!("--order-of={worker}")];
        match (place, &args.remote.history) {
            (Place::Server(server), _) => words.extend([
                format!("--server={}", server.url_without_password()),
                format!("--queue={}", summary.queue.id),
            ]),
            (Place::Here(_), Some(name)) => words.push(format!("--history={}", name.as_str())),
            (Place::Here(_), None) => {}
        }
        words.extend(args.runner.map(|runner| format!("--runner={runner:?}").to_lowercase()));
        words.extend(args.timeout.map(|timeout| format!("--timeout={}", timeout.as_secs_f64())));
        words.extend(args.whole_files.then(|| "--whole-files".into()));
        words.push("--".into());
        words.extend(args.command.iter().map(|word| word.to_string_lossy().into()));
        words.extend(
            slot_of(worker)
                .and_then(|slot| summary.findings.replays.get(slot))
                .into_iter()
                .flatten()
                .cloned(),
        );
        let seed = run.suite.launcher.hash_seed.map(|seed| format!("PYTHONHASHSEED={seed} "));
        output::note(&format!(
            "to reproduce: {}{}",
            seed.unwrap_or_default(),
            Vec::from_iter(words.iter().map(shell_word)).join(" ")
        ));
    }
}
