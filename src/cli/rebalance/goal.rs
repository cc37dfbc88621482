//! The flags that say what to reach, and at what cost.

use std::time::{Duration, Instant};

use anyhow::{bail, ensure};
use makespan_core::placement::Resources;
use makespan_core::rebalance::{Effort, Goal, Plan};
use makespan_formats::jobfile::Inventory;
use makespan_formats::systems::{self, amount};

use crate::cli::output;

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "The goal")]
pub(super) struct Args {
    /// How far above its fill in a perfect balance a machine may end [default: 2%]
    #[arg(long, value_name = "SHARE", value_parser = share)]
    tolerance: Option<f64>,
    /// Bring every machine down to this fill instead, in the size or as cpu=70% in a resource; repeatable
    #[arg(long = "target", value_name = "[RESOURCE=]FILL", value_parser = target)]
    targets: Vec<(Option<String>, f64)>,
    /// Also bring each group down to its fair share on every machine
    #[arg(long)]
    spread: bool,
    /// Move at most so many jobs
    #[arg(long, value_name = "N")]
    max_moves: Option<u32>,
    /// Move at most so much, such as 500gb
    #[arg(long, value_name = "SIZE", value_parser = amount)]
    max_moved: Option<f64>,
    /// Let no move take a machine above this fill, such as 85%
    #[arg(long, value_name = "FILL", value_parser = share)]
    pub max_fill: Option<f64>,
    /// Search for up to this long; the moves may then differ from run to run
    #[arg(long, value_name = "MS")]
    time_limit_ms: Option<u64>,
}

fn share(text: &str) -> Result<f64, &'static str> {
    let percent = text.strip_suffix('%').and_then(|number| number.parse::<f64>().ok());
    let share = percent.map(|percent| percent / 100.0).or_else(|| amount(text).ok());
    share.ok_or("expected a number such as 0.85, or 85%")
}

fn target(text: &str) -> Result<(Option<String>, f64), &'static str> {
    let (name, fill) = text.rsplit_once('=').map_or((None, text), |(name, it)| (Some(name), it));
    Ok((name.map(String::from), share(fill)?))
}

impl Args {
    /// The flags win over the file.
    pub fn goal(&self, inventory: &mut Inventory) -> anyhow::Result<Goal> {
        let mut goal = inventory.request.goal();
        let of_size = self.targets.iter().rfind(|(name, _)| name.is_none()).map(|&(_, fill)| fill);
        let named = self.targets.iter().filter_map(|(name, fill)| Some((name.as_deref()?, *fill)));
        if self.tolerance.or(of_size).is_some() {
            goal.tolerance = self.tolerance;
            goal.target = of_size;
        }
        goal.targets = goal.targets.with(&Resources::from_iter(named));
        goal.spread |= self.spread;
        goal.max_moves = self.max_moves.or(goal.max_moves);
        goal.max_moved = self.max_moved.or(goal.max_moved);
        goal.max_fill = self.max_fill.or(goal.max_fill);
        check_names(inventory, &goal)?;
        for (flag, fill) in [("--target", of_size), ("--max-fill", self.max_fill)] {
            fill.map_or(Ok(()), |fill| check_fill(inventory, flag, fill))?;
        }
        Ok(systems::complete(inventory, goal))
    }

    pub fn solve(&self, inventory: &Inventory, goal: &Goal) -> anyhow::Result<Plan> {
        let limit =
            self.time_limit_ms.map(Duration::from_millis).or(inventory.request.time_limit());
        let _progress = output::progress("searching", None);
        let started = Instant::now();
        let is_time_up = || limit.is_some_and(|limit| started.elapsed() >= limit);
        Ok(systems::solve(inventory, goal, Effort::new(&is_time_up, limit.is_some()))?)
    }
}

fn check_names(inventory: &Inventory, goal: &Goal) -> anyhow::Result<()> {
    ensure!(
        !goal.spread || inventory.request.jobs.iter().any(|job| job.group.is_some()),
        "--spread: no job has a group; give the table a column group"
    );
    let is_assumed = |name: &str| {
        inventory.request.machines.iter().all(|it| it.resources.get(name) == Some(1.0))
    };
    ensure!(
        inventory.has_capacities
            || goal.targets.iter().all(|(name, fill)| fill > 1.0 || !is_assumed(name)),
        "--target: a share of a capacity needs the capacities; give them with --machines"
    );
    Ok(())
}

/// Without capacities a fill is a load, and 0.85 would be less than a byte.
fn check_fill(inventory: &Inventory, flag: &str, fill: f64) -> anyhow::Result<()> {
    let (jobs, machines) = (&inventory.request.jobs, &inventory.request.machines);
    let sizes = || jobs.iter().map(|job| job.size.get());
    let mean = sizes().sum::<f64>() / machines.iter().map(|it| it.capacity).sum::<f64>();
    let is_percent = inventory.has_capacities && mean <= 1.0 && fill >= 10.0
        || inventory.has_byte_sizes
            && (inventory.has_disks() || fill < sizes().fold(0.0, f64::max));
    if fill > 1.0 && fill <= 100.0 && is_percent && (fill >= 2.0 || !inventory.has_disks()) {
        bail!("{flag} {fill} would be {}%: write {fill}% or {}", fill * 100.0, fill / 100.0);
    }
    ensure!(
        fill <= 1.0 || !inventory.has_disks(),
        "{flag}: a disk is full at 100%; give a share such as 85%"
    );
    ensure!(
        inventory.has_capacities || fill > 1.0 || sizes().all(|size| size <= fill),
        "{flag}: a share of a capacity needs the capacities; give them with --machines"
    );
    Ok(())
}
