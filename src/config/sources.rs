//! Laying files, variables and flags over the built-in settings.

use std::collections::BTreeMap;
use std::ffi::OsString;

use makespan_core::model::{Invalid, invalid, quoted};
use toml::{Table, Value};

use super::Config;

const PREFIX: &str = "MAKESPAN_";
/// Read by the command line itself, or by clients.
const OTHER_VARIABLES: &[&str] =
    &["MAKESPAN_CONFIG", "MAKESPAN_API_KEY", "MAKESPAN_SERVER", "MAKESPAN_SLOT"];

const BUILT_IN: &str = "built in";
/// What the budgets do not count however little they hold: the program, its threads, the store.
const FIXED_MIB: i64 = 32;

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

    /// Lowers the budgets that nobody has set, so that the process stays within `limit_bytes`. They
    /// get 3/4 of what there is, since loading and the allocator take memory beside them.
    pub fn fit_into(&mut self, limit_bytes: u64) {
        let spare_mib = (limit_bytes >> 20).cast_signed() - FIXED_MIB;
        self.lower("limits.session_memory_mib", spare_mib * 5 / 16);
        self.lower("limits.work_memory_mib", (spare_mib * 6 / 16).max(16));
        self.lower("limits.connections", (spare_mib * 4).max(64));
        self.lower("limits.queued_writes", (spare_mib * 8).max(128));
        self.lower("limits.buffers_mib", (spare_mib / 14).max(1));
        // A body must fit the buffers, whichever of the two was set.
        self.lower("limits.body_mib", self.integer("limits.buffers_mib"));
        let body_mib = self.integer("limits.body_mib");
        if let Some((Value::Integer(buffers_mib), origin)) = self.0.get_mut("limits.buffers_mib")
            && origin == BUILT_IN
        {
            *buffers_mib = body_mib.max(*buffers_mib);
        }
    }

    fn integer(&self, name: &str) -> i64 {
        self.0.get(name).and_then(|(value, _)| value.as_integer()).unwrap_or(0)
    }

    fn lower(&mut self, name: &str, most: i64) {
        if let Some((Value::Integer(value), origin)) = self.0.get_mut(name)
            && origin == BUILT_IN
        {
            *value = most.max(1).min(*value);
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Sessions, work, buffers and the largest body, in MiB.
    fn budgets(limit_mib: u64, settings: &str) -> [u64; 4] {
        let mut sources = Sources::built_in();
        sources.add_toml(settings, "test").unwrap();
        sources.fit_into(limit_mib << 20);
        let limits = sources.finish().unwrap().settings.limits;
        [
            limits.session_memory_mib.0,
            limits.work_memory_mib.0,
            limits.buffers_mib.0,
            limits.body_mib.0,
        ]
    }

    #[test]
    fn a_memory_limit_lowers_only_the_budgets_that_are_not_set() {
        assert_eq!(budgets(256, ""), [70, 84, 16, 16]);
        assert_eq!(budgets(128, ""), [30, 36, 6, 6]);
        assert_eq!(budgets(8, ""), [1, 16, 1, 1]);
        assert_eq!(budgets(65_536, ""), [1024, 2048, 256, 16]);
        assert_eq!(
            budgets(256, "limits.session_memory_mib = 1024\nlimits.body_mib = 40"),
            [1024, 84, 40, 40]
        );
    }
}
