//! From what is listed of a system to a plan that it can run.
//!
//! A system's module turns its facts into an [`Inventory`], and a plan into its commands. Where two
//! inputs contradict each other, that is an error. Where a fact is missing, the cautious reading is
//! taken, and named among the assumptions.

mod counts;
mod disks;
mod fleet;
pub mod kafka;
mod machines;
pub mod opensearch;
mod solve;
#[cfg(test)]
mod tests;

pub use fleet::{add, amount, drain};
pub use machines::set_machines;
pub use solve::solve;

use makespan_core::model::Invalid;
use makespan_core::rebalance::Goal;

use crate::jobfile::{Form, Inventory};

/// Draws the conclusions from the files, before machines are added or drained.
pub fn conclude(inventory: &mut Inventory) -> Result<(), Invalid> {
    if inventory.form != Form::Other {
        inventory.rules.bars_former_machines = true;
        inventory.rules.moves_start_together = true;
    }
    for (machine, host) in &inventory.listing.hosts {
        inventory.sites.entry(machine.clone()).or_default().host.get_or_insert(host.clone());
    }
    match inventory.form {
        Form::CatShards => opensearch::conclude(inventory)?,
        Form::KafkaLogDirs => kafka::conclude(inventory),
        Form::Other => {}
    }
    disks::conclude(inventory);
    Ok(())
}

/// Adds the limit on fills that holds where none is given, and what follows from the drains.
pub fn complete(inventory: &mut Inventory, mut goal: Goal) -> Goal {
    let has_watermarks = inventory.sites.values().any(|site| site.watermark.is_some());
    if goal.max_fill.is_none() && inventory.has_disks() && !has_watermarks {
        let (fill, why) = match inventory.form {
            Form::CatShards => (opensearch::USUAL_WATERMARK, "85%, the usual low watermark"),
            _ => (1.0, "its size"),
        };
        goal.max_fill = Some(fill);
        inventory.assumptions.push(format!("no move takes a disk above {why}"));
    }
    if inventory.form == Form::CatShards {
        opensearch::count_zones(inventory);
    }
    goal
}

/// Up to five of the names, for a message.
fn some_of<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const MOST: usize = 5;
    let names = std::collections::BTreeSet::from_iter(names);
    let shown = Vec::from_iter(names.iter().take(MOST).map(|it| makespan_core::model::quoted(it)));
    match names.len().saturating_sub(MOST) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
