//! How a request differs from what already exists under its id.

use std::fmt;

use serde::Serialize;
use serde_json::{Value, json};

/// Shown as "m is 2, not 3".
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Differences(Vec<(String, [Value; 2])>);

impl Differences {
    pub fn between<T: Serialize>(has: &T, asked: &T) -> Self {
        let [has, asked] = [json!(has), json!(asked)];
        let fields = has.as_object().into_iter().flatten();
        let both = fields.map(|(name, value)| (name.clone(), [value.clone(), asked[name].clone()]));
        Self(both.filter(|(_, [has, asked])| has != asked).collect())
    }

    pub fn fields(&self) -> Vec<String> {
        self.0.iter().map(|(name, _)| name.clone()).collect()
    }
}

impl fmt::Display for Differences {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each =
            self.0.iter().map(|(name, [has, asked])| format!("{name} is {has}, not {asked}"));
        formatter.write_str(&Vec::from_iter(each).join("; "))
    }
}
