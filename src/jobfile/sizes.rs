//! Reading one column as sizes. Its cells must agree on what they measure.

use super::Purpose;
use super::names::names_another_unit;
use super::numbers::Style;
use super::table::Table;
use super::units::{Quantity, quantity};
use crate::model::{Invalid, Size, counted, invalid, quoted};

pub(super) fn negative_times_notice(lines: &[u32]) -> Option<String> {
    let first = lines.first()?;
    Some(format!("line {first}: left out {}", counted(lines.len(), "negative time")))
}

/// Times are measured, and a clock that was set back makes one negative: that row has no size.
pub(super) fn read(
    table: &Table,
    column: usize,
    purpose: Purpose,
    notices: &mut Vec<String>,
) -> Result<Vec<Option<Size>>, Invalid> {
    let cells = || table.rows().map(|row| row.cell(column));
    let style = Style::of(cells(), table.has_semicolons);
    let first_with_unit = cells().find_map(|cell| Some((cell, quantity(cell)?)));
    let bare_is_unclear = names_another_unit(table.name(column));
    let mut first_bare = None;
    let mut size_of = |cell: &str, line: u32| {
        let Some((example, kind)) = first_with_unit else { return style.parse(cell) };
        let mixed = || invalid!("{} and {} are not in one unit", quoted(cell), quoted(example));
        match (quantity(cell), kind) {
            (Some(Quantity::Seconds(value)), Quantity::Seconds(_))
            | (Some(Quantity::Bytes(value)), Quantity::Bytes(_)) => Ok(value),
            (Some(_), _) => Err(mixed()),
            (None, _) => match style.parse(cell)? {
                0.0 => Ok(0.0),
                _ if bare_is_unclear => Err(mixed()),
                value => {
                    first_bare.get_or_insert(line);
                    Ok(value)
                }
            },
        }
    };
    let mut negative_lines = Vec::new();
    let sizes = table.rows().map(|row| {
        let at_line = |error| invalid!("line {}: size: {error}", row.line);
        let value = size_of(row.cell(column), row.line).map_err(at_line)?;
        if value < 0.0 && purpose == Purpose::Timings {
            negative_lines.push(row.line);
            return Ok(None);
        }
        Size::new(value).map(Some).map_err(at_line)
    });
    let sizes = sizes.collect::<Result<_, _>>()?;
    notices.extend(negative_times_notice(&negative_lines));
    if let (Some(line), Some((_, Quantity::Seconds(_)))) = (first_bare, first_with_unit) {
        notices.push(format!("line {line}: sizes without a unit are read as seconds"));
    }
    Ok(sizes)
}
