//! A plan for people, and for spreadsheets.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};

use makespan_core::model::{counted, quoted};
use makespan_core::placement::MachineState;
use makespan_core::rebalance::{MachineChange, Plan};
use makespan_core::terminal::one_line;
use makespan_formats::chart::{self, ByteUnit, FillRow, Fills, in_bytes, short};
use makespan_formats::jobfile::{CsvWriter, Form, Inventory, guarded};

const MOST_NAMED: usize = 10;
const WIDEST_COLUMN: usize = 60;

/// What is not met, and why; a line each.
pub(super) fn shortfalls(plan: &Plan, inventory: &Inventory) -> Vec<String> {
    let draining = plan.machines.iter().filter(|it| it.state == MachineState::Draining);
    let draining = HashSet::<_>::from_iter(draining.map(|machine| &machine.id));
    let over = plan.over_target.iter().map(|over| {
        let machine = quoted(&over.machine);
        let spelled =
            |fill| if over.resource.is_none() { fill_text(fill, inventory) } else { short(fill) };
        let [reached, target] = [over.fill, over.target].map(spelled);
        let of =
            over.resource.as_deref().map(|it| format!(" in {}", quoted(it))).unwrap_or_default();
        match !draining.contains(&over.machine) {
            true => format!("{machine} ends at {reached}{of}, above {target}: {}", over.detail),
            false => format!("{machine} is not emptied: {}", over.detail),
        }
    });
    let unexplained = plan.unplaced.iter().skip(plan.unplaced_details.len());
    let unplaced = unexplained.map(|job| format!("no machine can take job {}", quoted(job)));
    let unplaced = plan.unplaced_details.iter().cloned().chain(unplaced);
    let gathered = plan.gathered.iter().map(|it| {
        let (machine, group) = (quoted(&it.machine), quoted(&it.group));
        format!(
            "{machine} ends with {} jobs of {group}, above its share of {}",
            it.jobs, it.fair_share
        )
    });
    let unparted =
        plan.unparted.iter().map(|it| format!("the replicas of {} stay together", quoted(it)));
    let mut lines = Vec::from_iter(unplaced.chain(unparted).chain(over).chain(gathered));
    if lines.len() > MOST_NAMED + 1 {
        let more = lines.drain(MOST_NAMED..).count();
        lines.push(format!("and {more} more, which --format json lists"));
    }
    lines.into_iter().map(|line| one_line(&format!("target not met: {line}"))).collect()
}

/// What an operator decides by, under its names.
pub(super) fn summary(plan: &Plan, inventory: &Inventory) -> Vec<(&'static str, String)> {
    let fullest = |fill: fn(&MachineChange) -> f64| {
        let fullest = plan.machines.iter().rev().max_by(|a, b| fill(a).total_cmp(&fill(b)));
        fullest.map(|it| format!("{} at {}", quoted(&it.id), fill_text(fill(it), inventory)))
    };
    let [before, after] = [
        fullest(|it| it.fill_before.max(it.fills_before.largest())),
        fullest(|it| it.fill.max(it.fills.largest())),
    ]
    .map(Option::unwrap_or_default);
    let mut counts = HashMap::<&str, u32>::new();
    let homes = inventory.request.jobs.iter().flat_map(|job| &job.machine);
    homes.for_each(|id| *counts.entry(id).or_default() += 1);
    let range = |counts: Vec<u32>| {
        let [least, most] = [counts.iter().min(), counts.iter().max()].map(|it| *it.unwrap_or(&0));
        if least == most { least.to_string() } else { format!("{least} to {most}") }
    };
    let staying = plan.machines.iter().filter(|it| it.state != MachineState::Draining);
    let counts = plan.machines.iter().map(|it| *counts.get(it.id.as_str()).unwrap_or(&0));
    let [first, last] = [counts.collect(), staying.map(|it| it.jobs).collect()].map(range);
    let (jobs, machine) = match inventory.form {
        Form::CatShards => ("shards", "node"),
        Form::KafkaLogDirs => ("replicas", "broker"),
        Form::Other => ("jobs", "machine"),
    };
    let proof = if plan.optimal { "so this is optimal" } else { "proved" };
    let figures = [
        ("moved", moved(plan, inventory)),
        ("fullest", format!("{before} before, {after} after")),
        (jobs, format!("{first} on a {machine} before, {last} after")),
        ("lower bound", format!("{}, {proof}", cost(plan.moved_lower_bound, inventory))),
    ];
    let assumed = inventory.assumptions.iter().map(|line| ("assumed", one_line(line)));
    figures.into_iter().chain(assumed).collect()
}

