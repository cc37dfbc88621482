//! The options that `work` and `test` share.

use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use anyhow::ensure;
use makespan_client::Client;
use makespan_core::model::{MachineCount, Whole, WorkerName};
use makespan_queue::{FailureLimit, LeaseSeconds, QueueOptions, Retries};

use crate::worker::Template;

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "The queue's options, which all nodes must give alike")]
pub(super) struct QueueArgs {
    /// The workers expected in all; it only sizes batches, and the first node's counts [default: from -j]
    #[arg(short = 'm', long, value_name = "M")]
    machines: Option<MachineCount>,
    /// Run a failed job again, up to this often [default: 0]
    #[arg(long, value_name = "N")]
    retries: Option<Retries>,
    /// Cancel the queued jobs once this many have failed
    #[arg(long, value_name = "N")]
    max_failures: Option<FailureLimit>,
    /// How long a worker may be silent before its jobs go to others [default: 60]
    #[arg(long, value_name = "SECONDS")]
    lease_seconds: Option<LeaseSeconds>,
}

impl QueueArgs {
    /// `m` counts unless the user has given one.
    pub fn options(&self, m: u32) -> QueueOptions {
        let mut options = QueueOptions::default();
        options.m = self.machines.map_or(m, Whole::as_u32);
        options.lease_seconds = self.lease_seconds.map_or(options.lease_seconds, Whole::as_u32);
        options.retries = self.retries.map_or(options.retries, Whole::as_u32);
        options.max_failures = self.max_failures.map(Whole::as_u32);
        options
    }
}

pub(super) fn positive_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds| seconds > 0.0 && seconds <= 1e9);
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds above 0")
}

pub fn template(words: &[OsString], is_for_many: bool) -> anyhow::Result<Template> {
    let template = Template::new(words, is_for_many)?;
    for foreign in template.foreign_placeholders() {
        super::output::warn(&format!(
            "{foreign} is passed on as text, unlike in GNU parallel: only {{}}, {{.}}, {{/}}, {{//}} and {{/.}} stand for the id"
        ));
    }
    Ok(template)
}

pub(super) fn server_url(given: Option<&str>) -> Option<String> {
    let from_environment = || std::env::var("MAKESPAN_SERVER").ok().filter(|url| !url.is_empty());
    given.map(String::from).or_else(from_environment)
}

pub(super) fn patient_client(url: &str, patience: Duration) -> anyhow::Result<Client> {
    let client = Client::new(url)?.with_patience(patience);
    Ok(match std::env::var("MAKESPAN_API_KEY") {
        Ok(key) if !key.is_empty() => client.with_key(key),
        _ => client,
    })
}

pub(super) fn node_name(given: Option<&WorkerName>, is_shared: bool) -> String {
    match given {
        Some(name) => name.as_str().into(),
        // Containers can share a host name and a process id.
        None if is_shared => format!("{}-{:08x}", host_name(), uuid::Uuid::new_v4().as_fields().0),
        None => "worker".into(),
    }
}

pub(super) fn worker_names(node: &str, workers: u32) -> Vec<String> {
    let stem = &node[..node.floor_char_boundary(250)];
    (0..workers)
        .map(|slot| if workers == 1 { node.into() } else { format!("{stem}-{slot}") })
        .collect()
}

fn host_name() -> String {
    rustix::system::uname().nodename().to_str().unwrap_or("node").into()
}

/// Before the run, so that its results are not lost to a slip of the pen.
pub(super) fn check_folder_of(file: &Path) -> anyhow::Result<()> {
    let has_folder = std::path::absolute(file)?.parent().is_some_and(Path::is_dir);
    ensure!(
        has_folder && !file.is_dir(),
        "cannot write {}: expected a file in a folder that exists",
        file.display()
    );
    Ok(())
}
