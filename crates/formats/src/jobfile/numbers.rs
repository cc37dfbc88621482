//! Numbers with decimal commas and thousands separators. A column is read in one style, and only
//! what the column itself settles is accepted.

use makespan_core::model::{Invalid, invalid, quoted};

/// Separators that only ever group thousands.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

#[derive(Clone, Copy, Default)]
pub(super) struct Style {
    /// Some cell can only be read with a decimal point.
    point: bool,
    /// Some cell can only be read with a decimal comma.
    comma: bool,
    /// Some cell can only be read with points between its thousands.
    grouping_points: bool,
    semicolons: bool,
}

/// Whether the cell is a number in any style.
pub(super) fn is_numeric(cell: &str) -> bool {
    with_point(cell).or_else(|| with_comma(cell)).is_some()
}

impl Style {
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>, semicolons: bool) -> Self {
        let mut style = Self { semicolons, ..Self::default() };
        for cell in cells.filter(|cell| cell.contains(['.', ','])) {
            match (with_point(cell), with_comma(cell)) {
                (Some(_), None) => style.point = true,
                (None, Some(_)) => {
                    style.comma = true;
                    style.grouping_points |= cell.contains('.');
                }
                _ => {}
            }
        }
        style
    }

    pub fn parse(self, cell: &str) -> Result<f64, Invalid> {
        let shown = || quoted(cell);
        if !cell.contains(',') && !self.comma {
            return with_point(cell).ok_or_else(|| not_a_number(cell));
        }
        let (point, comma) = match (with_point(cell), with_comma(cell)) {
            (None, None) => return Err(not_a_number(cell)),
            (None, Some(_)) if self.point => {
                return Err(invalid!(
                    "{} has a decimal comma, and other sizes have a decimal point",
                    shown()
                ));
            }
            (Some(only), None) | (None, Some(only)) => return Ok(only),
            (Some(point), Some(comma)) => (point, comma),
        };
        let comma_is_decimal = !self.point && (self.comma || self.semicolons);
        match cell.contains(',') {
            _ if point == comma => Ok(point),
            true if comma_is_decimal => Ok(comma),
            true if self.point && !self.comma => Ok(point),
            false if comma_is_decimal && self.grouping_points => Ok(comma),
            _ => Err(invalid!(
                "{} is ambiguous, {point} or {comma}: write sizes with a decimal point and no \
                 thousands separator",
                shown()
            )),
        }
    }
}

fn not_a_number(cell: &str) -> Invalid {
    match cell {
        "" => invalid!("empty; expected a number"),
        _ if cell.starts_with(['[', '{']) => invalid!("expected a number, got a list or an object"),
        _ => invalid!("expected a number or a duration, got {}", quoted(cell)),
    }
}

fn with_point(cell: &str) -> Option<f64> {
    plain(cell).or_else(|| spelled(cell, '.', ','))
}

fn with_comma(cell: &str) -> Option<f64> {
    spelled(cell, ',', '.')
}

/// Rust's own syntax, less "inf" and "NaN".
fn plain(cell: &str) -> Option<f64> {
    cell.parse().ok().filter(|_| cell.ends_with(|last: char| last.is_ascii_digit() || last == '.'))
}

fn spelled(cell: &str, decimal: char, grouping: char) -> Option<f64> {
    let (sign, unsigned) = cell.split_at(usize::from(cell.starts_with(['-', '+'])));
    let is_separator = |c: char| c == grouping || SPACERS.contains(&c);
    let (whole, fraction) = match unsigned.split_once(decimal) {
        Some((_, "")) => return None,
        Some(parts) => parts,
        None if unsigned.contains(is_separator) => (unsigned, "0"),
        None => return plain(cell),
    };
    let mut groups = whole.split(is_separator);
    let first = groups.next()?;
    let may_lead = (1..=3).contains(&first.len()) && !first.starts_with('0');
    if !groups.all(|group| may_lead && group.len() == 3) {
        return None;
    }
    plain(&format!("{sign}{}.{fraction}", whole.replace(is_separator, "")))
}