pub(super) fn table(out: &mut dyn Write, plan: &Plan, inventory: &Inventory) -> io::Result<()> {
    if !plan.met || !plan.gathered.is_empty() {
        writeln!(out, "{}\n", shortfalls(plan, inventory).join("\n"))?;
    }
    summary(plan, inventory).iter().try_for_each(|(name, it)| writeln!(out, "{name:<12} {it}"))?;
    writeln!(out)?;
    let unit = unit_of_bars(plan, inventory);
    if let Some(ByteUnit { name, .. }) = unit {
        writeln!(out, "loads in {name}")?;
    }
    write!(out, "{}", fills(plan, unit).to_text(&[]))?;
    if plan.moves.is_empty() { Ok(()) } else { moves(out, plan, inventory) }
}

fn moves(out: &mut dyn Write, plan: &Plan, inventory: &Inventory) -> io::Result<()> {
    let rows = plan.moves.iter().map(|step| {
        let from = step.from.as_deref().unwrap_or("-");
        [one_line(&step.job), size(step.size, inventory), one_line(from), one_line(&step.to)]
    });
    let header = ["job", "size", "from", "to"].map(String::from);
    let rows = Vec::from_iter([header].into_iter().chain(rows));
    let width = |column: usize| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(WIDEST_COLUMN)
    };
    let [job_width, size_width, from_width] = [0, 1, 2].map(width);
    for [job, size, from, to] in &rows {
        writeln!(out, "  {job:<job_width$}  {size:>size_width$}  {from:<from_width$}  {to}")?;
    }
    Ok(())
}

pub(super) fn csv(out: &mut dyn Write, plan: &Plan) -> io::Result<()> {
    let mut csv = CsvWriter::new(out);
    csv.row(["job", "size", "from", "to"])?;
    for step in &plan.moves {
        csv.row((
            guarded(&step.job),
            step.size,
            step.from.as_deref().map(guarded),
            guarded(&step.to),
        ))?;
    }
    csv.finish().map(drop)
}

pub(super) fn chart(plan: &Plan, inventory: &Inventory) -> String {
    let missed = if plan.met { "" } else { "target not met; " };
    let bound = cost(plan.moved_lower_bound, inventory);
    let unit = unit_of_bars(plan, inventory);
    let scale = unit.map(|unit| format!("; loads in {}", unit.name)).unwrap_or_default();
    let title = format!("{missed}moved {}; lower bound {bound}{scale}", moved(plan, inventory));
    let active = plan.machines.iter().filter(|machine| machine.state == MachineState::Active);
    let target = active.map(|machine| machine.target).fold(0.0, f64::max);
    fills(plan, unit).to_svg(&title, ("target", scaled(target, unit)), chart::DEFAULT_WIDTH)
}

fn fills(plan: &Plan, unit: Option<ByteUnit>) -> Fills<'_> {
    let unit = unit.map_or(1.0, |unit| unit.bytes);
    Fills(plan.machines.iter().map(|machine| FillRow::of_change(machine, unit)).collect())
}

fn moved(plan: &Plan, inventory: &Inventory) -> String {
    let total = cost(inventory.total_cost(), inventory);
    format!("{} of {total}, in {}", cost(plan.moved, inventory), counted(plan.moves.len(), "move"))
}

fn size(value: f64, inventory: &Inventory) -> String {
    amount(value, inventory.has_byte_sizes)
}

fn cost(value: f64, inventory: &Inventory) -> String {
    amount(value, inventory.has_byte_costs())
}

fn amount(value: f64, is_bytes: bool) -> String {
    if is_bytes { in_bytes(value) } else { short(value) }
}

fn fill_text(fill: f64, inventory: &Inventory) -> String {
    match inventory.has_disks() {
        true => format!("{}%", short(100.0 * fill)),
        false => amount(fill, fills_are_bytes(inventory)),
    }
}

/// A fill is a load only where every capacity is 1, and `--add` can give another.
fn fills_are_bytes(inventory: &Inventory) -> bool {
    let machines = &inventory.request.machines;
    inventory.has_byte_sizes
        && machines.iter().all(|machine| machine.capacity == 1.0 && machine.resources.is_empty())
}

fn unit_of_bars(plan: &Plan, inventory: &Inventory) -> Option<ByteUnit> {
    let highest = plan.makespan_before.max(plan.makespan);
    fills_are_bytes(inventory).then(|| ByteUnit::suiting(highest))
}

fn scaled(fill: f64, unit: Option<ByteUnit>) -> f64 {
    unit.map_or(fill, |unit| fill / unit.bytes)
}
