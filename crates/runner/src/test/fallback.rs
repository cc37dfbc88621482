//! `--fall-back`: going on without the server.
//!
//! A node runs the whole suite, and not a share: the others may still reach the server, and nobody
//! could then tell which tests were left out.

use std::process::ExitCode;

use makespan_core::model::Id;

use super::cache::Cache;
use super::place::Place;
use super::{Args, Ending, output, spread};
use crate::worker::testing::Framework;

const NOTICE: &str =
    "the server is down, so this node runs the WHOLE suite by itself (--fall-back)";

/// Why the server is down, if it is. Asking first saves a start of the runners.
pub(super) async fn probe(args: &Args, place: &Place) -> Option<anyhow::Error> {
    let (Place::Server(server), true) = (place, args.remote.fall_back) else { return None };
    let answer = server.client.queue(&server.queue_id("")).await;
    answer.err().filter(|error| error.is_outage()).map(Into::into)
}

/// `None` if the command is to run by itself.
pub(super) async fn run_alone(
    args: &Args,
    framework: Framework,
    cause: &anyhow::Error,
) -> anyhow::Result<Option<ExitCode>> {
    output::warn(&format!("{cause:#}"));
    output::warn(NOTICE);
    if std::env::var_os("GITHUB_ACTIONS").is_some() {
        // This shows on the page of the run, also when it passes.
        output::note(&format!("::warning title=makespan::{NOTICE}"));
    }
    let cache = Cache::open(framework, args.remote.history.as_ref().map(Id::as_str))?;
    let ending = spread(args, framework, &Place::Here(cache)).await?;
    output::warn("the server was down, so this is the verdict of this node alone (--fall-back)");
    match ending {
        Ending::Plain => Ok(None),
        Ending::Status(status) => Ok(Some(status)),
        Ending::Outage { cause, .. } => Err(cause),
    }
}
