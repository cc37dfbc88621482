//! Tables whose columns are set with spaces, as `kubectl`, `df` and `_cat` print them.

use std::ops::Range;

use makespan_core::model::Invalid;

use super::Options;
use super::names::{is_same_name, is_size_or_elapsed_name};
use super::ruled::is_rule;
use super::table::{MAX_COLUMNS, MAX_LEADING_ROWS, Table};
use super::units::{has_unknown_unit, is_amount, is_broken_number, is_unit};

const DELIMITERS: [char; 3] = [',', ';', '|'];
const MAX_TITLE_LINES: usize = 3;
/// From here on, characters may be two columns wide.
const FIRST_WIDE: char = '\u{2e80}';

/// With its number, and with its indent.
type Line<'a> = (u32, &'a str);
type Cells<'a> = Vec<&'a str>;

fn lines_of<'a>(text: &'a str, options: &Options) -> Vec<Line<'a>> {
    let lines = (1..).zip(text.lines().map(str::trim_end));
    lines
        .filter(|(_, line)| !line.is_empty() && !is_rule(line) && !line.starts_with("# "))
        // A table refuses so many.
        .take(options.max_jobs + 2 * MAX_LEADING_ROWS)
        .collect()
}

/// `None` unless the text is plainly such a table.
pub(super) fn read(text: &str, options: &Options) -> Result<Option<Table>, Invalid> {
    let lines = lines_of(text, options);
    with_header(&lines, options)
        .transpose()
        .or_else(|| with_wide_gaps(&lines, options).transpose())
        .transpose()
}

/// `None` unless a header stands over columns, of which one holds sizes.
fn with_header(lines: &[Line], options: &Options) -> Result<Option<Table>, Invalid> {
    let names_a_size = |line: &str| {
        let is_wanted = |name: &str| options.size_column.is_some_and(|it| is_same_name(name, it));
        let mut names = line.split_whitespace().chain(at_wide_gaps(line));
        names.any(|name| is_size_or_elapsed_name(name) || is_wanted(name))
    };
    let Some(lines) = from_header(lines, names_a_size) else { return Ok(None) };
    let by_words = || {
        let rows = evenly(lines, |line| line.split_whitespace().collect())?;
        let names_a_unit = rows[0].iter().any(|name| name.starts_with(['(', '[']));
        (!names_a_unit && !splits_a_quantity(&rows)).then_some(rows)
    };
    let rows = evenly(lines, at_wide_gaps)
        .filter(|rows| has_sizes(&rows[1..]) && !hides_a_column(&rows[1..]))
        .or_else(by_words)
        .or_else(|| at_gutters(lines).filter(|rows| has_sizes(&rows[1..])))
        .or_else(|| evenly(lines, at_wide_gaps));
    let Some(rows) = rows.filter(|rows| has_sizes(&rows[1..])) else { return Ok(None) };
    // Without a size's name, the first line may be a job that lacks its number.
    let could_be_a_job = rows[0].len() < 3 && !lines[0].1.contains("  ")
        || rows[0]
            .iter()
            .zip(&rows[1])
            .any(|(name, cell)| is_amount(cell) && is_broken_number(name));
    if could_be_a_job && !names_a_size(lines[0].1) {
        return Ok(None);
    }
    let mut table = table_of(lines, &rows, options)?;
    table.take_header(0);
    Ok(Some(table))
}

/// `None` unless two or more spaces part every line into as many cells, and no cell is itself a size
/// and a name, as in the last columns of `wc`.
fn with_wide_gaps(lines: &[Line], options: &Options) -> Result<Option<Table>, Invalid> {
    let Some(rows) = evenly(lines, at_wide_gaps) else { return Ok(None) };
    let is_clear = match has_sizes(&rows) {
        true => !hides_a_column(&rows),
        false => rows.len() > 1 && rows.iter().all(|row| has_unknown_unit(row[0])),
    };
    if !is_clear || !rows[0].iter().any(|cell| is_amount(cell) || has_unknown_unit(cell)) {
        return Ok(None);
    }
    let rows = Vec::from_iter(rows.into_iter().map(|mut row| {
        row[0] = row[0].strip_suffix(':').unwrap_or(row[0]);
        row
    }));
    table_of(lines, &rows, options).map(Some)
}

