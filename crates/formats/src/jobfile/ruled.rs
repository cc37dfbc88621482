//! Tables with rules or boxes, as psql, MySQL, SQLite and Markdown set them.

use makespan_core::model::{Invalid, counted, invalid, quoted};

use super::Options;
use super::lines::numbered;
use super::table::{MAX_LEADING_ROWS, Table};
use super::units::{is_amount, is_broken_number};

const BARS: [char; 5] = ['|', '│', '┃', '║', '┆'];

fn is_box_drawing(sign: char) -> bool {
    ('\u{2500}'..='\u{257f}').contains(&sign)
}

pub(super) fn is_rule(line: &str) -> bool {
    let is_stroke =
        |sign: char| "-=".contains(sign) || is_box_drawing(sign) && !BARS.contains(&sign);
    line.chars().all(|sign| is_stroke(sign) || BARS.contains(&sign) || "+: ".contains(sign))
        && line.chars().filter(|&sign| is_stroke(sign)).count() >= 2
}

pub(super) fn is_ruled(text: &str) -> bool {
    let head = || numbered(text).take(MAX_LEADING_ROWS).map(|(_, line)| line);
    let rows = || head().filter(|line| !is_rule(line));
    rows().filter(|line| line.contains(BARS)).count() * 2 >= rows().count().max(1)
        && (head().any(is_rule) || rows().any(|line| line.contains(&BARS[1..])))
}

/// The count in psql's `(5 rows)` or MySQL's `5 rows in set`.
pub(super) fn row_count(line: &str) -> Option<usize> {
    let (count, rest) = line.strip_prefix('(').unwrap_or(line).split_once(' ')?;
    let rest = rest.strip_prefix("row")?.trim_start_matches('s');
    count.parse().ok().filter(|_| rest == ")" || rest.starts_with(" in set"))
}

/// A table that says how many rows it has must have them.
pub(super) fn check_row_count(table: &Table, line: u32, count: usize) -> Result<(), Invalid> {
    match table.rows().len() {
        rows if rows == count => Ok(()),
        rows => Err(invalid!("line {line}: expected {}, but found {rows}", counted(count, "row"))),
    }
}

pub(super) fn read(text: &str, options: &Options) -> Result<Table, Invalid> {
    let mut table = Table::default();
    let mut above_a_rule = None;
    let mut footer = Vec::new();
    let mut width = 0;
    let mut has_frame = false;
    for (line, content) in numbered(text) {
        if is_rule(content) {
            above_a_rule = above_a_rule.or(Some(table.rows().len()).filter(|&rows| rows > 0));
            table.is_from_psql |= content.contains(['+', '┼', '╪', '╫', '╬']);
            continue;
        }
        let cells = cells_of(content);
        let is_a_box_of_its_own = cells.len() == 3 && cells[0].is_empty() && cells[2].is_empty();
        if cells.len() < 2 || is_a_box_of_its_own && width > 3 {
            footer.extend((width > 0).then_some((line, content)));
            continue;
        }
        if let Some((line, stray)) = footer.first() {
            return Err(invalid!("line {line}: {} is no row of the table", quoted(stray)));
        }
        if width > 0 && cells.len() != width {
            let found = cells.len();
            return Err(invalid!("line {line}: {found} cells where the table began with {width}"));
        }
        if width == 0 {
            width = cells.len();
            has_frame = content.starts_with(BARS) && content.ends_with(BARS);
        }
        table.push(line, &cells[usize::from(has_frame)..], options)?;
    }
    take_header(&mut table, above_a_rule);
    for &(line, content) in &footer {
        row_count(content).map_or(Ok(()), |count| check_row_count(&table, line, count))?;
    }
    footer.retain(|(_, content)| row_count(content).is_none());
    table.note_skipped(&Vec::from_iter(footer.iter().map(|&(line, _)| line)), "a row of the table");
    Ok(table)
}

/// Markdown escapes a bar inside a cell.
fn cells_of(line: &str) -> Vec<String> {
    let line = line.replace("\\|", "\0");
    let bars: &[char] = if line.contains(&BARS[1..]) { &BARS[1..] } else { &BARS[..1] };
    line.split(bars).map(|cell| cell.trim().replace('\0', "|")).collect()
}

/// DuckDB has a row of types below the names.
fn take_header(table: &mut Table, above_a_rule: Option<usize>) {
    let has_no_number = |row: usize| !table.row(row).cells().any(is_amount);
    let rows = above_a_rule.filter(|&rows| rows <= 2 && rows < table.rows().len()).unwrap_or(1);
    if table.rows().len() > 0 && (0..rows).all(has_no_number) && !is_a_job(table) {
        table.take_header(0);
        table.skip_rows(rows - 1);
    }
}

/// Whether the first row only lacks its number.
fn is_a_job(table: &Table) -> bool {
    let Some(second) = table.rows().nth(1) else { return false };
    let mut pairs = table.row(0).cells().zip(second.cells());
    pairs.any(|(above, cell)| {
        is_amount(cell) && !["", "#"].contains(&above) && is_broken_number(above)
    })
}
