//! Sizes that carry their unit: durations as people write them, and bytes as `du -h` does.

use super::numbers::is_numeric;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Quantity {
    Seconds(f64),
    Bytes(f64),
}

/// Whether the cell could be a size, with or without a unit.
pub(super) fn is_amount(cell: &str) -> bool {
    is_numeric(cell) || quantity(cell).is_some()
}

/// What stands where a number was meant, and must not pass for a column's name.
pub(super) fn is_broken_number(cell: &str) -> bool {
    let missing = ["", "nan", "na", "n/a", "null", "none", "inf", "infinity", "?"];
    cell.starts_with(|first: char| first.is_numeric() || "+-.−#~<>$€£".contains(first))
        || cell.split_whitespace().any(is_amount)
        || missing.contains(&cell.to_lowercase().as_str())
}

/// A plain number, or seconds or bytes where it has a unit.
pub fn amount(text: &str) -> Option<f64> {
    match quantity(text) {
        Some(Quantity::Seconds(value) | Quantity::Bytes(value)) => Some(value),
        None => text.parse().ok(),
    }
}

pub(super) fn quantity(cell: &str) -> Option<Quantity> {
    if !cell.starts_with(|first: char| first.is_ascii_digit() || first == 'P') {
        return None;
    }
    let seconds = || clock(cell).or_else(|| spelled(cell)).or_else(|| iso_8601(cell));
    bytes(cell).map(Quantity::Bytes).or_else(|| seconds().map(Quantity::Seconds))
}

/// `4:30` in minutes and seconds, `02:00:00`, and Slurm's `1-01:00:00`.
pub(super) fn clock(cell: &str) -> Option<f64> {
    let whole = |text: &str| text.parse::<u32>().ok().filter(|_| !text.starts_with('+'));
    let sexagesimal = |text: &str| {
        let (value, rest) = leading_number(text)?;
        let digits = text.bytes().take_while(u8::is_ascii_digit).count();
        (digits == 2 && rest.is_empty() && value < 60.0).then_some(value)
    };
    let (head, seconds) = cell.rsplit_once(':')?;
    let minutes = match head.split_once(':') {
        None => f64::from(whole(head)?),
        Some((hours, minutes)) => {
            // .NET puts a point after the days.
            let (days, hours) = hours.split_once(['-', '.']).unwrap_or(("0", hours));
            let hours = 24.0 * f64::from(whole(days)?) + f64::from(whole(hours)?);
            60.0 * hours + sexagesimal(minutes)?
        }
    };
    Some(60.0 * minutes + sexagesimal(seconds)?)
}

/// Whether the cell has the look of a quantity in a unit that is not known here: `3 Std 5 Min`.
pub(super) fn has_unknown_unit(cell: &str) -> bool {
    let cell = cell.trim_start_matches("about").trim_start_matches(['~', '<', '>', '≈', ' ']);
    let is_unit_or_number = |c: char| c.is_alphanumeric() || " .,:'\"".contains(c);
    leading_number(cell).is_some_and(|(_, rest)| {
        rest.len() <= 24
            && rest.chars().all(is_unit_or_number)
            && rest.trim_start().starts_with(|c: char| c.is_alphabetic() || ":'".contains(c))
    })
}

/// `1h 2m`, `450ms`, `0m4.5s`, `2 minutes 3 seconds` and `1 day, 2:03:04`. Units must fall.
fn spelled(cell: &str) -> Option<f64> {
    let mut rest = cell;
    let mut total = 0.0;
    let mut last_unit = f64::INFINITY;
    while !rest.is_empty() {
        if let Some(seconds) = clock(rest).filter(|_| last_unit == NANOSECONDS_PER_DAY) {
            return Some(total + seconds);
        }
        let (value, after) = leading_number(rest)?;
        let after = after.trim_start();
        let (unit, after) =
            after.split_at(after.find(|c: char| !c.is_alphabetic()).unwrap_or(after.len()));
        let unit = nanoseconds_in(unit).filter(|&unit| unit < last_unit)?;
        // A division is exact where a product with 0.001 is not.
        total += if unit < 1e9 { value / (1e9 / unit) } else { value * (unit / 1e9) };
        last_unit = unit;
        rest = after.trim_start_matches([' ', ',']).trim_start_matches("and ");
    }
    Some(total)
}

