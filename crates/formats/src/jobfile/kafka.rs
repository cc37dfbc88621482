//! What `kafka-log-dirs --describe` prints. Each replica of a partition is a job.

use makespan_core::model::{Invalid, invalid, quoted};
use serde::Deserialize;

use super::table::{Form, Table, Transfer};
use super::{Lines, Options};

#[derive(Deserialize)]
struct Listing {
    brokers: Vec<Broker>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Broker {
    broker: i64,
    log_dirs: Vec<LogDir>,
}

#[derive(Deserialize)]
struct LogDir {
    error: Option<String>,
    #[serde(default)]
    partitions: Vec<Partition>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Partition {
    partition: String,
    size: u64,
    /// A copy on its way to another folder of the same broker.
    #[serde(default)]
    is_future: bool,
}

/// Where its JSON begins, below the tool's lines of progress.
pub(super) fn start(text: &str) -> Option<usize> {
    let mut offset = 0;
    let opens = |line: &&str| line.trim_start().starts_with('{');
    text.split_inclusive('\n').take(20).inspect(|line| offset += line.len()).find(opens).and_then(
        |line| {
            let json = &text[offset - line.len()..];
            (json.contains("\"brokers\"") && json.contains("\"logDirs\""))
                .then_some(offset - line.len())
        },
    )
}

/// Whether it is the output of `kafka-topics --describe`.
pub(super) fn describes_topics(text: &str) -> bool {
    let is_a_partition =
        |line: &str| ["Topic:", "Partition:", "Replicas:"].iter().all(|key| line.contains(key));
    text.lines().take(20).any(is_a_partition)
}

pub(super) fn read(text: &str, start: usize, options: &Options) -> Result<Table, Invalid> {
    let line = Lines::new(text).at(start);
    let listing: Listing = serde_json::from_str(&text[start..]).map_err(|error| {
        invalid!("line {line}: not the whole output of kafka-log-dirs: {error}")
    })?;
    let mut table = Table::default();
    table.header = ["id", "size", "machine", "replica_of"].map(String::from).into();
    table.form = Form::KafkaLogDirs;
    table.has_fixed_columns = true;
    table.holds_only_jobs = true;
    let mut replicas = Vec::new();
    for Broker { broker, log_dirs } in &listing.brokers {
        if let Some(error) = log_dirs.iter().find_map(|folder| folder.error.as_deref()) {
            let error = quoted(error);
            return Err(invalid!("broker {broker} could not list all of its partitions: {error}"));
        }
        let broker = broker.to_string();
        for replica in log_dirs.iter().flat_map(|folder| &folder.partitions) {
            if replica.is_future {
                let (replica_of, from) = (replica.partition.clone(), Some(broker.clone()));
                table.listing.transfers.push(Transfer { replica_of, from, to: broker.clone() });
            } else {
                replicas.push((broker.clone(), replica));
            }
        }
        // One that has answered has a folder, even if that is empty.
        table.machines.extend((!log_dirs.is_empty()).then_some(broker));
    }
    let names = replicas.iter().map(|(_, replica)| Some(replica.partition.as_str()));
    let has_replicas = makespan_core::model::first_repeat(names).is_some();
    for (broker, Partition { partition, size, .. }) in replicas {
        let id = if has_replicas { format!("{partition}@{broker}") } else { partition.clone() };
        table.push(line, [&id, &size.to_string(), &broker, partition], options)?;
    }
    Ok(table)
}
