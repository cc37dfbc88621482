//! Lines without a delimiter: `name:seconds`, `name 1:30`, `wc`'s `120 name`, and aligned columns.

use makespan_core::model::{Invalid, invalid, quoted};

use super::Options;
use super::names::{is_size_name, is_size_or_elapsed_name};
use super::numbers::is_numeric;
use super::table::{MAX_LEADING_ROWS, Table};
use super::units::{clock, is_amount, is_unit, quantity};

/// How the lines begin that RSpec writes into any formatter's file.
const RSPEC_LINES: [&str; 5] = [
    "Randomized with seed",
    "Run options:",
    "Finished in ",
    "All examples were filtered out",
    "No examples found",
];
/// The most words in one duration, as in `1 day 2 hours 3 minutes 4 seconds`.
const MAX_DURATION_WORDS: usize = 8;

pub(super) fn numbered(text: &str) -> impl Iterator<Item = (u32, &str)> {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, content)| !content.is_empty())
}

/// The first `count` words, and then the rest of the line, which must not be empty.
pub(super) fn words_and_rest(line: &str, count: usize) -> Option<Vec<&str>> {
    let mut cells = Vec::new();
    let mut rest = line.trim();
    for _ in 0..count {
        let (word, after) = rest.split_once(char::is_whitespace)?;
        cells.push(word);
        rest = after.trim_start();
    }
    cells.push(rest);
    Some(cells)
}

pub(super) fn is_rspec_line(line: &str) -> bool {
    RSPEC_LINES.iter().any(|start| line.starts_with(start))
}

/// The clock that ends a line, and the character before it.
fn final_clock(line: &str) -> Option<(Option<char>, &str)> {
    let before = line.trim_end_matches(|c: char| c.is_ascii_digit() || ":.-".contains(c));
    let time = &line[before.len()..];
    clock(time).map(|_| (before.chars().next_back(), time))
}

fn is_name_and_seconds(line: &str) -> bool {
    // "12:30" is minutes and seconds, not a job named 12.
    let is_name = |name: &str| name.contains(|c: char| !c.is_ascii_digit() && !":-".contains(c));
    line.rsplit_once(':').is_some_and(|(name, size)| is_name(name) && is_amount(size.trim()))
}

pub(super) fn has_names_and_seconds(
    sample: &[&str],
    delimiter: u8,
    options: &Options,
) -> Result<bool, Invalid> {
    let matching: Vec<&str> = sample.iter().copied().filter(|l| is_name_and_seconds(l)).collect();
    let cells = |line: &'_ str| -> Vec<String> {
        line.split(char::from(delimiter)).map(|cell| cell.trim().into()).collect()
    };
    let is_header = |line: &&str| {
        let cells = cells(line);
        !is_name_and_seconds(line)
            && cells.len() > 1
            && cells.iter().any(|cell| is_size_or_elapsed_name(cell))
    };
    let ends_in_a_clock = |line: &&str| {
        final_clock(line).is_some_and(|(before, time)| {
            before.is_none_or(|c| c.is_whitespace() || c == char::from(delimiter))
                || before == Some('T') && time.matches(':').count() == 2
        })
    };
    let has_a_clock_cell = |line: &&&str| {
        final_clock(line).is_some_and(|(before, _)| before == Some(char::from(delimiter)))
    };
    if 2 * matching.len() < sample.len().max(1)
        || 2 * matching.iter().filter(has_a_clock_cell).count() >= matching.len()
        || sample.iter().take(MAX_LEADING_ROWS).any(is_header)
        || options.size_column.is_some() && delimiter == b','
        || matching.iter().all(ends_in_a_clock)
    {
        return Ok(false);
    }
    let first = quoted(matching[0]);
    let option = options.option_names[0];
    let could_be_a_clock = |line: &&str| {
        cells(line).len() == 1
            && line.split_once(':').is_some_and(|(_, rest)| clock(rest).is_some())
    };
    if matching.iter().all(could_be_a_clock) && !matching.iter().any(|line| line.contains('.')) {
        return Err(invalid!(
            "line 1: {first} is ambiguous: put a comma or a space between the name and its time"
        ));
    }
    if !matching.iter().all(|line| cells(line).iter().any(|cell| is_amount(cell))) {
        return Ok(true);
    }
    let all_pairs = matching.len() == sample.len() && sample.iter().all(|l| cells(l).len() == 2);
    if delimiter == b',' && all_pairs {
        return Err(invalid!(
            "line 1: {first} is ambiguous: for name:seconds use a decimal point; for CSV set {option} to 2"
        ));
    }
    Ok(false)
}

pub(super) fn names_and_seconds(text: &str, options: &Options) -> Result<Table, Invalid> {
    let has_words = |text: &str| text.trim().contains(' ');
    // Where no job's name has a space, a sentence is no job.
    let names_are_single_words = numbered(text).all(|(_, content)| {
        !is_name_and_seconds(content)
            || content.rsplit_once(':').is_some_and(|(name, _)| !has_words(name))
    });
    let is_sentence = |content: &str| {
        let first_word = content.split(' ').next().unwrap_or_default();
        names_are_single_words && has_words(content) && !first_word.contains(['/', '.', ':'])
    };
    let mut table = Table::of_ids_and_sizes();
    let mut skipped = Vec::new();
    for (line, content) in numbered(text) {
        let parts = content.rsplit_once(':').map(|(name, seconds)| [name.trim(), seconds.trim()]);
        let has_size = parts.is_some_and(|[_, seconds]| is_amount(seconds));
        match parts {
            _ if content.starts_with("# ") && !has_size => {}
            Some([_, name]) if table.rows().len() == 0 && is_size_name(name) => {}
            _ if is_rspec_line(content) || !has_size && is_sentence(content) => skipped.push(line),
            Some(cells) => table.push(line, cells, options)?,
            None => {
                return Err(invalid!(
                    "line {line}: expected name:seconds, got {}",
                    quoted(content)
                ));
            }
        }
    }
    table.note_skipped(&skipped, "name:seconds");
    Ok(table)
}

