//! Which column holds the sizes, and which the ids.

use makespan_core::model::{Invalid, invalid, quoted};

use super::Options;
use super::names::{self, ID_NAMES, LESSER_ID_NAMES, SIZE_NAMES, is_same_name, words};
use super::numbers::is_numeric;
use super::table::Table;
use super::units::{clock, has_unknown_unit, is_amount};

const SAMPLE_ROWS: usize = 1000;

/// The `reserved` columns hold something else.
pub(super) fn size(
    table: &Table,
    options: &Options,
    reserved: &[usize],
    notices: &mut Vec<String>,
) -> Result<usize, Invalid> {
    let option = options.option_names[0];
    if let Some(wanted) = options.size_column {
        return named(table, wanted, option);
    }
    let id_column = options.id_column.and_then(|wanted| named(table, wanted, "").ok());
    let is_free = |column: &usize| Some(*column) != id_column && !reserved.contains(column);
    let columns: Vec<usize> = (0..table.width()).filter(is_free).collect();
    let mut candidates = by_name(table, &columns, notices);
    if candidates.is_empty() {
        candidates = by_content(table, &columns);
        check_nested(table, &candidates, option)?;
    } else if candidates.iter().all(|&column| names::is_vague_size_name(table.name(column))) {
        candidates.extend(only(&columns, |column| names::is_inner_size_name(table.name(column))));
    }
    match candidates[..] {
        [column] => Ok(column),
        [] => Err(invalid!(
            "line {}: no column holds sizes among {}; expected numbers or durations under a header \
             such as {}, or {option} to name the column",
            table.row(0).line,
            list(table, &columns),
            SIZE_NAMES.join(", ")
        )),
        _ => Err(ambiguous(table, "size", &candidates, option)),
    }
}

/// A number without a size's name is no likelier the size than one that lies deeper.
fn check_nested(table: &Table, candidates: &[usize], option: &str) -> Result<(), Invalid> {
    let (Some(key), [_, ..]) = (table.nested.first(), candidates) else { return Ok(()) };
    Err(invalid!(
        "line {}: the size is ambiguous between column {} and the numbers inside {}: choose the \
         column with {option}, or make a flat list of the jobs, as with jq",
        table.row(0).line,
        list(table, candidates),
        quoted(key)
    ))
}

fn by_name(table: &Table, columns: &[usize], notices: &mut Vec<String>) -> Vec<usize> {
    let is_time = |column| words(table.name(column)) == "time";
    let named = only(columns, |column| {
        names::is_size_or_elapsed_name(table.name(column))
            && !(is_time(column) && holds_timestamps(table, column))
    });
    let mut filled = only(&named, |column| holds(table, column, is_amount));
    if filled.is_empty() {
        // The column is then refused for its first bad cell, and no other takes its place.
        return only(&named, |column| !is_time(column) || !holds(table, column, is_date));
    }
    if filled.len() > 1 {
        filled.retain(|&column| !(is_time(column) && holds(table, column, is_time_of_day)));
    }
    match only(&filled, |column| names::is_size_name(table.name(column)))[..] {
        [usual] if filled.len() > 1 && !is_time(usual) && holds(table, usual, is_numeric) => {
            let others = list(table, &only(&filled, |column| column != usual));
            notices.push(format!("the sizes are column {}, not {others}", label(table, usual)));
            vec![usual]
        }
        _ => filled,
    }
}

fn by_content(table: &Table, columns: &[usize]) -> Vec<usize> {
    let open = only(columns, |column| {
        let name = table.name(column);
        let is_for_queues = ["group", "priority"].contains(&words(name).as_str());
        !names::is_id_name(name) && !names::is_label_name(name) && !is_for_queues
    });
    let amounts = only(&open, |column| holds(table, column, is_amount));
    let is_doubtful = |column| {
        names::is_count_name(table.name(column))
            || holds_row_numbers(table, column)
            || holds_timestamps(table, column)
    };
    let unreadable =
        only(&open, |column| !amounts.contains(&column) && holds(table, column, has_unknown_unit));
    // With nothing else to name a job, "720p" is its name.
    let has_other_names = open.len() > 2
        || open.len() < table.width() && unreadable.iter().any(|&it| holds(table, it, has_a_word));
    let likely = only(&amounts, |column| !is_doubtful(column));
    match (&amounts[..], &likely[..]) {
        ([], _) if open.len() == 1 => open,
        // Beside plain numbers, 1, 2, 3 may as well be the sizes.
        (_, &[column]) if !holds(table, column, is_numeric) => likely,
        // "4.5 jiffies" is no better a name than a row number is a size.
        (&[column], _) if !unreadable.is_empty() && (is_doubtful(column) || has_other_names) => {
            [amounts, unreadable].concat()
        }
        (&[column], []) if columns.len() > 1 && is_no_size(table, column) => vec![],
        _ => amounts,
    }
}

/// For the only column of numbers: a moment, or the numbering of a list.
fn is_no_size(table: &Table, column: usize) -> bool {
    let is_numbering = table.rows().len() > 2 && holds_row_numbers(table, column);
    let leads_each_row = table.header.is_empty() && column == 0;
    let may_be_a_moment =
        leads_each_row && !table.is_listing() || words(table.name(column)) == "time";
    leads_each_row && is_numbering && (table.is_spaced || table.width() > 2)
        || may_be_a_moment && holds_timestamps(table, column)
}

