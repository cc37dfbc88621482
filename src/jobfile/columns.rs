//! Which column holds the sizes, and which the ids.

use super::Options;
use super::numbers::is_numeric;
use super::table::Table;
use crate::model::{Invalid, invalid, quoted};

const SIZE_NAMES: &[&str] = &["size", "duration", "time", "seconds", "runtime", "weight", "cost"];
const UNITS: &[&str] = &[
    "s", "sec", "secs", "seconds", "ms", "us", "ns", "min", "minutes", "bytes", "kb", "mb",
    "tokens",
];
/// The most telling first.
const ID_NAMES: &[&str] = &[
    "id",
    "job id",
    "test id",
    "nodeid",
    "name",
    "test name",
    "job name",
    "test",
    "job",
    "task",
    "file",
    "filename",
    "path",
];

/// Lower-case words with one space between them.
fn words(name: &str) -> String {
    let words: Vec<_> =
        name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    words.join(" ").to_lowercase()
}

/// One of the usual names, perhaps with a unit: "Duration (ms)".
pub(super) fn is_size_name(name: &str) -> bool {
    let name = words(name);
    let (first, unit) = name.split_once(' ').unwrap_or((&name, "s"));
    SIZE_NAMES.contains(&first) && UNITS.contains(&unit)
}

pub(super) fn is_id_name(name: &str) -> bool {
    ID_NAMES.contains(&words(name).as_str())
}

pub(super) fn is_same_name(a: &str, b: &str) -> bool {
    a.trim().to_lowercase() == b.trim().to_lowercase()
}

pub(super) fn size(table: &Table, options: &Options) -> Result<usize, Invalid> {
    let option = options.option_names[0];
    if let Some(wanted) = options.size_column {
        return named(table, wanted, option);
    }
    let id_column = options.id_column.and_then(|wanted| named(table, wanted, "").ok());
    let columns: Vec<usize> =
        (0..table.width()).filter(|&column| Some(column) != id_column).collect();
    let mut candidates = only(&columns, |column| is_size_name(name(table, column)));
    if candidates.is_empty() {
        candidates = only(&columns, |column| !is_id_name(name(table, column)));
    }
    // A timestamp under "time" is no rival to a number under "duration".
    let numeric = only(&candidates, |column| holds_numbers(table, column));
    match (&numeric[..], &candidates[..]) {
        ([column], _) | ([], [column]) => Ok(*column),
        ([], _) => Err(invalid!(
            "line {}: no column holds sizes; expected numbers under a header such as {}, or \
             {option} to name the column",
            table.row(0).line,
            SIZE_NAMES.join(", ")
        )),
        _ => Err(ambiguous(table, "size", &numeric, option)),
    }
}

pub(super) fn id(
    table: &Table,
    size_column: usize,
    options: &Options,
) -> Result<Option<usize>, Invalid> {
    let option = options.option_names[1];
    if let Some(wanted) = options.id_column {
        return match named(table, wanted, option) {
            Err(_) if wanted == "none" => Ok(None),
            found => found.map(Some),
        };
    }
    let others: Vec<usize> = (0..table.width()).filter(|&column| column != size_column).collect();
    let by_name =
        ID_NAMES.iter().map(|&usual| only(&others, |column| words(name(table, column)) == usual));
    let is_text = |column| {
        !holds_numbers(table, column) && table.rows().any(|row| !row.cell(column).is_empty())
    };
    let candidates = by_name
        .into_iter()
        .find(|found| !found.is_empty())
        .unwrap_or_else(|| only(&others, is_text));
    match candidates[..] {
        [] => Ok(None),
        [column] => Ok(Some(column)),
        _ => Err(ambiguous(table, "id", &candidates, &format!("{option} (or set it to none)"))),
    }
}

fn only(columns: &[usize], keep: impl Fn(usize) -> bool) -> Vec<usize> {
    columns.iter().copied().filter(|&column| keep(column)).collect()
}

fn name(table: &Table, column: usize) -> &str {
    table.header.get(column).map_or("", String::as_str)
}

/// By half of its cells: a stray word is then an error on its line, and does not move the choice.
fn holds_numbers(table: &Table, column: usize) -> bool {
    let cells = table.rows().map(|row| row.cell(column)).filter(|cell| !cell.is_empty()).take(1000);
    let (numbers, all) =
        cells.fold((0, 0), |(n, all), cell| (n + usize::from(is_numeric(cell)), all + 1));
    numbers > 0 && 2 * numbers >= all
}

fn named(table: &Table, wanted: &str, option: &str) -> Result<usize, Invalid> {
    let all: Vec<usize> = (0..table.width()).collect();
    let by_number = wanted.parse::<usize>().ok().filter(|number| (1..=all.len()).contains(number));
    match (&only(&all, |column| is_same_name(name(table, column), wanted))[..], by_number) {
        ([column], _) => Ok(*column),
        ([], Some(number)) => Ok(number - 1),
        ([], None) => {
            Err(invalid!("{option}: no column {} among {}", quoted(wanted), list(table, &all)))
        }
        (several, _) => {
            Err(invalid!("{option}: give the number of one of {}", list(table, several)))
        }
    }
}

fn ambiguous(table: &Table, field: &str, columns: &[usize], option: &str) -> Invalid {
    let (line, columns) = (table.row(0).line, list(table, columns));
    invalid!(
        "line {line}: the {field} is ambiguous between columns {columns}: choose one with {option}"
    )
}

fn list(table: &Table, columns: &[usize]) -> String {
    let label = |&column: &usize| match name(table, column) {
        "" => (column + 1).to_string(),
        name => format!("{} {}", column + 1, quoted(name)),
    };
    columns.iter().take(20).map(label).collect::<Vec<_>>().join(", ")
}
