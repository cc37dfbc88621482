//! Laying files, variables and flags over the built-in settings.

use std::collections::BTreeMap;
use std::ffi::OsString;

use toml::{Table, Value};

use super::Config;
use crate::model::{Invalid, invalid, quoted};

const PREFIX: &str = "MAKESPAN_";
/// Read by the command line itself, or by clients.
const OTHER_VARIABLES: &[&str] =
    &["MAKESPAN_CONFIG", "MAKESPAN_API_KEY", "MAKESPAN_SERVER", "MAKESPAN_SLOT"];

/// Each setting by its dotted name, with where its value came from.
pub(crate) struct Sources(BTreeMap<String, (Value, String)>);

fn flattened(table: Table) -> Vec<(String, Value)> {
    let entries = table.into_iter().flat_map(|(name, value)| match value {
        Value::Table(section) => {
            section.into_iter().map(|(key, value)| (format!("{name}.{key}"), value)).collect()
        }
        value => vec![(name, value)],
    });
    entries.collect()
}

fn variable_of(setting: &str) -> String {
    format!("{PREFIX}{}", setting.replace('.', "_").to_uppercase())
}

impl Sources {
    pub fn built_in() -> Self {
        let defaults =
            include_str!("../../config/default.toml").parse().expect("the tests load it");
        Self(
            flattened(defaults)
                .into_iter()
                .map(|(name, value)| (name, (value, "built in".into())))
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

    /// Returns the `MAKESPAN_*` variables that are no setting. They are no error, as Kubernetes
    /// sets some for a service of this name, unless one looks like a slip of the pen.
    pub fn add_environment(
        &mut self,
        variables: impl Iterator<Item = (OsString, OsString)>,
    ) -> Result<Vec<String>, Invalid> {
        let mut unknown = Vec::new();
        for (variable, value) in variables {
            let variable = variable.to_string_lossy().into_owned();
            if !variable.starts_with(PREFIX) || OTHER_VARIABLES.contains(&variable.as_str()) {
                continue;
            }
            let distances = self
                .0
                .keys()
                .map(|name| (strsim::osa_distance(&variable_of(name), &variable), name.clone()));
            match distances.min() {
                Some((0, name)) => {
                    let text =
                        value.into_string().map_err(|_| invalid!("{variable}: not valid UTF-8"))?;
                    self.set(&name, Value::String(text), &variable)?;
                }
                Some((1, name)) => {
                    return Err(invalid!(
                        "{variable}: no such setting; did you mean {}?",
                        variable_of(&name)
                    ));
                }
                _ => unknown.push(variable),
            }
        }
        Ok(unknown)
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