pub(super) fn id(
    table: &Table,
    reserved: &[usize],
    options: &Options,
) -> Result<Option<usize>, Invalid> {
    let option = options.option_names[1];
    if let Some(wanted) = options.id_column {
        return match named(table, wanted, option) {
            Err(_) if wanted == "none" => Ok(None),
            found => found.map(Some),
        };
    }
    let others: Vec<usize> = (0..table.width()).filter(|it| !reserved.contains(it)).collect();
    let first_named = |names: &[&str]| {
        let with = |&usual: &&str| only(&others, |column| words(table.name(column)) == usual);
        names.iter().map(with).find(|found| !found.is_empty())
    };
    let texts = || {
        let texts = only(&others, |column| {
            !holds(table, column, is_numeric) && cells(table, column).next().is_some()
        });
        if texts.len() < 2 && !texts.iter().any(|&column| has_repeats(table, column)) {
            return texts;
        }
        let words = only(&texts, |c| !holds(table, c, is_amount) && !holds(table, c, is_date));
        first_named(LESSER_ID_NAMES).unwrap_or(if words.is_empty() { texts } else { words })
    };
    let candidates = first_named(ID_NAMES).unwrap_or_else(texts);
    match candidates[..] {
        [] => Ok(None),
        [column] => Ok(Some(column)),
        _ => Err(ambiguous(table, "id", &candidates, &format!("{option} (or set it to none)"))),
    }
}

fn only(columns: &[usize], keep: impl Fn(usize) -> bool) -> Vec<usize> {
    columns.iter().copied().filter(|&column| keep(column)).collect()
}

fn cells(table: &Table, column: usize) -> impl Iterator<Item = &str> {
    table.rows().map(move |row| row.cell(column)).filter(|cell| !cell.is_empty()).take(SAMPLE_ROWS)
}

/// By half of its cells: a stray word is then an error on its line, and does not move the choice.
fn holds(table: &Table, column: usize, is_wanted: fn(&str) -> bool) -> bool {
    let wanted = cells(table, column).filter(|cell| is_wanted(cell)).count();
    wanted > 0 && 2 * wanted >= cells(table, column).count()
}

fn has_repeats(table: &Table, column: usize) -> bool {
    let mut seen = std::collections::HashSet::new();
    !cells(table, column).all(|cell| seen.insert(cell))
}

fn holds_row_numbers(table: &Table, column: usize) -> bool {
    let numbers: Option<Vec<u32>> = cells(table, column).map(|cell| cell.parse().ok()).collect();
    let rise = |pair: &[u32]| pair[0].checked_add(1) == Some(pair[1]);
    numbers.is_some_and(|numbers| numbers.len() > 1 && numbers.windows(2).all(rise))
}

/// Unix time between 2008 and 2039, in seconds or a finer unit, all within about three years.
fn holds_timestamps(table: &Table, column: usize) -> bool {
    let values = || cells(table, column).map(|cell| cell.parse().unwrap_or(0.0));
    let least = values().fold(f64::MAX, f64::min);
    let most = values().fold(0.0, f64::max);
    let is_recent = |scale: &f64| least >= 1.2e9 * scale && most <= 2.2e9 * scale;
    least <= most && most < 1.06 * least && [1.0, 1e3, 1e6, 1e9].iter().any(is_recent)
}

fn has_a_word(cell: &str) -> bool {
    cell.contains(' ') || cell.chars().filter(|sign| sign.is_alphabetic()).count() > 1
}

fn is_time_of_day(cell: &str) -> bool {
    clock(cell).is_some_and(|seconds| seconds < 86_400.0)
}

fn is_date(cell: &str) -> bool {
    let mut parts = cell.splitn(3, ['-', '/', '.']);
    let mut begins_with_a_digit =
        || parts.next().is_some_and(|part| part.starts_with(|c: char| c.is_ascii_digit()));
    cell.len() >= 8 && begins_with_a_digit() && begins_with_a_digit() && begins_with_a_digit()
}

pub(super) fn named(table: &Table, wanted: &str, option: &str) -> Result<usize, Invalid> {
    let all: Vec<usize> = (0..table.width()).collect();
    let by_number = wanted.parse::<usize>().ok().filter(|number| (1..=all.len()).contains(number));
    match (&only(&all, |column| is_same_name(table.name(column), wanted))[..], by_number) {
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
    let line = table.row(0).line;
    let columns = list(table, columns);
    invalid!(
        "line {line}: the {field} is ambiguous between columns {columns}: choose one with {option}"
    )
}

/// Its number from 1, and its name if it has one.
pub(super) fn label(table: &Table, column: usize) -> String {
    match table.name(column) {
        "" => (column + 1).to_string(),
        name => format!("{} {}", column + 1, quoted(&format!("{name:.30}"))),
    }
}

pub(super) fn list(table: &Table, columns: &[usize]) -> String {
    columns.iter().take(12).map(|&column| label(table, column)).collect::<Vec<_>>().join(", ")
}
