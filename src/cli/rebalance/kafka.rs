//! The flags and the files for Kafka.

use std::path::PathBuf;

use anyhow::Context;
use makespan_core::model::counted;
use makespan_core::rebalance::Plan;
use makespan_formats::jobfile::Inventory;
use makespan_formats::systems::kafka::{self, Reassignment, Topics};

use crate::cli::{input, output};

const COMMANDS: [&str; 4] = [
    "with this saved as plan.json, run it at up to 50 MB/s for each broker; verify until all is complete, which lifts that throttle; then elect the leaders:",
    "  kafka-reassign-partitions.sh --bootstrap-server \"$BROKER\" --reassignment-json-file plan.json --execute --throttle 50000000",
    "  kafka-reassign-partitions.sh --bootstrap-server \"$BROKER\" --reassignment-json-file plan.json --verify",
    "  kafka-leader-election.sh --bootstrap-server \"$BROKER\" --election-type preferred --all-topic-partitions",
];

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Kafka")]
pub(super) struct Args {
    /// The output of kafka-topics --describe, beside that of kafka-log-dirs
    #[arg(long, value_name = "FILE", required_if_eq("format", "kafka"))]
    topics: Option<PathBuf>,
    /// With --format kafka, also write the reassignment that undoes it
    #[arg(long, value_name = "FILE", requires = "topics")]
    pub rollback: Option<PathBuf>,
}

impl Args {
    pub fn join_topics(&self, inventory: &mut Inventory) -> anyhow::Result<Option<Topics>> {
        let topics =
            self.topics.as_ref().map(|path| input::parse(path, Topics::read)).transpose()?;
        kafka::join(inventory, topics.as_ref()).context("--topics")?;
        Ok(topics)
    }

    /// The way back is on disk before the way there is printed.
    pub fn print(
        &self,
        plan: &Plan,
        inventory: &Inventory,
        topics: &Topics,
    ) -> anyhow::Result<Vec<String>> {
        let Reassignment { new, old, leaders_before, leaders } =
            Reassignment::of(plan, inventory, topics)?;
        let changes = new.partitions.len();
        // An empty one would replace that of the last round.
        if let Some(path) = self.rollback.as_ref().filter(|_| changes > 0) {
            output::replace_file(path, &serde_json::to_vec(&old)?)?;
        }
        output::print(|out| output::json(out, &new))?;
        if changes == 0 {
            return Ok(vec!["nothing changes, so there is nothing to run".into()]);
        }
        let [before, after] =
            [leaders_before, leaders].map(|(least, most)| format!("{least} to {most}"));
        let summary = format!(
            "{} in the file; a broker is the preferred leader of {before} before, {after} after",
            counted(changes, "partition")
        );
        Ok([summary].into_iter().chain(COMMANDS.map(String::from)).collect())
    }
}
