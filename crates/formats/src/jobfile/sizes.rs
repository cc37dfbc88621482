//! Reading one column as sizes. Its cells must agree on what they measure.

use makespan_core::model::{Invalid, Size, counted, invalid, quoted};

use super::Purpose;
use super::names::names_another_unit;
use super::numbers::Style;
use super::table::{Row, Table};
use super::units::{Quantity, postgres_size, quantity};

pub(super) fn negative_times_notice(lines: &[u32]) -> Option<String> {
    let first = lines.first()?;
    Some(format!("line {first}: left out {}", counted(lines.len(), "negative time")))
}

/// Knows how a column is written.
pub(super) struct Reader<'a> {
    column: usize,
    style: Style,
    first_with_unit: Option<(&'a str, Quantity)>,
    bare_is_unclear: bool,
    is_from_postgres: bool,
}

impl<'a> Reader<'a> {
    pub fn new(table: &'a Table, column: usize) -> Self {
        let cells = || table.rows().map(|row| row.cell(column));
        Self {
            column,
            style: Style::of(cells(), table.has_semicolons),
            first_with_unit: cells().find_map(|cell| Some((cell, quantity(cell)?))),
            bare_is_unclear: names_another_unit(table.name(column)),
            is_from_postgres: cells().all(|cell| postgres_size(cell).is_some())
                && (table.is_from_psql
                    || table.name(column) == "pg_size_pretty"
                    || cells().any(|cell| cell.ends_with(" bytes"))),
        }
    }

    pub fn reads_bytes(&self) -> bool {
        matches!(self.first_with_unit, Some((_, Quantity::Bytes(_))))
    }

    pub fn value(&self, row: Row) -> Result<f64, Invalid> {
        let cell = row.cell(self.column);
        let Some((example, kind)) = self.first_with_unit else { return self.style.parse(cell) };
        if self.is_from_postgres
            && let Some(bytes) = postgres_size(cell)
        {
            return Ok(bytes);
        }
        let mixed = || invalid!("{} and {} are not in one unit", quoted(cell), quoted(example));
        match (quantity(cell), kind) {
            (Some(Quantity::Seconds(value)), Quantity::Seconds(_))
            | (Some(Quantity::Bytes(value)), Quantity::Bytes(_)) => Ok(value),
            (Some(_), _) => Err(mixed()),
            (None, _) => match self.style.parse(cell)? {
                value if value != 0.0 && self.bare_is_unclear => Err(mixed()),
                value => Ok(value),
            },
        }
    }

    fn is_taken_for_seconds(&self, row: Row) -> bool {
        matches!(self.first_with_unit, Some((_, Quantity::Seconds(_))))
            && quantity(row.cell(self.column)).is_none()
            && self.value(row).is_ok_and(|value| value != 0.0)
    }
}

/// Times are measured, and a clock that was set back makes one negative: that row has no size.
pub(super) fn read(
    table: &Table,
    column: usize,
    purpose: Purpose,
    notices: &mut Vec<String>,
) -> Result<Vec<Option<Size>>, Invalid> {
    let reader = Reader::new(table, column);
    let mut negative_lines = Vec::new();
    let sizes = table.rows().map(|row| {
        let at_line = |error| invalid!("line {}: size: {error}", row.line);
        let value = reader.value(row).map_err(at_line)?;
        if value < 0.0 && purpose == Purpose::Timings {
            negative_lines.push(row.line);
            return Ok(None);
        }
        Size::new(value).map(Some).map_err(at_line)
    });
    let sizes = sizes.collect::<Result<_, _>>()?;
    notices.extend(negative_times_notice(&negative_lines));
    if let Some(row) = table.rows().find(|&row| reader.is_taken_for_seconds(row)) {
        notices.push(format!("line {}: sizes without a unit are read as seconds", row.line));
    }
    Ok(sizes)
}
