//! What lies inside a JSON value that is not read as a cell.

use serde_json::Value;
use serde_json::value::RawValue;

use super::names::is_size_or_elapsed_name;
use super::units::is_amount;

/// Whether it is a list or an object with a number somewhere inside.
pub(super) fn holds_numbers(value: &RawValue) -> bool {
    holds_number_under(value, |_| true)
}

/// The same, where that number has a size's name.
pub(super) fn holds_sizes(value: &RawValue) -> bool {
    holds_number_under(value, is_size_or_elapsed_name)
}

fn holds_number_under(value: &RawValue, is_wanted: fn(&str) -> bool) -> bool {
    /// More of a value would cost memory, and tell nothing new.
    const MAX_BYTES: usize = 1 << 20;

    let raw = value.get();
    raw.starts_with(['[', '{'])
        && (raw.len() > MAX_BYTES
            || serde_json::from_str(raw).is_ok_and(|value| has_number(&value, "", is_wanted)))
}

fn has_number(value: &Value, key: &str, is_wanted: fn(&str) -> bool) -> bool {
    match value {
        Value::Number(_) => is_wanted(key),
        Value::String(text) => is_wanted(key) && is_amount(text),
        Value::Array(items) => items.iter().any(|item| has_number(item, key, is_wanted)),
        Value::Object(fields) => fields.iter().any(|(key, it)| has_number(it, key, is_wanted)),
        Value::Null | Value::Bool(_) => false,
    }
}