const NANOSECONDS_PER_DAY: f64 = 86_400e9;

fn nanoseconds_in(unit: &str) -> Option<f64> {
    Some(match unit.to_lowercase().as_str() {
        "ns" => 1.0,
        "us" | "µs" | "μs" => 1e3,
        "ms" | "msec" | "millisecond" | "milliseconds" => 1e6,
        "s" | "sec" | "secs" | "second" | "seconds" => 1e9,
        "m" | "min" | "mins" | "minute" | "minutes" => 60e9,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3600e9,
        "d" | "day" | "days" => NANOSECONDS_PER_DAY,
        _ => return None,
    })
}

/// `PT1M30S`. Before the `T`, an `M` would be months, which have no fixed length.
fn iso_8601(cell: &str) -> Option<f64> {
    let (days, time) = cell.strip_prefix('P')?.split_once('T')?;
    (!days.contains('M') && !time.is_empty()).then(|| spelled(&format!("{days}{time}")))?
}

/// Whether the word is a unit that is read, or one of data that is not: `Mb`, `Mo`, `Gbit`.
pub(super) fn is_unit(word: &str) -> bool {
    let unread = ["b", "bit", "bits", "byte", "bytes"];
    let lower = word.to_lowercase();
    word.starts_with(char::is_alphabetic)
        && (quantity(&format!("1 {word}")).is_some()
            || lower.strip_prefix(['k', 'm', 'g', 't']).is_some_and(|rest| unread.contains(&rest))
            || ["Ko", "Mo", "Go"].contains(&word))
}

/// As `pg_size_pretty` writes it, by 1,024.
pub(super) fn postgres_size(cell: &str) -> Option<f64> {
    let (count, unit) = cell.split_once(' ')?;
    let power = ["bytes", "kB", "MB", "GB", "TB", "PB"].iter().position(|&name| name == unit)?;
    Some(f64::from(count.parse::<u32>().ok()?) * 1024f64.powi(power as i32))
}

/// `K`, `M`, `KiB` and `mb` count by 1,024, as in `du -h` and Elasticsearch; `k`, `kB` and `MB` count
/// by 1,000.
pub fn bytes(cell: &str) -> Option<f64> {
    let (value, unit) = leading_number(cell)?;
    // After a space, `b` is more often a name.
    let is_a_bare_b = unit == "b";
    let unit = unit.trim_start();
    if is_a_bare_b || matches!(unit, "B" | "byte" | "bytes" | "Bytes") {
        return Some(value);
    }
    let (prefix, suffix) = unit.split_at_checked(1)?;
    let power = 1 + "KMGTP".find(&prefix.to_ascii_uppercase())?;
    let is_capital = "KMGTP".contains(prefix);
    let base: f64 = match suffix {
        "" | "B" if prefix == "k" => 1000.0,
        "" | "i" if is_capital => 1024.0,
        "B" if is_capital => 1000.0,
        "b" if !is_capital => 1024.0,
        "iB" | "ib" => 1024.0,
        _ => return None,
    };
    Some(value * base.powi(power as i32))
}

/// Digits with perhaps a fraction. A comma before exactly three digits could group thousands, and
/// is not read.
fn leading_number(text: &str) -> Option<(f64, &str)> {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let whole = Some(digits(text)).filter(|&count| count > 0)?;
    let fraction = text[whole..].strip_prefix(['.', ',']).map_or(0, digits);
    if fraction == 3 && text[whole..].starts_with(',') && &text[..whole] != "0" {
        return None;
    }
    let (number, rest) = text.split_at(if fraction > 0 { whole + 1 + fraction } else { whole });
    Some((number.replace(',', ".").parse().ok()?, rest))
}
