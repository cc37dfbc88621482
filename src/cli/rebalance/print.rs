//! A plan for people, and for spreadsheets.

use std::io::{self, Write};

use makespan_core::model::{counted, quoted};
use makespan_core::placement::MachineState;
use makespan_core::rebalance::Plan;
use makespan_core::terminal::one_line;
use makespan_formats::chart::{self, FillRow, Fills, short};
use makespan_formats::jobfile::{CsvWriter, Inventory, guarded};

const MOST_NAMED: usize = 10;
const WIDEST_COLUMN: usize = 60;

/// What is not met, and why; a line each.
pub(super) fn shortfalls(plan: &Plan, inventory: &Inventory) -> Vec<String> {
    let in_bytes = fills_are_bytes(inventory);
    let over = plan.over_target.iter().map(|over| {
        let machine = quoted(&over.machine);
        let [reached, target] = [over.fill, over.target].map(|value| amount(value, in_bytes));
        match over.target > 0.0 {
            true => format!("{machine} ends at {reached}, above {target}: {}", over.detail),
            false => format!("{machine} is not emptied: {}", over.detail),
        }
    });
    let unplaced = plan.unplaced.iter().map(|job| format!("no machine can take {}", quoted(job)));
    let unparted =
        plan.unparted.iter().map(|it| format!("the replicas of {} stay together", quoted(it)));
    let mut lines = Vec::from_iter(unplaced.chain(unparted).chain(over));
    if lines.len() > MOST_NAMED + 1 {
        let more = lines.drain(MOST_NAMED..).count();
        lines.push(format!("and {more} more, which --format json lists"));
    }
    lines.into_iter().map(|line| one_line(&format!("target not met: {line}"))).collect()
}

pub(super) fn table(out: &mut dyn Write, plan: &Plan, inventory: &Inventory) -> io::Result<()> {
    if !plan.met {
        writeln!(out, "{}\n", shortfalls(plan, inventory).join("\n"))?;
    }
    let unit = unit_of_bars(plan, inventory);
    if let Some(Unit { name, .. }) = unit {
        writeln!(out, "loads in {name}")?;
    }
    write!(out, "{}", fills(plan, unit).to_text(&[]))?;
    if !plan.moves.is_empty() {
        moves(out, plan, inventory)?;
    }
    let proof = if plan.optimal { "so this is optimal" } else { "proved" };
    let [before, after] =
        [plan.makespan_before, plan.makespan].map(|it| amount(it, unit.is_some()));
    let figures = [
        ("makespan", format!("{before} before, {after} after")),
        ("moved", moved(plan, inventory)),
        ("lower bound", format!("{}, {proof}", size(plan.moved_lower_bound, inventory))),
    ];
    let assumed = inventory.assumptions.iter().map(|line| ("assumed", one_line(line)));
    figures.into_iter().chain(assumed).try_for_each(|(name, it)| writeln!(out, "{name:<12} {it}"))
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
    writeln!(out)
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
    let bound = size(plan.moved_lower_bound, inventory);
    let unit = unit_of_bars(plan, inventory);
    let scale = unit.map(|unit| format!("; loads in {}", unit.name)).unwrap_or_default();
    let title = format!("{missed}moved {}; lower bound {bound}{scale}", moved(plan, inventory));
    let active = plan.machines.iter().filter(|machine| machine.state == MachineState::Active);
    let target = active.map(|machine| machine.target).fold(0.0, f64::max);
    fills(plan, unit).to_svg(&title, ("target", scaled(target, unit)), chart::DEFAULT_WIDTH)
}

fn fills(plan: &Plan, unit: Option<Unit>) -> Fills<'_> {
    let rows = plan.machines.iter().map(|machine| FillRow {
        is_ejected: false,
        name: &machine.id,
        zone: machine.zone.as_deref(),
        state: machine.state,
        jobs: machine.jobs,
        fill: scaled(machine.fill, unit),
        before: Some(scaled(machine.fill_before, unit)),
    });
    Fills(rows.collect())
}

fn moved(plan: &Plan, inventory: &Inventory) -> String {
    let total = size(plan.machines.iter().map(|machine| machine.load_before).sum(), inventory);
    format!("{} of {total}, in {}", size(plan.moved, inventory), counted(plan.moves.len(), "move"))
}

fn size(value: f64, inventory: &Inventory) -> String {
    amount(value, inventory.has_byte_sizes)
}

fn amount(value: f64, in_bytes: bool) -> String {
    if !in_bytes {
        return short(value);
    }
    let unit = Unit::for_bytes(value);
    format!("{} {}", short(value / unit.bytes), unit.name)
}

/// A fill is a load only where every capacity is 1, and `--add` can give another.
fn fills_are_bytes(inventory: &Inventory) -> bool {
    let machines = &inventory.request.machines;
    inventory.has_byte_sizes && machines.iter().all(|machine| machine.capacity == 1.0)
}

fn unit_of_bars(plan: &Plan, inventory: &Inventory) -> Option<Unit> {
    let highest = plan.makespan_before.max(plan.makespan);
    fills_are_bytes(inventory).then(|| Unit::for_bytes(highest))
}

fn scaled(fill: f64, unit: Option<Unit>) -> f64 {
    unit.map_or(fill, |unit| fill / unit.bytes)
}

#[derive(Clone, Copy)]
struct Unit {
    name: &'static str,
    bytes: f64,
}

impl Unit {
    fn for_bytes(count: f64) -> Self {
        const NAMES: [&str; 6] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
        let power = (count.max(1.0).log2() / 10.0).min(5.0) as i32;
        Self { name: NAMES[power as usize], bytes: 1024f64.powi(power) }
    }
}
