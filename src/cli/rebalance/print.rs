//! A plan for people, and for spreadsheets.

use std::io::{self, Write};

use crate::chart::{self, FillRow, Fills, short};
use crate::jobfile::{CsvWriter, Inventory, guarded};
use crate::model::{counted, quoted};
use crate::placement::MachineState;
use crate::rebalance::Plan;
use crate::terminal::one_line;

const MOST_NAMED: usize = 10;
const WIDEST_COLUMN: usize = 60;

/// What is not met, and why; a line each.
pub(super) fn shortfalls(plan: &Plan) -> Vec<String> {
    let over = plan.over_target.iter().map(|over| {
        let (machine, fill) = (quoted(&over.machine), short(over.fill));
        match over.target > 0.0 {
            true => {
                format!("{machine} ends at {fill}, above {}: {}", short(over.target), over.detail)
            }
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
        writeln!(out, "{}\n", shortfalls(plan).join("\n"))?;
    }
    write!(out, "{}", fills(plan).to_text(&[]))?;
    if !plan.moves.is_empty() {
        moves(out, plan, inventory)?;
    }
    let proof = if plan.optimal { "so this is optimal" } else { "proved" };
    let makespan =
        format!("{} before, {} after", short(plan.makespan_before), short(plan.makespan));
    let figures = [
        ("makespan", makespan),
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
    let title = format!("{missed}moved {}; lower bound {bound}", moved(plan, inventory));
    let active = plan.machines.iter().filter(|machine| machine.state == MachineState::Active);
    let target = active.map(|machine| machine.target).fold(0.0, f64::max);
    fills(plan).to_svg(&title, ("target", target), chart::DEFAULT_WIDTH)
}

fn fills(plan: &Plan) -> Fills<'_> {
    let rows = plan.machines.iter().map(|machine| FillRow {
        name: &machine.id,
        zone: machine.zone.as_deref(),
        state: machine.state,
        jobs: machine.jobs,
        fill: machine.fill,
        before: Some(machine.fill_before),
    });
    Fills(rows.collect())
}

fn moved(plan: &Plan, inventory: &Inventory) -> String {
    let total = size(plan.machines.iter().map(|machine| machine.load_before).sum(), inventory);
    format!("{} of {total}, in {}", size(plan.moved, inventory), counted(plan.moves.len(), "move"))
}

fn size(value: f64, inventory: &Inventory) -> String {
    const UNITS: [&str; 6] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
    if !inventory.has_byte_sizes {
        return short(value);
    }
    let power = (value.max(1.0).log2() / 10.0).min(5.0) as i32;
    format!("{} {}", short(value / 1024f64.powi(power)), UNITS[power as usize])
}