/// `None` unless every line has as many cells, and a size among them.
pub(super) fn with_equal_rows(text: &str, options: &Options) -> Result<Option<Table>, Invalid> {
    let lines = lines_of(text, options);
    let is_sound = |rows: &Vec<Cells>| {
        let is_delimited = |cell: &&str| cell.contains(DELIMITERS) && !is_amount(cell);
        let has_a_unit =
            |row: &Cells| row.windows(2).any(|pair| is_amount(pair[0]) && is_unit(pair[1]));
        has_sizes(rows)
            && rows[0].iter().any(|cell| is_amount(cell))
            && !rows[0].iter().any(is_delimited)
            && !rows.iter().any(has_a_unit)
    };
    let rows = (evenly(&lines, at_wide_gaps).filter(is_sound))
        .or_else(|| evenly(&lines, |line| line.split_whitespace().collect()).filter(is_sound));
    rows.map(|rows| table_of(&lines, &rows, options)).transpose()
}

/// `None` unless every line has as many words, and several. It need not hold a number.
pub(super) fn of_words(text: &str, options: &Options) -> Result<Option<Table>, Invalid> {
    let lines = lines_of(text, options);
    let rows = evenly(&lines, |line| line.split_whitespace().collect());
    rows.map(|rows| table_of(&lines, &rows, options)).transpose()
}

fn table_of(lines: &[Line], rows: &[Cells], options: &Options) -> Result<Table, Invalid> {
    let mut table = Table::default();
    table.is_spaced = true;
    lines.iter().zip(rows).try_for_each(|(&(line, _), row)| table.push(line, row, options))?;
    Ok(table)
}

/// The header and the lines below it. Only one that names a size may have titles above it.
fn from_header<'l, 'a>(
    lines: &'l [Line<'a>],
    names_a_size: impl Fn(&str) -> bool,
) -> Option<&'l [Line<'a>]> {
    let begins_with_a_digit = |word: &str| word.starts_with(|sign: char| sign.is_ascii_digit());
    let has_only_names = |line: &str| {
        // `df` has `1K-blocks`.
        let is_value =
            |word: &str| is_amount(word) || begins_with_a_digit(word) && word.contains(':');
        line.trim().contains(' ')
            && !line.contains(DELIMITERS)
            && !line.contains(": ")
            && !line.split_whitespace().any(is_value)
    };
    let is_title = |&&(_, line): &&Line| {
        !line.trim().contains("  ") && !line.rsplit(' ').next().is_some_and(is_amount)
    };
    let titles = lines.iter().take(MAX_TITLE_LINES).take_while(is_title).count();
    let is_header = |at: usize| lines.get(at).is_some_and(|(_, line)| has_only_names(line));
    let named = (0..=titles).rev().find(|&at| is_header(at) && names_a_size(lines[at].1));
    let header = named.or(is_header(0).then_some(0))?;
    Some(&lines[header..]).filter(|lines| lines.len() > 1)
}

fn at_wide_gaps(line: &str) -> Cells<'_> {
    line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect()
}

/// `None` unless all lines get the same number of cells, and several.
fn evenly<'a>(lines: &[Line<'a>], split: fn(&'a str) -> Cells<'a>) -> Option<Vec<Cells<'a>>> {
    let width = Some(split(lines.first()?.1).len()).filter(|it| (2..=MAX_COLUMNS).contains(it))?;
    lines.iter().map(|(_, line)| Some(split(line)).filter(|cells| cells.len() == width)).collect()
}

/// Whether most of some column's filled cells are such.
fn any_column(rows: &[Cells], is_such: impl Fn(&str) -> bool) -> bool {
    (0..rows.first().map_or(0, Vec::len)).any(|column| {
        let cells =
            || rows.iter().map(|row| row[column]).filter(|cell| !cell.is_empty()).take(1000);
        2 * cells().filter(|cell| is_such(cell)).count() > cells().count()
    })
}

fn has_sizes(rows: &[Cells]) -> bool {
    any_column(rows, is_amount)
}

/// Whether some column's cells are a number and more.
fn hides_a_column(rows: &[Cells]) -> bool {
    any_column(rows, |cell| !is_amount(cell) && cell.split(' ').any(is_amount))
}

/// Whether a column holds the units of the one before it.
fn splits_a_quantity(rows: &[Cells]) -> bool {
    (1..rows[0].len()).any(|column| {
        rows[1..].iter().all(|row| is_amount(row[column - 1]) && is_unit(row[column]))
    })
}

