//! Laying files and flags over the built-in settings.

use std::collections::BTreeMap;

use makespan_core::model::{Invalid, invalid, quoted};
use toml::{Table, Value};

use super::Config;

pub(super) const BUILT_IN: &str = "built in";

/// Each setting by its dotted name, with where its value came from.
pub(crate) struct Sources(pub(super) BTreeMap<String, (Value, String)>);

fn flattened(table: Table) -> Vec<(String, Value)> {
    let entries = table.into_iter().flat_map(|(name, value)| match value {
        Value::Table(section) => {
            section.into_iter().map(|(key, value)| (format!("{name}.{key}"), value)).collect()
        }
        value => vec![(name, value)],
    });
    entries.collect()
}

impl Sources {
    pub fn built_in() -> Self {
        let defaults =
            include_str!("../../config/default.toml").parse().expect("the tests load it");
        Self(
            flattened(defaults)
                .into_iter()
                .map(|(name, value)| (name, (value, BUILT_IN.into())))
                .collect(),
        )
    }

    pub fn add_toml(&mut self, text: &str, origin: &str) -> Result<(), Invalid> {
        // The parser's full message would quote the line, which may hold a key.
        let table = text.parse().map_err(|error: toml::de::Error| {
            let before = text.bytes().take(error.span().map_or(0, |span| span.start));
            let line = before.filter(|&byte| byte == b'\n').count() + 1;
            invalid!("{origin}: line {line}: {}", error.message())
        })?;
        flattened(table).into_iter().try_for_each(|(name, value)| self.set(&name, value, origin))
    }

    /// Text is converted to the setting's type.
    pub fn set(&mut self, name: &str, value: Value, origin: &str) -> Result<(), Invalid> {
        let Some(slot) = self.0.get_mut(name) else {
            return Err(invalid!("{origin}: there is no setting {}", quoted(name)));
        };
        let wrong = |expected: &str, got: &str| {
            invalid!("{name} ({origin}): expected {expected}, got {got}")
        };
        let value = match (&slot.0, value) {
            (Value::Integer(_), Value::String(text)) => Value::Integer(
                text.trim().parse().map_err(|_| wrong("an integer", &quoted(&text)))?,
            ),
            (Value::Boolean(_), Value::String(text)) => match text.trim().to_lowercase().as_str() {
                "true" | "1" | "yes" => Value::Boolean(true),
                "false" | "0" | "no" => Value::Boolean(false),
                _ => return Err(wrong("true or false", &quoted(&text))),
            },
            (Value::Array(_), Value::String(text)) => text
                .split(',')
                .map(str::trim)
                .filter(|item| !item.is_empty())
                .collect::<Vec<_>>()
                .into(),
            (_, Value::Array(items)) if !items.iter().all(Value::is_str) => {
                return Err(wrong("strings", "other values"));
            }
            (default, value) if !default.same_type(&value) => {
                return Err(wrong(default.type_str(), value.type_str()));
            }
            (_, value) => value,
        };
        *slot = (value, origin.into());
        Ok(())
    }

    pub fn finish(self) -> Result<Config, Invalid> {
        let mut nested = serde_json::json!({});
        for (name, (value, _)) in &self.0 {
            *name.split('.').fold(&mut nested, |section, key| &mut section[key]) =
                serde_json::json!(value);
        }
        let settings = serde_path_to_error::deserialize(nested).map_err(|error| {
            let name = error.path().to_string();
            let origin = self.0.get(&name).map_or("", |(_, origin)| origin);
            invalid!("{name} ({origin}): {}", error.inner())
        })?;
        Config::checked(settings)
    }
}
