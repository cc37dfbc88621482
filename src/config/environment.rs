//! Settings from `MAKESPAN_*` variables.

use std::ffi::OsString;

use makespan_core::model::{Invalid, invalid};
use toml::Value;

use super::Sources;

const PREFIX: &str = "MAKESPAN_";
/// Read by the command line itself, or by clients.
const OTHER_VARIABLES: &[&str] =
    &["MAKESPAN_CONFIG", "MAKESPAN_API_KEY", "MAKESPAN_SERVER", "MAKESPAN_SLOT"];

fn variable_of(setting: &str) -> String {
    format!("{PREFIX}{}", setting.replace('.', "_").to_uppercase())
}

impl Sources {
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
}