/// Cuts the lines where all of them have a space.
fn at_gutters<'a>(lines: &[Line<'a>]) -> Option<Vec<Cells<'a>>> {
    if lines.iter().any(|(_, line)| line.contains(|sign| sign >= FIRST_WIDE)) {
        return None;
    }
    let mut is_filled = Vec::new();
    for (_, line) in lines {
        is_filled.resize(is_filled.len().max(line.chars().count()), false);
        is_filled.iter_mut().zip(line.chars()).for_each(|(filled, sign)| *filled |= sign != ' ');
    }
    let mut columns = Vec::<Range<usize>>::new();
    let mut end = 0;
    for run in is_filled.chunk_by(|a, b| a == b).take(4 * MAX_COLUMNS) {
        let piece = end..end + run.len();
        end = piece.end;
        match columns.last_mut() {
            _ if !run[0] => {}
            Some(last) if belong_together(lines, last, &piece) => last.end = piece.end,
            _ => columns.push(piece),
        }
    }
    join_words(lines, &mut columns);
    let cells = |&(_, line): &Line<'a>| columns.iter().map(|column| cut(line, column)).collect();
    let is_a_table = columns.len() > 1 && columns.iter().all(|column| is_set_flush(lines, column));
    (is_a_table && end == is_filled.len()).then(|| lines.iter().map(cells).collect())
}

/// In lines of any length, spaces may meet by chance. A real column has a name, and its cells begin
/// together, end together, or have their units below one another.
fn is_set_flush(lines: &[Line], column: &Range<usize>) -> bool {
    let span = |&(_, line): &Line| {
        let cell = Some(cut(line, column)).filter(|cell| !cell.is_empty())?;
        let start = line[..cell.as_ptr().addr() - line.as_ptr().addr()].chars().count();
        let end = start + cell.chars().count();
        Some([
            start,
            end,
            cell.find([' ', '.']).filter(|_| is_amount(cell)).map_or(end, |at| start + at),
        ])
    };
    let spans = Vec::from_iter(lines[1..].iter().take(1000).filter_map(span));
    span(&lines[0]).is_some()
        && (0..3).any(|edge| spans.iter().all(|it| it[edge] == spans[0][edge]))
}

/// Where most columns are further apart, one space between two texts parts only words.
fn join_words(lines: &[Line], columns: &mut Vec<Range<usize>>) {
    let is_close = |left: &Range<usize>, right: &Range<usize>| right.start == left.end + 1;
    let holds_text =
        |column: &Range<usize>| !lines.iter().any(|line| is_amount(cut(line.1, column)));
    let close = columns.windows(2).filter(|pair| is_close(&pair[0], &pair[1])).count();
    if 2 * close < columns.len() {
        columns.dedup_by(|right, left| {
            let is_one = is_close(left, right) && holds_text(left) && holds_text(right);
            if is_one {
                left.end = right.end;
            }
            is_one
        });
    }
}

/// A space inside a name or a cell can run through all lines too.
fn belong_together(lines: &[Line], left: &Range<usize>, right: &Range<usize>) -> bool {
    let (header, rows) = (lines[0].1, &lines[1..]);
    let is_close = right.start == left.end + 1;
    // A name such as `unassigned.reason` is whole, even over an empty column.
    let is_part_of_a_name = |piece: &Range<usize>| {
        !cut(header, piece).contains(['.', '_'])
            && rows.iter().all(|row| cut(row.1, piece).is_empty())
    };
    let has_a_unit = |row: &Line| is_amount(cut(row.1, left)) && is_unit(cut(row.1, right));
    let is_nameless = |piece: &Range<usize>| cut(header, piece).is_empty();
    is_close
        && (is_nameless(left)
            || is_nameless(right)
            || is_part_of_a_name(left)
            || is_part_of_a_name(right)
            || rows.iter().take(100).all(has_a_unit))
}

fn cut<'a>(line: &'a str, columns: &Range<usize>) -> &'a str {
    let offset = |column: usize| match line.is_ascii() {
        true => column.min(line.len()),
        false => line.char_indices().nth(column).map_or(line.len(), |(offset, _)| offset),
    };
    line[offset(columns.start)..offset(columns.end)].trim()
}
