//! Reading one column as sizes. Its cells must agree on what they measure.

use super::names::names_another_unit;
use super::numbers::Style;
use super::table::Table;
use super::units::{Quantity, quantity};
use crate::model::{Invalid, Size, invalid, quoted};

pub(super) fn read(
    table: &Table,
    column: usize,
    notices: &mut Vec<String>,
) -> Result<Vec<Size>, Invalid> {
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
    let sizes = table.rows().map(|row| {
        let size = size_of(row.cell(column), row.line).and_then(Size::new);
        size.map_err(|error| invalid!("line {}: size: {error}", row.line))
    });
    let sizes = sizes.collect::<Result<_, _>>()?;
    if let (Some(line), Some((_, Quantity::Seconds(_)))) = (first_bare, first_with_unit) {
        notices.push(format!("line {line}: sizes without a unit are read as seconds"));
    }
    Ok(sizes)
}
