//! The commands that reproduce a run's failures.

use std::collections::BTreeSet;

use makespan_core::terminal::shell_word;

use super::output;
use super::place::Place;
use super::running::Run;
use super::summary::Summary;

const MOST_COMMANDS: usize = 3;

pub(super) fn print_commands(run: &Run, summary: &Summary) {
    let Run { args, place, names, slots, .. } = *run;
    let slot_of = |worker: &str| names.iter().position(|own| own == worker).map(|at| &slots[at]);
    let workers = summary.jobs.iter().filter_map(|job| job.witnesses().pop());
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