/// Such as `2024-01-31`, `31.01.2024` or `1/31/24`.
fn ends_in_a_date(text: &str) -> bool {
    let before = text.trim_end_matches(|c: char| c.is_ascii_digit() || "-./".contains(c));
    let parts = text[before.len()..].split(['-', '.', '/']);
    parts.filter(|part| (1..=4).contains(&part.len())).count() == 3
}

/// The amount that a line begins with, and the rest. A unit after one space belongs to it.
fn leading_amount(line: &str) -> Option<(&str, &str)> {
    let ends = || line.match_indices(' ').map(|(at, _)| at).take(MAX_DURATION_WORDS);
    let first = ends().next().filter(|&end| is_amount(&line[..end]))?;
    let is_whole = |&end: &usize| {
        let amount = &line[..end];
        !amount.contains("  ") && !amount.ends_with(' ') && quantity(amount).is_some()
    };
    let with_unit = ends().nth(1).filter(|&end| is_unit(&line[first + 1..end]));
    let end = ends().filter(is_whole).max().max(with_unit).unwrap_or(first);
    Some((&line[..end], line[end..].trim_start()))
}

/// In `7 s x.js` among lines of `wc`, the `s` may as well begin the name.
fn check_leading_units(text: &str) -> Result<(), Invalid> {
    let leading =
        || numbered(text).filter_map(|(line, it)| Some((line, it, leading_amount(it)?.0)));
    let is_bare = |amount: &str| is_numeric(amount) && amount != "0";
    let is_unclear = |content: &str, amount: &str| {
        amount.contains(' ') && !content[amount.len()..].starts_with("  ")
    };
    match leading().find(|&(_, content, amount)| is_unclear(content, amount)) {
        Some((line, content, _)) if leading().any(|(.., amount)| is_bare(amount)) => Err(invalid!(
            "line {line}: {} is ambiguous, as other sizes have no unit: put a tab or two spaces \
             before each name",
            quoted(content)
        )),
        _ => Ok(()),
    }
}

/// The amounts before a name, the name, and the amounts after it.
fn around_a_name(line: &str) -> Option<Vec<&str>> {
    let mut cells = Vec::new();
    let mut rest = line;
    while let Some((first, after)) = leading_amount(rest) {
        cells.push(first);
        rest = after;
    }
    let leading = cells.len();
    loop {
        let suffixes = rest.rmatch_indices(' ').take(MAX_DURATION_WORDS).map(|(at, _)| at);
        let is_size = |&at: &usize| {
            let suffix = rest[at..].trim_start();
            let is_time_of_day = clock(suffix).is_some() && ends_in_a_date(rest[..at].trim_end());
            !is_time_of_day
                && !suffix.contains("  ")
                && (quantity(suffix).is_some() || !suffix.contains(' ') && is_numeric(suffix))
        };
        let Some(start) = suffixes.filter(is_size).last() else { break };
        cells.insert(leading, rest[start..].trim_start());
        rest = rest[..start].trim_end();
    }
    cells.insert(leading, rest.strip_suffix(':').unwrap_or(rest));
    (cells.len() > 1 && !is_amount(rest)).then_some(cells)
}

pub(super) fn is_spaced(sample: &[&str]) -> bool {
    let is_job = |line: &&&str| !is_amount(line) && around_a_name(line).is_some();
    2 * sample.iter().filter(is_job).count() >= sample.len().max(1)
        && !sample.iter().any(|line| is_amount(line))
}

pub(super) fn spaced(text: &str, options: &Options) -> Result<Table, Invalid> {
    check_leading_units(text)?;
    let is_rule = |content: &str| content.chars().all(|c| "-= ".contains(c));
    let mut rows = numbered(text).filter(|(_, row)| !is_rule(row) && !row.starts_with("# "));
    let mut table = Table::default();
    let mut first = rows.next();
    if let Some((_, header)) = first.take_if(|(_, row)| around_a_name(row).is_none()) {
        table.header = header.split_whitespace().map(String::from).collect();
    }
    let has_a_unit =
        |cell: &str| cell.split_once(' ').is_some_and(|it| is_amount(it.0) && is_unit(it.1));
    // How many cells a row has, and which of them is the name.
    let mut shape = None;
    for (line, content) in first.into_iter().chain(rows) {
        let words: Vec<&str> = content.split_whitespace().collect();
        let cells = match around_a_name(content) {
            _ if words.len() == table.header.len() => words,
            cells => cells.unwrap_or_default(),
        };
        let own = (cells.len(), cells.iter().position(|it| !is_amount(it) && !has_a_unit(it)));
        let fits = match table.header.len() {
            0 => *shape.get_or_insert(own) == own,
            columns => columns == cells.len(),
        };
        if !fits {
            return Err(invalid!(
                "line {line}: {} does not have the columns of the first line; separate them with \
                 tabs or commas",
                quoted(content)
            ));
        }
        table.push(line, cells, options)?;
    }
    if !table.header.is_empty() && !table.header.iter().any(|n| is_size_or_elapsed_name(n)) {
        let (line, content) = numbered(text).next().unwrap_or_default();
        if options.size_column.is_none() {
            return Err(invalid!(
                "line {line}: expected a name and a size, got {}",
                quoted(content)
            ));
        }
    }
    table.is_spaced = true;
    Ok(table)
}
